#include "recording/formats/datatype.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/param.h>

#include "base/units.h"
#include "base/words.h"

/* From UHD, GNU Radio, SoapySDR, rtl_433 and inspectrum. */
static const char *const aliases[][2] = {
    {"fc64", "cf64"},   {"fc32 cfile", "cf32"}, {"cs32 sc32", "ci32"}, {"cs16 sc16", "ci16"},
    {"cs8 sc8", "ci8"}, {"uc8", "cu8"},         {"f32", "rf32"},       {"f64", "rf64"},
    {"s16", "ri16"},    {"s8", "ri8"},          {"u8", "ru8"},
};

bool rt_datatype_valid(rt_datatype type)
{
    if (type.kind == 'f')
        return type.width == 4 || type.width == 8;
    return (type.kind == 'i' || type.kind == 'u') && type.width >= 1 && type.width <= 4;
}

bool rt_datatype_parse(rt_datatype *type, const char *name)
{
    size_t length = strcspn(name, "_");
    const char *order = name + length;
    if (*order && strcasecmp(order, "_le") != 0 && strcasecmp(order, "_be") != 0)
        return false;
    for (int i = 0; i < RT_COUNT(aliases); i++)
        if (rt_is_among(name, length, aliases[i][0])) {
            name = aliases[i][1];
            length = strlen(name);
            break;
        }
    if (length < 3 || length > 4 || !strchr("cCrR", name[0]) ||
        strspn(name + 2, "0123456789") != length - 2)
        return false;
    long bits = strtol(name + 2, NULL, 10);
    rt_datatype parsed = {.kind = (char)(name[1] | 0x20),
                          .width = (int)(bits / 8),
                          .big_endian = bits > 8 && strcasecmp(order, "_be") == 0,
                          .real = (name[0] | 0x20) == 'r'};
    if (bits % 8 || !rt_datatype_valid(parsed))
        return false;
    *type = parsed;
    return true;
}

char *rt_datatype_name(char name[RT_DATATYPE_NAME], rt_datatype type)
{
    const char *order = type.big_endian ? "_be" : "_le";
    snprintf(name, RT_DATATYPE_NAME, "%c%c%d%s", type.real ? 'r' : 'c', type.kind, 8 * type.width,
             type.width > 1 ? order : "");
    return name;
}

roomtail_sample_format rt_datatype_format(rt_datatype type)
{
    return type.width <= 2 ? ROOMTAIL_CI16 : ROOMTAIL_CF32;
}

bool rt_datatype_native(rt_datatype type)
{
    return type.big_endian == RT_HOST_BIG_ENDIAN && !type.polar && !type.spare_bits &&
           ((type.kind == 'i' && type.width == 2) || (type.kind == 'f' && type.width == 4));
}

double rt_datatype_float(rt_datatype type, const uint8_t *bytes)
{
    bool reverse = type.big_endian != RT_HOST_BIG_ENDIAN;
    union {
        uint32_t bits32;
        uint64_t bits64;
        float single;
        double twice;
    } value;
    if (type.width == 4) {
        memcpy(&value.bits32, bytes, 4);
        value.bits32 = reverse ? __builtin_bswap32(value.bits32) : value.bits32;
        return value.single;
    }
    memcpy(&value.bits64, bytes, 8);
    value.bits64 = reverse ? __builtin_bswap64(value.bits64) : value.bits64;
    return value.twice;
}

/* Moved to the top of 32 bits, where every width has the same full scale. */
static inline int32_t load_integer(const uint8_t *bytes, int width, rt_datatype type)
{
    uint32_t value = (uint32_t)rt_load(bytes, width, type.big_endian) << (32 - 8 * width);
    return (int32_t)(type.kind == 'u' ? value ^ 0x80000000U : value);
}

/* Inlined with a constant width, so that the compiler unrolls the loads. */
static inline void to_shorts(int16_t *out, int width, rt_datatype type, const uint8_t *in,
                             size_t count, size_t stride, int swap)
{
    for (size_t n = 0; n < count; n++, in += stride) {
        out[2 * n + swap] = (int16_t)(load_integer(in, width, type) >> 16);
        out[2 * n + !swap] = (int16_t)(load_integer(in + width, width, type) >> 16);
    }
}

static inline float to_float(rt_datatype type, const uint8_t *bytes, double scale)
{
    if (type.kind == 'f')
        return (float)(rt_datatype_float(type, bytes) * scale);
    return (float)load_integer(bytes, type.width, type) * 0x1p-31F * (float)(1 << type.spare_bits);
}

void rt_datatype_convert(void *out, rt_datatype type, const uint8_t *in, size_t count,
                         size_t stride, double scale, bool swap_iq)
{
    if (type.width == 1) {
        to_shorts(out, 1, type, in, count, stride, swap_iq);
    } else if (type.width == 2) {
        to_shorts(out, 2, type, in, count, stride, swap_iq);
        for (int16_t *each = out, *end = each + 2 * count; type.spare_bits && each < end; each++)
            *each = (int16_t)MAX(MIN(*each * (1 << type.spare_bits), INT16_MAX), INT16_MIN);
    }
    float *floats = out;
    for (size_t n = 0; type.width > 2 && n < count; n++, in += stride) {
        float first = to_float(type, in, scale);
        float second = to_float(type, in + type.width, type.polar ? 1 : scale);
        floats[2 * n + swap_iq] = type.polar ? first * cosf(second) : first;
        floats[2 * n + !swap_iq] = type.polar ? first * sinf(second) : second;
    }
}
