#include "base/encoding.h"

uint32_t rt_code_unit(rt_encoding encoding, const uint8_t *bytes)
{
    uint32_t unit = 0;
    for (int n = 0; n < encoding.width; n++)
        unit |= (uint32_t)bytes[n] << 8 * (encoding.big_endian ? encoding.width - 1 - n : n);
    return unit;
}

rt_encoding rt_encoding_of(const uint8_t *bytes, size_t size)
{
    for (int width = 4; width > 1 && size >= 4; width /= 2)
        for (int order = 0; order < 2; order++) {
            uint32_t unit = rt_code_unit((rt_encoding){width, order, 0}, bytes);
            if (unit == 0xfeff || (unit > 0 && unit < 0x80))
                return (rt_encoding){width, order, unit == 0xfeff ? width : 0};
        }
    bool marked = size >= 3 && bytes[0] == 0xef && bytes[1] == 0xbb && bytes[2] == 0xbf;
    return (rt_encoding){1, false, marked ? 3 : 0};
}
