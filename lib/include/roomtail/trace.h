/* One S-parameter against frequency, read from a network analyser's Touchstone or CSV file. */
#ifndef ROOMTAIL_TRACE_H
#define ROOMTAIL_TRACE_H

#include <roomtail/error.h>

ROOMTAIL_BEGIN_DECLS

/* Analysers stop at about 100,000 points, which for four ports fill 70 MB. */
#define ROOMTAIL_TRACE_MAX_BYTES (128 << 20)
#define ROOMTAIL_TRACE_MAX_POINTS 1000000
#define ROOMTAIL_TRACE_MAX_PORTS 32

typedef struct {
    size_t count;
    double *frequency_hz; /* rising */
    double (*value)[2];   /* real, imaginary */
    uint64_t reserved[4];
} roomtail_trace;

typedef struct {
    int to_port, from_port; /* 2 and 1 for S21 */
    const char *columns;    /* stands in for a CSV file's header, as "GHz,dB,deg"; or NULL */
    uint64_t reserved[4];
} roomtail_trace_settings;

/* S21, and CSV columns as their header names them. */
ROOMTAIL_API void roomtail_trace_defaults(roomtail_trace_settings *settings);

/* A name that ends in .csv, .tsv, .txt, .dat or .prn is CSV, unless it holds an option line; any
 * other is Touchstone 1 or 2. Y, Z, G and H parameters of two ports are converted to S. On failure
 * the trace is empty, and the message names the file and the line. */
ROOMTAIL_API roomtail_result roomtail_trace_read(roomtail_trace *trace, const char *path,
                                                 const roomtail_trace_settings *settings,
                                                 roomtail_error *error);

/* The same for a file's contents. */
ROOMTAIL_API roomtail_result roomtail_trace_parse(roomtail_trace *trace, const char *name,
                                                  const void *bytes, size_t size,
                                                  const roomtail_trace_settings *settings,
                                                  roomtail_error *error);

/* Frees the arrays of a trace that was read, and empties it. */
ROOMTAIL_API void roomtail_trace_clear(roomtail_trace *trace);

ROOMTAIL_END_DECLS
#endif
