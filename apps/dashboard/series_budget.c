#include "dashboard/series_budget.h"

#include <string.h>

bool series_admit(series_budget *self, const roomtail_estimate *estimate)
{
    const uint8_t locally_administered = 0x02;
    const uint8_t *address = estimate->transmitter;
    if (!estimate->has_transmitter)
        return true; /* the unknown senders have one name */
    for (int kind = 0; kind < SERIES_KINDS; kind++)
        for (int n = 0; n < self->count[kind]; n++)
            if (memcmp(self->addresses[kind][n], address, 6) == 0)
                return true;
    series_kind kind = estimate->ssid_length > 0           ? SERIES_NETWORK
                       : address[0] & locally_administered ? SERIES_MADE_UP
                                                           : SERIES_DEVICE;
    if (self->count[kind] == SERIES_PER_KIND)
        return false;
    memcpy(self->addresses[kind][self->count[kind]++], address, 6);
    return true;
}
