/* A trace from a file: its text, its numbers, and the choice of its parser. */
#include "sweep/files/reader.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/fail.h"
#include "base/units.h"
#include "recording/formats/datatype.h"
#include "recording/formats/text_lines.h"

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

/* A byte that is not UTF-8 is taken as Latin-1. */
static bool decode(rt_reader *reader, const uint8_t *bytes, size_t size)
{
    /* A point takes three numbers, and so over four bytes. */
    size_t most = 1 + MIN(size / 4, ROOMTAIL_TRACE_MAX_POINTS);
    roomtail_trace *trace = reader->trace;
    char *out = reader->rest = reader->text = rt_allocate(size + 1, 1, reader->error);
    if (!out || !(trace->frequency_hz = rt_allocate(most, sizeof(double), reader->error)) ||
        !(trace->value = rt_allocate(most, sizeof *trace->value, reader->error)))
        return !(reader->result = ROOMTAIL_NO_MEMORY);
    rt_encoding form = rt_encoding_of(bytes, size);
    uint32_t before = 0, code = 0;
    for (size_t at = 0, length = 0; at + form.width <= size; at += length, before = code) {
        if (form.width > 1 || !(length = rt_utf8_decode(bytes + at, size - at, &code)))
            code = (uint32_t)rt_load(bytes + at, (int)(length = form.width), form.big_endian);
        if (code == 0)
            return rt_reader_fail(reader,
                                  "it is not a text file; export the sweep as Touchstone or CSV");
        if (narrow(code) && !(code == '\n' && before == '\r'))
            *out++ = narrow(code);
    }
    return true;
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
    char *comma = strchr(word, ',');
    const char *end = NULL;
    bool point = strchr(word, '.') != NULL;
    if (comma)
        *comma = '.';
    *value = rt_parse_decimal(word, &end);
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

double rt_hz_per_unit(const char *word)
{
    static const char *const units[] = {"Hz", "kHz", "MHz", "GHz"};
    for (int n = 0; n < RT_COUNT(units); n++)
        if (strcasecmp(word, units[n]) == 0)
            return pow(1000, n);
    return 0;
}

void roomtail_trace_defaults(roomtail_trace_settings *settings)
{
    *settings = (roomtail_trace_settings){.to_port = 2, .from_port = 1};
}

/* Touchstone's "# GHz S ...", where CSV files have "#" only before remarks. */
static bool has_option_line(const char *text)
{
    for (const char *at = text; (at = strchr(at, '#')); at++) {
        char line[32] = "", unit[8], parameter[8];
        memcpy(line, at, strnlen(at, sizeof line - 1));
        if (sscanf(line, "# %7s %7s", unit, parameter) == 2 && rt_hz_per_unit(unit) > 0 &&
            strcasecmp(parameter, "S") == 0)
            return true;
    }
    return false;
}

roomtail_result roomtail_trace_parse(roomtail_trace *trace, const char *name, const void *bytes,
                                     size_t size, const roomtail_trace_settings *settings,
                                     roomtail_error *error)
{
    *trace = (roomtail_trace){0};
    if (!rt_check_range(error, "the receiving port", settings->to_port, 1, ROOMTAIL_TRACE_MAX_PORTS,
                        "") ||
        !rt_check_range(error, "the sending port", settings->from_port, 1, ROOMTAIL_TRACE_MAX_PORTS,
                        ""))
        return ROOMTAIL_BAD_SETTING;
    if (size > ROOMTAIL_TRACE_MAX_BYTES)
        return rt_fail(error, ROOMTAIL_BAD_INPUT, "%s is over %d MB, which no sweep is", name,
                       ROOMTAIL_TRACE_MAX_BYTES >> 20);
    rt_reader reader = {.name = name, .settings = settings, .error = error, .trace = trace};
    if (decode(&reader, bytes, size) &&
        (rt_ending(name, ".csv .tsv .txt .dat .prn") && !has_option_line(reader.text)
             ? rt_parse_trace_csv(&reader)
             : rt_parse_touchstone(&reader)) &&
        trace->count == 0) {
        reader.line = 0;
        rt_reader_fail(&reader, "it holds no rows of a frequency and a complex value");
    }
    free(reader.text);
    if (reader.result != ROOMTAIL_OK)
        roomtail_trace_clear(trace);
    return reader.result;
}

roomtail_result roomtail_trace_read(roomtail_trace *trace, const char *path,
                                    const roomtail_trace_settings *settings, roomtail_error *error)
{
    *trace = (roomtail_trace){0};
    roomtail_error fault;
    rt_input *input = rt_input_open(path, &fault);
    if (!input)
        return rt_fail(error, fault.result, "%s", fault.message);
    const uint8_t *bytes = NULL;
    size_t most = ROOMTAIL_TRACE_MAX_BYTES;
    size_t size = rt_input_peek(input, &bytes, 1 + (input->size < most ? input->size : most));
    roomtail_result result =
        bytes && !input->failure.result
            ? roomtail_trace_parse(trace, path, bytes, size, settings, error)
            : rt_fail(error, ROOMTAIL_IO_ERROR, "cannot read %s: %s", path, strerror(errno));
    rt_input_close(input);
    return result;
}

void roomtail_trace_clear(roomtail_trace *trace)
{
    free(trace->frequency_hz);
    free(trace->value);
    *trace = (roomtail_trace){0};
}
