/* JSON to a struct, by its table. A dashboard reads thousands of estimates a second. So this walks
 * the text with YAJL, which takes an eighth of the time that Jansson needs to build its tree. */
#include "message/fields.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <yajl/yajl_parse.h>

#include <roomtail/network.h>

#include "base/words.h"

enum {
    MAX_DEPTH = 16,
};

/* Counts stay exact in a double up to the first. No level in dB, delay in ns or other figure comes
 * near the second, which keeps sums and the axes of plots finite. */
static const double LARGEST_COUNT = 9007199254740992.0, LARGEST_FIGURE = 1e9;

/* Where a value goes. With no field, it is passed over. */
typedef struct {
    const rt_field *field;
    char *record, *at;
    bool wants_array;
} slot;

/* An object or an array that is open. */
typedef struct {
    slot own;
    int elements;
    uint64_t seen; /* a bit for each of an object's fields that has had a value */
} level;

typedef struct {
    level stack[MAX_DEPTH];
    int depth;
    slot named; /* by the last key; at first, the message itself */
    rt_reading reading;
    const char **bad_name;
} walk;

static void store_number(const rt_field *field, void *at, double value)
{
    if (field->type == RT_FIELD_REAL && field->size == sizeof(float))
        *(float *)at = (float)value;
    else if (field->type == RT_FIELD_REAL)
        *(double *)at = value;
    else if (field->size == 1)
        *(uint8_t *)at = (uint8_t)(int)value;
    else if (field->size == 2)
        *(uint16_t *)at = (uint16_t)(int)value;
    else if (field->size == 4)
        *(int32_t *)at = (int32_t)value;
    else
        *(int64_t *)at = (int64_t)value;
}

static void clear_value(const rt_field *field, char *record, char *at)
{
    if (field->type == RT_FIELD_OBJECT)
        rt_fields_clear(field->inner, at);
    else if (field->type <= RT_FIELD_FLAG)
        store_number(field, at, field->type == RT_FIELD_REAL ? NAN : (double)field->none);
    else
        memset(at, 0, field->size);
    if (field->type == RT_FIELD_SSID)
        *(int *)(record + field->partner) = -1;
    else if (field->type == RT_FIELD_ADDRESS && field->partner)
        *(bool *)(record + field->partner) = false;
}

void rt_fields_clear(const rt_field *table, void *record)
{
    for (const rt_field *field = table; field->name; field++) {
        char *at = (char *)record + field->offset;
        if (field->count && field->partner) /* its values are cleared as they come */
            *(int *)((char *)record + field->partner) = field->none;
        else
            for (int n = 0; n == 0 || n < field->count; n++)
                clear_value(field, record, at + n * field->size);
    }
}

/* The walk goes on, to tell a message with a bad field from a text that is no message. */
static int refuse(walk *self, const rt_field *field)
{
    if (!*self->bad_name)
        *self->bad_name = field->name;
    return true;
}

/* Where the value that has just begun belongs. */
static slot next_slot(walk *self, bool is_null)
{
    slot to = self->named;
    self->named = (slot){0};
    level *open = &self->stack[self->depth ? self->depth - 1 : 0];
    if (self->depth && to.field && (!is_null || self->reading == RT_READ_START))
        open->seen |= 1ULL << (to.field - open->own.field->inner);
    if (!self->depth || !open->own.wants_array || open->elements == open->own.field->count)
        return to;
    to = (slot){open->own.field, open->own.record, open->own.at, false};
    to.at += open->elements++ * to.field->size;
    if (to.field->partner) {
        *(int *)(to.record + to.field->partner) = open->elements;
        clear_value(to.field, to.record, to.at);
    }
    return to;
}

static bool is(const char *name, const unsigned char *text, size_t length)
{
    return length && name[0] == (char)text[0] && strlen(name) == length &&
           memcmp(name, text, length) == 0;
}

/* The first field that is wanted of an object, and has not come, or NULL. */
static const rt_field *missing(const walk *self, const level *object)
{
    const rt_field *table = object->own.field->inner;
    for (int n = 0; table[n].name; n++) {
        bool excused = self->reading == RT_READ_BRIEF && table[n].type == RT_FIELD_OBJECT;
        bool wanted = self->reading == RT_READ_START || (table[n].required && !excused);
        if (wanted && !(object->seen >> n & 1))
            return &table[n];
    }
    return NULL;
}

static int on_key(void *context, const unsigned char *key, size_t length)
{
    walk *self = context;
    const level *open = &self->stack[self->depth - 1];
    const rt_field *field = open->own.field ? open->own.field->inner : NULL;
    while (field && field->name && !is(field->name, key, length))
        field++;
    if (self->reading == RT_READ_START && self->depth == 1 && !missing(self, open))
        return false;
    if (field && field->name && !field->derived &&
        !(field->detail && self->reading == RT_READ_BRIEF))
        self->named = (slot){field, open->own.at, open->own.at + field->offset, field->count > 0};
    return true;
}

static int on_null(void *context)
{
    next_slot(context, true);
    return true;
}

