#include "recording/formats/json_scan.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"
#include "base/fail.h"
#include "recording/formats/layout.h"

enum {
    MOST_TITLE_LINES = 10,
};

struct rt_json_scan {
    rt_input *input;
    roomtail_error *error;
    rt_encoding encoding;
    long next; /* the code unit under the cursor, or EOF */
    long line;
    size_t at, size;
    uint8_t block[1 << 14];
    char *text; /* of the value being kept */
    size_t length, capacity;
};

static void advance(rt_json_scan *self)
{
    self->line += self->next == '\n';
    if (self->at + self->encoding.width > self->size) {
        bool within = self->input->position <= RT_JSON_MAX_BYTES;
        self->size = within ? rt_input_fill(self->input, self->block, sizeof self->block) : 0;
        self->at = 0;
    }
    if (self->at + self->encoding.width > self->size) {
        self->next = EOF;
        return;
    }
    self->next = (long)(rt_code_unit(self->encoding, self->block + self->at) & 0x7fffffff);
    self->at += self->encoding.width;
}

rt_json_scan *rt_json_scan_create(rt_input *input, roomtail_error *error)
{
    if (input->size != RT_UNKNOWN && input->size > RT_JSON_MAX_BYTES) {
        rt_malformed(input, error, "the metadata is larger than the limit of 1 GiB");
        return NULL;
    }
    rt_json_scan *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->input = input;
    self->error = error;
    self->line = 1;
    self->size = rt_input_fill(input, self->block, sizeof self->block);
    self->encoding = rt_encoding_of(self->block, self->size);
    self->at = self->encoding.mark_bytes;
    advance(self);
    return self;
}

/* With the no-break space of text from a web page, which in UTF-8 is two bytes. */
static bool is_space(long unit)
{
    return unit == ' ' || unit == '\n' || unit == '\r' || unit == '\t' || unit == 0xa0 ||
           unit == 0xc2;
}

/* Outside strings, these can only start a comment, or the fence of text copied from Markdown. */
static bool starts_remark(long unit)
{
    return unit == '/' || unit == '#' || unit == '`';
}

static void skip_line(rt_json_scan *self)
{
    while (self->next != '\n' && self->next != '\r' && self->next != EOF)
        advance(self);
}

static void skip_remark(rt_json_scan *self)
{
    bool slash = self->next == '/';
    advance(self);
    if (!slash || self->next != '*') {
        skip_line(self);
        return;
    }
    advance(self);
    for (long before = 0; self->next != EOF && !(before == '*' && self->next == '/'); advance(self))
        before = self->next;
    advance(self);
}

static void skip_space(rt_json_scan *self)
{
    while (is_space(self->next) || starts_remark(self->next))
        (is_space(self->next) ? advance : skip_remark)(self);
}

void rt_json_scan_skip_title(rt_json_scan *self)
{
    for (skip_space(self);
         (self->next | 0x20) >= 'a' && (self->next | 0x20) <= 'z' && self->line <= MOST_TITLE_LINES;
         skip_space(self))
        skip_line(self);
}

static bool invalid(const rt_json_scan *self, long line, const char *cause)
{
    return rt_malformed(self->input, self->error, "line %ld is not valid JSON: %s", line, cause);
}

bool rt_json_scan_take(rt_json_scan *self, char wanted)
{
    skip_space(self);
    if (self->next != (wanted ? wanted : EOF))
        return false;
    advance(self);
    return true;
}

bool rt_json_scan_expect(rt_json_scan *self, char wanted)
{
    if (rt_json_scan_take(self, wanted))
        return true;
    char cause[32];
    snprintf(cause, sizeof cause, "'%c' expected", wanted);
    return invalid(self, self->line,
                   self->next == EOF ? "it ends too early"
                   : wanted          ? cause
                                     : "there is more after the end");
}

/* Beyond ASCII, a wide code unit can only be in a string, where an escape stands for it. */
static bool keep(rt_json_scan *self, long unit)
{
    if (self->length + sizeof "\\u0000" > self->capacity) {
        size_t capacity = 2 * self->capacity + 1024;
        char *more = realloc(self->text, capacity);
        if (!more)
            return false;
        self->text = more;
        self->capacity = capacity;
    }
    if (unit < 0x80 || self->encoding.width == 1)
        self->text[self->length++] = (char)unit;
    else
        self->length += sprintf(self->text + self->length, "\\u%04lx", unit > 0xffff ? '?' : unit);
    return self->length <= RT_JSON_MAX_VALUE_BYTES;
}

