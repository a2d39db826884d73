#include "theory/ofdm.h"

const roomtail_ofdm *roomtail_ofdm_preset(int index)
{
    static const roomtail_ofdm presets[ROOMTAIL_OFDM_PRESETS] = {
        {64, 52, 1, 50, 400, {0}},    {64, 52, 1, 50, 800, {0}},    {256, 242, 3, 50, 800, {0}},
        {256, 242, 3, 50, 1600, {0}}, {256, 242, 3, 50, 3200, {0}},
    };
    return index >= 0 && index < ROOMTAIL_OFDM_PRESETS ? &presets[index] : NULL;
}

int roomtail_ofdm_subcarrier(const roomtail_ofdm *ofdm, int n)
{
    int below = ofdm->subcarriers / 2;
    return n - below - ofdm->centre_nulls / 2 + (n < below ? 0 : ofdm->centre_nulls);
}

double roomtail_ofdm_reach_ns(const roomtail_ofdm *ofdm)
{
    return ofdm->guard_ns + ofdm->sample_ns;
}

static int positive(int value)
{
    return value > 0 ? value : 0;
}

double rt_ofdm_pair_share(const roomtail_ofdm *ofdm, int separation)
{
    int below = ofdm->subcarriers / 2, above = ofdm->subcarriers - below;
    int within = positive(below - separation) + positive(above - separation);
    /* The lower half, moved up by the separation, where it overlaps the upper half. */
    int upper_start = below + ofdm->centre_nulls, upper_end = upper_start + above;
    int start = separation > upper_start ? separation : upper_start;
    int end = separation + below < upper_end ? separation + below : upper_end;
    return (double)(within + positive(end - start)) / ofdm->subcarriers;
}
