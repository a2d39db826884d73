#include "frontend/idle.h"

#include "base/units.h"

enum {
    GROUP_BLOCKS = RT_FFT / RT_BLOCK,
    FREEDOM = RT_FFT - GROUP_BLOCKS, /* each block gave up its mean */

    LEVEL_MEMORY = 256, /* groups: 0.03 dB of scatter */
    JUDGED_ONE_IN = 8,
    /* No exchange lasts 20 ms without a pause, so after that long the floor itself has risen. */
    LONGEST_LOUD = 20 * 20000 / RT_FFT,

    /* Once it is settled, the noise floor takes one in 512 of the groups judged, and one pause
     * before a frame in 10 ms: its FFTs would otherwise cost more than all the rest. */
    SETTLED_WINDOWS = 64,
    GROUP_SPACING = 512,
    PAUSE_SPACING = 200000,
    LEAST_WINDOWS = 4,

    /* Filters ring before a frame, its start is known to a few samples, and echoes follow it. */
    BEFORE_FRAME = 2 * RT_BLOCK,
    AFTER_FRAME = 4 * RT_BLOCK,
};

/* A group's power scatters by 13% in white noise, and by more behind a radio's filter. Noise passes
 * the first limit once in 10^4 groups, and the second once in 10^9. */
static const float QUIET = 1.6F, LOWER_FLOOR = 0.35F;
static const float BUSY = 4;

static void start_over(rt_idle *idle, float level)
{
    idle->level = level;
    idle->quiet_count = 1;
    idle->quiet_in_a_row = idle->loud_in_a_row = idle->groups_to_wait = 0;
}

static double add_pause(rt_idle *idle, rt_stream *stream, const rt_fft *fft, int64_t position,
                        int samples, float loudest)
{
    rt_stream_fill_part(stream, position, position + samples);
    rt_reader reader = {.stream = stream, .fft = fft, .dc = rt_dc_value(&idle->dc)};
    return rt_noise_floor_add(&idle->floor, &reader, position, samples, loudest);
}

static bool is_settled(const rt_idle *idle)
{
    return idle->floor.windows >= SETTLED_WINDOWS && !idle->floor.strays;
}

bool rt_idle_is_busy(const rt_idle *idle, float power)
{
    return power > BUSY * idle->level;
}

/* Returns whether the group before this one lies between two quiet ones. */
static bool judge(rt_idle *idle, float power)
{
    if (idle->level == 0 || power < LOWER_FLOOR * idle->level) {
        start_over(idle, power);
        /* The floor was of frames, then, and the pauses may be too short to say so. */
        if (BUSY * power < LOWER_FLOOR * idle->floor.thermal)
            idle->floor = (rt_noise_floor){0};
    } else if (power < QUIET * idle->level) {
        idle->quiet_count += idle->quiet_count < LEVEL_MEMORY;
        idle->level += (power - idle->level) * (1.0F / idle->quiet_count);
        idle->loud_in_a_row = 0;
        idle->quiet_in_a_row += idle->quiet_in_a_row < 3;
    } else {
        idle->busy_groups += rt_idle_is_busy(idle, power);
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

static bool is_still(const float *energy)
{
    return !(energy[0] > 0 && energy[1] > 0 && energy[2] > 0 && energy[3] > 0);
}

static float complex group_mean(const rt_stream *stream, int block)
{
    return CMPLXF(group_sum(stream->sum_re + block), group_sum(stream->sum_im + block)) / RT_FFT;
}

/* The rest of a frame needs no judging. Takes in its groups, and returns their number. */
static int pass_frame(rt_idle *idle, const rt_stream *stream, int block, int most)
{
    rt_dc dc = idle->dc;
    float least = idle->least_loud, busy = BUSY * idle->level;
    int passed = 0, left = LONGEST_LOUD - idle->loud_in_a_row;
    for (; passed < most && passed < left; passed++, block += GROUP_BLOCKS) {
        float power = group_sum(stream->energy + block) * (1.0F / FREEDOM);
        if (!(power > busy && power < INFINITY) || is_still(stream->energy + block))
            break;
        rt_dc_add(&dc, group_mean(stream, block), power);
        least = power < least ? power : least;
    }
    idle->dc = dc;
    idle->least_loud = least;
    idle->loud_in_a_row += passed;
    idle->busy_groups += passed;
    return passed;
}

void rt_idle_advance(rt_idle *idle, rt_stream *stream, const rt_fft *fft, int64_t position)
{
    int64_t end = position < stream->summed ? position : stream->summed;
    for (; idle->position + RT_FFT <= end; idle->position += RT_FFT) {
        int block = rt_stream_index(stream, idle->position) / RT_BLOCK;
        int most = (int)(end - idle->position) / RT_FFT;
        int passed = idle->loud_in_a_row ? pass_frame(idle, stream, block, most)
                                         : pass_over(idle, stream->energy + block, most);
        idle->position += passed * RT_FFT;
        idle->groups += passed;
        if (idle->position + RT_FFT > end)
            break;
        block += passed * GROUP_BLOCKS;
        const float *energy = stream->energy + block;
        idle->groups++;
        if (is_still(energy)) {
            idle->quiet_in_a_row = 0; /* padding or invalid samples, not air */
            idle->still_groups++;
            continue;
        }
        float power = group_sum(energy) * (1.0F / FREEDOM);
        if (!isnormal(power))
            continue;
        rt_dc_add(&idle->dc, group_mean(stream, block), power);
        if (judge(idle, power) && --idle->groups_to_wait < 0) {
            add_pause(idle, stream, fft, idle->position - 3 * RT_FFT / 2, 2 * RT_FFT, INFINITY);
            idle->groups_to_wait = is_settled(idle) ? GROUP_SPACING : 1;
        }
    }
}

void rt_idle_skip(rt_idle *idle, int count)
{
    idle->position += count;
    idle->groups += count / RT_FFT;
    idle->busy_groups += count / RT_FFT;
    idle->loud_in_a_row += idle->loud_in_a_row ? count / RT_FFT : 0;
}

void rt_idle_restart(rt_idle *idle)
{
    idle->position = idle->next_pause = 0;
    idle->quiet_in_a_row = 0;
}

double rt_idle_noise(const rt_idle *idle)
{
    if (idle->floor.windows >= LEAST_WINDOWS)
        return idle->floor.thermal;
    return idle->level > 0 ? idle->level : NAN;
}

double rt_idle_noise_before(rt_idle *idle, rt_stream *stream, const rt_fft *fft, int64_t busy_until,
                            int64_t start, float loudest)
{
    int64_t from = start - BEFORE_FRAME - RT_LONGEST_PAUSE;
    if (from < 0 || from - AFTER_FRAME < busy_until || from < idle->position - RT_STREAM_HISTORY)
        return rt_idle_noise(idle);
    const float *blocks = stream->energy + rt_stream_index(stream, from) / RT_BLOCK;
    float energy =
        group_sum(blocks) + group_sum(blocks + GROUP_BLOCKS) + group_sum(blocks + 2 * GROUP_BLOCKS);
    bool usual = energy < QUIET * idle->pause_energy && QUIET * energy > idle->pause_energy;
    if (usual && is_settled(idle) && start < idle->next_pause)
        return rt_idle_noise(idle);
    idle->pause_energy = energy;
    idle->next_pause = start + PAUSE_SPACING;
    double noise = add_pause(idle, stream, fft, from, RT_LONGEST_PAUSE, loudest);
    return isnan(noise) ? rt_idle_noise(idle) : noise;
}
