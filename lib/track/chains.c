#include "track/chains.h"

#include <math.h>

/* The shifts are those of IEEE Std 802.11-2020, Table 21-10. Chains get equal power, but their
 * antennas face different ways. So of two, either may be much weaker: real access points show
 * both cases. */
const rt_pattern rt_patterns[RT_PATTERNS] = {
    {1, {0}, 0, 0, 0, 0, 0},
    {2, {0, -200}, 0, 3, -9, 9, 2},
    {2, {0, -200}, -16, 7, -29, -6, 5},
    {2, {0, -200}, 16, 7, 6, 29, 5},
    {3, {0, -100, -200}, 0, 2, -6, 6, 6},
    {4, {0, -50, -100, -150}, 0, 2, -6, 6, 4},
    {5, {0, -175, -25, -50, -75}, 0, 0, 0, 0, 12},
    {6, {0, -200, -25, -150, -175, -125}, 0, 0, 0, 0, 11},
    {7, {0, -200, -150, -25, -175, -75, -50}, 0, 0, 0, 0, 12},
    {8, {0, -175, -150, -125, -25, -100, -50, -200}, 0, 0, 0, 0, 8},
};

double rt_pattern_earliest_ns(const rt_pattern *pattern)
{
    double earliest = 0;
    for (int c = 0; c < pattern->count; c++)
        earliest = fmin(earliest, pattern->shift_ns[c]);
    return earliest;
}