/* Python writes NaN, Infinity and -Infinity, which JSON has no words for. Leaves the cursor after
 * the word. */
static bool keep_as_null(rt_json_scan *self)
{
    while ((self->next | 0x20) >= 'a' && (self->next | 0x20) <= 'z')
        advance(self);
    self->length -= self->length > 0 && self->text[self->length - 1] == '-';
    return keep(self, 'n') && keep(self, 'u') && keep(self, 'l') && keep(self, 'l');
}

/* What hand-editing leaves, and Jansson refuses: a comma before a closing bracket, a no-break
 * space, a line break in a string, or a Windows path with single backslashes. Returns the unit to
 * keep. */
static long mend(rt_json_scan *self, long unit, bool quoted, bool escaped)
{
    if (escaped && !(unit > 0 && unit < 0x80 && strchr("\"\\/bfnrtu", (int)unit)))
        keep(self, '\\');
    if (quoted)
        return unit < ' ' ? ' ' : unit;
    size_t last = self->length;
    while ((unit == '}' || unit == ']') && last > 0 && is_space(self->text[last - 1]))
        last--;
    if ((unit == '}' || unit == ']') && last > 0 && self->text[last - 1] == ',')
        self->text[last - 1] = ' ';
    return unit >= 0x80 && is_space(unit) ? ' ' : unit;
}

/* Moves to the end of a value, by its brackets and quotes alone. */
static bool walk(rt_json_scan *self, bool keeping)
{
    int depth = 0;
    bool quoted = false, escaped = false;
    self->length = 0;
    for (long unit = 0; (unit = self->next) != EOF;) {
        bool closes = unit == '}' || unit == ']';
        if (!quoted && depth == 0 &&
            (closes || unit == ',' || unit == ':' || is_space(unit) || starts_remark(unit)))
            return true;
        if (!quoted && starts_remark(unit)) {
            skip_remark(self);
            continue;
        }
        if (keeping)
            unit = mend(self, unit, quoted, escaped);
        if (quoted) {
            quoted = escaped || unit != '"';
            escaped = !escaped && unit == '\\';
        } else {
            quoted = unit == '"';
            depth += (unit == '{' || unit == '[') - closes;
        }
        if (depth > RT_JSON_MAX_DEPTH)
            return rt_malformed(self->input, self->error,
                                "line %ld is nested deeper than the limit of %d", self->line,
                                RT_JSON_MAX_DEPTH);
        bool word = keeping && !quoted && (unit == 'N' || unit == 'I');
        if (keeping && !(word ? keep_as_null(self) : keep(self, unit)))
            return rt_malformed(self->input, self->error,
                                "the value at line %ld is larger than the limit of 1 MiB",
                                self->line);
        if (!word)
            advance(self);
    }
    return invalid(self, self->line, "it ends too early");
}

bool rt_json_scan_skip(rt_json_scan *self)
{
    skip_space(self);
    return walk(self, false);
}

json_t *rt_json_scan_value(rt_json_scan *self)
{
    static const size_t flags = JSON_DECODE_ANY | JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL;
    skip_space(self);
    long line = self->line;
    if (!walk(self, true))
        return NULL;
    if (self->length == 0) {
        invalid(self, line, "a value is missing");
        return NULL;
    }
    json_error_t fault;
    json_t *value = json_loadb(self->text, self->length, flags, &fault);
    /* Text in a legacy code page is in descriptions, which no number depends on. */
    if (!value && json_error_code(&fault) == json_error_invalid_utf8) {
        for (size_t i = 0; i < self->length; i++)
            if (self->text[i] & 0x80)
                self->text[i] = '?';
        value = json_loadb(self->text, self->length, flags, &fault);
        snprintf(fault.text, sizeof fault.text, "it is not in UTF-8, or has another fault too");
    }
    if (!value)
        invalid(self, line + (fault.line > 0 ? fault.line - 1 : 0), fault.text);
    return value;
}

void rt_json_scan_destroy(rt_json_scan *self)
{
    if (self)
        free(self->text);
    free(self);
}
