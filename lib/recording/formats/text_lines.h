/* A text file of any length as UTF-8, byte by byte or line by line, in fixed memory. */
#ifndef ROOMTAIL_RECORDING_FORMATS_TEXT_LINES_H
#define ROOMTAIL_RECORDING_FORMATS_TEXT_LINES_H

#include "recording/formats/input.h"

enum {
    RT_MAX_LINE_BYTES = 1 << 16, /* sixteen times an estimate's message */
};

typedef struct {
    int width; /* of a code unit: 1 for UTF-8 and code pages, 2 or 4 for UTF-16 or UTF-32 */
    bool big_endian;
    int mark_bytes; /* of a byte-order mark at the start */
} rt_encoding;

/* By the byte-order mark, or else by the zero bytes of the first character (RFC 4627, 3). */
rt_encoding rt_encoding_of(const uint8_t *bytes, size_t size);

typedef struct {
    rt_input *input;
    uint64_t number; /* of the last line given out, from 1 */
    uint64_t nuls;   /* passed over, as a power cut or a truncation leaves them */

    rt_encoding encoding;
    uint32_t code; /* of the last wide character, */
    int owed;      /* and its bytes that are still to come */
    bool after_return;
    size_t at, size;
    uint8_t block[1 << 14];
    char line[RT_MAX_LINE_BYTES + 8];
} rt_text_lines;

/* Starts at the input's position. */
void rt_text_lines_start(rt_text_lines *lines, rt_input *input);

/* Or EOF. UTF-16 and UTF-32 become UTF-8, and other bytes stay as they are. */
int rt_text_next_byte(rt_text_lines *lines);

/* The next line without its LF, CRLF or CR. It may be written to. NULL at the end, or with the
 * cause in the input's `failure`. */
char *rt_text_lines_next(rt_text_lines *lines);

#endif
