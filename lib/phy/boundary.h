/* Tells a cyclic shift from a delay. An echo delays a symbol's subcarriers and its boundaries
 * alike. A transmit chain's cyclic shift advances only the subcarriers. So the channel estimate
 * leads the boundaries by the chains' mean shift, and by nothing in any room. */
#ifndef ROOMTAIL_PHY_BOUNDARY_H
#define ROOMTAIL_PHY_BOUNDARY_H

#include "phy/preamble.h"

enum {
    RT_MOST_BOUNDARIES = 10,
};

/* That lead, from the first `symbols` after the long training field, which are 4 us each. It is NaN
 * if they say nothing. */
double rt_boundary_lead_ns(const rt_preamble *preamble, int symbols);

#endif
