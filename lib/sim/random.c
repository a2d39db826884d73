#include "sim/random.h"

#include <pthread.h>

#include <gsl/gsl_cdf.h>

static float quantiles[RT_SIM_QUANTILES];

static void tabulate(void)
{
    const int half = RT_SIM_QUANTILES / 2;
    double power = 0;
    for (int n = 0; n < half; n++) {
        double x = M_SQRT1_2 * gsl_cdf_ugaussian_Pinv(0.5 + (n + 0.5) / RT_SIM_QUANTILES);
        quantiles[n] = (float)x;
        power += x * x / half;
    }
    for (int n = 0; n < half; n++) {
        quantiles[n] /= (float)sqrt(4 * power); /* a draw sums four */
        quantiles[half + n] = -quantiles[n];
    }
}

const float *rt_sim_quantiles(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, tabulate);
    return quantiles;
}
