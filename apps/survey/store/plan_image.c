#include "survey/store/plan_image.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum {
    PNG_SIGNATURE = 8,
    PNG_CHUNK_FRAME = 12, /* its length, its name and its CRC */
    PNG_HEADER = 13,
    JPEG_BASELINE = 0xc0, /* browsers read the frames from this one to the next */
    JPEG_PROGRESSIVE = 0xc2,
    JPEG_SCAN = 0xda,
};

static uint64_t big_endian(const uint8_t *bytes, int count)
{
    uint64_t value = 0;
    for (int i = 0; i < count; i++)
        value = value << 8 | bytes[i];
    return value;
}

/* Each of these gives the number of pixels, or 0 unless the file is there to its end. */
static uint64_t png_pixels(const uint8_t *bytes, size_t size)
{
    uint64_t pixels = 0;
    bool has_data = false;
    for (size_t at = PNG_SIGNATURE; size - at >= PNG_CHUNK_FRAME;) {
        uint64_t length = big_endian(bytes + at, 4);
        const uint8_t *name = bytes + at + 4, *content = name + 4;
        if (length > size - at - PNG_CHUNK_FRAME)
            return 0;
        if (at == PNG_SIGNATURE && length == PNG_HEADER && memcmp(name, "IHDR", 4) == 0)
            pixels = big_endian(content, 4) * big_endian(content + 4, 4);
        has_data |= memcmp(name, "IDAT", 4) == 0;
        if (memcmp(name, "IEND", 4) == 0)
            return has_data ? pixels : 0;
        at += PNG_CHUNK_FRAME + length;
    }
    return 0;
}

static uint64_t jpeg_pixels(const uint8_t *bytes, size_t size)
{
    uint64_t pixels = 0;
    for (size_t at = 2; size - at >= 4 && bytes[at] == 0xff;) {
        uint8_t marker = bytes[at + 1];
        if (marker == 0xff) { /* padding */
            at++;
            continue;
        }
        uint64_t length = big_endian(bytes + at + 2, 2);
        if (length < 2 || length > size - at - 2)
            return 0;
        if (marker >= JPEG_BASELINE && marker <= JPEG_PROGRESSIVE && length >= 7)
            pixels = big_endian(bytes + at + 5, 2) * big_endian(bytes + at + 7, 2);
        if (marker == JPEG_SCAN)
            return memmem(bytes + at, size - at, "\xff\xd9", 2) ? pixels : 0;
        at += 2 + length;
    }
    return 0;
}

plan_kind plan_identify(const void *bytes, size_t size)
{
    if (size > PLAN_MOST_BYTES)
        return (plan_kind){.flaw = "it is over the limit of 20 MB; save it at a lower resolution"};
    bool png = size >= PNG_SIGNATURE && memcmp(bytes, "\x89PNG\r\n\x1a\n", PNG_SIGNATURE) == 0;
    bool jpeg = size >= 3 && memcmp(bytes, "\xff\xd8\xff", 3) == 0;
    if (!png && !jpeg)
        return (plan_kind){.flaw = "it is neither PNG nor JPEG; export it as one of those"};
    uint64_t pixels = png ? png_pixels(bytes, size) : jpeg_pixels(bytes, size);
    if (pixels == 0)
        return (plan_kind){.flaw = "it is damaged or cut short; export it again"};
    if (pixels > PLAN_MOST_PIXELS)
        return (plan_kind){.flaw = "it has over 64 million pixels; save it at a lower resolution"};
    return png ? (plan_kind){NULL, "png", "image/png"} : (plan_kind){NULL, "jpg", "image/jpeg"};
}
