#include "frontend/idle.h"

#include "base/statistics.h"
#include "base/units.h"

enum {
    GROUP_BLOCKS = RT_FFT / RT_BLOCK,
    FREEDOM = RT_FFT - GROUP_BLOCKS, /* each block gave up its mean */

    LEVEL_MEMORY = 256, /* groups: 0.03 dB of scatter */
    JUDGED_ONE_IN = 8,
    /* No exchange lasts 20 ms without a pause, so after that long the floor itself has risen. */
    LONGEST_LOUD = 20 * 20000 / RT_FFT,

    /* Once it is settled, the spectrum takes one in 16 of the groups judged: its FFT would
     * otherwise cost more than all the rest on idle air. */
    SPECTRUM_SETTLED = 64,
    SPECTRUM_SPACING = 16,
    SPECTRUM_MEMORY = 256,
    SPECTRUM_LEAST = 4,
};

/* A group's power scatters by 13% in white noise, and by more behind a radio's filter. Noise passes
 * the first limit once in 10^4 groups, and the second once in 10^9. */
static const float QUIET = 1.6F, LOWER_FLOOR = 0.35F;
static const float BUSY = 4;

static void start_over(rt_idle *idle, float level)
{
    idle->level = level;
    idle->quiet_count = 1;
    idle->quiet_in_a_row = idle->loud_in_a_row = idle->spectrum_count = idle->spectrum_wait = 0;
}

/* A Hann window keeps a strong neighbour's power off the used subcarriers. It is applied over the
 * subcarriers, where it has three taps. */
static void add_spectrum(rt_idle *idle, const rt_stream *stream, const rt_fft *fft,
                         int64_t position)
{
    rt_symbol bins;
    float complex dc = rt_dc_value(&idle->dc);
    int at = rt_stream_index(stream, position);
    for (int n = 0; n < RT_FFT; n++) {
        bins.re[n] = stream->re[at + n] - crealf(dc);
        bins.im[n] = stream->im[at + n] - cimagf(dc);
    }
    rt_transform(fft, &bins, &bins);
    idle->spectrum_count += idle->spectrum_count < SPECTRUM_MEMORY;
    float keep = 1 - 1.0F / idle->spectrum_count, weight = 1.0F / 6 / idle->spectrum_count;
    for (int k = 1; k < RT_FFT - 1; k++) {
        float re = 2 * bins.re[k] - bins.re[k - 1] - bins.re[k + 1];
        float im = 2 * bins.im[k] - bins.im[k - 1] - bins.im[k + 1];
        idle->spectrum[k] = keep * idle->spectrum[k] + weight * (re * re + im * im);
    }
    idle->spectrum_wait = idle->spectrum_count < SPECTRUM_SETTLED ? 0 : SPECTRUM_SPACING;
}

/* Returns whether the group before this one lies between two quiet ones. */
static bool judge(rt_idle *idle, float power)
{
    if (idle->level == 0 || power < LOWER_FLOOR * idle->level) {
        start_over(idle, power);
    } else if (power < QUIET * idle->level) {
        idle->quiet_count += idle->quiet_count < LEVEL_MEMORY;
        idle->level += (power - idle->level) * (1.0F / idle->quiet_count);
        idle->loud_in_a_row = 0;
        idle->quiet_in_a_row += idle->quiet_in_a_row < 3;
    } else {
        idle->busy_groups += power > BUSY * idle->level;
        idle->quiet_in_a_row = 0;
        if (idle->loud_in_a_row++ == 0 || power < idle->least_loud)
            idle->least_loud = power;
        if (idle->loud_in_a_row > LONGEST_LOUD)
            start_over(idle, idle->least_loud);
    }
    return idle->quiet_in_a_row == 3;
}

static float group_sum(const float *blocks)
{
    return (blocks[0] + blocks[1]) + (blocks[2] + blocks[3]);
}

/* Once the floor is settled, one group in every few is enough to keep it. Returns the number of
 * groups, up to that one, that are quiet and so need no closer look. */
static int pass_over(const rt_idle *idle, const float *energy, int most)
{
    if (idle->quiet_count < LEVEL_MEMORY || idle->quiet_in_a_row < 3)
        return 0;
    float low = LOWER_FLOOR * FREEDOM * idle->level, high = QUIET * FREEDOM * idle->level;
    int passed = 0, next_judged = -(int)(idle->position / RT_FFT) & (JUDGED_ONE_IN - 1);
    for (; passed < most && passed < next_judged; passed++, energy += GROUP_BLOCKS)
        if (!(group_sum(energy) > low && group_sum(energy) < high))
            break;
    return passed;
}

void rt_idle_advance(rt_idle *idle, const rt_stream *stream, const rt_fft *fft, int64_t position)
{
    int64_t end = position < stream->summed ? position : stream->summed;
    for (; idle->position + RT_FFT <= end; idle->position += RT_FFT) {
        int block = rt_stream_index(stream, idle->position) / RT_BLOCK;
        int passed = pass_over(idle, stream->energy + block, (int)(end - idle->position) / RT_FFT);
        idle->position += passed * RT_FFT;
        idle->groups += passed;
        if (idle->position + RT_FFT > end)
            break;
        block += passed * GROUP_BLOCKS;
        const float *energy = stream->energy + block;
        idle->groups++;
        if (energy[0] == 0 || energy[1] == 0 || energy[2] == 0 || energy[3] == 0) {
            idle->quiet_in_a_row = 0; /* padding or invalid samples, not air */
            continue;
        }
        float power = group_sum(energy) * (1.0F / FREEDOM);
        float complex sum =
            CMPLXF(group_sum(stream->sum_re + block), group_sum(stream->sum_im + block));
        if (!isnormal(power))
            continue;
        rt_dc_add(&idle->dc, sum / RT_FFT, power);
        if (judge(idle, power) && --idle->spectrum_wait < 0)
            add_spectrum(idle, stream, fft, idle->position - RT_FFT);
    }
}

void rt_idle_restart(rt_idle *idle)
{
    idle->position = 0;
    idle->quiet_in_a_row = 0;
}

static double spectrum_mean(const rt_idle *idle)
{
    float sum = 0;
    for (int k = 2; k <= 26; k++) /* the window spreads what is left of DC over -1 to 1 */
        sum += idle->spectrum[RT_CENTRE - k] + idle->spectrum[RT_CENTRE + k];
    return sum / 50.0;
}

double rt_idle_noise(const rt_idle *idle)
{
    if (idle->spectrum_count >= SPECTRUM_LEAST)
        return spectrum_mean(idle);
    return idle->level > 0 ? idle->level : NAN;
}

double rt_idle_roughness(const rt_idle *idle)
{
    if (idle->spectrum_count < SPECTRUM_SETTLED)
        return NAN;
    double used[53];
    for (int k = -26; k <= 26; k++)
        used[k + 26] = idle->spectrum[RT_CENTRE + k];
    return spectrum_mean(idle) / rt_median(used, RT_COUNT(used));
}
