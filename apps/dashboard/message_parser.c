/* A site sends thousands of estimates a second, and most of each is a profile that only a browser
 * reads. So this walks the text with YAJL and converts the few fields in its tables, in 12 us,
 * where Jansson's tree of 400 numbers takes 69. */
#include "dashboard/message_parser.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <yajl/yajl_parse.h>

#include <roomtail/theory.h>

enum {
    SCHEMA = 1,
    MAX_DEPTH = 16,
    MAX_GUARDS = 16, /* a later release may add some */
};

/* Counts stay exact in a double up to here, and nothing measured comes near it. */
static const double MAX_MAGNITUDE = 9007199254740992.0;

typedef enum {
    IGNORED,
    NUMBER,
    FLAG,
    TEXT,
    OBJECT,
    ARRAY,
    REASONS, /* an object of numbers, named by roomtail_reject_name */
} kind;

/* Where a value goes. An OBJECT's `inner` lists its members; an ARRAY's describes one element. */
typedef struct field {
    const char *name;
    kind kind;
    size_t offset, size;
    const struct field *inner;
} field;

/* The message as it comes, before it is checked. */
typedef struct {
    parsed_message out;
    double schema;
    char type[PARSED_WORD], transmitter[PARSED_WORD];
    parsed_guard guards[MAX_GUARDS];
} unchecked;

#define AT(type, member) offsetof(type, member), sizeof(((type *)NULL)->member)
#define GUARD(member, kind, inner)                     \
    {                                                  \
#member, kind, AT(parsed_guard, member), inner \
    }
#define PART(part, member, kind, inner)                      \
    {                                                        \
#member, kind, AT(unchecked, out.part.member), inner \
    }

static const field number = {"", NUMBER, 0, sizeof(double), NULL};
static const field guard_members[] = {GUARD(guard_ns, NUMBER, NULL),
                                      GUARD(fft_size, NUMBER, NULL),
                                      GUARD(basis, TEXT, NULL),
                                      GUARD(sir_db, NUMBER, NULL),
                                      GUARD(sir_ci_db, ARRAY, &number),
                                      GUARD(f_delay_db, NUMBER, NULL),
                                      GUARD(l_delay_db, NUMBER, NULL),
                                      GUARD(l_delay_ci_db, ARRAY, &number),
                                      GUARD(rate_mbps, NUMBER, NULL),
                                      GUARD(f_delay_ci_db, ARRAY, &number),
                                      {0}};
static const field guard = {"", OBJECT, 0, sizeof(parsed_guard), guard_members};
static const field warning_members[] = {{"code", TEXT, 0, PARSED_WORD, NULL}, {0}};
static const field warning = {"", OBJECT, 0, PARSED_WORD, warning_members};
static const field message_members[] = {{"type", TEXT, AT(unchecked, type), NULL},
                                        {"schema", NUMBER, AT(unchecked, schema), NULL},
                                        {"sensor", TEXT, AT(unchecked, out.sensor), NULL},
                                        {"seq", NUMBER, AT(unchecked, out.seq), NULL},
                                        {"transmitter", TEXT, AT(unchecked, transmitter), NULL},
                                        {"guards", ARRAY, AT(unchecked, guards), &guard},
                                        PART(estimate, doubts, ARRAY, &warning),
                                        PART(status, warnings, ARRAY, &warning),
                                        PART(common, stream_s, NUMBER, NULL),
                                        PART(common, frequency_hz, NUMBER, NULL),
                                        PART(common, frames, NUMBER, NULL),
                                        PART(common, final, FLAG, NULL),
                                        PART(estimate, ssid, TEXT, NULL),
                                        PART(estimate, state, TEXT, NULL),
                                        PART(estimate, stale, FLAG, NULL),
                                        PART(estimate, pooled, FLAG, NULL),
                                        PART(room, transmitters, NUMBER, NULL),
                                        PART(room, left_out, NUMBER, NULL),
                                        PART(estimate, looks, NUMBER, NULL),
                                        PART(estimate, looks_needed, NUMBER, NULL),
                                        PART(estimate, snr_db, NUMBER, NULL),
                                        PART(estimate, tau_r_ns, NUMBER, NULL),
                                        PART(estimate, tau_r_ci_ns, ARRAY, &number),
                                        PART(status, samples, NUMBER, NULL),
                                        PART(status, samples_lost, NUMBER, NULL),
                                        PART(status, noise_dbfs, NUMBER, NULL),
                                        PART(status, clipped_share, NUMBER, NULL),
                                        PART(status, load, NUMBER, NULL),
                                        PART(status, rejected, REASONS, NULL),
                                        {0}};
