/* Holds each trace against the others, so that one stray or damaged file cannot rule the mean. */
#include <stdio.h>
#include <string.h>

#include "base/fail.h"
#include "base/statistics.h"
#include "base/units.h"
#include "sweep/campaign.h"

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

/* What a trace is compared by. The first in which it is odd names its fault. */
enum {
    LEVEL,
    ECHOES,  /* the share of its power outside the strongest block and its neighbours */
    PROFILE, /* the excess of its worst stretch */
    MEASURES,
};

static const struct {
    const char *code, *fault, *cause;
} FAULTS[MEASURES] = {
    {"stray_traces", "a level far from the others'",
     "A calibration's thru, a loose cable or another set-up"},
    {"echoless_traces", "having next to no echoes", "A calibration's thru or an attenuator"},
    {"damaged_traces", "power at delays where the others have less",
     "A glitch, interference or movement during a sweep"},
};

typedef struct {
    double block_db[BLOCKS], measure_db[MEASURES];
    int fault; /* MEASURES if it is like the others */
} outline;

static void outline_of(outline *out, const rt_campaign *campaign, size_t position, int blocks)
{
    int places = rt_window_places(campaign, RT_PROFILE_PLACES);
    double power[BLOCKS] = {0}, total = 0;
    for (int place = 0; place < places; place++) {
        const float complex *response = rt_impulse_of(campaign, position, place, places, false);
        for (int n = 0; n < campaign->window; n++) {
            power[n * blocks / campaign->window] += rt_power(response[n]);
            total += rt_power(response[n]);
        }
    }
    total = fmax(total, 1e-30); /* all of it may lie on the span's two ends */
    out->measure_db[LEVEL] = rt_db(total);
    int peak = (int)gsl_stats_max_index(power, 1, blocks);
    for (int b = 0; b < blocks; b++)
        out->block_db[b] = rt_db(power[b] + NEGLIGIBLE * total);
    double echoes = NEGLIGIBLE;
    for (int b = 2; b < blocks - 1; b++)
        echoes += power[(peak + b) % blocks] / total;
    out->measure_db[ECHOES] = rt_db(echoes);
    out->fault = MEASURES;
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

/* Takes one measure's median off it. Returns how far from 0 it must then be to be odd. */
static double centre(outline *outlines, int count, int measure, double least_limit, double *scratch)
{
    for (int n = 0; n < count; n++)
        scratch[n] = outlines[n].measure_db[measure];
    double median = rt_median(scratch, count);
    for (int n = 0; n < count; n++)
        scratch[n] = fabs(outlines[n].measure_db[measure] -= median);
    /* The deviations of a handful say little, and are capped so as not to excuse anything. */
    return rt_clamp(ODD_DEVIATIONS * rt_median(scratch, count), least_limit, 2 * least_limit);
}

/* Of two traces, only the levels are compared. */
static void judge(outline *outlines, int count, int blocks, double *scratch)
{
    double usual_db[BLOCKS];
    for (int b = 0; b < blocks; b++) {
        for (int n = 0; n < count; n++)
            scratch[n] = outlines[n].block_db[b];
        usual_db[b] = rt_median(scratch, count);
    }
    for (int n = 0; n < count; n++)
        outlines[n].measure_db[PROFILE] = worst_stretch_db(&outlines[n], usual_db, blocks);
    double level_db = centre(outlines, count, LEVEL, ODD_LEVEL_DB, scratch);
    double echoes_db = centre(outlines, count, ECHOES, ODD_ECHOES_DB, scratch);
    double profile_db = centre(outlines, count, PROFILE, ODD_PROFILE_DB, scratch);
    for (outline *each = outlines; each < outlines + count; each++)
        each->fault = fabs(each->measure_db[LEVEL]) > level_db              ? LEVEL
                      : count > 2 && each->measure_db[ECHOES] < -echoes_db  ? ECHOES
                      : count > 2 && each->measure_db[PROFILE] > profile_db ? PROFILE
                                                                            : MEASURES;
}

/* Lists them as "a.s2p (+57 dB), b.s2p (-31 dB) and 4 more". */
static void warn(rt_campaign *campaign, const outline *outlines, rt_trace_name *names, int fault)
{
    const size_t last_words = sizeof " and 1000000 more", level = sizeof ",  (+100 dB)";
    char list[180];
    size_t used = 0, more = 0;
    for (size_t n = 0; n < campaign->positions; n++) {
        if (outlines[n].fault != fault)
            continue;
        if (used + strlen(names[n]) + level + last_words <= sizeof list)
            used += snprintf(list + used, sizeof list - used, "%s%s (%+.0f dB)", used ? ", " : "",
                             names[n], outlines[n].measure_db[fault]);
        else
            more++;
    }
    if (more)
        snprintf(list + used, sizeof list - used, " and %zu more", more);
    if (used)
        RT_SWEEP_WARN(campaign, FAULTS[fault].code, "Left out, for %s: %s. %s gives that.",
                      FAULTS[fault].fault, list, FAULTS[fault].cause);
}

bool rt_screen_traces(rt_campaign *campaign, rt_trace_name *names)
{
    int count = (int)campaign->positions, first_odd = 0;
    int blocks = campaign->window / LEAST_BLOCK < BLOCKS ? campaign->window / LEAST_BLOCK : BLOCKS;
    outline *outlines = rt_campaign_allocate(campaign, count, sizeof *outlines);
    double *scratch = rt_campaign_allocate(campaign, count, sizeof *scratch);
    if (!outlines || !scratch)
        return false;
    for (int n = 0; n < count; n++)
        outline_of(&outlines[n], campaign, n, blocks);
    judge(outlines, count, blocks, scratch);
    for (int fault = 0; fault < MEASURES; fault++)
        warn(campaign, outlines, names, fault);
    campaign->positions = 0;
    for (int n = 0; n < count; n++)
        if (outlines[n].fault == MEASURES) {
            first_odd += first_odd == n;
            memmove(campaign->values + campaign->positions++ * campaign->points,
                    campaign->values + n * campaign->points,
                    campaign->points * sizeof(float complex));
        }
    return 2 * (int)campaign->positions > count ||
           !rt_fail(campaign->error, ROOMTAIL_BAD_INPUT,
                    "the traces are not of one room: half of them or more differ from the rest, "
                    "such as %s by %+.0f dB. Take out any calibration's thru, and other set-ups' "
                    "files",
                    names[first_odd], outlines[first_odd].measure_db[outlines[first_odd].fault]);
}
