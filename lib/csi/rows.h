/* Frames as the rows of a NumPy structured array, which --csi writes and replay reads. */
#ifndef ROOMTAIL_CSI_ROWS_H
#define ROOMTAIL_CSI_ROWS_H

#include <stdio.h>

#include <roomtail/monitor.h>

#include "recording/formats/npy.h"

/* NumPy wants no further key in its header, so a comment there has the version and the settings. */
#define RT_ROWS_MARK "# roomtail csi "

enum {
    RT_ROWS_VERSION = 1,
    RT_ROWS_COUNT_AT = 21, /* where the header has the number of rows, padded with spaces */
    RT_ROWS_COUNT_DIGITS = 16,
    RT_MOST_FIELDS = 128,
};

typedef struct {
    int count;
    size_t size; /* of a row */
    struct {
        const struct rt_column *column;
        rt_npy_type type;
        size_t at;
    } fields[RT_MOST_FIELDS];
} rt_row_layout;

void rt_rows_write_header(FILE *out, const roomtail_monitor_settings *settings);
void rt_rows_write(FILE *out, const roomtail_record *record);

/* Finds the fields by name, in any order and numeric type. Returns what is wrong, or NULL. */
const char *rt_rows_parse(rt_row_layout *layout, const char *descr);

/* A field that the file lacks stays as it is. */
void rt_rows_read(const rt_row_layout *layout, const uint8_t *row, roomtail_frame *frame,
                  int64_t *epoch_ns);

#endif
