/* The noise on each subcarrier, from pauses in the air. The thermal floor is its smooth part, and
 * what stands out of that is listed as narrow signals. A floor that moves, as it does when the gain
 * changes unannounced, is followed within three pauses. */
#ifndef ROOMTAIL_FRONTEND_NOISE_FLOOR_H
#define ROOMTAIL_FRONTEND_NOISE_FLOOR_H

#include <math.h>

#include <roomtail/frame.h>

#include "frontend/spectrum.h"

enum {
    RT_LONGEST_PAUSE = 3 * RT_FFT, /* fits between the frames of one exchange */
};

/* All zeros is a fresh start. */
typedef struct {
    float thermal;       /* the power in 20 MHz, at its density on the used subcarriers; or 0 */
    float shape[RT_FFT]; /* the mean spectrum, over that */
    float windows;       /* that both rest on */
    float roughness;     /* the mean power over the thermal one, in the smoothest pause lately */
    uint64_t covered;    /* a bit per entry that a narrow signal reaches */
    roomtail_narrow_signal narrow[ROOMTAIL_NARROW_SIGNALS];

    int strays;  /* the last pauses that were alike, and unlike the floor */
    float stray; /* their level */
} rt_noise_floor;

/* Takes in a pause of 64 to RT_LONGEST_PAUSE samples. Returns the thermal noise in it, which is the
 * floor's unless it is clearly another; NaN if the air was not steady, or over `loudest`. */
double rt_noise_floor_add(rt_noise_floor *floor, const rt_reader *reader, int64_t position,
                          int samples, float loudest);

/* What a narrow signal leaves on a subcarrier this many apart from its edge, through a plain window
 * and as an envelope. */
static inline double rt_plain_leakage(double apart)
{
    return fmin(1, 1 / (2 * M_PI * M_PI * apart * apart + 1e-9));
}

/* Adds what they leave on each subcarrier of a frame with this carrier offset, over the thermal
 * noise. */
void rt_narrow_add(const rt_noise_floor *floor, double cfo_hz, float noise[RT_FFT]);

/* The narrow signals' power together, over the thermal noise in 20 MHz. */
double rt_narrow_power(const roomtail_narrow_signal narrow[ROOMTAIL_NARROW_SIGNALS]);

#endif
