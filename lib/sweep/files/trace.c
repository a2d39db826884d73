#include <roomtail/trace.h>

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/fail.h"
#include "base/units.h"
#include "sweep/files/reader.h"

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

static bool is_csv(const rt_reader *reader)
{
    static const char *const endings[] = {".csv", ".tsv", ".txt", ".dat", ".prn"};
    const char *dot = strrchr(reader->name, '.');
    for (int n = 0; dot && n < RT_COUNT(endings); n++)
        if (strcasecmp(dot, endings[n]) == 0)
            return !has_option_line(reader->text);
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
    if (rt_reader_open(&reader, bytes, size) &&
        (is_csv(&reader) ? rt_parse_trace_csv(&reader) : rt_parse_touchstone(&reader)) &&
        trace->count == 0) {
        reader.line = 0;
        rt_reader_fail(&reader, "it holds no rows of a frequency and a complex value");
    }
    rt_reader_close(&reader);
    if (reader.result != ROOMTAIL_OK)
        roomtail_trace_clear(trace);
    return reader.result;
}

/* Stops soon after the limit. Reading to the end, not to a stated size, also serves pipes. */
static char *read_all(FILE *file, size_t *size)
{
    char *bytes = NULL;
    for (size_t capacity = 1 << 17;; capacity += capacity / 2) {
        char *larger = realloc(bytes, capacity);
        if (larger)
            *size += fread(larger + *size, 1, capacity - *size, file);
        if (!larger || ferror(file)) {
            free(larger ? larger : bytes);
            return NULL;
        }
        bytes = larger;
        if (*size < capacity || *size > ROOMTAIL_TRACE_MAX_BYTES)
            return bytes;
    }
}

roomtail_result roomtail_trace_read(roomtail_trace *trace, const char *path,
                                    const roomtail_trace_settings *settings, roomtail_error *error)
{
    *trace = (roomtail_trace){0};
    size_t size = 0;
    FILE *file = fopen(path, "rbe");
    char *bytes = file ? read_all(file, &size) : NULL;
    roomtail_result result =
        bytes ? roomtail_trace_parse(trace, path, bytes, size, settings, error)
              : rt_fail(error, ROOMTAIL_IO_ERROR, "cannot read %s: %s", path, strerror(errno));
    free(bytes);
    if (file)
        fclose(file);
    return result;
}

void roomtail_trace_clear(roomtail_trace *trace)
{
    free(trace->frequency_hz);
    free(trace->value);
    *trace = (roomtail_trace){0};
}
