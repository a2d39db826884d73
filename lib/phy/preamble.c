#include "phy/preamble.h"

#include "base/simd.h"
#include "base/units.h"

enum {
    WRAP = RT_FFT - 1,
    /* The windows open this long before the first path, clear of the filters' ringing from the
     * signal field. That leaves 1400 ns of the double guard for echoes. */
    LEAD = 4,
};

/* The two symbols of noise correlate by more than this once in 400 triggers; at 0 dB SNR a training
 * field gives 0.5. */
static const float LEAST_LIKENESS = 0.3F;

/* The share of the impulse response in its best 800 ns: 0.25 for a tone or a short training field,
 * about 0.35 for noise, and 0.74 for a room with a decay time of 600 ns. */
static const float LEAST_FOCUS = 0.55F;

/* In effect, a fading channel fills 26 subcarriers, and a 1 MHz signal under 5. */
static const float LEAST_WIDTH = 8;

/* A path counts as the first from this share of the strongest, which is above its sidelobes. */
static const float STRONG = 0.12F;

/* Where `width` delays in a row hold the most power. */
static int best_span(const float profile[RT_FFT], int from, int to, int width, float *held)
{
    float sum = 0;
    for (int n = 0; n < width; n++)
        sum += profile[(from + n) & WRAP];
    int best = from;
    *held = sum;
    for (int at = from + 1; at <= to; at++) {
        sum += profile[(at + width - 1) & WRAP] - profile[(at - 1) & WRAP];
        if (sum > *held) {
            *held = sum;
            best = at;
        }
    }
    return best;
}

static int first_strong_path(const float profile[RT_FFT], int span)
{
    float strongest = 0;
    for (int n = 0; n < RT_GUARD; n++)
        if (profile[(span + n) & WRAP] > strongest)
            strongest = profile[(span + n) & WRAP];
    int first = span;
    while (profile[first & WRAP] < STRONG * strongest)
        first++;
    return first;
}

static bool is_wide(const rt_symbol *channel)
{
    float power[RT_FFT], squares, total = crealf(rt_correlate(channel, channel, 0));
    rt_powers(channel, power);
    volk_32f_x2_dot_prod_32f_u(&squares, power, power, RT_FFT);
    return total * total > LEAST_WIDTH * squares;
}

static bool set_scale(rt_reader *reader, int64_t position)
{
    const float *energy = reader->stream->energy + rt_stream_index(reader->stream, position) / 16;
    float sum = 0;
    for (int n = 0; n < 4; n++)
        sum += energy[n];
    reader->scale = 1 / sqrtf(sum / RT_FFT);
    return isnormal(sum / RT_FFT);
}

/* Reads the two periods at `position`, and takes the carrier offset that is left between them out
 * of the reader. Returns how alike they are, from 0 to 1. */
static float read_periods(rt_reader *reader, int64_t position, rt_symbol periods[2])
{
    rt_read_samples(reader, position, &periods[0]);
    rt_read_samples(reader, position + RT_FFT, &periods[1]);
    float complex lag = rt_correlate(&periods[1], &periods[0], 0);
    float energy = crealf(rt_correlate(&periods[0], &periods[0], 0) +
                          rt_correlate(&periods[1], &periods[1], 0));
    float likeness = 2 * sqrtf(rt_power(lag)) / energy;
    if (!(likeness >= LEAST_LIKENESS))
        return 0;
    rt_reader_tune(reader, reader->cfo + cargf(lag) / (RT_TWO_PI * RT_FFT));
    rt_read_samples(reader, position, &periods[0]);
    rt_read_samples(reader, position + RT_FFT, &periods[1]);
    return likeness;
}

static void estimate_channel(const rt_preamble *preamble, const rt_symbol periods[2],
                             rt_symbol *channel)
{
    for (int n = 0; n < RT_FFT; n++)
        channel->at[n] = (periods[0].at[n] + periods[1].at[n]) / 2;
    if (preamble->tapered) {
        rt_symbol turn;
        rt_phase_ramp(M_PI / 2 / RT_FFT, M_PI / RT_FFT, &turn);
        for (int n = 0; n < RT_FFT; n++)
            channel->at[n] += crealf(turn.at[n]) * (periods[1].at[n] - periods[0].at[n]) / 2;
    }
    rt_transform(preamble->reader.fft, channel, channel);
    rt_weigh(channel, rt_legacy_training);
}

/* Only the second half of the first period is free of echoes of the short training field. */
static float disagreement(rt_symbol periods[2])
{
    for (int n = RT_FFT / 2; n < RT_FFT; n++)
        periods[1].at[n] -= periods[0].at[n];
    return crealf(rt_correlate(&periods[1], &periods[1], RT_FFT / 2)) / RT_FFT;
}

