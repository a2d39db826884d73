#include "looks/fading.h"

#include <string.h>

enum {
    STEP_SHIFT = 21, /* a float's exponent and its first two bits make four steps per octave */
    FIRST_STEP = RT_FADING_STEPS * (127 - RT_FADING_OCTAVES_BELOW),
    ENOUGH = 20, /* subcarriers under a level, for their share to mean something */
};

static float level_of(int step)
{
    int32_t bits = (step + FIRST_STEP) << STEP_SHIFT;
    float level;
    memcpy(&level, &bits, sizeof level);
    return level;
}

static int step_of(float level)
{
    int32_t bits;
    memcpy(&bits, &level, sizeof bits);
    int step = (bits >> STEP_SHIFT) - FIRST_STEP;
    return step < 0 ? 0 : step < RT_FADING_LEVELS ? step : RT_FADING_LEVELS - 1;
}

void rt_measure_fading(const rt_picks *picks, const rt_response *correction, rt_fading *fading)
{
    int counts[RT_FADING_LEVELS] = {0};
    for (const rt_pick *pick = picks->at; pick < picks->at + picks->count; pick++)
        for (int k = 0; k < RT_BINS; k++)
            counts[step_of(pick->power * rt_power(pick->look->response.at[k] *
                                                  correction->at[k]))] += k != RT_EDGE;
    fading->count = picks->count * ROOMTAIL_SUBCARRIERS;
    fading->below[0] = 0;
    for (int step = 0, sum = 0; step < RT_FADING_LEVELS; step++) {
        sum += counts[step];
        fading->below[step + 1] = (float)sum / (float)fading->count;
    }
}

double rt_fading_below(const rt_fading *fading, double level)
{
    if (isnan(level))
        return NAN;
    level = fmin(level, level_of(RT_FADING_LEVELS));
    /* Fades deeper than enough were seen of follow the law that all deep fades do: their share is
     * proportional to the level. That errs high for a channel that does not fade. */
    int least = 1;
    while (least < RT_FADING_LEVELS && fading->below[least] * (float)fading->count < ENOUGH)
        least++;
    if (level < level_of(least - 1))
        return fmin(fading->below[least], 1.0 * ENOUGH / fading->count) * level /
               level_of(least - 1);
    int step = step_of(level);
    double part = (level - level_of(step)) / (level_of(step + 1) - level_of(step));
    return fmax(fading->below[step] + part * (fading->below[step + 1] - fading->below[step]),
                fmin(fading->below[least], 1.0 * ENOUGH / fading->count));
}
