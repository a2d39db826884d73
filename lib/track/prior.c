#include "track/prior.h"

/* An echo may fall in any of 25 places, so by chance one gains this much chi-square in a profile of
 * a hundred. A second slope or a gradual onset is common in real rooms, and so is a reflection from
 * a near wall. */
static const double ECHO_PENALTY = 13, SHAPE_PENALTY = RT_LEAST_PENALTY;
static const double NEAR_ECHO_PENALTY = 7, NEAR_NS = 300;

/* A transmitter's window delays its boundaries: by 25 ns on the real radios measured. A longer one,
 * or hearing a single antenna of several, adds more, so an excess never rules a model out. */
static const double WINDOW_NS = 30, MOST_EXCESS_PENALTY = 12;

/* Shifts below this are not the standard's, which only advance. */
static const double LEAST_SHIFT_NS = -40;

static const double RULED_OUT = 25; /* five standard errors */

/* Clusters of echoes can give a profile the shape of chains, but not their shift. */
double rt_shift_penalty(const rt_model *model, const rt_evidence *evidence)
{
    if (!(evidence->shift_ns > LEAST_SHIFT_NS)) /* then a faint last copy is an echo */
        return model->pattern->level_db > 0 ? INFINITY : 0;
    double shares[RT_MOST_CHAINS], missing_ns = -evidence->shift_ns;
    rt_model_chain_shares(model, shares);
    for (int c = 0; c < model->pattern->count; c++)
        missing_ns -= shares[c] * model->pattern->shift_ns[c];
    double deficit = fmax(missing_ns, 0) / evidence->shift_error_ns;
    double excess = fmax(-missing_ns - WINDOW_NS, 0) / evidence->shift_error_ns;
    return deficit * deficit + fmin(excess * excess, MOST_EXCESS_PENALTY);
}

bool rt_shift_rules_out(const rt_pattern *pattern, const rt_evidence *evidence)
{
    rt_model weakest = {.pattern = pattern};
    for (int c = 0; c < RT_FREE_CHAINS; c++)
        weakest.p[RT_CHAIN_DB + c] = pattern->lowest_db;
    return rt_shift_penalty(&weakest, evidence) > RULED_OUT;
}

double rt_penalty(const rt_model *model, const rt_evidence *evidence)
{
    double sum = model->pattern->penalty + rt_shift_penalty(model, evidence) +
                 SHAPE_PENALTY * (model->has_early + model->has_rise);
    for (int e = 0; e < model->echo_count; e++)
        sum += model->p[RT_ECHO + 2 * e + 1] < NEAR_NS ? NEAR_ECHO_PENALTY : ECHO_PENALTY;
    return sum;
}
