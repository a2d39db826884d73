/* The regression of section IV-D: (19) through the APDP, in log-lin scale. */
#ifndef ROOMTAIL_SWEEP_REGRESSION_H
#define ROOMTAIL_SWEEP_REGRESSION_H

#include "sweep/apdp.h"

typedef struct {
    int from, to; /* bins */
    double tau_r_ns, i_diff_hz;

    /* Standard errors of their logarithms, and of one bin's, from the residuals alone. */
    double tau_r_error, i_diff_error, bin_error;
} rt_tail;

/* On four decay times from the reach, or on the last four that are clear of the floor. False if
 * there is no tail to fit. */
bool rt_tail_fit(rt_tail *tail, const rt_apdp *apdp, double reach_ns);

/* On the tail's own bins, for one of the APDP's profiles. */
bool rt_tail_refit(rt_tail *tail, const rt_apdp *apdp, const double *power);

#endif
