#include "recording/sigmf_meta_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    PAGE = 4096, /* larger pages are multiples of it */
    FIRST_CAPACITY = 4 * PAGE,
    MAX_ENTRY = 1024,
};

/* The flag comes first, so that its place is known. Both words are equally long. */
static const char OPENING[] = "{\n\"global\": {\n  \"roomtail:finished\": ";
static const char RUNNING[] = "false,", FINISHED[] = "true, ";

size_t rt_write_at(int descriptor, const void *bytes, size_t size, uint64_t offset)
{
    size_t done = 0;
    while (done < size) {
        ssize_t count =
            pwrite(descriptor, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (count == 0)
            errno = EIO;
        if (count <= 0 && errno != EINTR)
            break;
        done += count > 0 ? count : 0;
    }
    return done;
}

/* The copy being written. */
typedef struct {
    int descriptor;
    uint64_t size;
} copy;

static bool put(copy *out, const void *bytes, size_t size)
{
    out->size += size;
    return rt_write_at(out->descriptor, bytes, size, out->size - size) == size;
}

static bool put_text(copy *out, const char *text)
{
    return put(out, text, strlen(text));
}

static bool put_region(copy *out, int from, struct rt_meta_region *region)
{
    char block[16 * PAGE];
    uint64_t source = region->offset;
    region->offset = out->size;
    for (uint64_t at = 0; at < region->capacity;) {
        bool spare = at >= region->used;
        uint64_t left = (spare ? region->capacity : region->used) - at;
        size_t size = left < sizeof block ? left : sizeof block;
        if (spare)
            memset(block, ' ', size);
        else if (pread(from, block, size, (off_t)(source + at)) != (ssize_t)size)
            return false;
        if (!put(out, block, size))
            return false;
        at += size;
    }
    return true;
}

static bool rebuild(rt_meta_file *self, uint64_t captures_bytes, uint64_t annotations_bytes,
                    const char *state)
{
    char path[PATH_MAX + 32];
    snprintf(path, sizeof path, "%s.%d.tmp", self->path, (int)getpid());
    copy out = {open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666), 0};
    if (out.descriptor < 0)
        return false;
    struct rt_meta_region regions[] = {self->regions[0], self->regions[1]};
    regions[RT_CAPTURES].capacity = captures_bytes;
    regions[RT_ANNOTATIONS].capacity = annotations_bytes;
    bool done = put_text(&out, OPENING) && put_text(&out, state) &&
                put_text(&out, self->global + 1) && put_text(&out, ",\n\"captures\": [") &&
                put_region(&out, self->descriptor, &regions[RT_CAPTURES]) &&
                put_text(&out, "\n],\n\"annotations\": [") &&
                put_region(&out, self->descriptor, &regions[RT_ANNOTATIONS]) &&
                put_text(&out, "\n]\n}\n") && rename(path, self->path) == 0;
    int cause = errno, spent = done ? self->descriptor : out.descriptor;
    if (spent >= 0)
        close(spent);
    if (done) {
        self->descriptor = out.descriptor;
        memcpy(self->regions, regions, sizeof regions);
    } else {
        unlink(path);
    }
    errno = cause;
    return done;
}

bool rt_meta_file_create(rt_meta_file *self, const char *path, json_t *global)
{
    *self = (rt_meta_file){.descriptor = -1, .global = json_dumps(global, JSON_INDENT(2))};
    json_decref(global);
    snprintf(self->path, sizeof self->path, "%s", path);
    errno = ENOMEM;
    if (self->global && rebuild(self, FIRST_CAPACITY, FIRST_CAPACITY, RUNNING))
        return true;
    free(self->global);
    self->global = NULL;
    return false;
}

/* Where in its region an entry of this size can go without crossing a page. */
static uint64_t next_place(const struct rt_meta_region *region, size_t size)
{
    uint64_t left_in_page = PAGE - (region->offset + region->used) % PAGE;
    return region->used + (size > left_in_page ? left_in_page : 0);
}

bool rt_meta_file_append(rt_meta_file *self, rt_meta_array array, json_t *entry)
{
    struct rt_meta_region *region = &self->regions[array];
    char text[MAX_ENTRY];
    size_t start = (size_t)sprintf(text, "%s\n  ", region->used ? "," : "");
    size_t size = start + json_dumpb(entry, text + start, sizeof text - start, 0);
    json_decref(entry);
    errno = ENOMEM;
    if (size == start || size > sizeof text)
        return false;
    if (next_place(region, size) + size > region->capacity &&
        !rebuild(self, self->regions[RT_CAPTURES].capacity << (array == RT_CAPTURES),
                 self->regions[RT_ANNOTATIONS].capacity << (array == RT_ANNOTATIONS), RUNNING))
        return false;
    uint64_t place = next_place(region, size);
    if (rt_write_at(self->descriptor, text, size, region->offset + place) != size)
        return false;
    region->used = place + size;
    return true;
}

void rt_meta_file_close(rt_meta_file *self)
{
    if (!self->global)
        return;
    if (!rebuild(self, self->regions[RT_CAPTURES].used, self->regions[RT_ANNOTATIONS].used,
                 FINISHED))
        rt_write_at(self->descriptor, FINISHED, strlen(FINISHED), strlen(OPENING));
    close(self->descriptor);
    free(self->global);
    self->global = NULL;
}
