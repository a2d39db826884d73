#include "mac/senders.h"

#include <math.h>
#include <string.h>

#include "base/eviction.h"

static uint64_t key_of(const uint8_t address[6])
{
    uint64_t key = 0;
    memcpy(&key, address, 6);
    return key;
}

rt_sender *rt_senders_find(rt_senders *table, const uint8_t address[6])
{
    uint64_t key = key_of(address);
    for (int n = 0; n < table->count; n++)
        if (table->keys[n] == key)
            return &table->senders[n];
    return NULL;
}

static int least_missed(const rt_senders *table)
{
    int least = 0;
    double lowest = INFINITY;
    for (int n = 0; n < table->count; n++) {
        const rt_sender *sender = &table->senders[n];
        double rank = rt_eviction_rank(sender->heard_s, sender->frames, isfinite(sender->named_s));
        if (rank < lowest) {
            lowest = rank;
            least = n;
        }
    }
    return least;
}

rt_sender *rt_senders_admit(rt_senders *table, const uint8_t address[6])
{
    rt_sender *known = rt_senders_find(table, address);
    if (known)
        return known;
    int place = table->count < RT_SENDERS ? table->count++ : least_missed(table);
    table->keys[place] = key_of(address);
    table->senders[place] = (rt_sender){.named_s = -INFINITY};
    return &table->senders[place];
}
