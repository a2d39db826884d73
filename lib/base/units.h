/* Constants, and the conversions done at the edges. */
#ifndef ROOMTAIL_BASE_UNITS_H
#define ROOMTAIL_BASE_UNITS_H

#include <complex.h>
#include <math.h>
#include <stdbool.h>

#define RT_TWO_PI 6.283185307179586
#define RT_DB_PER_LN (10 / M_LN10) /* of a power */
#define RT_LIGHT_M_PER_NS 0.299792458
#define RT_KT_W_PER_HZ (1.380649e-23 * 290) /* thermal noise at the standard temperature */

/* glibc defines these for GCC only. */
#ifndef CMPLX
#define CMPLX(re, im) __builtin_complex((double)(re), (double)(im))
#define CMPLXF(re, im) __builtin_complex((float)(re), (float)(im))
#endif

#define RT_COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

static inline double rt_db(double power)
{
    return 10 * log10(power);
}

static inline double rt_from_db(double db)
{
    return pow(10, db / 10);
}

static inline double rt_watts(double dbm)
{
    return rt_from_db(dbm - 30);
}

static inline double rt_clamp(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

/* Equal, or both unknown. */
static inline bool rt_same(double a, double b)
{
    return a == b || (isnan(a) && isnan(b));
}

static inline float rt_power(float complex z)
{
    return crealf(z) * crealf(z) + cimagf(z) * cimagf(z);
}

#endif
