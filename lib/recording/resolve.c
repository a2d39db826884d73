/* Completes a parsed layout with the user's settings, and refuses what cannot be measured. */
#include "recording/playback_parts.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#include "base/datetime.h"
#include "base/fail.h"

static bool resolve_type(rt_layout *layout, const rt_input *input, const char *format,
                         roomtail_error *error)
{
    char stated[RT_DATATYPE_NAME], given[RT_DATATYPE_NAME];
    rt_datatype before = layout->type;
    if (format && !rt_datatype_parse(&layout->type, format))
        return !rt_fail(error, ROOMTAIL_BAD_SETTING,
                        "'%s' is not a sample format; the usual ones are ci16, cf32, ci8 and cu8",
                        format);
    if (input->decoding &&
        strcmp(rt_datatype_name(stated, before), rt_datatype_name(given, layout->type)) != 0)
        return !rt_fail(error, ROOMTAIL_BAD_SETTING,
                        "%s holds numbers, and not bytes that --format could read otherwise",
                        input->name);
    if (before.kind == layout->type.kind && before.width == layout->type.width)
        layout->type.spare_bits = before.spare_bits;
    if (layout->distrust && (!layout->type.kind || isnan(layout->wanted->rate_hz)))
        return rt_malformed(input, error, "%s. To read it all the same, give --rate%s",
                            layout->distrust, layout->type.kind ? "" : " and --format");
    if (!layout->type.kind)
        return !rt_fail(error, ROOMTAIL_BAD_SETTING,
                        "%s does not say its sample format; give --format (ci16, cf32, ci8, cu8, "
                        "...)%s",
                        input->name, isnan(layout->rate_hz) ? " and --rate" : "");
    rt_datatype_name(given, layout->type);
    if (layout->type.real)
        return !rt_fail(error, format ? ROOMTAIL_BAD_SETTING : ROOMTAIL_BAD_INPUT,
                        "%s holds real-valued samples (%s), and I and Q are needed; if its values "
                        "are I and Q by turns, give --format c%s",
                        input->name, given, given + 1);
    if (before.kind && strcmp(rt_datatype_name(stated, before), given) != 0)
        rt_source_notice(layout->source, "%s says %s; reading it as %s", input->name, stated,
                         given);
    /* Containers that know a size in bytes have counted it in samples of their own type. */
    if (before.kind && strcmp(layout->container, "SigMF") != 0)
        for (size_t i = 0; i < layout->segment_count; i++)
            if (layout->segments[i].count != RT_UNKNOWN)
                layout->segments[i].count =
                    layout->segments[i].count * before.width / layout->type.width;
    return true;
}

static bool resolve_bits(rt_layout *layout, const rt_input *input, int bits, roomtail_error *error)
{
    int word = 8 * layout->type.width;
    if (bits == 0)
        return true;
    if (layout->type.kind != 'i' || word == 8)
        return !rt_fail(error, ROOMTAIL_BAD_SETTING,
                        "--bits is for signed words of 16 bits or more, which %s does not hold; "
                        "floats take --float-scale",
                        input->name);
    if (!rt_check_range(error, "the converter's bits", bits, 8, word, ""))
        return false;
    layout->type.spare_bits = word - bits;
    return true;
}

static const uint64_t MOST_ANTENNAS = 16; /* of a radio; cards log 30 subcarriers or more */

