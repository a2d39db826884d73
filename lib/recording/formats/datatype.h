/* How files store a sample, and the way from there to a roomtail_buffer. */
#ifndef ROOMTAIL_RECORDING_FORMATS_DATATYPE_H
#define ROOMTAIL_RECORDING_FORMATS_DATATYPE_H

#include <roomtail/buffer.h>

#define RT_HOST_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

typedef struct {
    int width; /* bytes in each of I and Q */
    char kind; /* 'i', 'u' or 'f'; 0 if unknown */
    bool big_endian;
    bool real;      /* no Q: named so that it can be refused by name */
    bool polar;     /* floats that are a magnitude, and a phase in radians */
    int spare_bits; /* above a converter's own, in a signed integer */
} rt_datatype;

enum {
    RT_DATATYPE_NAME = 24,
};

/* SigMF's names, with or without byte order, and other tools' names for them; in any case. */
bool rt_datatype_parse(rt_datatype *type, const char *name);

/* False for combinations that we cannot convert, such as 16-bit floats. */
bool rt_datatype_valid(rt_datatype type);

/* SigMF's name. Returns `name`. */
char *rt_datatype_name(char name[RT_DATATYPE_NAME], rt_datatype type);

roomtail_sample_format rt_datatype_format(rt_datatype type);

/* True if the stored bytes are already a buffer's. */
bool rt_datatype_native(rt_datatype type);

/* One stored I or Q of a float type. */
double rt_datatype_float(rt_datatype type, const uint8_t *bytes);

/* `count` samples, `stride` bytes apart. Floats are multiplied by `scale`. */
void rt_datatype_convert(void *out, rt_datatype type, const uint8_t *in, size_t count,
                         size_t stride, double scale, bool swap_iq);

/* An unsigned integer of 1 to 8 bytes. */
static inline uint64_t rt_load(const uint8_t *bytes, int width, bool big_endian)
{
    uint64_t value = 0;
    for (int i = 0; i < width; i++)
        value |= (uint64_t)bytes[i] << 8 * (big_endian ? width - 1 - i : i);
    return value;
}

#endif
