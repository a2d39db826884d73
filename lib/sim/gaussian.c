#include "sim/gaussian.h"

#include <gsl/gsl_cdf.h>

void rt_sim_noise_init(rt_sim_noise *noise)
{
    const int half = RT_SIM_QUANTILES / 2;
    double power = 0;
    for (int n = 0; n < half; n++) {
        double x = M_SQRT1_2 * gsl_cdf_ugaussian_Pinv(0.5 + (n + 0.5) / RT_SIM_QUANTILES);
        noise->quantiles[n] = (float)x;
        power += x * x / half;
    }
    for (int n = 0; n < half; n++) {
        noise->quantiles[n] /= (float)sqrt(4 * power); /* a draw sums four */
        noise->quantiles[half + n] = -noise->quantiles[n];
    }
}