static bool resolve_rate(rt_layout *layout, const rt_input *input, double given_hz,
                         roomtail_error *error)
{
    bool given = !isnan(given_hz);
    if (given && !isnan(layout->rate_hz) && layout->rate_hz != given_hz)
        rt_source_notice(layout->source, "%s says %.9g MS/s; reading it as %.9g MS/s", input->name,
                         layout->rate_hz / 1e6, given_hz / 1e6);
    double rate_hz = layout->rate_hz = given ? given_hz : layout->rate_hz;
    roomtail_result fault = given ? ROOMTAIL_BAD_SETTING : ROOMTAIL_BAD_INPUT;
    if (isnan(rate_hz))
        return !rt_fail(error, ROOMTAIL_BAD_SETTING,
                        "no sample rate was found in %s; give --rate, such as --rate 20M%s",
                        input->name,
                        layout->channels > MOST_ANTENNAS
                            ? ". If it holds channel estimates, give --subcarriers instead"
                            : "");
    if (rate_hz < ROOMTAIL_MIN_RATE_HZ &&
        rate_hz >= ROOMTAIL_MIN_RATE_HZ * (1 - ROOMTAIL_RATE_TOLERANCE))
        rate_hz = layout->rate_hz = ROOMTAIL_MIN_RATE_HZ;
    if (rate_hz == ROOMTAIL_MIN_RATE_HZ / 2)
        return !rt_fail(
            error, fault,
            "a sample rate of 10 MS/s is too low for %s. It suits the 10 MHz channels of "
            "802.11p, which are not measured; Wi-Fi needs 20 MS/s or more",
            input->name);
    if (rate_hz < ROOMTAIL_MIN_RATE_HZ)
        return !rt_fail(error, fault,
                        "a sample rate of %.9g S/s is too low for %s: a Wi-Fi channel is 20 MHz "
                        "wide, and needs 20 MS/s or more. %s",
                        rate_hz, input->name,
                        given ? "Write 20 MS/s as --rate 20M"
                              : "If the file states it wrongly, give --rate");
    if (rate_hz > ROOMTAIL_MAX_INPUT_RATE_HZ)
        return !rt_fail(error, fault,
                        "a sample rate of %.9g S/s is too high for %s; the limit is %g MS/s",
                        rate_hz, input->name, ROOMTAIL_MAX_INPUT_RATE_HZ / 1e6);
    return true;
}

/* For a file that holds several channels, and takes itself for one. */
static bool resolve_interleaving(rt_layout *layout, const rt_input *input, int count,
                                 roomtail_error *error)
{
    if (count == 0 || (uint64_t)count == layout->channels)
        return true;
    if (!rt_check_range(error, "--input-channels", count, 1, RT_MAX_INPUT_CHANNELS, ""))
        return false;
    if (layout->channels != 1)
        return !rt_fail(error, ROOMTAIL_BAD_SETTING, "%s says that it has %ju channels, not %d",
                        input->name, layout->channels, count);
    layout->channels = count;
    layout->picked = false;
    for (size_t i = 0; i < layout->segment_count; i++)
        if (layout->segments[i].count != RT_UNKNOWN)
            layout->segments[i].count /= count;
    return true;
}

static bool resolve_channel(rt_layout *layout, const rt_input *input, int given,
                            roomtail_error *error)
{
    uintmax_t count = layout->channels, channel = given < 0 ? 0 : given;
    if (count < 1 || count > RT_MAX_INPUT_CHANNELS)
        return rt_malformed(input, error, "it has %ju channels; from 1 to %d can be read", count,
                            RT_MAX_INPUT_CHANNELS);
    if (channel >= count)
        return !rt_fail(error, ROOMTAIL_BAD_SETTING,
                        "--input-channel is %d, but those of %s are numbered from 0 to %ju", given,
                        input->name, count - 1);
    if (count > 1 && given < 0)
        rt_source_notice(layout->source,
                         "%s has %ju channels; reading the first. --input-channel picks another",
                         input->name, count);
    if (layout->planar && layout->segments->count > RT_MAX_INDEX / count)
        return rt_malformed(input, error, "its shape is larger than any file");
    if (layout->planar)
        layout->segments->header_bytes +=
            channel * layout->segments->count * 2 * layout->type.width;
    if (layout->planar || layout->picked)
        layout->channels = 1;
    return true;
}

