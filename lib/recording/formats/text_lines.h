/* The lines of a text file of any length, in fixed memory. */
#ifndef ROOMTAIL_RECORDING_FORMATS_TEXT_LINES_H
#define ROOMTAIL_RECORDING_FORMATS_TEXT_LINES_H

#include "base/encoding.h"
#include "recording/formats/input.h"

enum {
    RT_MAX_LINE_BYTES = 1 << 16, /* sixteen times an estimate's message */
};

typedef struct {
    rt_input *input;
    uint64_t number; /* of the last line given out, from 1 */
    bool unended;    /* that line was the file's last, and had no line ending */
    uint64_t nuls;   /* passed over, as a power cut or a truncation leaves them */

    rt_encoding encoding;
    bool after_return;
    size_t at, size;
    uint8_t block[1 << 14];
    char line[RT_MAX_LINE_BYTES + 8];
} rt_text_lines;

/* Starts at the input's position. */
void rt_text_lines_start(rt_text_lines *lines, rt_input *input);

/* The next line without its LF, CRLF or CR, and in UTF-8 if the file is in UTF-16 or UTF-32. It may
 * be written to. NULL at the end, or with the cause in the input's `failure`. */
char *rt_text_lines_next(rt_text_lines *lines);

#endif
