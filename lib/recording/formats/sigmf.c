/* SigMF metadata, versions 1.0 to 1.2, as a layout.
 *
 * The document is walked one value at a time, and only the wanted ones go to Jansson. A million
 * annotations then take no memory, where Jansson's tree takes 640 MB. A streaming parser such as
 * YAJL would refuse the NaN and the marks of hand-editing that users' files hold. */
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/datetime.h"
#include "base/fail.h"
#include "recording/formats/layout.h"
#include "recording/formats/text_lines.h"

enum {
    MAX_BYTES = 1 << 30,       /* the document: twice what our recorder can write */
    MAX_VALUE_BYTES = 1 << 20, /* each value parsed: at worst 80 MB as a tree */
    MAX_DEPTH = 64,
    MOST_TITLE_LINES = 10,
};

/* Until the global object has been seen, which may come last, a segment's `count` holds its
 * core:sample_start, and its `gap` its core:global_index. */
typedef struct {
    rt_layout *layout;
    rt_input *input;
    roomtail_error *error;
    bool failed;
    enum {
        OTHER,
        GLOBAL,
        CAPTURES
    } member; /* that is being read */
    bool seen[CAPTURES + 1], ours, sloppy_date;
    uint64_t offset;

    rt_text_lines text;
    int next; /* the byte under the cursor, or EOF */
    long line;
    size_t length;
    char kept[MAX_VALUE_BYTES + sizeof "null"]; /* the value that is being walked */
} parser;

static void advance(parser *self)
{
    self->line += self->next == '\n';
    self->next = self->input->position <= MAX_BYTES ? rt_text_next_byte(&self->text) : EOF;
}

/* With the no-break space of text from a web page, which in UTF-8 is two bytes. */
static bool is_space(int byte)
{
    return byte == ' ' || byte == '\n' || byte == '\r' || byte == '\t' || byte == 0xa0 ||
           byte == 0xc2;
}

/* Outside strings, these can only start a comment, or the fence of text copied from Markdown. */
static bool starts_remark(int byte)
{
    return byte == '/' || byte == '#' || byte == '`';
}

/* To the end of its line, or of a comment in C's style. */
static void skip_remark(parser *self)
{
    bool slash = self->next == '/';
    advance(self);
    bool block = slash && self->next == '*';
    for (int passed = 0, before = 0; self->next != EOF; passed++) {
        bool ends = block ? passed > 1 && before == '*' && self->next == '/'
                          : self->next == '\n' || self->next == '\r';
        before = self->next;
        advance(self);
        if (ends)
            return;
    }
}

/* Takes the next character that is not white space, if it is this one. */
static bool take(parser *self, int wanted)
{
    while (is_space(self->next) || starts_remark(self->next))
        (is_space(self->next) ? advance : skip_remark)(self);
    bool found = self->next == wanted;
    if (found)
        advance(self);
    return found;
}

static bool invalid(const parser *self, long line, const char *cause)
{
    return rt_malformed(self->input, self->error, "line %ld is not valid JSON: %s", line, cause);
}

static bool expect(parser *self, int wanted)
{
    char cause[] = "'?' expected";
    cause[1] = (char)wanted;
    return take(self, wanted) || invalid(self, self->line,
                                         self->next == EOF ? "it ends too early"
                                         : wanted == EOF   ? "there is more after the end"
                                                           : cause);
}

/* Keeps the byte under the cursor, and mends what Jansson would refuse: a comma before a closing
 * bracket, a no-break space, a line break in a string, a Windows path with single backslashes, and
 * Python's NaN, Infinity and -Infinity. */
static void keep(parser *self, bool quoted, bool escaped)
{
    int byte = self->next;
    char *end = self->kept + self->length, *last = end;
    if (escaped && !(byte && strchr("\"\\/bfnrtu", byte)))
        *end++ = '\\';
    while (!quoted && (byte == '}' || byte == ']') && last > self->kept && is_space(last[-1]))
        last--;
    if (!quoted && (byte == '}' || byte == ']') && last > self->kept && last[-1] == ',')
        last[-1] = ' ';
    advance(self);
    if (!quoted && (byte == 'N' || byte == 'I')) {
        while (isalpha(self->next))
            advance(self);
        end = stpcpy(end - (end > self->kept && end[-1] == '-'), "null");
    } else {
        *end++ = (char)((quoted ? byte < ' ' : byte >= 0x80 && is_space(byte)) ? ' ' : byte);
    }
    self->length = end - self->kept;
}