static const field message = {"", OBJECT, 0, sizeof(unchecked), message_members};
static const field ignored = {"", IGNORED, 0, 0, NULL};

typedef struct {
    const field *field;
    char *at;
} slot;

typedef struct {
    struct {
        slot container;
        size_t elements;
    } stack[MAX_DEPTH];
    int depth;
    slot named; /* by the last key; at first, the message itself */
} walk;

/* Makes every number under a field NaN. */
static void blank(const field *what, char *at)
{
    if (what->kind == NUMBER || what->kind == REASONS)
        for (size_t i = 0; i < what->size; i += sizeof(double))
            memcpy(at + i, &(double){NAN}, sizeof(double));
    for (size_t i = 0; what->kind == ARRAY && i < what->size; i += what->inner->size)
        blank(what->inner, at + i);
    for (const field *each = what->inner; what->kind == OBJECT && each->name; each++)
        blank(each, at + each->offset);
}

/* Where the value that has just begun belongs. */
static slot next_slot(walk *self)
{
    slot named = self->named;
    self->named = (slot){&ignored, NULL};
    if (self->depth == 0 || self->stack[self->depth - 1].container.field->kind != ARRAY)
        return named;
    slot array = self->stack[self->depth - 1].container;
    size_t offset = self->stack[self->depth - 1].elements++ * array.field->inner->size;
    return offset < array.field->size ? (slot){array.field->inner, array.at + offset} : self->named;
}

static bool is(const char *name, const unsigned char *key, size_t length)
{
    return length && name[0] == (char)key[0] && strlen(name) == length &&
           memcmp(name, key, length) == 0;
}

static int on_key(void *context, const unsigned char *key, size_t length)
{
    walk *self = context;
    slot object = self->stack[self->depth - 1].container;
    for (int i = 0; object.field->kind == REASONS && i < ROOMTAIL_REJECT_REASONS; i++)
        if (is(roomtail_reject_name(i), key, length))
            self->named = (slot){&number, object.at + i * sizeof(double)};
    for (const field *each = object.field->inner; each && each->name; each++)
        if (is(each->name, key, length))
            self->named = (slot){each, object.at + each->offset};
    return true;
}

static int on_null(void *context)
{
    next_slot(context);
    return true;
}

static int on_boolean(void *context, int value)
{
    slot to = next_slot(context);
    if (to.field->kind == FLAG)
        *(bool *)to.at = value;
    return to.field->kind == FLAG || to.field->kind == IGNORED;
}

static int on_number(void *context, const char *text, size_t length)
{
    slot to = next_slot(context);
    if (to.field->kind != NUMBER)
        return to.field->kind == IGNORED;
    char digits[64] = {0};
    if (length >= sizeof digits)
        return false;
    double value = strtod(memcpy(digits, text, length), NULL);
    memcpy(to.at, &value, sizeof value);
    return fabs(value) <= MAX_MAGNITUDE;
}

static int on_string(void *context, const unsigned char *text, size_t length)
{
    slot to = next_slot(context);
    if (to.field->kind != TEXT)
        return to.field->kind == IGNORED;
    roomtail_text_printable(to.at, to.field->size, text, length);
    return length < to.field->size;
}

static int enter(walk *self, bool array)
{
    slot to = next_slot(self);
    kind wanted = to.field->kind;
    bool fits = array ? wanted == ARRAY : wanted == OBJECT || wanted == REASONS;
    if (self->depth == MAX_DEPTH || !(fits || wanted == IGNORED))
        return false;
    self->stack[self->depth].container = to;
    self->stack[self->depth++].elements = 0;
    return true;
}

static int on_object(void *context)
{
    return enter(context, false);
}

static int on_array(void *context)
{
    return enter(context, true);
}

static int on_end(void *context)
{
    ((walk *)context)->depth--;
    return true;
}

