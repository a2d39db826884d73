#include "dashboard/series_budget.h"

#include <string.h>

bool series_admit(series_budget *self, const parsed_estimate *estimate)
{
    const uint8_t locally_administered = 0x02;
    uint8_t address[6];
    if (!roomtail_address_parse(address, estimate->transmitter))
        return true; /* the unknown senders have one name */
    for (int kind = 0; kind < SERIES_KINDS; kind++)
        for (int n = 0; n < self->count[kind]; n++)
            if (strcmp(self->addresses[kind][n], estimate->transmitter) == 0)
                return true;
    series_kind kind = estimate->ssid[0]                   ? SERIES_NETWORK
                       : address[0] & locally_administered ? SERIES_MADE_UP
                                                           : SERIES_DEVICE;
    if (self->count[kind] == SERIES_PER_KIND)
        return false;
    memcpy(self->addresses[kind][self->count[kind]++], estimate->transmitter,
           ROOMTAIL_ADDRESS_TEXT);
    return true;
}