static void resolve_frequency(rt_layout *layout, const rt_input *input, double given_hz)
{
    double stated_hz = layout->segments->frequency_hz;
    if (isnan(given_hz))
        return;
    if (!isnan(stated_hz) && stated_hz != given_hz)
        rt_source_notice(layout->source, "%s says %.9g MHz; taking its centre as %.9g MHz",
                         input->name, stated_hz / 1e6, given_hz / 1e6);
    /* Retunes keep their steps, so that they still end the averages. */
    for (size_t i = 0; i < layout->segment_count; i++) {
        double *each_hz = &layout->segments[i].frequency_hz;
        *each_hz = isnan(*each_hz)    ? given_hz
                   : isnan(stated_hz) ? *each_hz
                                      : given_hz + (*each_hz - stated_hz);
    }
}

/* Channels lie 5 MHz apart and fill 16.6, so under this rate only the central one fits. */
static const double ONE_CHANNEL_RATE_HZ = 26e6;

/* Hosts stamp a capture when they get to it, so less than this is jitter and not a gap. */
static const double CLOCK_JITTER_S = 0.01;

static void gaps_from_times(rt_layout *layout)
{
    for (size_t i = 1; i < layout->segment_count; i++) {
        rt_segment *each = &layout->segments[i];
        if (!each->time_ns || !each[-1].time_ns)
            continue;
        double missing_s = 1e-9 * (double)(each->time_ns - each[-1].time_ns) -
                           (double)each[-1].count / layout->rate_hz;
        if (missing_s > fmax(layout->time_step_s, CLOCK_JITTER_S))
            each->gap = (uint64_t)(missing_s * layout->rate_hz + 0.5);
    }
}

static bool check_extent(const rt_layout *layout, const rt_input *input, roomtail_error *error)
{
    double samples = 0, bytes = (double)layout->trailing_bytes;
    for (size_t i = 0; i < layout->segment_count; i++) {
        const rt_segment *each = &layout->segments[i];
        samples += (double)each->gap + (each->count == RT_UNKNOWN ? 0 : (double)each->count);
        bytes += (double)each->header_bytes;
    }
    if (samples * (double)layout->channels > (double)RT_MAX_INDEX || bytes > (double)RT_MAX_INDEX)
        return rt_malformed(input, error, "its segments span more than the limit of 2^53 samples");
    if (layout->trailing_bytes && input->size == RT_UNKNOWN)
        return rt_malformed(input, error, "its trailing bytes cannot be found without its size");
    return true;
}

/* What is passed over becomes the header of the first segment that is left. */
static bool resolve_start(rt_layout *layout, const rt_input *input,
                          const roomtail_playback_settings *settings, roomtail_error *error)
{
    if (!rt_check_range(error, "the start", settings->start_s, 0, 1e6, " s") ||
        !rt_check_range(error, "the bytes to skip", settings->skip_bytes, 0, INT_MAX, ""))
        return false;
    if (settings->skip_bytes && input->decoding)
        return !rt_fail(error, ROOMTAIL_BAD_SETTING, "%s holds numbers, and no bytes to skip",
                        input->name);
    if (settings->start_s == 0 && settings->skip_bytes == 0)
        return true;
    uint64_t stride = 2 * layout->channels * layout->type.width, bytes = settings->skip_bytes;
    uint64_t left = (uint64_t)llround(settings->start_s * layout->rate_hz);
    rt_segment *first = layout->segments, *end = first + layout->segment_count;
    for (;; first++) {
        left -= first->gap < left ? first->gap : left;
        uint64_t passed = first->count < left ? first->count : left;
        bytes += first->header_bytes + passed * stride;
        left -= passed;
        first->count -= first->count == RT_UNKNOWN ? 0 : passed;
        if (first->time_ns)
            first->time_ns += rt_index_ns(passed, layout->rate_hz);
        if (first->count > 0 || first + 1 == end)
            break;
    }
    first->header_bytes = bytes;
    first->gap = first->lost = 0;
    layout->segment_count = end - first;
    memmove(layout->segments, first, layout->segment_count * sizeof *first);
    return true;
}

