/* Takes values out of a parsed message. One that is absent or null reads as unknown; one that no
 * release writes is noted, and fails the message. */
#ifndef ROOMTAIL_MESSAGE_JSON_FIELDS_H
#define ROOMTAIL_MESSAGE_JSON_FIELDS_H

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <jansson.h>

#include <roomtail/estimate.h>
#include <roomtail/text.h>

/* Counts stay exact in a double up to the first. No level in dB, delay in ns or other figure comes
 * near the second, which keeps sums and the axes of plots finite. */
static const double LARGEST_COUNT = 9007199254740992.0, LARGEST_FIGURE = 1e9;

typedef struct {
    const json_t *object;
    const char **bad_key; /* the first of the whole message */
} fields;

static inline void reject(fields from, const char *key)
{
    *from.bad_key = *from.bad_key ? *from.bad_key : key;
}

/* NULL if it is absent, null or of another type. */
static inline const json_t *typed(fields from, const char *key, json_type type)
{
    const json_t *value = json_object_get(from.object, key);
    if (value && !json_is_null(value) && json_typeof(value) != type)
        reject(from, key);
    return value && json_typeof(value) == type ? value : NULL;
}

static inline fields inner(fields from, const char *key)
{
    return (fields){typed(from, key, JSON_OBJECT), from.bad_key};
}

static inline fields element(fields from, const char *key, int n)
{
    return (fields){json_array_get(typed(from, key, JSON_ARRAY), n), from.bad_key};
}

static inline int length_of(fields from, const char *key, int most)
{
    return (int)fmin((double)json_array_size(typed(from, key, JSON_ARRAY)), most);
}

static inline double within(fields from, const char *key, const json_t *value, double low,
                            double high)
{
    if (json_is_number(value) && json_number_value(value) >= low &&
        json_number_value(value) <= high)
        return json_number_value(value);
    if (value && !json_is_null(value))
        reject(from, key);
    return NAN;
}

static inline double figure_at(fields from, const char *key, int n)
{
    return within(from, key, element(from, key, n).object, -LARGEST_FIGURE, LARGEST_FIGURE);
}

static inline double figure(fields from, const char *key)
{
    return within(from, key, json_object_get(from.object, key), -LARGEST_FIGURE, LARGEST_FIGURE);
}

static inline double amount(fields from, const char *key)
{
    return within(from, key, json_object_get(from.object, key), 0, LARGEST_COUNT);
}

static inline uint64_t count(fields from, const char *key)
{
    return (uint64_t)fmax(amount(from, key), 0);
}

static inline int integer(fields from, const char *key, int absent)
{
    double value = figure(from, key);
    return isnan(value) ? absent : (int)value;
}

static inline roomtail_interval interval(fields from, const char *key)
{
    return (roomtail_interval){figure_at(from, key, 0), figure_at(from, key, 1)};
}

static inline bool flag(fields from, const char *key)
{
    return json_is_true(json_object_get(from.object, key));
}

static inline const char *word(fields from, const char *key)
{
    const json_t *value = typed(from, key, JSON_STRING);
    return value ? json_string_value(value) : "";
}

static inline void copy_text(char *to, size_t size, fields from, const char *key)
{
    roomtail_text_printable(to, size, word(from, key), strlen(word(from, key)));
}

/* The place of the field's word in a list that ends with NULL. */
static inline int choice(fields from, const char *key, const char *const *names)
{
    for (int n = 0; names[n]; n++)
        if (strcmp(word(from, key), names[n]) == 0)
            return n;
    reject(from, key);
    return 0;
}

/* Messages write bytes that are not text as \xNN. A name that itself holds "\x41" stays so. */
static inline int read_ssid(uint8_t ssid[ROOMTAIL_SSID_MAX], fields from)
{
    const char *text = word(from, "ssid");
    int length = 0;
    for (const char *at = text; *at && length < ROOMTAIL_SSID_MAX; length++) {
        bool escape = strncmp(at, "\\x", 2) == 0 && strspn(at + 2, "0123456789abcdef") >= 2;
        long byte = escape ? strtol((char[]){at[2], at[3], '\0'}, NULL, 16) : 0;
        escape = escape && (byte < ' ' || byte > '~');
        ssid[length] = (uint8_t)(escape ? byte : *at);
        at += escape ? 4 : 1;
    }
    return typed(from, "ssid", JSON_STRING) ? length : -1;
}

#endif
