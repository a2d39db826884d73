#include "base/json_values.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <roomtail/text.h>

json_t *rt_json_number(double value, int decimals)
{
    if (!isfinite(value))
        return json_null();
    if (decimals == 0 && fabs(value) < 1e15)
        return json_integer(llround(value));
    double scale = pow(10, decimals);
    double rounded = round(value * scale) / scale + 0.0; /* the sum turns -0 into 0 */
    return json_real(isfinite(rounded) ? rounded : value);
}

json_t *rt_json_significant(double value, int digits)
{
    if (!isnormal(value))
        return rt_json_number(value, 1);
    return rt_json_number(value, (int)fmax(1, digits - 1 - floor(log10(fabs(value)))));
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

static json_t *utc(int64_t epoch_ns, double stream_s)
{
    int64_t ms = epoch_ns / 1000000;
    if (epoch_ns <= 0 || !(stream_s >= 0 && stream_s < 1e11))
        return json_null();
    ms += (int64_t)((double)(epoch_ns % 1000000) / 1e6 + stream_s * 1e3);
    time_t seconds = (time_t)(ms / 1000);
    struct tm parts;
    char date[32];
    if (!gmtime_r(&seconds, &parts) || !strftime(date, sizeof date, "%FT%T", &parts))
        return json_null();
    return json_sprintf("%s.%03dZ", date, (int)(ms % 1000));
}

json_t *rt_json_envelope(const char *type, const char *sensor, uint64_t seq, int64_t epoch_ns,
                         double stream_s)
{
    return json_pack("{ss si so sI so so}", "type", type, "schema", RT_SCHEMA_VERSION, "sensor",
                     rt_json_text(sensor, strlen(sensor)), "seq", (json_int_t)seq, "time",
                     utc(epoch_ns, stream_s), "stream_s", rt_json_number(stream_s, 6));
}

char *rt_json_finish(json_t *message)
{
    /* 15 digits print a rounded value as it was rounded, where 17 would show binary dust. */
    char *text = json_dumps(message, JSON_COMPACT | JSON_REAL_PRECISION(15));
    json_decref(message);
    return text;
}
