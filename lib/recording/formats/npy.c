/* NumPy's .npy, versions 1 to 3: a Python dictionary, then the array. */
#include <stdlib.h>
#include <string.h>

#include "recording/formats/layout.h"

enum {
    MAX_HEADER_BYTES = 10000, /* NumPy's own limit */
};

/* What follows "'key':", or an empty string. */
static const char *value_of(const char *header, const char *key)
{
    const char *at = strstr(header, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": ") : "";
}

/* Such as <c8, >f4 or |i1. */
static bool read_dtype(rt_datatype *type, const char *text)
{
    if (!text[0] || !strchr("<>|", text[0]) || !text[1])
        return false;
    long bytes = strtol(text + 2, NULL, 10);
    bool pairs = text[1] == 'c';
    if (bytes < 1 || bytes > 16)
        return false;
    *type = (rt_datatype){.kind = (char)(pairs ? 'f' : text[1]),
                          .width = (int)(pairs ? bytes / 2 : bytes),
                          .big_endian = text[0] == '>',
                          .real = !pairs};
    return rt_datatype_valid(*type);
}

/* As rows and columns in the order of storage, without the dimensions of length one. */
static bool read_shape(uint64_t shape[2], const char *header)
{
    const char *text = value_of(header, "shape");
    int count = 0;
    shape[0] = shape[1] = 1;
    if (*text != '(')
        return false;
    for (text++; *text != ')'; text += strspn(text, "L, ")) {
        char *end = NULL;
        uint64_t length = strtoull(text, &end, 10);
        if (end == text || length > RT_MAX_INDEX || (length != 1 && count == 2))
            return false;
        if (length != 1)
            shape[count++] = length;
        text = end;
    }
    if (count == 2 && *value_of(header, "fortran_order") == 'T') {
        uint64_t rows = shape[0];
        shape[0] = shape[1];
        shape[1] = rows;
    }
    return true;
}

bool rt_parse_npy(rt_layout *layout, rt_input *input, roomtail_error *error)
{
    layout->container = "NumPy";
    uint8_t start[12] = {0};
    char header[MAX_HEADER_BYTES + 1] = {0};
    rt_input_fill(input, start, 8);
    int width = start[6] == 1 ? 2 : 4;
    rt_input_fill(input, start + 8, width);
    uint64_t length = rt_load(start + 8, width, false), shape[2];
    if (length > MAX_HEADER_BYTES || rt_input_fill(input, header, length) != length)
        return rt_malformed(input, error, "its header is cut short, or over %d bytes",
                            MAX_HEADER_BYTES);
    if (!read_dtype(&layout->type, value_of(header, "descr")))
        return rt_malformed(input, error,
                            "its dtype is not one of samples; save it as numpy.complex64");
    if (!read_shape(shape, header))
        return rt_malformed(input, error, "its shape is not a vector or a matrix");

    rt_segment *segment = rt_layout_add(layout, input->name, error);
    if (!segment)
        return false;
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
