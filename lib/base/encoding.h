/* The encoding of text that starts in ASCII, as JSON, CSV and Touchstone do. */
#ifndef ROOMTAIL_BASE_ENCODING_H
#define ROOMTAIL_BASE_ENCODING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    int width; /* of a code unit: 1 for UTF-8 and code pages, 2 or 4 for UTF-16 or UTF-32 */
    bool big_endian;
    int mark_bytes; /* of a byte-order mark at the start */
} rt_encoding;

uint32_t rt_code_unit(rt_encoding encoding, const uint8_t *bytes);

/* By the byte-order mark, or else by the zero bytes of the first character (RFC 4627, 3). */
rt_encoding rt_encoding_of(const uint8_t *bytes, size_t size);

#endif
