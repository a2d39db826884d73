/* WAV and RF64 (EBU Tech 3306), with I on the left channel and Q on the right.
 *
 * libsndfile 1.2 will not do for what SDR programs leave behind: it finds no samples where the
 * length is still 0, stops early where it wrapped at 4 GB, and refuses BW64. */
#include <ctype.h>
#include <math.h>
#include <string.h>

#include "recording/formats/layout.h"

enum {
    MAX_CHUNKS = 1000,
    CHUNK_HEAD = 4096, /* the most of any chunk that we look at */
    TAG_PCM = 1,
    TAG_FLOAT = 3,
    TAG_EXTENSIBLE = 0xfffe,
};

static uint64_t little(const uint8_t *bytes, int width)
{
    return rt_load(bytes, width, false);
}

static bool read_format(rt_layout *layout, const rt_input *input, const uint8_t *chunk,
                        roomtail_error *error)
{
    int tag = (int)little(chunk, 2), channels = (int)little(chunk + 2, 2);
    int bits = (int)little(chunk + 14, 2);
    if (tag == TAG_EXTENSIBLE)
        tag = (int)little(chunk + 24, 2);
    layout->rate_hz = (double)little(chunk + 4, 4);
    layout->channels = (channels + 1) / 2;
    layout->type = (rt_datatype){
        .kind = bits <= 8 ? 'u' : 'i', .width = (bits + 7) / 8, .real = channels == 1};
    if (tag == TAG_FLOAT)
        layout->type.kind = 'f';
    if ((tag != TAG_PCM && tag != TAG_FLOAT) || !rt_datatype_valid(layout->type))
        return rt_malformed(input, error,
                            "its encoding (tag %d, %d bits) is not plain integers or floats", tag,
                            bits);
    if (channels == 0 || (channels > 1 && channels % 2))
        return rt_malformed(input, error, "its %d channels are not pairs of I and Q", channels);
    return true;
}

/* SpectraVue's chunk, which HDSDR, SDR# and SDRuno also write, has two times and then the tuning in
 * 32 bits, where 5 GHz wraps round. SDR Console's is XML, in UTF-16. */
static void read_auxi(rt_segment *segment, const uint8_t *chunk)
{
    const char key[] = "RadioCenterFreq=\"", *end = NULL;
    char text[CHUNK_HEAD + 1] = "";
    for (size_t n = 0, length = 0; n < CHUNK_HEAD; n++)
        length += (text[length] = (char)chunk[n]) != 0;
    const char *stated = strstr(text, key);
    double frequency_hz = stated                  ? rt_parse_decimal(stated + strlen(key), &end)
                          : strstr(text, "<?xml") ? 0
                                                  : (double)little(chunk + 32, 4);
    const double rounded_hz = 1e6; /* as a name may be */
    if (frequency_hz >= 1e7 && frequency_hz <= 1e12 &&
        !(fabs(segment->frequency_hz - 0x1p32 - frequency_hz) < rounded_hz))
        segment->frequency_hz = frequency_hz;
}

/* At the end of the stated samples: whether more follow, and not the next chunk or the end. */
static bool overruns(rt_input *input)
{
    const uint8_t *next = NULL;
    size_t size = rt_input_peek(input, &next, 9);
    if (size < 9)
        return false;
    next += next[0] == 0 && input->position % 2; /* a chunk's padding */
    for (int n = 0; n < 4; n++)
        if (!isalnum(next[n]) && next[n] != ' ' && next[n] != '_')
            return true;
    return input->size != RT_UNKNOWN && input->position + little(next + 4, 4) > input->size;
}

/* Writers fill in the size when they close the file, and let it wrap beyond 4 GB. Until then it is
 * 0, all ones, or that of the first block. */
static bool take_data(rt_layout *layout, rt_input *input, uint64_t size, roomtail_error *error)
{
    rt_segment *segment = layout->segments;
    uint64_t stride = 2 * layout->channels * layout->type.width;
    if (stride == 0)
        return rt_malformed(input, error, "its samples come before their format");
    segment->header_bytes = input->position;
    if (size > RT_MAX_INDEX || (size == 0 && input->size == RT_UNKNOWN))
        return true;
    if (input->size == RT_UNKNOWN) {
        layout->overruns = overruns;
    } else if (rt_input_seek(input, segment->header_bytes + size) && overruns(input)) {
        rt_source_notice(layout->source,
                         "the header of %s states %ju samples, but the file holds %ju, as when a "
                         "recorder was not closed or passed 4 GB; reading them all",
                         input->name, size / stride,
                         (input->size - segment->header_bytes) / stride);
        return true;
    }
    segment->count = size ? size / stride : RT_UNKNOWN; /* an empty file may yet grow */
    return true;
}

bool rt_parse_wav(rt_layout *layout, rt_input *input, roomtail_error *error)
{
    rt_segment *segment = layout->segments;
    uint64_t next = 12, size_in_ds64 = 0;
    segment->frequency_hz = rt_frequency_in_name(rt_base_name(input->name));
    for (int i = 0; i < MAX_CHUNKS; i++) {
        uint8_t name[8], chunk[CHUNK_HEAD] = {0};
        if (!rt_input_seek(input, next) || rt_input_fill(input, name, 8) != 8)
            return rt_malformed(input, error, "this WAV file has no data chunk");
        uint64_t size = little(name + 4, 4);
        if (memcmp(name, "data", 4) == 0)
            return take_data(layout, input, size == UINT32_MAX ? size_in_ds64 : size, error);
        next += 8 + size + size % 2;
        rt_input_fill(input, chunk, size < CHUNK_HEAD ? size : CHUNK_HEAD);
        if (memcmp(name, "fmt ", 4) == 0 && !read_format(layout, input, chunk, error))
            return false;
        if (memcmp(name, "auxi", 4) == 0)
            read_auxi(segment, chunk);
        if (memcmp(name, "ds64", 4) == 0)
            size_in_ds64 = little(chunk + 8, 8);
    }
    return rt_malformed(input, error, "it has no data chunk within the limit of %d chunks",
                        MAX_CHUNKS);
}
