/* The average power delay profile of a campaign, with its first arrival and its noise floor. */
#ifndef ROOMTAIL_SWEEP_APDP_H
#define ROOMTAIL_SWEEP_APDP_H

#include "sweep/campaign.h"

enum {
    /* Runs of neighbouring positions, each left out in turn for the jackknife. */
    RT_APDP_GROUPS = 10,
    RT_APDP_ALL = RT_APDP_GROUPS,

    /* A sweep's delays wrap round. This many bins are counted as before tau_min, by when the
     * window's leakage from the first arrival is 75 dB down. */
    RT_APDP_LEAD = 12,
};

/* tau_min, in a delay profile that wraps round. */
typedef struct {
    double bin;
    bool echo_wraps; /* a lone path just before it was taken for a late echo */
    bool backwards;  /* the profile falls off a cliff and rises slowly: time is mirrored */
} rt_arrival;

/* `power` has `padding` cells for each of its bins. */
rt_arrival rt_find_arrival(const double *power, int bins, int padding, double bin_ns);

typedef struct {
    int count;     /* N_0 */
    int first_bin; /* of the inverse DFT, which is [0] here */
    double start_ns, step_ns;
    int groups;
    /* |c_APDP|^2 less the floor: without each group, and of all. */
    double *power[RT_APDP_GROUPS + 1];
    double *delay_ns, *scratch; /* of each bin, for the regression */
    double floor;
    bool floor_seen;  /* if not, `floor` is a small extrapolation, or 0 */
    double late_fall; /* the power just after the first arrivals, over the least after it */
    rt_arrival arrival;
    int clear_start, clear_end; /* the bins in which the tail is well over the floor */
    int gate_end;               /* from this bin on there is only the floor */
} rt_apdp;

/* Fails if the profile can give no answer. Its memory is the campaign's. */
bool rt_apdp_init(rt_apdp *self, rt_campaign *campaign);

/* After tau_min. */
static inline double rt_apdp_delay_ns(const rt_apdp *self, double bin)
{
    return self->start_ns + bin * self->step_ns;
}

/* By one of the profiles. */
double rt_apdp_path_gain(const rt_apdp *self, int profile);

/* The first bin at or after the delay, up to `count`. */
int rt_apdp_bin(const rt_apdp *self, double delay_ns);

#endif
