/* The header of NumPy's .npy, versions 1 to 3: a Python dictionary. The array follows it. */
#ifndef ROOMTAIL_RECORDING_FORMATS_NPY_H
#define ROOMTAIL_RECORDING_FORMATS_NPY_H

#include "recording/formats/layout.h"

enum {
    RT_NPY_HEADER_BYTES = 10000, /* NumPy's own limit */
    RT_NPY_AXES = 8,
};

typedef struct {
    char kind; /* NumPy's letter */
    int size;  /* in bytes */
    bool big_endian;
} rt_npy_type;

typedef struct {
    char text[RT_NPY_HEADER_BYTES + 1];
    const char *descr; /* in `text`: a type, or from its bracket on a list of fields */
    int axes;
    uint64_t shape[RT_NPY_AXES];
    bool fortran_order;
} rt_npy_header;

bool rt_npy_read_header(rt_npy_header *header, rt_input *input, roomtail_error *error);

/* Such as <c8, >f4, |i1 or <U17. */
bool rt_npy_parse_type(rt_npy_type *type, const char *text);

/* The plain number of which a complex one or a text consists. */
rt_npy_type rt_npy_unit(rt_npy_type type);

/* Of such a unit. NaN if it is of no size that we convert. */
double rt_npy_number(rt_npy_type unit, const uint8_t *bytes);

#endif
