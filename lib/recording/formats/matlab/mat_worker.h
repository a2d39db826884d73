/* libmatio, run in a process of its own. It and HDF5 trust the sizes and the nesting that a file
 * states, so a damaged file can crash them, or have them take all memory. The worker is a
 * program beside the library. It reads an rt_mat_request from a socket, and answers there. */
#ifndef ROOMTAIL_RECORDING_FORMATS_MATLAB_MAT_WORKER_H
#define ROOMTAIL_RECORDING_FORMATS_MATLAB_MAT_WORKER_H

#include <limits.h>

#include "recording/formats/datatype.h"
#include "recording/formats/input.h"
#include "recording/formats/stated_names.h"

enum {
    RT_MAT_NAME = 256,
};

typedef struct {
    char path[PATH_MAX];
    uint64_t file_bytes;
    char variable[RT_MAT_NAME]; /* empty for the largest that can be samples */
    int channel;
} rt_mat_request;

/* What the worker writes first. The wanted channel's I and Q follow, unless there is a fault. */
typedef struct {
    char fault[600];
    char variable[RT_MAT_NAME], rival[RT_MAT_NAME]; /* another that could be samples, or empty */
    rt_datatype type;
    uint64_t count, channels;
    rt_stated stated;
} rt_mat_contents;

#endif
