#include "recording/formats/text_lines.h"

#include <stdio.h>
#include <string.h>

#include "base/fail.h"

enum {
    DOS_END_MARK = 0x1a,
};

void rt_text_lines_start(rt_text_lines *self, rt_input *input)
{
    self->input = input;
    self->number = 0;
    self->unended = self->after_return = false;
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
    return width == 1 ? *bytes : (long)(rt_code_unit(self->encoding, bytes) & 0x1fffff);
}

/* Returns the number of bytes. The first half of a UTF-16 pair takes the second along. */
static int put_utf8(rt_text_lines *self, char *out, long code)
{
    if (code >= 0xd800 && code < 0xdc00)
        code = 0x10000 + ((code & 0x3ff) << 10 | (next_unit(self) & 0x3ff));
    int more = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    out[0] = (char)(0xff80 >> more | code >> 6 * more);
    for (int n = 1; n <= more; n++)
        out[n] = (char)(0x80 | (code >> 6 * (more - n) & 0x3f));
    return more + 1;
}

char *rt_text_lines_next(rt_text_lines *self)
{
    size_t length = 0;
    long unit = next_unit(self);
    if (unit == '\n' && self->after_return)
        unit = next_unit(self);
    for (; unit != EOF && unit != '\n' && unit != '\r'; unit = next_unit(self)) {
        if (length >= RT_MAX_LINE_BYTES) {
            rt_fail(&self->input->failure, ROOMTAIL_BAD_INPUT,
                    "%s: line %ju is longer than the limit of %d bytes", self->input->name,
                    self->number + 1, RT_MAX_LINE_BYTES);
            return NULL;
        }
        if (unit >= 0x80 && self->encoding.width > 1)
            length += put_utf8(self, self->line + length, unit);
        else if (unit != DOS_END_MARK && (unit || !length || self->line[length - 1] != '?'))
            self->line[length++] = (char)(unit ? unit : '?'); /* a NUL would hide the rest */
        self->nuls += unit == 0;
    }
    if (unit == EOF && (length == 0 || self->input->failure.result != ROOMTAIL_OK))
        return NULL;
    self->after_return = unit == '\r';
    self->unended = unit == EOF;
    self->number++;
    self->line[length] = '\0';
    return self->line;
}
