#include "recording/formats/layout.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/fail.h"

void rt_layout_init(rt_layout *layout, roomtail_source *source,
                    const roomtail_playback_settings *wanted)
{
    *layout = (rt_layout){.source = source,
                          .wanted = wanted,
                          .container = "raw",
                          .rate_hz = NAN,
                          .channels = 1,
                          .readable_bytes = RT_UNKNOWN};
}

rt_segment *rt_layout_add(rt_layout *layout, const char *name, roomtail_error *error)
{
    if (layout->segment_count == RT_MAX_SEGMENTS) {
        rt_fail(error, ROOMTAIL_BAD_INPUT, "%s has more than the limit of %d segments; split it",
                name, RT_MAX_SEGMENTS);
        return NULL;
    }
    if (layout->segment_count == layout->segment_capacity) {
        size_t capacity = layout->segment_capacity ? 2 * layout->segment_capacity : 16;
        rt_segment *more = realloc(layout->segments, capacity * sizeof *more);
        if (!more) {
            rt_fail(error, ROOMTAIL_NO_MEMORY, "out of memory for the segments of %s", name);
            return NULL;
        }
        layout->segments = more;
        layout->segment_capacity = capacity;
    }
    rt_segment *segment = &layout->segments[layout->segment_count++];
    *segment = (rt_segment){.count = RT_UNKNOWN, .frequency_hz = NAN, .gain_db = NAN};
    return segment;
}

void rt_layout_free(rt_layout *layout)
{
    json_decref(layout->settings);
    free(layout->segments);
    rt_layout_init(layout, layout->source, layout->wanted);
}

double rt_prefix_factor(char letter)
{
    return tolower(letter) == 'k'   ? 1e3
           : tolower(letter) == 'm' ? 1e6
           : tolower(letter) == 'g' ? 1e9
                                    : 1;
}

double rt_number_in_name(const char *name, const char *unit)
{
    double largest = NAN; /* a bandwidth may stand beside a frequency */
    for (const char *at = name, *end = NULL; *at; at++) {
        if (!isdigit((unsigned char)*at) || (at > name && !strchr("_- ", at[-1])))
            continue;
        double value = rt_parse_decimal(at, &end), factor = rt_prefix_factor(*end);
        if (strncasecmp(end + (factor > 1), unit, strlen(unit)) == 0)
            largest = fmax(largest, value * factor);
    }
    return largest;
}

double rt_frequency_in_name(const char *name)
{
    double frequency_hz = rt_number_in_name(name, "Hz");
    return frequency_hz >= 4e8 && frequency_hz <= 1e12 ? frequency_hz : NAN;
}

bool rt_malformed(const rt_input *input, roomtail_error *error, const char *format, ...)
{
    char cause[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (input->failure.result != ROOMTAIL_OK)
        rt_fail(error, input->failure.result, "%s", input->failure.message);
    else
        rt_fail(error, ROOMTAIL_BAD_INPUT, "%s: %s", input->name, cause);
    return false;
}
