#include "recording/formats/text_lines.h"

#include <stdio.h>
#include <string.h>

#include "base/fail.h"
#include "recording/formats/datatype.h"

enum {
    DOS_END_MARK = 0x1a,
};

rt_encoding rt_encoding_of(const uint8_t *bytes, size_t size)
{
    for (int width = 4; width > 1 && size >= 4; width /= 2)
        for (int order = 0; order < 2; order++) {
            uint32_t unit = (uint32_t)rt_load(bytes, width, order);
            if (unit == 0xfeff || (unit > 0 && unit < 0x80))
                return (rt_encoding){width, order, unit == 0xfeff ? width : 0};
        }
    bool marked = size >= 3 && bytes[0] == 0xef && bytes[1] == 0xbb && bytes[2] == 0xbf;
    return (rt_encoding){1, false, marked ? 3 : 0};
}

void rt_text_lines_start(rt_text_lines *self, rt_input *input)
{
    self->input = input;
    self->number = 0;
    self->owed = 0;
    self->after_return = false;
    static const uint8_t hole[sizeof self->block];
    const uint8_t *head = NULL;
    size_t size = 0, zeros = 0;
    /* Fewer may be part of a wide character. */
    for (self->nuls = 0;
         (size = rt_input_peek(input, &head, sizeof hole)) >= 4 && !memcmp(head, hole, 4);) {
        for (zeros = memcmp(head, hole, size) ? 0 : size; zeros < size && !head[zeros];)
            zeros++;
        self->nuls += rt_input_fill(input, self->block, zeros);
    }
    self->size = rt_input_fill(input, self->block, sizeof self->block);
    self->encoding = rt_encoding_of(self->block, self->size);
    self->at = self->encoding.mark_bytes;
}

static inline long next_unit(rt_text_lines *self)
{
    size_t width = self->encoding.width;
    if (self->at + width > self->size) {
        self->size = rt_input_fill(self->input, self->block, sizeof self->block);
        self->at = 0;
        if (self->size < width)
            return EOF;
    }
    const uint8_t *bytes = self->block + self->at;
    self->at += width;
    return width == 1 ? *bytes
                      : (long)(rt_load(bytes, (int)width, self->encoding.big_endian) & 0x1fffff);
}

int rt_text_next_byte(rt_text_lines *self)
{
    if (self->owed)
        return 0x80 | (int)(self->code >> 6 * --self->owed & 0x3f);
    long code = next_unit(self);
    if (code < 0x80 || self->encoding.width == 1)
        return (int)code;
    if (code >= 0xd800 && code < 0xdc00) /* the first half of a UTF-16 pair */
        code = 0x10000 + ((code & 0x3ff) << 10 | (next_unit(self) & 0x3ff));
    self->code = code;
    self->owed = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    return (uint8_t)(0xff80 >> self->owed | code >> 6 * self->owed);
}

char *rt_text_lines_next(rt_text_lines *self)
{
    size_t length = 0;
    int unit = rt_text_next_byte(self);
    if (unit == '\n' && self->after_return)
        unit = rt_text_next_byte(self);
    for (; unit != EOF && unit != '\n' && unit != '\r'; unit = rt_text_next_byte(self)) {
        if (length >= RT_MAX_LINE_BYTES) {
            rt_fail(&self->input->failure, ROOMTAIL_BAD_INPUT,
                    "%s: line %ju is longer than the limit of %d bytes", self->input->name,
                    self->number + 1, RT_MAX_LINE_BYTES);
            return NULL;
        }
        if (unit != DOS_END_MARK && (unit || !length || self->line[length - 1] != '?'))
            self->line[length++] = (char)(unit ? unit : '?'); /* a NUL would hide the rest */
        self->nuls += unit == 0;
    }
    if (unit == EOF && (length == 0 || self->input->failure.result != ROOMTAIL_OK))
        return NULL;
    self->after_return = unit == '\r';
    self->number++;
    self->line[length] = '\0';
    return self->line;
}