bool rt_preamble_find(rt_preamble *preamble, const rt_trigger *trigger, const rt_fft *inverse)
{
    /* A first look, from the middle of the guard, since the trigger may be early or late. */
    rt_reader *reader = &preamble->reader;
    rt_symbol periods[2], response;
    reader->origin = trigger->start + RT_LTF_FIRST + RT_FFT;
    if (!set_scale(reader, reader->origin - RT_FFT / 2))
        return false;
    preamble->tapered = preamble->taper_from * reader->scale * reader->scale < 1;
    rt_reader_tune(reader, trigger->cfo);
    if (read_periods(reader, trigger->start + RT_LTF_FIRST - RT_GUARD, periods) == 0)
        return false;
    estimate_channel(preamble, periods, &response);
    if (!is_wide(&response))
        return false;
    rt_transform(inverse, &response, &response);

    float profile[RT_FFT], held, total = crealf(rt_correlate(&response, &response, 0));
    rt_powers(&response, profile);
    int span = best_span(profile, 0, WRAP, RT_GUARD, &held);
    if (!(held > LEAST_FOCUS * total))
        return false;
    int first = first_strong_path(profile, span);
    preamble->start = trigger->start + ((first - RT_GUARD + RT_CENTRE) & WRAP) - RT_CENTRE;
    for (int n = 0; n < RT_FFT; n++)
        preamble->profile[n] = profile[(first + n) & WRAP];

    preamble->lead = LEAD;
    if (read_periods(reader, preamble->start + RT_LTF_FIRST - LEAD, periods) == 0)
        return false;
    estimate_channel(preamble, periods, &preamble->channel);
    preamble->power = crealf(rt_correlate(&preamble->channel, &preamble->channel, 0)) / 52;
    preamble->disagreement = disagreement(periods);
    return true;
}

/* A block is one period, so each holds the same energy wherever it starts. */
double rt_preamble_level_fall_db(const rt_preamble *preamble, double noise)
{
    const double errors = 3; /* of a block's energy, which the noise beats with */
    const rt_stream *stream = preamble->reader.stream;
    if (preamble->start < 0)
        return 0;
    const float *energy =
        stream->energy + rt_stream_index(stream, preamble->start + RT_BLOCK - 1) / RT_BLOCK;
    double early = fmaxf(energy[0], energy[1]), late = (energy[6] + energy[7]) / 2;
    early -= errors * sqrt(2 * noise * late);
    return early > late && late > 0 ? rt_db(early / late) : 0;
}

/* A window that opens `lead` early is clean for delays from -lead to guard - lead. Two delays at
 * each end are left for the filters' ringing. */
int rt_preamble_best_lead(const rt_preamble *preamble, int guard)
{
    float held;
    return 2 - best_span(preamble->profile, -guard / 4, guard / 2, guard - 3, &held);
}

void rt_preamble_denoise(const rt_preamble *preamble, const rt_fft *inverse, rt_symbol *channel)
{
    /* A Wiener gain per delay, from the power there and beside it. The disagreement is the noise of
     * one symbol; the average of two holds half of it, spread over 64 delays from 52 subcarriers.
     */
    const float noise = preamble->disagreement / 2 * 52 / RT_FFT, margin = 2;
    float power[RT_FFT];
    rt_transform(inverse, &preamble->channel, channel);
    rt_powers(channel, power);
    for (int n = 0; n < RT_FFT; n++) {
        float near = (power[(n - 1) & WRAP] + 2 * power[n] + power[(n + 1) & WRAP]) / 4;
        channel->at[n] *= near > margin * noise ? 1 - margin * noise / near : 0;
    }
    rt_transform(preamble->reader.fft, channel, channel);
}

/* The samples looked at, from a boundary as the first strong path has it. */
enum {
    FROM = -5,
    COUNT = 16,
    SKIRT = 10, /* of the impulse response, before those */
};

/* A period earlier is the old symbol alone, and a period later the new one. How far each sample has
 * moved from one to the other is the share of the power that has arrived. */
RT_KERNEL static void add_boundary(const float *restrict re, const float *restrict im,
                                   float complex dc, float complex turn, float scale,
                                   float *restrict moved, float *restrict apart)
{
    const float c = scale * crealf(turn), s = scale * cimagf(turn);
    for (int n = 0; n < COUNT; n++) {
        float old_i = re[n - RT_FFT] - crealf(dc), old_q = im[n - RT_FFT] - cimagf(dc);
        float new_i = re[n + RT_FFT] - crealf(dc), new_q = im[n + RT_FFT] - cimagf(dc);
        float from_i = old_i * c - old_q * s, from_q = old_q * c + old_i * s;
        float way_i = new_i * c + new_q * s - from_i, way_q = new_q * c - new_i * s - from_q;
        moved[n] += (scale * (re[n] - crealf(dc)) - from_i) * way_i +
                    (scale * (im[n] - cimagf(dc)) - from_q) * way_q;
        apart[n] += way_i * way_i + way_q * way_q;
    }
}

double rt_boundary_lead_ns(const rt_preamble *preamble, int symbols)
{
    const rt_reader *reader = &preamble->reader;
    float moved[COUNT] = {0}, apart[COUNT] = {0}, angle = RT_TWO_PI * reader->cfo * RT_FFT;
    float complex turn = CMPLXF(cosf(angle), sinf(angle));
    int at = rt_stream_index(reader->stream, preamble->start + RT_SIGNAL_START + FROM);
    for (int n = 0; n < symbols; n++, at += RT_SYMBOL)
        add_boundary(reader->stream->re + at, reader->stream->im + at, reader->dc, turn,
                     reader->scale, moved, apart);

    float arrived[RT_FFT], total = 0, lead = 0;
    for (int n = 0; n < RT_FFT; n++)
        arrived[n] = total += preamble->profile[(n + FROM - SKIRT) & (RT_FFT - 1)];
    for (int n = 0; n < COUNT; n++) {
        /* Paths a guard later than this still spoil the old symbol, and count by half. */
        float spoiling = total - arrived[SKIRT + n + RT_GUARD];
        lead += (arrived[SKIRT + n] + spoiling / 2) / total - moved[n] / apart[n];
    }
    /* Paths that come after these samples have added nothing. */
    float seen = (arrived[SKIRT + COUNT - 1] / total + moved[COUNT - 1] / apart[COUNT - 1]) / 2;
    return seen > 0.3F && isfinite(lead) ? lead / seen * 1e9 / RT_RATE_HZ : NAN;
}
