/* What passes between the analyser's ports or cables, and not through the room. It skips the
 * cables' delay and the flight, so it comes before the first path; and since delays wrap round, it
 * would pass for the latest of echoes. Two things tell it from a path: it stays the same while the
 * antenna moves, and it may have no delay at all. */
#include "base/statistics.h"
#include "base/units.h"
#include "sweep/apdp.h"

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

static const double MOST_LEAKAGE_DB = -35; /* the cheapest analysers isolate by 40 dB and more */

/* Of the power after the first arrival: with this much outside the strongest path and differing by
 * position, there is a room, and the antenna has moved through it. */
static const double DIFFUSE = 0.02;

typedef struct {
    int count;
    double *all, *varying; /* the mean power per bin, and its part that differs by position */
    double arrival;        /* of the room, in bins */
    bool moved;            /* the varying part is a room's */
} profile;

static void measure(profile *self, const rt_campaign *campaign, double complex *mean)
{
    int places = rt_window_places(campaign, RT_PROFILE_PLACES);
    double positions = (double)campaign->positions;
    for (int place = 0; place < places; place++) {
        for (size_t position = 0; position < campaign->positions; position++) {
            const float complex *response = rt_impulse_of(campaign, position, place, places, false);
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
    int peak = (int)gsl_stats_max_index(self->varying, 1, self->count), quarter = self->count / 4;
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

static void warn(rt_campaign *campaign, double gain_db, double early_ns)
{
    if (gain_db > MOST_LEAKAGE_DB)
        RT_SWEEP_WARN(
            campaign, "reflection",
            "A signal of %.0f dB comes before the room's first path, and was gated out. No ports "
            "leak so much: this looks like an antenna's own reflection, S11, and then the figures "
            "are not those of a link. Check which parameter was saved, and any --gain.",
            gain_db);
    else if (isfinite(gain_db))
        RT_SWEEP_WARN(
            campaign, "leakage",
            "A signal of %.0f dB comes %.0f ns before the room's first path. It was taken for "
            "leakage between the analyser's ports or cables, and gated out. Keep the cables "
            "apart, or calibrate the isolation. If it is a true echo that wraps round, finer "
            "steps would tell.",
            gain_db, early_ns);
}

static void place_gate(const profile *self, rt_campaign *campaign, double bin_ns)
{
    double strongest_db = -INFINITY, early_ns = 0; /* as a path gain, and before the room */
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
        early_ns = gain_db > strongest_db ? early * bin_ns : early_ns;
        strongest_db = fmax(strongest_db, gain_db);
    }
    warn(campaign, strongest_db, early_ns);
    campaign->gate_start = wrap(self, arrival - from);
    campaign->gate_bins = from - to;
    const double *room = self->moved ? self->varying : self->all;
    int span = self->count / 10;
    double fall = sum_of(self, room, campaign->gate_start - span, span) /
                  sum_of(self, room, campaign->gate_start - 2 * span, span);
    campaign->gate_fall = (float)pow(fmin(fall, 1), 0.5 / span);
}

bool rt_gate_leakage(rt_campaign *campaign)
{
    double bin_ns = 1e9 / (campaign->window * campaign->step_hz);
    int count = campaign->window;
    profile self = {count, .all = rt_campaign_allocate(campaign, count, sizeof(double)),
                    .varying = rt_campaign_allocate(campaign, count, sizeof(double))};
    double complex *mean = rt_campaign_allocate(campaign, count, sizeof *mean);
    if (!self.all || !self.varying || !mean)
        return false;
    measure(&self, campaign, mean);
    find_room(&self, campaign->positions, bin_ns);
    place_gate(&self, campaign, bin_ns);
    return true;
}