static bool walk_through(unchecked *into, const unsigned char *bytes, size_t size)
{
    static const yajl_callbacks callbacks = {.yajl_null = on_null,
                                             .yajl_boolean = on_boolean,
                                             .yajl_number = on_number,
                                             .yajl_string = on_string,
                                             .yajl_start_map = on_object,
                                             .yajl_map_key = on_key,
                                             .yajl_end_map = on_end,
                                             .yajl_start_array = on_array,
                                             .yajl_end_array = on_end};
    /* YAJL takes these two for white space, and lets an unfinished string trail the object. A
     * browser does neither. */
    while (size && bytes[size - 1] && strchr(" \t\r\n", bytes[size - 1]))
        size--;
    if (!size || memchr(bytes, '\f', size) || memchr(bytes, '\v', size))
        return false;
    walk state = {.named = {&message, (char *)into}};
    yajl_handle parser = yajl_alloc(&callbacks, NULL, &state);
    yajl_config(parser, yajl_allow_trailing_garbage, 1);
    bool whole = yajl_parse(parser, bytes, size) == yajl_status_ok &&
                 yajl_get_bytes_consumed(parser) == size && state.depth == 0;
    yajl_free(parser);
    return whole;
}

/* Closes up the list over empty and repeated codes, and returns its length. */
static int keep_distinct(char (*codes)[PARSED_WORD], int most)
{
    int count = 0;
    for (int i = 0; i < most; i++) {
        bool fresh = codes[i][0];
        for (int k = 0; k < count; k++)
            fresh = fresh && strcmp(codes[k], codes[i]) != 0;
        if (fresh)
            memmove(codes[count++], codes[i], PARSED_WORD);
    }
    return count;
}

static bool check_estimate(unchecked *raw)
{
    parsed_estimate *to = &raw->out.estimate;
    uint8_t address[6];
    if (!raw->transmitter[0])
        memcpy(to->transmitter, "unknown", sizeof "unknown");
    else if (roomtail_address_parse(address, raw->transmitter))
        roomtail_address_format(to->transmitter, address);
    for (int i = 0; i < ROOMTAIL_GUARDS; i++) {
        const roomtail_ofdm *preset = roomtail_ofdm_preset(i);
        blank(&guard, (char *)&to->guards[i]);
        to->guards[i].guard_ns = preset->guard_ns;
        to->guards[i].fft_size = preset->fft_size;
        for (const parsed_guard *each = raw->guards; each < raw->guards + MAX_GUARDS; each++)
            if (each->guard_ns == preset->guard_ns && each->fft_size == preset->fft_size)
                to->guards[i] = *each;
    }
    to->doubt_count = keep_distinct(to->doubts, ROOMTAIL_MAX_DOUBTS);
    return to->transmitter[0] && to->state[0];
}

drop_reason message_parse(parsed_message *self, const void *bytes, size_t size)
{
    if (size > PARSED_MAX_BYTES)
        return DROP_OVERSIZED;
    unchecked raw = {0};
    blank(&message, (char *)&raw);
    bool whole = walk_through(&raw, bytes, size);
    if (raw.schema > SCHEMA) /* in which any field may have changed its type */
        return DROP_OTHER_SCHEMA;
    if (!whole || raw.schema != SCHEMA || !raw.type[0] || !raw.out.sensor[0] || !(raw.out.seq >= 0))
        return DROP_MALFORMED;
    if (strcmp(raw.type, "estimate") == 0) {
        raw.out.type = PARSED_ESTIMATE;
        if (!check_estimate(&raw))
            return DROP_MALFORMED;
    } else if (strcmp(raw.type, "room") == 0) {
        raw.out.type = PARSED_ROOM;
        raw.out.estimate.doubt_count = keep_distinct(raw.out.estimate.doubts, ROOMTAIL_MAX_DOUBTS);
    } else if (strcmp(raw.type, "status") == 0) {
        raw.out.type = PARSED_STATUS;
        raw.out.status.warning_count =
            keep_distinct(raw.out.status.warnings, ROOMTAIL_MAX_WARNINGS);
    }
    if (raw.out.type != PARSED_OTHER && !(raw.out.common.stream_s >= 0))
        return DROP_MALFORMED;
    raw.out.common.frequency_hz = round(raw.out.common.frequency_hz);
    *self = raw.out;
    return DROP_NONE;
}

const char *drop_reason_name(drop_reason reason)
{
    static const char *const names[DROP_REASONS] = {"none",         "malformed",  "oversized",
                                                    "other_schema", "wrong_name", "no_room"};
    return names[reason];
}
