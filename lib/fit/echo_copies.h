/* The chains' copies of a single echo keep their phases, and add as fields. The model adds them as
 * powers, which is right only as a mean over all phases. */
#ifndef ROOMTAIL_FIT_ECHO_COPIES_H
#define ROOMTAIL_FIT_ECHO_COPIES_H

#include "fit/room_model.h"
#include "looks/covariance.h"

/* Per cell of the `profile` that the model expects: the share by which those phases may move it. */
void rt_echo_speckle(const rt_model *model, const double echoes[RT_CELLS],
                     const double profile[RT_CELLS], double speckle[RT_CELLS]);

/* By what share they move an echo's power over the whole band, as a standard deviation. */
double rt_copies_error(const rt_model *model);

typedef struct {
    double gain;  /* over the model's power */
    double error; /* a standard deviation, as a share */
} rt_echo_level;

/* Behind the profile's window, copies 50 ns apart are one, and their sum is 2 dB off. Over the
 * whole band they are all but apart. So the echo's power is taken again, from every subcarrier. */
rt_echo_level rt_weigh_echo(const rt_model *model, int echo, const rt_covariance *measured);

#endif
