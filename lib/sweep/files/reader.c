#include "sweep/files/reader.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/encoding.h"
#include "base/fail.h"
#include "base/units.h"

typedef struct {
    const unsigned char *at, *end;
    rt_encoding form;
} encoded;

/* A byte that is not UTF-8 is taken as Latin-1. */
static uint32_t next_character(encoded *text)
{
    uint32_t code = rt_code_unit(text->form, text->at);
    text->at += text->form.width;
    int more = text->form.width > 1 || code < 0xc2 || code > 0xef ? 0 : code < 0xe0 ? 1 : 2;
    for (int n = 0; n < more; n++)
        if (text->at + n == text->end || (text->at[n] & 0xc0) != 0x80)
            return code;
    if (more)
        code &= 0x3f >> more;
    while (more-- > 0)
        code = code << 6 | (*text->at++ & 0x3f);
    return code;
}

/* Only comments and titles need more than ASCII, and those are not kept. 0 drops a character. */
static char narrow(uint32_t code)
{
    switch (code) {
    case 0x1a:   /* the end-of-file mark of DOS, which older analysers run */
    case 0x200b: /* zero-width space */
    case 0xfeff: /* byte-order mark */
        return 0;
    case 0xa0: /* no-break spaces */
    case 0x2009:
    case 0x202f:
    case 0x3000:
        return ' ';
    case 0x2013: /* a dash, and the minus sign */
    case 0x2212:
        return '-';
    case 0x2019: /* between thousands, in Switzerland */
        return '\'';
    case 0xb0:
        return RT_DEGREE_SIGN[0];
    case '\r':
        return '\n';
    default:
        if (code > 0xff00 && code < 0xff5f) /* ASCII in full width */
            return (char)(code - 0xff00 + ' ');
        return (char)(code < 0x80 ? code : '?');
    }
}

bool rt_reader_open(rt_reader *reader, const unsigned char *bytes, size_t size)
{
    char *out = reader->rest = reader->text = malloc(size + 1);
    reader->c_locale = newlocale(LC_NUMERIC_MASK, "C", (locale_t)0);
    if (!out || !reader->c_locale) {
        reader->result =
            rt_fail(reader->error, ROOMTAIL_NO_MEMORY, "out of memory for %s", reader->name);
        return false;
    }
    encoded text = {bytes, bytes + size, rt_encoding_of(bytes, size)};
    for (uint32_t before = 0, code = 0; text.end - text.at >= text.form.width; before = code) {
        code = next_character(&text);
        if (code == 0)
            return rt_reader_fail(reader,
                                  "it is not a text file; export the sweep as Touchstone or CSV");
        if (narrow(code) && !(code == '\n' && before == '\r'))
            *out++ = narrow(code);
    }
    *out = '\0';
    return true;
}

void rt_reader_close(rt_reader *reader)
{
    free(reader->text);
    if (reader->c_locale)
        freelocale(reader->c_locale);
}

char *rt_reader_line(rt_reader *reader)
{
    if (!reader->rest || !*reader->rest)
        return NULL;
    reader->line++;
    char *line = strsep(&reader->rest, "\n");
    if (strncmp(line, "```", 3) == 0) /* the fence of text that was copied from Markdown */
        line[0] = '\0';
    return line;
}

bool rt_reader_fail(rt_reader *reader, const char *format, ...)
{
    char cause[512], place[32] = "";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (reader->line > 0)
        snprintf(place, sizeof place, ", line %d", reader->line);
    reader->result =
        rt_fail(reader->error, ROOMTAIL_BAD_INPUT, "%s%s: %s", reader->name, place, cause);
    return false;
}

bool rt_reader_number(rt_reader *reader, char *word, double *value)
{
    char *comma = strchr(word, ','), *end = NULL;
    bool point = strchr(word, '.') != NULL;
    if (comma)
        *comma = '.';
    *value = strtod_l(word, &end, reader->c_locale);
    if (comma)
        *comma = ',';
    if (end == word || *end)
        return rt_reader_fail(reader, "'%.40s' is not a number", word);
    reader->saw_point |= point;
    reader->saw_comma |= comma != NULL;
    if (reader->saw_point && reader->saw_comma)
        return rt_reader_fail(reader,
                              "at '%.40s' the numbers have held both points and commas; save them "
                              "without thousands separators",
                              word);
    return true;
}

static bool make_room(rt_reader *reader)
{
    roomtail_trace *trace = reader->trace;
    reader->capacity = 2 * reader->capacity + 1024;
    double *frequencies = realloc(trace->frequency_hz, reader->capacity * sizeof *frequencies);
    trace->frequency_hz = frequencies ? frequencies : trace->frequency_hz;
    double(*values)[2] = realloc(trace->value, reader->capacity * sizeof *values);
    trace->value = values ? values : trace->value;
    if (!frequencies || !values)
        reader->result =
            rt_fail(reader->error, ROOMTAIL_NO_MEMORY, "out of memory for %s", reader->name);
    return frequencies && values;
}

bool rt_reader_add(rt_reader *reader, double frequency_hz, double complex value)
{
    roomtail_trace *trace = reader->trace;
    if (!isfinite(frequency_hz) || frequency_hz < 0)
        return rt_reader_fail(reader, "the frequency is %g Hz", frequency_hz);
    if (!isfinite(creal(value) + cimag(value)))
        return rt_reader_fail(reader, "the value at %.12g Hz is not finite", frequency_hz);
    if (trace->count == 1 && frequency_hz == trace->frequency_hz[0])
        return rt_reader_fail(
            reader,
            "the frequency does not rise from %.12g Hz. Save all of its digits; or "
            "else " RT_NOT_OVER_TIME,
            frequency_hz);
    if (trace->count > 0 && frequency_hz <= trace->frequency_hz[trace->count - 1])
        return rt_reader_fail(
            reader,
            "the frequency does not rise (%.12g Hz after %.12g Hz); keep one sweep "
            "in a file, with all of its digits",
            frequency_hz, trace->frequency_hz[trace->count - 1]);
    if (trace->count == ROOMTAIL_TRACE_MAX_POINTS)
        return rt_reader_fail(reader, "there are more than %d points", ROOMTAIL_TRACE_MAX_POINTS);
    if (trace->count == reader->capacity && !make_room(reader))
        return false;
    trace->frequency_hz[trace->count] = frequency_hz;
    trace->value[trace->count][0] = creal(value);
    trace->value[trace->count++][1] = cimag(value);
    return true;
}

double complex rt_pair_value(rt_pair_format format, double first, double second)
{
    if (format == RT_PAIR_RI)
        return first + I * second;
    return (format == RT_PAIR_DB ? sqrt(rt_from_db(first)) : first) * cexp(I * second * M_PI / 180);
}

bool rt_names_time(const char *word)
{
    static const char *const words[] = {"s", "ms", "us", "ns", "sec", "seconds", "time"};
    bool found = false;
    for (int n = 0; n < RT_COUNT(words); n++)
        found |= strcasecmp(word, words[n]) == 0;
    return found;
}

double rt_hz_per_unit(const char *word)
{
    static const char *const units[] = {"Hz", "kHz", "MHz", "GHz"};
    for (int n = 0; n < RT_COUNT(units); n++)
        if (strcasecmp(word, units[n]) == 0)
            return pow(1000, n);
    return 0;
}
