#include "recording/formats/npy.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* What follows "'key':", or an empty string. */
static const char *value_of(const char *header, const char *key)
{
    const char *at = strstr(header, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": ") : "";
}

bool rt_npy_parse_type(rt_npy_type *type, const char *text)
{
    if (!text[0] || !strchr("<>|", text[0]) || !text[1] || !strchr("biufcSUV", text[1]))
        return false;
    long size = strtol(text + 2, NULL, 10);
    if (size < 1 + (text[1] == 'c') || size > 65536)
        return false;
    *type = (rt_npy_type){text[1], (int)size * (text[1] == 'U' ? 4 : 1), text[0] == '>'};
    return true;
}

rt_npy_type rt_npy_unit(rt_npy_type type)
{
    if (type.kind == 'c')
        return (rt_npy_type){'f', type.size / 2, type.big_endian};
    if (type.kind == 'S' || type.kind == 'U')
        return (rt_npy_type){'u', type.kind == 'U' ? 4 : 1, type.big_endian};
    return type;
}

double rt_npy_number(rt_npy_type unit, const uint8_t *bytes)
{
    rt_datatype stored = {.kind = 'f', .width = unit.size, .big_endian = unit.big_endian};
    if (unit.kind == 'f' || unit.size > 8)
        return rt_datatype_valid(stored) ? rt_datatype_float(stored, bytes) : NAN;
    uint64_t bits = rt_load(bytes, unit.size, unit.big_endian), sign = 1ULL << (8 * unit.size - 1);
    return unit.kind == 'i' ? (double)(int64_t)((bits ^ sign) - sign) : (double)bits;
}

static bool read_shape(rt_npy_header *self, const char *text)
{
    if (*text != '(')
        return false;
    for (text++; *text != ')'; text += strspn(text, "L, ")) {
        char *end = NULL;
        uint64_t length = strtoull(text, &end, 10);
        if (end == text || length > RT_MAX_INDEX || self->axes == RT_NPY_AXES)
            return false;
        self->shape[self->axes++] = length;
        text = end;
    }
    return true;
}

bool rt_npy_read_header(rt_npy_header *self, rt_input *input, roomtail_error *error)
{
    uint8_t start[12] = {0};
    memset(self, 0, sizeof *self);
    self->descr = self->text;
    rt_input_fill(input, start, 8);
    if (memcmp(start, "\x93NUMPY", 6) != 0)
        return rt_malformed(input, error, "it does not start as a .npy file does");
    int width = start[6] == 1 ? 2 : 4;
    rt_input_fill(input, start + 8, width);
    uint64_t length = rt_load(start + 8, width, false);
    if (length > RT_NPY_HEADER_BYTES || rt_input_fill(input, self->text, length) != length)
        return rt_malformed(input, error, "its header is cut short, or over %d bytes",
                            RT_NPY_HEADER_BYTES);
    self->descr = value_of(self->text, "descr");
    self->fortran_order = *value_of(self->text, "fortran_order") == 'T';
    return read_shape(self, value_of(self->text, "shape")) ||
           rt_malformed(input, error, "its shape is not one of up to %d axes", RT_NPY_AXES);
}

bool rt_parse_npy(rt_layout *layout, rt_input *input, roomtail_error *error)
{
    rt_npy_header header;
    rt_npy_type type = {0};
    if (!rt_npy_read_header(&header, input, error))
        return false;
    rt_npy_parse_type(&type, header.descr);
    rt_npy_type unit = type.kind == 'c' ? rt_npy_unit(type) : type;
    layout->type = (rt_datatype){unit.size, unit.kind, unit.big_endian, .real = type.kind != 'c'};
    if (!rt_datatype_valid(layout->type))
        return rt_malformed(input, error,
                            "its dtype is not one of samples; save it as numpy.complex64");

    /* As rows and columns in the order of storage, without the axes of length one. */
    uint64_t shape[2] = {1, 1};
    for (int n = 0, count = 0; n < header.axes; n++) {
        uint64_t length = header.shape[header.fortran_order ? header.axes - 1 - n : n];
        if (length != 1 && count == 2)
            return rt_malformed(input, error,
                                "its shape is not a vector or a matrix. If it holds channel "
                                "estimates, give --subcarriers");
        if (length != 1)
            shape[count++] = length;
    }
    rt_segment *segment = layout->segments;
    segment->header_bytes = input->position;
    if (layout->type.real && shape[0] == 2 && shape[1] > 2)
        return rt_malformed(input, error, "all of I comes before all of Q; save I + 1j * Q");
    if (layout->type.real) {
        layout->type.real = shape[1] != 2;
        segment->count = layout->type.real ? RT_UNKNOWN : shape[0];
    } else {
        layout->planar = shape[1] > shape[0] && shape[0] > 1;
        layout->channels = shape[!layout->planar];
        segment->count = shape[layout->planar];
    }
    double stated = (double)segment->count * 2 * layout->type.width * (double)layout->channels;
    if (input->size != RT_UNKNOWN && (double)(input->size - segment->header_bytes) > stated)
        rt_source_notice(layout->source,
                         "%s is longer than its header says, as when several arrays were saved "
                         "into it; only the first is read",
                         input->name);
    return true;
}