static int on_boolean(void *context, int value)
{
    slot to = next_slot(context, false);
    if (to.field && (to.field->type != RT_FIELD_FLAG || to.wants_array))
        return refuse(context, to.field);
    if (to.field)
        *(bool *)to.at = value;
    return true;
}

static bool in_range(const rt_field *field, double value)
{
    if (field->low != field->high)
        return value >= field->low && value <= fmin((double)field->high, LARGEST_COUNT);
    if (field->type == RT_FIELD_REAL)
        return fabs(value) <= LARGEST_FIGURE;
    double end = ldexp(1, 8 * (int)field->size - field->is_signed);
    return value >= (field->is_signed ? -end : 0) && value <= fmin(end - 1, LARGEST_COUNT);
}

static int on_number(void *context, const char *text, size_t length)
{
    walk *self = context;
    slot to = next_slot(self, false);
    if (!to.field)
        return true;
    char digits[64] = {0};
    if (to.field->type > RT_FIELD_INTEGER || to.wants_array || length >= sizeof digits)
        return refuse(self, to.field);
    double value = rt_parse_decimal(memcpy(digits, text, length), &(const char *){0});
    if (!in_range(to.field, value))
        return refuse(self, to.field);
    store_number(to.field, to.at, value);
    return true;
}

static bool store_word(slot to, const unsigned char *text, size_t length)
{
    for (int n = 0; n < to.field->word_count; n++)
        if (to.field->words[n] && is(to.field->words[n], text, length)) {
            store_number(to.field, to.at, n);
            return true;
        }
    return to.field->nullable;
}

/* Messages write bytes that are not text as \xNN. A name that itself holds "\x41" stays so. */
static void store_ssid(slot to, const char *text)
{
    int length = 0;
    for (const char *at = text; *at && length < ROOMTAIL_SSID_MAX; length++) {
        bool escape = strncmp(at, "\\x", 2) == 0 && strspn(at + 2, "0123456789abcdef") >= 2;
        long byte = escape ? strtol((char[]){at[2], at[3], '\0'}, NULL, 16) : 0;
        escape = escape && (byte < ' ' || byte > '~');
        to.at[length] = (char)(escape ? byte : *at);
        at += escape ? 4 : 1;
    }
    *(int *)(to.record + to.field->partner) = length;
}

static bool store_text(slot to, const unsigned char *text, size_t length)
{
    char plain[4 * ROOMTAIL_SSID_MAX + 1];
    switch (to.field->type) {
    case RT_FIELD_WORD:
        return store_word(to, text, length);
    case RT_FIELD_TEXT:
        return roomtail_text_printable(to.at, to.field->size, text, length);
    case RT_FIELD_ADDRESS:
        if (to.field->partner)
            *(bool *)(to.record + to.field->partner) = true;
        return roomtail_address_parse((uint8_t *)to.at,
                                      roomtail_text_printable(plain, sizeof plain, text, length));
    case RT_FIELD_SSID:
        store_ssid(to, roomtail_text_printable(plain, sizeof plain, text, length));
        return true;
    default:
        return false;
    }
}

static int on_string(void *context, const unsigned char *text, size_t length)
{
    slot to = next_slot(context, false);
    if (to.field && (to.wants_array || !store_text(to, text, length)))
        return refuse(context, to.field);
    return true;
}

static int enter(walk *self, bool array)
{
    slot to = next_slot(self, false);
    if (self->depth == MAX_DEPTH)
        return false;
    if (to.field && (array != to.wants_array || (!array && to.field->type != RT_FIELD_OBJECT))) {
        refuse(self, to.field);
        to = (slot){0};
    }
    if (to.field && array && to.field->partner)
        *(int *)(to.record + to.field->partner) = 0;
    self->stack[self->depth++] = (level){.own = to};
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
    walk *self = context;
    const level *ended = &self->stack[--self->depth];
    if (ended->own.field && !ended->own.wants_array && self->reading != RT_READ_START &&
        missing(self, ended))
        refuse(self, missing(self, ended));
    return true;
}

bool rt_fields_read(const rt_field *table, void *record, const void *bytes, size_t size,
                    rt_reading reading, const char **bad_name)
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
    /* YAJL takes a form feed and a vertical tab for white space, and lets an unfinished string
     * trail the object. A browser does neither. */
    const char *text = bytes;
    while (size && text[size - 1] && strchr(" \t\r\n", text[size - 1]))
        size--;
    if (!size || text[size - 1] != '}' || memchr(text, '\f', size) || memchr(text, '\v', size))
        return false;
    const rt_field message = {"message", RT_GROUP(table)};
    walk state = {
        .named = {&message, record, record, false}, .reading = reading, .bad_name = bad_name};
    yajl_handle parser = yajl_alloc(&callbacks, NULL, &state);
    yajl_config(parser, yajl_allow_trailing_garbage, 1);
    bool whole = yajl_parse(parser, bytes, size) == yajl_status_ok &&
                 yajl_get_bytes_consumed(parser) == size;
    yajl_free(parser);
    return whole && state.depth == 0;
}
