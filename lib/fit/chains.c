#include "fit/chains.h"

#include <math.h>

/* A transmitter's window delays its boundaries: by 25 ns on the real radios measured. A longer one,
 * or hearing a single antenna of several, adds more, so an excess never rules a pattern out. */
static const double WINDOW_NS = 30, MOST_EXCESS_PENALTY = 30;

/* Nothing explains too little shift, whereas a radio's steep filter can give one chain the early
 * taps of four. So each standard error past the third counts this much more. */
static const double IMPOSSIBLE = 25;

/* Shifts below this are not the standard's, which only advance. */
static const double LEAST_SHIFT_NS = -40;

/* The shifts are those of IEEE Std 802.11-2020, Table 21-10. Chains get equal power, but their
 * antennas face different ways. So of two, either may be much weaker: real access points show
 * both cases. */
const rt_pattern rt_patterns[RT_PATTERNS] = {
    {1, {0}, 0, 0, 0},
    {2, {0, -200}, 0, 2.5, 2},
    {2, {0, -200}, -18, 4, 5},
    {2, {0, -200}, 18, 4, 5},
    {3, {0, -100, -200}, 0, 2, 5},
    {4, {0, -50, -100, -150}, 0, 2, 3},
    {5, {0, -175, -25, -50, -75}, 0, 2, 12},
    {6, {0, -200, -25, -150, -175, -125}, 0, 2, 11},
    {7, {0, -200, -150, -25, -175, -75, -50}, 0, 2, 12},
    {8, {0, -175, -150, -125, -25, -100, -50, -200}, 0, 2, 8},
};

double rt_pattern_earliest_ns(const rt_pattern *pattern)
{
    double earliest = 0;
    for (int c = 0; c < pattern->count; c++)
        earliest = fmin(earliest, pattern->shift_ns[c]);
    return earliest;
}

double rt_shift_penalty(double mean_shift_ns, double seen_ns, double error_ns)
{
    if (!(seen_ns > LEAST_SHIFT_NS)) /* then a faint last copy is an echo */
        return mean_shift_ns < -160 ? INFINITY : 0;
    double missing_ns = -seen_ns - mean_shift_ns;
    double deficit = fmax(missing_ns, 0) / error_ns;
    double excess = fmax(-missing_ns - WINDOW_NS, 0) / error_ns;
    return deficit * deficit + (deficit > 3 ? IMPOSSIBLE * (deficit - 3) : 0) +
           fmin(excess * excess, MOST_EXCESS_PENALTY);
}
