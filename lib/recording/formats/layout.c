#include "recording/formats/layout.h"

#include <math.h>
#include <stdlib.h>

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
    size_t count = layout->segment_count;
    if ((count & (count - 1)) == 0) { /* it has room up to a power of two */
        rt_segment *more = reallocarray(layout->segments, count ? 2 * count : 1, sizeof *more);
        if (!more) {
            rt_fail(error, ROOMTAIL_NO_MEMORY, "out of memory for the segments of %s", name);
            return NULL;
        }
        layout->segments = more;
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
