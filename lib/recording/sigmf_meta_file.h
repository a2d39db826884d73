/* A SigMF metadata file that grows, and is valid JSON at every instant.
 *
 * Both arrays end in spare white space. An entry overwrites some of it with one write that stays
 * within a page, which the kernel does whole or not at all, even under kill -9 or on a full disk.
 * When the space runs out, a copy with twice as much takes the file's place by rename. */
#ifndef ROOMTAIL_RECORDING_SIGMF_META_FILE_H
#define ROOMTAIL_RECORDING_SIGMF_META_FILE_H

#include <limits.h>

#include <jansson.h>

#include <roomtail/api.h>

typedef enum {
    RT_CAPTURES,
    RT_ANNOTATIONS,
} rt_meta_array;

typedef struct {
    char path[PATH_MAX];
    int descriptor;
    char *global; /* as text */
    struct rt_meta_region {
        uint64_t offset, used, capacity; /* in bytes */
    } regions[2];
} rt_meta_file;

/* Each returns false with errno set, and leaves the file as it was. They take the reference to
 * their JSON. */
bool rt_meta_file_create(rt_meta_file *file, const char *path, json_t *global);
bool rt_meta_file_append(rt_meta_file *file, rt_meta_array array, json_t *entry);

/* Sets roomtail:finished, and drops the spare space if there is room for a copy. */
void rt_meta_file_close(rt_meta_file *file);

/* Writes all the bytes, or returns how many it did with errno set. */
size_t rt_write_at(int descriptor, const void *bytes, size_t size, uint64_t offset);

#endif
