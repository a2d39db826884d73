/* SigMF metadata, versions 1.0 to 1.2, as a layout. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/datetime.h"
#include "recording/formats/json_scan.h"
#include "recording/formats/layout.h"

/* Until the global object has been seen, which may come last, a segment's `count` holds its
 * core:sample_start, and its `gap` its core:global_index. */
typedef struct {
    rt_layout *layout;
    rt_input *input;
    roomtail_error *error;
    bool failed;
    bool has_global, has_captures, ours, sloppy_date;
    uint64_t offset;
} parser;

static void bad_field(parser *self, const char *key, const json_t *value, const char *wanted)
{
    char text[64] = "";
    size_t length = json_dumpb(value, text, sizeof text - 1, JSON_ENCODE_ANY);
    if (!self->failed)
        rt_malformed(self->input, self->error, "%s is %s; it must be %s", key,
                     length < sizeof text ? text : "something long", wanted);
    self->failed = true;
}

/* In any letter case. */
static json_t *member(const json_t *object, const char *key)
{
    json_t *exact = json_object_get(object, key);
    for (void *each = exact ? NULL : json_object_iter((json_t *)object); each;
         each = json_object_iter_next((json_t *)object, each))
        if (strcasecmp(json_object_iter_key(each), key) == 0)
            return json_object_iter_value(each);
    return exact;
}

/* NaN if it is absent. Some writers put numbers in quotes. */
static double get_number(parser *self, const json_t *object, const char *key)
{
    const json_t *value = member(object, key);
    if (!value || json_is_null(value))
        return NAN;
    json_t *unquoted =
        json_is_string(value) ? json_loads(json_string_value(value), JSON_DECODE_ANY, NULL) : NULL;
    const json_t *number = unquoted ? unquoted : value;
    double result = json_is_number(number) ? json_number_value(number) : NAN;
    json_decref(unquoted);
    if (isnan(result))
        bad_field(self, key, value, "a number");
    return result;
}

static uint64_t get_count(parser *self, const json_t *object, const char *key, uint64_t absent)
{
    const json_t *value = member(object, key);
    if (json_is_integer(value) && json_integer_value(value) >= 0)
        return (uint64_t)json_integer_value(value);
    double number = get_number(self, object, key);
    if (number >= 0 && number <= (double)RT_MAX_INDEX && number == floor(number))
        return (uint64_t)number;
    if (!isnan(number))
        bad_field(self, key, value, "a whole number, 0 or more");
    return absent;
}

static void read_extensions(parser *self, const json_t *extensions)
{
    for (size_t i = 0; i < json_array_size(extensions); i++) {
        const json_t *extension = json_array_get(extensions, i);
        const char *name = json_string_value(member(extension, "name"));
        if (name && strcmp(name, "roomtail") == 0)
            self->ours = true;
        else if (name && json_is_false(member(extension, "optional")))
            rt_source_notice(self->layout->source,
                             "%s requires the SigMF extension '%s', which is ignored",
                             self->input->name, name);
    }
}

static void read_global(parser *self, const json_t *global)
{
    rt_layout *layout = self->layout;
    const json_t *type = member(global, "core:datatype");
    if (type &&
        !(json_is_string(type) && rt_datatype_parse(&layout->type, json_string_value(type))))
        bad_field(self, "core:datatype", type, "a SigMF datatype, such as ci16_le or cf32_le");
    layout->rate_hz = get_number(self, global, "core:sample_rate");
    layout->channels = get_count(self, global, "core:num_channels", 1);
    layout->trailing_bytes = get_count(self, global, "core:trailing_bytes", 0);
    self->offset = get_count(self, global, "core:offset", 0);
    read_extensions(self, member(global, "core:extensions"));

    const json_t *dataset = member(global, "core:dataset");
    const char *name = json_string_value(dataset);
    if (name && strlen(name) < sizeof layout->dataset && !strpbrk(name, "/\\"))
        snprintf(layout->dataset, sizeof layout->dataset, "%s", name);
    else if (dataset && !json_is_null(dataset))
        bad_field(self, "core:dataset", dataset, "the name of a file in the same folder");
    if (!dataset && json_is_true(member(global, "core:metadata_only")))
        rt_source_notice(layout->source, "%s is marked as metadata only", self->input->name);

    /* SDRangel's 24 bits fill the low ones of each word. */
    if (layout->type.kind == 'i' && layout->type.width == 4 &&
        get_number(self, global, "sdrangel:rx_bits") == 24)
        layout->type.spare_bits = 8;
    layout->scale_stated = json_is_boolean(member(global, "roomtail:unscaled"));
    layout->unscaled = json_is_true(member(global, "roomtail:unscaled"));
    layout->unfinished = json_is_false(member(global, "roomtail:finished"));
    layout->settings = json_incref(member(global, "roomtail:settings"));
}

static void read_capture(parser *self, const json_t *capture)
{
    rt_layout *layout = self->layout;
    if (!json_is_object(capture)) {
        bad_field(self, "a capture", capture, "an object");
        return;
    }
    rt_segment *segment = rt_layout_add(layout, self->input->name, self->error);
    if (!segment) {
        self->failed = true;
        return;
    }
    segment->count = get_count(self, capture, "core:sample_start", 0);
    segment->gap = get_count(self, capture, "core:global_index", RT_UNKNOWN);
    segment->lost = get_count(self, capture, "roomtail:samples_lost", RT_UNKNOWN);
    segment->header_bytes = get_count(self, capture, "core:header_bytes", 0);
    segment->frequency_hz = get_number(self, capture, "core:frequency");
    segment->gain_db = get_number(self, capture, "roomtail:gain_db");
    if (segment->frequency_hz == 0) /* how many tools say that they do not know */
        segment->frequency_hz = NAN;

    const json_t *date = member(capture, "core:datetime");
    double step_s = 0;
    if (json_is_string(date))
        segment->time_ns = rt_datetime_parse(json_string_value(date), &step_s);
    self->sloppy_date |= date && !segment->time_ns;
    layout->time_step_s = fmax(layout->time_step_s, step_s);
}

