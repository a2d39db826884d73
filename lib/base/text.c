#include "base/words.h"

#include <ctype.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

size_t rt_utf8_decode(const uint8_t *bytes, size_t left, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    uint8_t lead = bytes[0];
    size_t length = lead < 0x80 ? 1 : lead < 0xc0 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (length == 0 || length > left || lead > 0xf4)
        return 0;
    *code = length == 1 ? lead : lead & (0xffU >> (length + 1));
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3f);
    }
    bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < least[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

/* C0 and C1 controls, line separators, and the marks that reorder the text around them. */
static bool steers(uint32_t code)
{
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || code == 0x61c || code == 0x200e ||
           code == 0x200f || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

char *roomtail_text_printable(char *text, size_t size, const void *bytes, size_t length)
{
    const uint8_t *in = bytes;
    size_t used = 0;
    for (size_t at = 0; at < length;) {
        uint32_t code = 0;
        size_t width = rt_utf8_decode(in + at, length - at, &code);
        bool escape = width == 0 || steers(code);
        if (used + (escape ? 4 : width) >= size)
            break;
        if (escape) {
            used += snprintf(text + used, size - used, "\\x%02x", in[at++]);
        } else {
            memcpy(text + used, in + at, width);
            used += width;
            at += width;
        }
    }
    if (size)
        text[used] = '\0';
    return text;
}

char *roomtail_address_format(char text[ROOMTAIL_ADDRESS_TEXT], const uint8_t address[6])
{
    snprintf(text, ROOMTAIL_ADDRESS_TEXT, "%02x:%02x:%02x:%02x:%02x:%02x", address[0], address[1],
             address[2], address[3], address[4], address[5]);
    return text;
}

bool roomtail_address_parse(uint8_t address[6], const char *text)
{
    if (strlen(text) != ROOMTAIL_ADDRESS_TEXT - 1)
        return false;
    for (int i = 0; i < 6; i++, text += 3) {
        if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1]))
            return false;
        if (i < 5 && text[2] != ':' && text[2] != '-')
            return false;
        address[i] = (uint8_t)strtoul((char[]){text[0], text[1], '\0'}, NULL, 16);
    }
    return true;
}

/* Never "-0.0". */
static double unsigned_zero(double value, double scale)
{
    return fabs(value) * scale < 0.5 ? 0 : value;
}

static void word_bound(char *text, size_t size, double low, double high, int decimals)
{
    double scale = pow(10, decimals), dust = 1e-4;
    if (isfinite(high))
        snprintf(text, size, "≤ %.*f", decimals, ceil(high * scale - dust) / scale + 0.0);
    else if (isfinite(low))
        snprintf(text, size, "≥ %.*f", decimals, floor(low * scale + dust) / scale + 0.0);
}

roomtail_figure_text roomtail_text_figure(double value, double low, double high, int decimals)
{
    roomtail_figure_text text = {"–", ""};
    double scale = pow(10, decimals);
    if (isfinite(value))
        snprintf(text.value, sizeof text.value, "%.*f", decimals, unsigned_zero(value, scale));
    else
        word_bound(text.value, sizeof text.value, low, high, decimals);
    if (isfinite(value + low + high))
        snprintf(text.range, sizeof text.range, "%.*f to %.*f", decimals, unsigned_zero(low, scale),
                 decimals, unsigned_zero(high, scale));
    else if (isfinite(value))
        word_bound(text.range, sizeof text.range, low, high, decimals);
    else if (isfinite(low) || isfinite(high))
        snprintf(text.range, sizeof text.range, "bound");
    return text;
}

bool rt_is_among(const char *word, size_t length, const char *list)
{
    for (size_t size = 0; (size = strcspn(list += strspn(list, " "), " ")); list += size)
        if (size == length && strncasecmp(list, word, size) == 0)
            return true;
    return false;
}

size_t rt_ending(const char *text, const char *list)
{
    for (const char *at = text; *at; at++)
        if (rt_is_among(at, strlen(at), list))
            return strlen(at);
    return 0;
}

const char *rt_base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

void rt_append(char *text, size_t size, const char *format, ...)
{
    size_t used = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    /* NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): it errs in a file that is built twice */
    vsnprintf(text + used, size - used, format, arguments);
    va_end(arguments);
}

static locale_t c_locale;

static void make_c_locale(void)
{
    c_locale = newlocale(LC_NUMERIC_MASK, "C", (locale_t)0);
}

double rt_parse_decimal(const char *text, const char **end)
{
    /* A radio's rows are whole numbers, which this reads five times as fast as strtod does. */
    const char *digits = text + (*text == '-'), *at = digits;
    int whole = 0;
    for (; *at >= '0' && *at <= '9' && at < digits + 9; at++)
        whole = 10 * whole + (*at - '0');
    *end = at;
    if (at > digits && (!*at || *at == ',' || *at == ' '))
        return *text == '-' ? -whole : whole;

    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_c_locale);
    char *stop = NULL;
    double value = strtod_l(text, &stop, c_locale);
    *end = stop;
    return value;
}
