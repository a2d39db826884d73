#include "frontend/mixer.h"

#include "base/simd.h"
#include "base/units.h"

void rt_mixer_init(rt_mixer *mixer, double cycles_per_sample)
{
    for (int n = 0; n < RT_MIXER_BLOCK; n++) {
        mixer->re[n] = cos(RT_TWO_PI * cycles_per_sample * n);
        mixer->im[n] = sin(RT_TWO_PI * cycles_per_sample * n);
    }
}

RT_KERNEL static void mix(const rt_mixer *restrict turn, float *restrict re, float *restrict im,
                          int count, float complex dc, float complex start)
{
    for (int n = 0; n < count; n++) {
        float c = turn->re[n] * crealf(start) - turn->im[n] * cimagf(start);
        float s = turn->re[n] * cimagf(start) + turn->im[n] * crealf(start);
        float i = re[n] - crealf(dc), q = im[n] - cimagf(dc);
        re[n] = i * c - q * s;
        im[n] = i * s + q * c;
    }
}

void rt_mix(const rt_mixer *mixer, float *re, float *im, int count, float complex dc,
            float complex start)
{
    mix(mixer, re, im, count, dc, start);
}
