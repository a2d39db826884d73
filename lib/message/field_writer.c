/* A struct to JSON, by its table. */
#include "message/fields.h"

#include <string.h>

#include <roomtail/network.h>
#include <roomtail/text.h>

#include "base/json_values.h"

enum {
    MOST_ROUNDED = 8, /* a longer array is a curve, whose points nobody reads as figures */
};

static int64_t integer_at(const rt_field *field, const void *at)
{
    switch (field->size) {
    case 1:
        return field->is_signed ? *(const int8_t *)at : *(const uint8_t *)at;
    case 2:
        return field->is_signed ? *(const int16_t *)at : *(const uint16_t *)at;
    case 4:
        return *(const int32_t *)at;
    default:
        return *(const int64_t *)at;
    }
}

static json_t *real_json(const rt_field *field, const void *at)
{
    double value = field->size == sizeof(float) ? *(const float *)at : *(const double *)at;
    return field->digits ? rt_json_significant(value, field->digits)
                         : rt_json_number(value, field->decimals);
}

static double rounded(const rt_field *field, double value)
{
    return rt_round(value, field->digits ? rt_decimals_for(value, field->digits) : field->decimals);
}

static json_t *integer_json(const rt_field *field, int64_t value)
{
    if (field->nullable && value <= field->none)
        return json_null();
    if (field->type == RT_FIELD_INTEGER)
        return json_integer(value);
    const char *word = field->words[value >= 0 && value < field->word_count ? value : field->none];
    return word ? json_string(word) : json_null();
}

static json_t *value_json(const rt_field *field, const char *record, const char *at)
{
    char address[ROOMTAIL_ADDRESS_TEXT];
    const void *partner = record + field->partner;
    switch (field->type) {
    case RT_FIELD_REAL:
        return real_json(field, at);
    case RT_FIELD_INTEGER:
    case RT_FIELD_WORD:
        return integer_json(field, integer_at(field, at));
    case RT_FIELD_FLAG:
        return json_boolean(*(const bool *)at);
    case RT_FIELD_TEXT: /* which may fill its array without a NUL */
        return field->nullable && !at[0] ? json_null() : rt_json_text(at, strnlen(at, field->size));
    case RT_FIELD_ADDRESS:
        return field->partner && !*(const bool *)partner
                   ? json_null()
                   : json_string(roomtail_address_format(address, (const uint8_t *)at));
    case RT_FIELD_SSID: {
        int length = *(const int *)partner;
        return length < 0
                   ? json_null()
                   : rt_json_text(at, length < ROOMTAIL_SSID_MAX ? length : ROOMTAIL_SSID_MAX);
    }
    default:
        return rt_fields_write(json_object(), field->inner, at);
    }
}

static json_t *field_json(const rt_field *field, const char *record)
{
    const char *at = record + field->offset;
    if (field->write)
        return field->write(record);
    if (field->known && !field->known(record))
        return json_null();
    if (!field->count)
        return value_json(field, record, at);
    int count = field->partner ? *(const int *)(record + field->partner) : field->count;
    json_t *array = count < 0 ? json_null() : json_array();
    for (int n = 0; n < count && n < field->count; n++)
        array = rt_json_append(array, value_json(field, record, at + n * field->size));
    return array;
}

void rt_fields_round(const rt_field *table, void *record)
{
    for (const rt_field *field = table; field->name; field++) {
        for (int n = 0; n < (field->count ? field->count : 1) && field->count <= MOST_ROUNDED;
             n++) {
            void *at = (char *)record + field->offset + n * field->size;
            if (field->inner && !field->derived)
                rt_fields_round(field->inner, at);
            else if (field->type == RT_FIELD_REAL && field->size == sizeof(float))
                *(float *)at = (float)rounded(field, *(float *)at);
            else if (field->type == RT_FIELD_REAL)
                *(double *)at = rounded(field, *(double *)at);
        }
    }
}

json_t *rt_fields_write(json_t *object, const rt_field *table, const void *record)
{
    for (const rt_field *field = table; field->name; field++)
        if (json_object_set_new_nocheck(object, field->name, field_json(field, record)) != 0) {
            json_decref(object);
            return NULL;
        }
    return object;
}