bool rt_resolve(rt_layout *layout, const rt_input *input, roomtail_error *error)
{
    const roomtail_playback_settings *settings = layout->wanted;
    if (!resolve_type(layout, input, settings->format, error) ||
        !resolve_bits(layout, input, settings->bits, error) ||
        !resolve_rate(layout, input, settings->rate_hz, error) ||
        !resolve_interleaving(layout, input, settings->channel_count, error) ||
        !resolve_channel(layout, input, settings->channel, error))
        return false;
    bool centred = isnan(settings->frequency_hz) && isnan(layout->segments->frequency_hz) &&
                   layout->rate_hz < ONE_CHANNEL_RATE_HZ;
    resolve_frequency(layout, input, centred ? settings->wifi_channel_hz : settings->frequency_hz);
    if (layout->gaps_from_times)
        gaps_from_times(layout);
    return check_extent(layout, input, error) && resolve_start(layout, input, settings, error);
}

enum {
    LEAST_EXPONENT = -1000,
    EXPONENTS = 2000,
    OUTLIERS = 32,     /* fewer values than a preamble has: damage, and not the level */
    FAINTEST = -16,    /* under half a bit of any converter */
    HEADROOM_BITS = 3, /* for a stronger transmitter later on */
    ORDINARY = 33,     /* from the step of 32 bits under 1, to their range as whole numbers */
    ABSURD = 60,
    SETTLED = 4096, /* ordinary values */

    PROBE_PIECE = 1 << 18,
    MOST_HELD = 1 << 24, /* of a pipe: a beacon interval of cf32 at 20 MS/s */
};

typedef struct {
    size_t counts[EXPONENTS], ordinary, absurd;
} exponents;

/* Returns false at the end of what can be trusted. */
static bool count_exponents(exponents *seen, rt_datatype type, const uint8_t *bytes, size_t size)
{
    /* Some tools divide by 32767, so that the lowest code lands just beyond 1. */
    static const double FULL_SCALE = 1.001;
    for (size_t at = 0; at + type.width <= size; at += type.width) {
        /* The exponent is read from the bits; frexp would take longer than the measurement. */
        double value = rt_datatype_float(type, bytes + at) * (1 / FULL_SCALE);
        uint64_t bits = 0;
        memcpy(&bits, &value, sizeof bits);
        int exponent = (int)(bits >> 52 & 0x7ff) - 1022;
        if ((unsigned)(exponent - LEAST_EXPONENT) >= EXPONENTS)
            continue;
        /* After a lost byte, any exponent comes up. The samples before it have set the level. */
        if (exponent > ABSURD && seen->ordinary > SETTLED && ++seen->absurd == OUTLIERS / 2)
            return false;
        seen->ordinary += exponent > -ORDINARY && exponent < ORDINARY;
        seen->counts[exponent - LEAST_EXPONENT] += !seen->absurd || exponent < ORDINARY;
    }
    return true;
}

/* A file is read in pieces, and then again. A pipe's bytes must be held. */
static void probe(exponents *seen, rt_datatype type, rt_input *input, size_t size)
{
    const uint8_t *bytes = NULL;
    uint64_t start = input->position;
    size_t piece = input->rewinds ? PROBE_PIECE : MOST_HELD;
    for (size_t done = 0;; done += piece) {
        size_t got = rt_input_peek(input, &bytes, size - done < piece ? size - done : piece);
        if (!count_exponents(seen, type, bytes, got) || got < piece || !input->rewinds ||
            !rt_input_seek(input, start + done + piece))
            break;
    }
    if (input->position != start)
        rt_input_seek(input, start);
}

double rt_resolve_scale(rt_datatype type, rt_input *input, size_t size, bool *unscaled)
{
    exponents seen = {0};
    probe(&seen, type, input, size);
    size_t above = 0;
    int slot = EXPONENTS - 1;
    while (slot >= 0 && (above += seen.counts[slot]) < OUTLIERS)
        slot--;
    int exponent = slot + LEAST_EXPONENT; /* the level is just under 2^exponent */
    *unscaled = slot < 0 || exponent > 0 || exponent < FAINTEST;
    return *unscaled && slot >= 0 ? ldexp(1, -exponent - HEADROOM_BITS) : 1;
}