static bool parse_with(parser *self, rt_json_scan *scan, void (*reader)(parser *, const json_t *))
{
    json_t *value = rt_json_scan_value(scan);
    if (value)
        reader(self, value);
    json_decref(value);
    return value && !self->failed;
}

static bool parse_captures(parser *self, rt_json_scan *scan)
{
    /* Some writers leave the brackets off a single capture. */
    if (!rt_json_scan_take(scan, '['))
        return parse_with(self, scan, read_capture);
    do {
        if (rt_json_scan_take(scan, ']'))
            return true;
        if (!parse_with(self, scan, read_capture))
            return false;
    } while (rt_json_scan_take(scan, ','));
    return rt_json_scan_expect(scan, ']');
}

static bool parse_member(parser *self, rt_json_scan *scan)
{
    json_t *key = rt_json_scan_value(scan);
    if (!key)
        return false;
    const char *name = json_is_string(key) ? json_string_value(key) : "";
    bool global = strcasecmp(name, "global") == 0, captures = strcasecmp(name, "captures") == 0;
    json_decref(key);
    if (!rt_json_scan_expect(scan, ':'))
        return false;
    if ((global && self->has_global) || (captures && self->has_captures))
        return rt_malformed(self->input, self->error, "it has \"%s\" twice",
                            global ? "global" : "captures");
    self->has_global |= global;
    self->has_captures |= captures;
    return global     ? parse_with(self, scan, read_global)
           : captures ? parse_captures(self, scan)
                      : rt_json_scan_skip(scan);
}

static bool parse_document(parser *self, rt_json_scan *scan)
{
    rt_json_scan_skip_title(scan);
    if (!rt_json_scan_expect(scan, '{'))
        return false;
    while (!rt_json_scan_take(scan, '}')) {
        if (!parse_member(self, scan))
            return false;
        if (rt_json_scan_take(scan, ','))
            continue;
        if (!rt_json_scan_expect(scan, '}'))
            return false;
        break;
    }
    return rt_json_scan_expect(scan, 0) &&
           (self->has_global ||
            rt_malformed(self->input, self->error, "it has no \"global\" object, so is not SigMF"));
}

/* Samples before the first capture get one of their own, with the same tuning. */
static bool cover_start(parser *self)
{
    rt_layout *layout = self->layout;
    size_t count = layout->segment_count;
    if (count && layout->segments[0].count < self->offset)
        self->offset = 0; /* the writer counted from the start of this file */
    if (count && layout->segments[0].count == self->offset)
        return true;
    if (!rt_layout_add(layout, self->input->name, self->error))
        return false;
    rt_segment *first = layout->segments;
    uint64_t before = first->count - self->offset;
    uint64_t index =
        first->gap != RT_UNKNOWN && first->gap >= before ? first->gap - before : RT_UNKNOWN;
    memmove(first + 1, first, count * sizeof *first);
    *first = (rt_segment){.count = self->offset,
                          .gap = index,
                          .lost = RT_UNKNOWN,
                          .frequency_hz = first->frequency_hz,
                          .gain_db = first->gain_db};
    return true;
}

/* Turns starts into counts, and global indices into gaps. */
static bool link_segments(parser *self)
{
    rt_layout *layout = self->layout;
    /* Only our own streams are known to start at index 0. */
    uint64_t expected = self->ours ? 0 : RT_UNKNOWN;
    bool counted = false, inherited = false;
    for (size_t i = 0; i < layout->segment_count; i++) {
        rt_segment *each = &layout->segments[i];
        uint64_t start = each->count, index = each->gap;
        bool last = i + 1 == layout->segment_count;
        if (!last && (each[1].count < start || each[1].count - start > RT_MAX_INDEX))
            return rt_malformed(self->input, self->error,
                                "its captures are not in rising order of core:sample_start");
        each->count = last ? RT_UNKNOWN : each[1].count - start;
        each->gap = 0;
        counted |= index != RT_UNKNOWN;
        if (index == RT_UNKNOWN)
            index = expected == RT_UNKNOWN ? start : expected;
        if (expected != RT_UNKNOWN)
            each->gap = index >= expected ? index - expected : 1; /* a counter that restarted */
        expected = index + each->count;
        each->lost = each->lost < each->gap ? each->lost : each->gap;
        if (i > 0 && isnan(each->frequency_hz) && !isnan(each[-1].frequency_hz)) {
            each->frequency_hz = each[-1].frequency_hz;
            inherited = true;
        }
    }
    layout->gaps_from_times = !counted;
    if (inherited)
        rt_source_notice(layout->source,
                         "%s has captures without a frequency; each is taken to "
                         "keep that of the one before",
                         self->input->name);
    return true;
}

bool rt_parse_sigmf(rt_layout *layout, rt_input *meta, roomtail_error *error)
{
    layout->container = "SigMF";
    parser self = {.layout = layout, .input = meta, .error = error};
    rt_json_scan *scan = rt_json_scan_create(meta, error);
    bool parsed = scan && parse_document(&self, scan);
    rt_json_scan_destroy(scan);
    if (parsed && self.sloppy_date)
        rt_source_notice(layout->source,
                         "%s has a core:datetime that is not an ISO 8601 date; it is ignored",
                         meta->name);
    return parsed && cover_start(&self) && link_segments(&self);
}
