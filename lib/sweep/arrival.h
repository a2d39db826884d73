/* tau_min, in a delay profile that wraps round. */
#ifndef ROOMTAIL_SWEEP_ARRIVAL_H
#define ROOMTAIL_SWEEP_ARRIVAL_H

#include <stdbool.h>

typedef struct {
    double bin;
    bool echo_wraps; /* a lone path just before it was taken for a late echo */
    bool backwards;  /* the profile falls off a cliff and rises slowly: time is mirrored */
} rt_arrival;

/* `power` has `padding` cells for each of its bins. */
rt_arrival rt_find_arrival(const double *power, int bins, int padding, double bin_ns);

#endif
