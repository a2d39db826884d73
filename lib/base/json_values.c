#include "base/json_values.h"

#include <math.h>
#include <stdlib.h>

#include <roomtail/text.h>

double rt_round(double value, int decimals)
{
    double scale = pow(10, decimals);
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

char *rt_json_finish(json_t *message)
{
    /* 15 digits print a rounded value as it was rounded, where 17 would show binary dust. */
    char *text = json_dumps(message, JSON_COMPACT | JSON_REAL_PRECISION(15));
    json_decref(message);
    return text;
}
