/* What the data symbols say of the paths that come after their guard, whatever the model. */
#ifndef ROOMTAIL_FIT_LATE_ECHOES_H
#define ROOMTAIL_FIT_LATE_ECHOES_H

#include "fit/multipath_noise.h"

/* The delay after the first strong path of an echo on which most frames agree, if it is later than
 * the profile reaches. Otherwise NaN. */
double rt_find_late_echo(const rt_picks *picks);

/* Whether that echo is strong enough to be all that the profile shows where it wraps round. */
bool rt_is_wrapped_image(const rt_picks *picks, double power);

/* Where the aligned looks' windows end. */
rt_windows rt_find_windows(const rt_covariance *measured);

/* Means over the looks whose data symbols were compared with what was sent, over the signal. */
typedef struct {
    int count;
    double error, late_power; /* as in roomtail_frame */
    double late_spread;       /* the standard error of the latter */
    double expected_error;    /* from the model's echoes alone */
    double expected_late_power;
    double window_ns, first_path_ns; /* after the onset */
} rt_data_errors;

rt_data_errors rt_measure_data_errors(const rt_covariance *measured, const rt_tail *tail,
                                      double looks);

/* The shares of a path's power that show in `error` and in `late_power`. */
double rt_error_share(double late_ns);
double rt_late_share(double late_ns);

#endif
