#include "base/json_values.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <yajl/yajl_gen.h>

#include <roomtail/text.h>

double rt_round(double value, int decimals)
{
    double scale = 1;
    for (int n = 0; n < decimals; n++)
        scale *= 10;
    double rounded = round(value * scale) / scale + 0.0; /* the sum turns -0 into 0 */
    return isfinite(rounded) ? rounded : value;
}

int rt_decimals_for(double value, int digits)
{
    return isnormal(value) ? (int)fmax(1, digits - 1 - floor(log10(fabs(value)))) : 1;
}

json_t *rt_json_number(double value, int decimals)
{
    if (!isfinite(value))
        return json_null();
    if (decimals == 0 && fabs(value) < 1e15)
        return json_integer(llround(value));
    return json_real(rt_round(value, decimals));
}

json_t *rt_json_significant(double value, int digits)
{
    return rt_json_number(value, rt_decimals_for(value, digits));
}

json_t *rt_json_interval(roomtail_interval interval, int decimals)
{
    return json_pack("[oo]", rt_json_number(interval.low, decimals),
                     rt_json_number(interval.high, decimals));
}

json_t *rt_json_text(const void *bytes, size_t length)
{
    char *text = malloc(4 * length + 1);
    json_t *string =
        text ? json_string(roomtail_text_printable(text, 4 * length + 1, bytes, length)) : NULL;
    free(text);
    return string;
}

json_t *rt_json_append(json_t *array, json_t *value)
{
    if (json_array_append_new(array, value) == 0)
        return array;
    json_decref(array);
    return NULL;
}

/* Nearly all numbers have been rounded to a few decimals. Jansson's printf of them took a tenth of
 * a crowded sensor's time. The rest get 15 digits, where 17 would show binary dust. */
static yajl_gen_status write_real(yajl_gen out, const json_t *real)
{
    const double value = json_real_value(real), units = round(fabs(value) * 1e4);
    char text[32], *first = text + sizeof text, *end = first;
    if (!(units < 1e15) || units / 1e4 != fabs(value))
        return yajl_gen_number(
            out, text,
            json_dumpb(real, text, sizeof text, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15)));
    for (uint64_t left = (uint64_t)units, place = 0; left || place <= 4; left /= 10, place++) {
        if (place == 4)
            *--first = '.';
        *--first = (char)('0' + left % 10);
    }
    if (value < 0)
        *--first = '-';
    while (end[-1] == '0' && end[-2] != '.')
        end--;
    return yajl_gen_number(out, first, end - first);
}

/* The generator refuses to nest over 128 deep, which ends the recursion. */
static bool write_value(yajl_gen out, json_t *value) // NOLINT(misc-no-recursion)
{
    const char *key;
    json_t *member;
    size_t n;
    bool good = true;
    switch (json_typeof(value)) {
    case JSON_OBJECT:
        good = !yajl_gen_map_open(out);
        json_object_foreach(value, key, member)
        {
            good = good && !yajl_gen_string(out, (const uint8_t *)key, strlen(key)) &&
                   write_value(out, member);
        }
        return good && !yajl_gen_map_close(out);
    case JSON_ARRAY:
        good = !yajl_gen_array_open(out);
        json_array_foreach(value, n, member)
        {
            good = good && write_value(out, member);
        }
        return good && !yajl_gen_array_close(out);
    case JSON_STRING:
        return !yajl_gen_string(out, (const uint8_t *)json_string_value(value),
                                json_string_length(value));
    case JSON_INTEGER:
        return !yajl_gen_integer(out, json_integer_value(value));
    case JSON_REAL:
        return !write_real(out, value);
    case JSON_NULL:
        return !yajl_gen_null(out);
    default:
        return !yajl_gen_bool(out, json_is_true(value));
    }
}

char *rt_json_finish(json_t *message)
{
    yajl_gen out = message ? yajl_gen_alloc(NULL) : NULL;
    const uint8_t *bytes;
    size_t size;
    char *text = out && write_value(out, message) && !yajl_gen_get_buf(out, &bytes, &size)
                     ? strndup((const char *)bytes, size)
                     : NULL;
    if (out)
        yajl_gen_free(out);
    json_decref(message);
    return text;
}
