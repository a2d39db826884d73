/* Two things tell leakage from a path: it stays the same while the antenna moves, and it may have
 * no delay at all. */
#include "sweep/leakage.h"

#include <stdlib.h>

#include "base/fail.h"
#include "base/statistics.h"
#include "base/units.h"
#include "sweep/arrival.h"

enum {
    LEAST_EARLY = 6,   /* bins before the first arrival, whose own skirt is 55 dB down by then */
    ARRIVAL_SKIRT = 3, /* bins before it that no gate may take */
    NO_DELAY = 2,      /* bins to either side of 0 */
    SURROUNDINGS = 24, /* bins before a peak, which give the level that it stands out of */
    LEAST_MOVED = 3,   /* positions, to tell what stays the same */
};

static const double STANDS_OUT = 10;
static const double SAME = 0.9; /* of a bin's power, common to all positions */
static const double WEAK = 0.1; /* of the room's power: a direct path that leads a tail has more */

/* Of the power after the first arrival: with this much outside the strongest path and differing by
 * position, there is a room, and the antenna has moved through it. */
static const double DIFFUSE = 0.02;

typedef struct {
    int count;
    double *all, *varying; /* the mean power per bin, and its part that differs by position */
    double arrival;        /* of the room, in bins */
    bool moved;            /* the varying part is a room's */
} profile;

static bool measure(profile *self, const rt_campaign *campaign, roomtail_error *error)
{
    int places = rt_window_places(campaign, RT_PROFILE_PLACES);
    double positions = (double)campaign->positions;
    rt_impulse impulse = {0};
    double complex *mean = rt_allocate(self->count, sizeof *mean, error);
    bool good = mean && rt_impulse_init(&impulse, campaign, 1, error);
    for (int place = 0; good && place < places; place++) {
        for (size_t position = 0; position < campaign->positions; position++) {
            const float complex *response =
                rt_impulse_of(&impulse, position, rt_window_start(campaign, place, places));
            for (int n = 0; n < self->count; n++) {
                mean[n] += response[n] / positions;
                self->all[n] += rt_power(response[n]) / positions / places;
            }
        }
        for (int n = 0; n < self->count; n++) {
            self->varying[n] -= creal(mean[n] * conj(mean[n])) / places;
            mean[n] = 0;
        }
    }
    for (int n = 0; n < self->count; n++) /* floats leave no finer difference */
        self->varying[n] = fmax(self->varying[n] + self->all[n], 1e-6 * self->all[n]);
    rt_impulse_free(&impulse);
    free(mean);
    return good;
}

static int wrap(const profile *self, int bin)
{
    return (bin % self->count + self->count) % self->count;
}

static double sum_of(const profile *self, const double *power, int first, int count)
{
    double sum = 0;
    for (int n = first; n < first + count; n++)
        sum += power[wrap(self, n)];
    return sum;
}

static void find_room(profile *self, size_t positions, double bin_ns)
{
    int peak = 0, quarter = self->count / 4;
    for (int n = 0; n < self->count; n++)
        peak = self->varying[n] > self->varying[peak] ? n : peak;
    self->arrival = rt_find_arrival(self->varying, self->count, 1, bin_ns).bin;
    int first = (int)self->arrival - ARRIVAL_SKIRT;
    double early = sum_of(self, self->varying, first, quarter);
    double diffuse = early - sum_of(self, self->varying, peak - 2, 5);
    /* Noise varies too, but evenly: a quarter of the record would hold a quarter of it. */
    self->moved = positions >= LEAST_MOVED &&
                  early > sum_of(self, self->varying, 0, self->count) / 2 &&
                  diffuse > DIFFUSE * sum_of(self, self->all, first, quarter);
    if (!self->moved)
        self->arrival = rt_find_arrival(self->all, self->count, 1, bin_ns).bin;
}

static double level_before(const profile *self, int bin)
{
    double around[SURROUNDINGS];
    for (int n = 0; n < SURROUNDINGS; n++)
        around[n] = (self->moved ? self->varying : self->all)[wrap(self, bin - 3 - n)];
    return rt_median(around, SURROUNDINGS);
}

/* `early` is the number of bins from this one to the room's arrival. */
static bool is_leakage(const profile *self, int bin, int early)
{
    double power = self->all[bin];
    if (power <= self->all[wrap(self, bin - 1)] || power < self->all[wrap(self, bin + 1)] ||
        power < STANDS_OUT * level_before(self, bin))
        return false;
    double own = sum_of(self, self->all, bin - 2, 5);
    bool same = self->moved && self->varying[bin] < (1 - SAME) * power;
    bool undelayed = bin <= NO_DELAY || bin >= self->count - NO_DELAY;
    bool weak = own < WEAK * sum_of(self, self->all, bin + early - ARRIVAL_SKIRT, self->count / 4);
    bool leads = early <= self->count / 4;
    return (same && undelayed) || ((same || undelayed) && weak && leads);
}

/* Bins to either side of it, until its skirt has sunk into the surroundings. */
static int reach_of(const profile *self, int bin)
{
    double level = level_before(self, bin);
    int reach = ARRIVAL_SKIRT;
    while (reach < self->count / 8 && (self->all[bin] * rt_hann_sidelobe(reach) > level / 10 ||
                                       self->all[wrap(self, bin - reach)] > STANDS_OUT / 2 * level))
        reach++;
    return reach;
}

static void place_gate(const profile *self, rt_campaign *campaign, rt_leakage *leakage,
                       double bin_ns)
{
    int arrival = (int)lround(self->arrival), from = 0, to = 0; /* in bins before the arrival */
    for (int early = LEAST_EARLY; early <= self->count - SURROUNDINGS; early++) {
        int bin = wrap(self, arrival - early);
        /* One gate takes all that leads the room; a path far from that is left to the fit. */
        if ((from && early > self->count / 4) || !is_leakage(self, bin, early))
            continue;
        int reach = reach_of(self, bin);
        to = from ? to : (int)fmax(early - reach, ARRIVAL_SKIRT);
        from = (int)fmax(from, early + reach);
        double gain_db = rt_db(sum_of(self, self->all, bin - 2, 5) / ROOMTAIL_HANN_POWER);
        if (!leakage->found || gain_db > leakage->gain_db)
            *leakage = (rt_leakage){true, gain_db, early * bin_ns};
    }
    campaign->gate_start = wrap(self, arrival - from);
    campaign->gate_bins = from - to;
    const double *room = self->moved ? self->varying : self->all;
    int span = self->count / 10;
    double fall = sum_of(self, room, campaign->gate_start - span, span) /
                  sum_of(self, room, campaign->gate_start - 2 * span, span);
    campaign->gate_fall = (float)pow(fmin(fall, 1), 0.5 / span);
}

bool rt_gate_leakage(rt_campaign *campaign, rt_leakage *leakage, roomtail_error *error)
{
    double bin_ns = 1e9 / (campaign->window * campaign->step_hz);
    profile self = {.count = campaign->window};
    *leakage = (rt_leakage){0};
    campaign->gate_bins = 0;
    self.all = rt_allocate(2 * (size_t)self.count, sizeof *self.all, error);
    self.varying = self.all ? self.all + self.count : NULL;
    bool good = self.all && measure(&self, campaign, error);
    if (good) {
        find_room(&self, campaign->positions, bin_ns);
        place_gate(&self, campaign, leakage, bin_ns);
    }
    free(self.all);
    return good;
}