/* Moves to the end of a value, by its brackets and quotes alone. */
static bool walk(parser *self, bool keeping)
{
    int depth = 0;
    bool quoted = false, escaped = false;
    self->length = 0;
    for (int byte = 0; (byte = self->next) != EOF;) {
        bool closes = byte == '}' || byte == ']';
        if (!quoted && depth == 0 &&
            (closes || byte == ',' || byte == ':' || is_space(byte) || starts_remark(byte)))
            return true;
        if (!quoted && starts_remark(byte))
            skip_remark(self);
        else if (keeping)
            keep(self, quoted, escaped);
        else
            advance(self);
        depth += quoted ? 0 : (byte == '{' || byte == '[') - closes;
        quoted ^= byte == '"' && !escaped;
        escaped = quoted && !escaped && byte == '\\';
        if (depth > MAX_DEPTH)
            return rt_malformed(self->input, self->error,
                                "line %ld is nested deeper than the limit of %d", self->line,
                                MAX_DEPTH);
        if (self->length > MAX_VALUE_BYTES)
            return rt_malformed(self->input, self->error,
                                "the value at line %ld is larger than the limit of 1 MiB",
                                self->line);
    }
    return invalid(self, self->line, "it ends too early");
}

/* Gives the next value to `reader`, or with NULL passes over one of any size. */
static bool parse_value(parser *self, void (*reader)(parser *, const json_t *))
{
    static const size_t flags = JSON_DECODE_ANY | JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL;
    take(self, EOF);
    long line = self->line;
    bool walked = walk(self, reader != NULL);
    if (!walked || !reader)
        return walked;
    if (self->length == 0)
        return invalid(self, line, "a value is missing");
    json_error_t fault;
    json_t *value = json_loadb(self->kept, self->length, flags, &fault);
    /* Text in a legacy code page is in descriptions, which no number depends on. */
    if (!value && json_error_code(&fault) == json_error_invalid_utf8) {
        for (size_t i = 0; i < self->length; i++)
            if (self->kept[i] & 0x80)
                self->kept[i] = '?';
        value = json_loadb(self->kept, self->length, flags, &fault);
        snprintf(fault.text, sizeof fault.text, "it is not in UTF-8, or has another fault too");
    }
    if (!value)
        return invalid(self, line + (fault.line > 0 ? fault.line - 1 : 0), fault.text);
    reader(self, value);
    json_decref(value);
    return !self->failed;
}

/* The items of an array or an object that has been opened. */
static bool parse_items(parser *self, bool (*parse_item)(parser *), char closing)
{
    do {
        if (take(self, closing))
            return true;
        if (!parse_item(self))
            return false;
    } while (take(self, ','));
    return expect(self, closing);
}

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

static bool parse_capture(parser *self)
{
    return parse_value(self, read_capture);
}

static void read_key(parser *self, const json_t *key)
{
    const char *name = json_is_string(key) ? json_string_value(key) : "";
    self->member = !strcasecmp(name, "global")     ? GLOBAL
                   : !strcasecmp(name, "captures") ? CAPTURES
                                                   : OTHER;
    if (self->member != OTHER && self->seen[self->member])
        self->failed = !rt_malformed(self->input, self->error, "it has \"%s\" twice", name);
    self->seen[self->member] = true;
}

static bool parse_member(parser *self)
{
    if (!parse_value(self, read_key) || !expect(self, ':'))
        return false;
    if (self->member != CAPTURES)
        return parse_value(self, self->member == GLOBAL ? read_global : NULL);
    /* Some writers leave the brackets off a single capture. */
    return take(self, '[') ? parse_items(self, parse_capture, ']') : parse_capture(self);
}

static bool parse_document(parser *self)
{
    if (self->input->size != RT_UNKNOWN && self->input->size > MAX_BYTES)
        return rt_malformed(self->input, self->error,
                            "the metadata is larger than the limit of 1 GiB");
    rt_text_lines_start(&self->text, self->input);
    advance(self);
    while (!take(self, EOF) && isalpha(self->next) && self->line <= MOST_TITLE_LINES)
        skip_remark(self);
    return expect(self, '{') && parse_items(self, parse_member, '}') && expect(self, EOF) &&
           (self->seen[GLOBAL] ||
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
    parser *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return false;
    self->layout = layout;
    self->input = meta;
    self->error = error;
    self->line = 1;
    bool parsed = parse_document(self) && cover_start(self) && link_segments(self);
    if (parsed && self->sloppy_date)
        rt_source_notice(layout->source,
                         "%s has a core:datetime that is not an ISO 8601 date; it is ignored",
                         meta->name);
    free(self);
    return parsed;
}
