#include "sim/gaussian.h"

void rt_sim_noise_init(rt_sim_noise *noise)
{
    const int half = RT_SIM_QUANTILES / 2, newton_steps = 6;
    double x = 0, power = 0;
    for (int n = 0; n < half; n++) {
        for (int step = 0; step < newton_steps; step++)
            x -= (erf(x) - (n + 0.5) / half) / (M_2_SQRTPI * exp(-x * x));
        noise->quantiles[n] = (float)x;
        power += x * x / half;
    }
    for (int n = 0; n < half; n++) {
        noise->quantiles[n] /= (float)sqrt(4 * power); /* a draw sums four */
        noise->quantiles[half + n] = -noise->quantiles[n];
    }
}
