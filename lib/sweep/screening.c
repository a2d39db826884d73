#include "sweep/screening.h"

#include <stdlib.h>

#include "base/fail.h"
#include "base/statistics.h"
#include "base/units.h"

enum {
    BLOCKS = 32,     /* of a profile: 50 ns each in the paper's record */
    LEAST_BLOCK = 3, /* bins: the window's main lobe */
    SLACK = 2,       /* blocks by which a position's paths may come earlier or later */
    /* A fault at some frequencies spreads over many delays. An echo that only this position gets
     * fills two blocks at most, and so does not move the median of five. */
    STRETCH = 5,
};

/* Within one room, the power over a wide band varies by a few dB, and by 10 close to the other
 * antenna. One trace in ten with 6 dB too much at late delays adds 1 dB to the loss. */
static const double ODD_LEVEL_DB = 12, ODD_PROFILE_DB = 6;

/* The echoes' share of the power falls as the direct path rises, so by no more than the level. */
static const double ODD_ECHOES_DB = 20;

/* Where the positions differ more than that among themselves, the limit is this many of their
 * standard deviations, each 1.48 median deviations. */
static const double ODD_DEVIATIONS = 6 * 1.48;

/* Of a trace's power, in a block. Below it lie only the window's sidelobes and rounding. */
static const double NEGLIGIBLE = 1e-8;

typedef struct {
    double level_db, block_db[BLOCKS];
    double echoes_db; /* the share that lies outside the strongest block and its neighbours */
} outline;

static void outline_of(outline *out, rt_impulse *impulse, size_t position, int blocks)
{
    const rt_campaign *campaign = impulse->campaign;
    int places = rt_window_places(campaign, RT_PROFILE_PLACES);
    double power[BLOCKS] = {0}, total = 0;
    for (int place = 0; place < places; place++) {
        const float complex *response =
            rt_impulse_of(impulse, position, rt_window_start(campaign, place, places));
        for (int n = 0; n < campaign->window; n++) {
            power[n * blocks / campaign->window] += rt_power(response[n]);
            total += rt_power(response[n]);
        }
    }
    total = fmax(total, 1e-30); /* all of it may lie on the span's two ends */
    out->level_db = rt_db(total);
    int peak = 0;
    for (int b = 0; b < blocks; b++) {
        out->block_db[b] = rt_db(power[b] + NEGLIGIBLE * total);
        peak = power[b] > power[peak] ? b : peak;
    }
    double echoes = NEGLIGIBLE;
    for (int b = 2; b < blocks - 1; b++)
        echoes += power[(peak + b) % blocks] / total;
    out->echoes_db = rt_db(echoes);
}

static double worst_stretch_db(const outline *trace, const double *usual_db, int blocks)
{
    double excess_db[BLOCKS], worst_db = -INFINITY;
    for (int b = 0; b < blocks; b++) {
        excess_db[b] = INFINITY;
        for (int k = -SLACK; k <= SLACK; k++)
            excess_db[b] =
                fmin(excess_db[b], trace->block_db[b] - usual_db[(b + k + blocks) % blocks]);
    }
    for (int b = 0; b < blocks; b++) {
        double stretch[STRETCH];
        for (int k = 0; k < STRETCH; k++)
            stretch[k] = excess_db[(b + k) % blocks];
        worst_db = fmax(worst_db, rt_median(stretch, STRETCH));
    }
    return worst_db;
}

/* Takes the values' median off them. Returns how far from 0 one must then be to be odd. */
static double centre(double *values, double *scratch, int count, double least_limit)
{
    for (int n = 0; n < count; n++)
        scratch[n] = values[n];
    double median = rt_median(scratch, count);
    for (int n = 0; n < count; n++) {
        values[n] -= median;
        scratch[n] = fabs(values[n]);
    }
    /* The deviations of a handful say little, and are capped so as not to excuse anything. */
    return rt_clamp(ODD_DEVIATIONS * rt_median(scratch, count), least_limit, 2 * least_limit);
}

static void judge(const outline *outlines, int count, int blocks, double *values,
                  rt_oddity *oddities)
{
    double usual_db[BLOCKS], *scratch = values + count;
    for (int b = 0; b < blocks; b++) {
        for (int n = 0; n < count; n++)
            scratch[n] = outlines[n].block_db[b];
        usual_db[b] = rt_median(scratch, count);
    }
    for (int n = 0; n < count; n++)
        values[n] = worst_stretch_db(&outlines[n], usual_db, blocks);
    double limit_db = centre(values, scratch, count, ODD_PROFILE_DB);
    for (int n = 0; n < count; n++)
        if (count > 2 && values[n] > limit_db)
            oddities[n] = (rt_oddity){RT_TRACE_ODD_PROFILE, values[n]};

    for (int n = 0; n < count; n++)
        values[n] = outlines[n].echoes_db;
    limit_db = centre(values, scratch, count, ODD_ECHOES_DB);
    for (int n = 0; n < count; n++)
        if (count > 2 && values[n] < -limit_db)
            oddities[n] = (rt_oddity){RT_TRACE_NO_ECHOES, values[n]};

    for (int n = 0; n < count; n++)
        values[n] = outlines[n].level_db;
    limit_db = centre(values, scratch, count, ODD_LEVEL_DB);
    for (int n = 0; n < count; n++)
        if (fabs(values[n]) > limit_db)
            oddities[n] = (rt_oddity){RT_TRACE_ODD_LEVEL, values[n]};
}

bool rt_screen_traces(const rt_campaign *campaign, rt_oddity *oddities, roomtail_error *error)
{
    int count = (int)campaign->positions;
    int blocks = campaign->window / LEAST_BLOCK < BLOCKS ? campaign->window / LEAST_BLOCK : BLOCKS;
    for (int n = 0; n < count; n++)
        oddities[n] = (rt_oddity){RT_TRACE_ALIKE, 0};
    if (count < 2)
        return true;
    rt_impulse impulse = {0};
    outline *outlines = rt_allocate(count, sizeof *outlines, error);
    double *values = outlines ? rt_allocate(2 * (size_t)count, sizeof *values, error) : NULL;
    bool good = values && rt_impulse_init(&impulse, campaign, 1, error);
    for (int n = 0; good && n < count; n++)
        outline_of(&outlines[n], &impulse, n, blocks);
    if (good)
        judge(outlines, count, blocks, values, oddities);
    rt_impulse_free(&impulse);
    free(values);
    free(outlines);
    return good;
}

static double level_db(const roomtail_trace *trace, size_t n)
{
    return 2 * rt_db(fmax(hypot(trace->value[n][0], trace->value[n][1]), 1e-30));
}

bool rt_trace_is_inverted(const roomtail_trace *trace)
{
    /* Of each point's rise over its neighbours, in dB. Rayleigh fading gives -0.7 where they are
     * independent, and less on a finer grid; a cable's noise gives 0, within 0.2. */
    static const double INVERTED_SKEWNESS = 0.5;
    double level = 0, squares = 0, cubes = 0, count = (double)trace->count - 2;
    for (size_t n = 0; n < trace->count; n++)
        level += level_db(trace, n);
    for (size_t n = 1; level > 0 && n + 1 < trace->count; n++) {
        double rise = level_db(trace, n) - (level_db(trace, n - 1) + level_db(trace, n + 1)) / 2;
        squares += rise * rise / count;
        cubes += rise * rise * rise / count;
    }
    return level > 0 && squares > 1e-4 && cubes > INVERTED_SKEWNESS * pow(squares, 1.5);
}
