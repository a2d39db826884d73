/* Prometheus keeps every series that it has ever seen, and phones make up new addresses all day. So
 * only so many addresses of a sensor ever get series of their own. */
#ifndef APPS_DASHBOARD_SERIES_BUDGET_H
#define APPS_DASHBOARD_SERIES_BUDGET_H

#include <roomtail/estimate.h>
#include <roomtail/text.h>

/* Each has a budget of its own, so that made-up addresses cannot use up the others'. */
typedef enum {
    SERIES_NETWORK, /* it sends beacons */
    SERIES_DEVICE,  /* its maker gave it its address */
    SERIES_MADE_UP, /* its address is locally administered */
    SERIES_KINDS,
} series_kind;

enum {
    SERIES_PER_KIND = 64,
};

/* Starts zeroed. */
typedef struct {
    int count[SERIES_KINDS];
    uint8_t addresses[SERIES_KINDS][SERIES_PER_KIND][6];
} series_budget;

/* Whether this transmitter has series, or can now be given them. */
bool series_admit(series_budget *self, const roomtail_estimate *estimate);

#endif
