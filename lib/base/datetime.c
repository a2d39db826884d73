#include "base/datetime.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum {
    NS_PER_S = 1000000000,
};

/* Skips any of `separators`, then reads one to `most` digits. -1 if there are none. */
static int field(const char **text, const char *separators, int most)
{
    const char *at = *text + strspn(*text, separators);
    int value = 0, count = 0;
    for (; count < most && at[count] >= '0' && at[count] <= '9'; count++)
        value = 10 * value + (at[count] - '0');
    if (count == 0)
        return -1;
    *text = at + count;
    return value;
}

/* Minutes east of Greenwich, or NaN. */
static double zone_minutes(const char *text)
{
    text += strspn(text, " ");
    double minutes = 0;
    if (*text == '+' || *text == '-') {
        int sign = *text++ == '-' ? -1 : 1, hours = field(&text, "", 2);
        minutes = hours < 0 ? NAN : sign * (60 * hours + fmax(field(&text, ":", 2), 0));
    }
    return !*text || !strcmp(text, "Z") || !strcmp(text, "z") || !strcmp(text, "UTC") ? minutes
                                                                                      : NAN;
}

int64_t rt_datetime_parse(const char *text, double *step_s)
{
    int year = field(&text, " ", 4), month = field(&text, "-/", 2), day = field(&text, "-/", 2);
    int hour = field(&text, "Tt _", 2), minute = field(&text, ":", 2);
    int second = field(&text, ":", 2);
    if (year < 1970 || year > 2200 || month < 1 || month > 12 || day < 1 || day > 31 || hour < 0 ||
        hour > 23 || minute < 0 || minute > 59 || second > 60)
        return 0;
    *step_s = second < 0 ? 60 : 1;
    int64_t fraction_ns = 0, weight_ns = NS_PER_S;
    if (*text == '.' || *text == ',')
        for (text++; *text >= '0' && *text <= '9'; text++) {
            weight_ns /= 10;
            fraction_ns += weight_ns * (*text - '0');
            *step_s /= 10;
        }
    double zone = zone_minutes(text);
    if (isnan(zone))
        return 0;
    struct tm date = {.tm_year = year - 1900,
                      .tm_mon = month - 1,
                      .tm_mday = day,
                      .tm_hour = hour,
                      .tm_min = minute - (int)zone,
                      .tm_sec = second < 0 ? 0 : second};
    int64_t whole_s = timegm(&date);
    return whole_s < 0 ? 0 : whole_s * NS_PER_S + fraction_ns;
}

char *rt_datetime_format(char text[RT_DATETIME_TEXT], int64_t time_ns)
{
    time_t seconds = (time_t)(time_ns / NS_PER_S);
    struct tm date;
    size_t length =
        strftime(text, RT_DATETIME_TEXT, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &date));
    snprintf(text + length, RT_DATETIME_TEXT - length, ".%09dZ", (int)(time_ns % NS_PER_S));
    return text;
}

int64_t rt_index_ns(uint64_t index, double rate_hz)
{
    return llround(fmin((double)index / rate_hz, 9e9) * NS_PER_S);
}
