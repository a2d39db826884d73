#include "sweep/apdp.h"

#include "base/fail.h"
#include "base/statistics.h"
#include "base/units.h"

enum {
    BLOCKS = 48,     /* over which the late profile is averaged to find its floor */
    LEAST_BLOCK = 3, /* bins: the window's main lobe */
};

#define CLEAR_OF_FLOOR 2.0   /* the tail over the floor, down to which the regression may go */
#define GATE_SIGMAS 5.0      /* of a block's noise, by which an echo must stand out */
#define LONGEST_STEP_NS 35.0 /* the decay time of the paper's room B */
#define LATE_RANGE 30.0 /* the floor is fitted where the profile is within 15 dB of its least */

/* A floor is believed if it lowers the misfit by this many times the misfit per block: four sigma.
 */
#define FLOOR_EVIDENCE 16.0

/* A tail that falls by less than this over the record, with no floor in sight, wraps round onto its
 * own start strongly enough to add 0.15 dB. */
#define LEAST_FALL 30.0

typedef struct {
    int count, size, first; /* blocks; bins in each; the bin that starts the first */
    double power[BLOCKS];
} blocks;

/* Sums the padded profile of each group, and of all. */
static void accumulate(const rt_campaign *campaign, int groups, double *sums, double *weights)
{
    int cells = RT_PADDING * campaign->window,
        places = rt_window_places(campaign, RT_PROFILE_PLACES);
    for (size_t position = 0; position < campaign->positions; position++) {
        size_t group = position * groups / campaign->positions;
        weights[group] += places;
        weights[RT_APDP_ALL] += places;
        for (int place = 0; place < places; place++) {
            const float complex *response = rt_impulse_of(campaign, position, place, places, true);
            for (int n = 0; n < cells; n++) {
                sums[group * cells + n] += rt_power(response[n]);
                sums[RT_APDP_ALL * cells + n] += rt_power(response[n]);
            }
        }
    }
}

static blocks average_blocks(const rt_apdp *self)
{
    const double *power = self->power[RT_APDP_ALL];
    blocks late = {.first = RT_APDP_LEAD + LEAST_BLOCK};
    late.size = (int)fmax(LEAST_BLOCK, ceil((double)(self->count - late.first) / BLOCKS));
    late.count = (self->count - late.first) / late.size;
    for (int b = 0; b < late.count; b++)
        late.power[b] = gsl_stats_mean(&power[late.first + b * late.size], 1, late.size);
    return late;
}

/* The power at block `from` of the tail that, over this floor, gives the next blocks their sum. */
static double tail_start(const blocks *late, int from, double decay, double floor)
{
    double sum = 0, weight = 0, share = 1;
    for (int b = from; b <= from + (late->count - from) / 4; b++) {
        sum += late->power[b] - floor;
        weight += share;
        share *= decay;
    }
    return fmax(0, sum / weight);
}

/* How ill a tail from block `from` and a floor explain the blocks. A late echo costs no more than a
 * 3 dB miss. */
static double misfit(const blocks *late, int from, double decay, double floor)
{
    double cost = 0, tail = tail_start(late, from, decay, floor);
    for (int b = from; b < late->count; b++) {
        cost += fmin(pow(log(late->power[b] / (tail + floor)), 2), M_LN2 * M_LN2);
        tail *= decay;
    }
    return cost;
}

/* Searches decays from 17 dB down to 0.13 dB a block, and floors up to 4 dB over the least block.
 */
static double fit_floor(const blocks *late, int from, double least, double *decay)
{
    const int decays = 160, floors = 40;
    double best = INFINITY, best_without = INFINITY, found = 0;
    for (int d = 0; d < decays; d++)
        for (int f = 0; f < floors; f++) {
            double each = exp(-4 * pow(0.97, d)), floor = least * 2.5 * f / floors;
            double cost = misfit(late, from, each, floor);
            best_without = f == 0 ? fmin(best_without, cost) : best_without;
            if (cost < best) {
                best = cost;
                *decay = each;
                found = floor;
            }
        }
    return best_without - best > FLOOR_EVIDENCE * best / (late->count - from) ? found : 0;
}

/* A tail that is still falling at the record's end must not be taken for the floor, so the two are
 * fitted together. Where the floor then shows, it is the mean of the blocks that it rules. */
static void find_floor(rt_apdp *self, const blocks *late)
{
    const int least_blocks = 6;
    double least = gsl_stats_min(late->power, 1, late->count), decay = 0;
    /* Where the window's leakage is all there is, nothing wraps. */
    bool empty = least < rt_hann_sidelobe(RT_APDP_LEAD) * self->power[RT_APDP_ALL][RT_APDP_LEAD];
    self->late_fall = empty ? INFINITY : late->power[0] / least;
    int from = 0;
    while (from < late->count - least_blocks && late->power[from] > LATE_RANGE * least)
        from++;
    self->floor = fit_floor(late, from, least, &decay);
    double sum = 0, tail = tail_start(late, from, decay, self->floor);
    int ruled = 0;
    for (int b = from; b < late->count; b++) {
        if (tail < self->floor / 2 && late->power[b] < 2 * (tail + self->floor)) {
            sum += late->power[b] - tail;
            ruled++;
        }
        tail *= decay;
    }
    self->floor_seen = ruled >= 2 && sum > 0;
    self->floor = self->floor_seen ? sum / ruled : fmin(self->floor, least / 2);
}

/* In steps short enough to follow a tail, however long the record is. */
static void find_ends(rt_apdp *self, const blocks *late, size_t positions)
{
    const double *power = self->power[RT_APDP_ALL];
    int size = (int)rt_clamp(LONGEST_STEP_NS / self->step_ns, LEAST_BLOCK, late->size);
    /* What leaks, both ways round the record. */
    double early = (late->first + size) * gsl_stats_mean(power, 1, late->first + size);
    /* Neighbouring bins share about half of their noise, and more steps give it more chances. */
    double chance =
        (GATE_SIGMAS + log((double)late->size / size)) * sqrt(2.0 / ((double)positions * size));
    bool clear = true;
    self->clear_start = self->clear_end = self->gate_end = late->first;
    for (int start = late->first; start + size <= self->count; start += size) {
        int end = start + 2 * size > self->count ? self->count : start + size;
        double leak =
            early * rt_hann_sidelobe(fmin(start - RT_APDP_LEAD, self->count + RT_APDP_LEAD - end));
        double excess = gsl_stats_mean(power + start, 1, end - start) - self->floor;
        if (start == late->first &&
            excess < 2 * leak) { /* a strong direct path hides the tail's start */
            self->clear_start = self->clear_end = self->gate_end = end;
            continue;
        }
        clear = clear && excess > CLEAR_OF_FLOOR * self->floor + leak;
        self->clear_end = clear ? end : self->clear_end;
        if (clear || excess > fmax(1, chance) * self->floor + leak)
            self->gate_end = end;
    }
}

static void take_bins(rt_apdp *self, const double *sums, const double *weights)
{
    int cells = RT_PADDING * self->count;
    self->arrival =
        rt_find_arrival(sums + RT_APDP_ALL * cells, self->count, RT_PADDING, self->step_ns);
    double arrival = self->arrival.bin;
    self->start_ns = (round(arrival) - RT_APDP_LEAD - arrival) * self->step_ns;
    self->first_bin = ((int)lround(arrival) - RT_APDP_LEAD + self->count) % self->count;
    for (int n = 0; n < self->count; n++) {
        const double *cell = sums + RT_PADDING * ((self->first_bin + n) % self->count);
        double all = cell[RT_APDP_ALL * cells], weight = weights[RT_APDP_ALL];
        self->delay_ns[n] = rt_apdp_delay_ns(self, n);
        self->power[RT_APDP_ALL][n] = all / weight;
        for (int g = 0; self->groups > 1 && g < self->groups; g++)
            self->power[g][n] = (all - cell[g * cells]) / (weight - weights[g]);
    }
}

static bool check_profile(const rt_apdp *self, const rt_campaign *campaign)
{
    double record_ns = 1e9 / campaign->step_hz;
    if (gsl_stats_max(self->power[RT_APDP_ALL], 1, self->count) < 10 * self->floor)
        rt_fail(
            campaign->error, ROOMTAIL_BAD_INPUT,
            "no path stands 10 dB over the rest of the delay profile. Either the sweeps hold only "
            "noise (check the antennas, the power and the parameter), or the echoes outlast the "
            "%.4g ns that steps of %.4g kHz can show",
            record_ns, campaign->step_hz / 1e3);
    else if (self->arrival.backwards)
        rt_fail(campaign->error, ROOMTAIL_BAD_INPUT,
                "the delay profile runs backwards, with its tail before the first arrival. "
                "The phase has the wrong sign, or the real and imaginary parts are swapped");
    else if (!self->floor_seen && self->late_fall < LEAST_FALL)
        rt_fail(
            campaign->error, ROOMTAIL_BAD_INPUT,
            "the grid is too coarse for this room: the profile falls by only %.0f dB in the %.4g "
            "ns that steps of %.4g kHz can show, so late echoes wrap round. Sweep with finer steps",
            rt_db(self->late_fall), record_ns, campaign->step_hz / 1e3);
    else
        return true;
    return false;
}

bool rt_apdp_init(rt_apdp *self, rt_campaign *campaign)
{
    const size_t profiles = RT_APDP_GROUPS + 1, count = campaign->window;
    *self = (rt_apdp){.count = campaign->window,
                      .step_ns = 1e9 / (campaign->window * campaign->step_hz),
                      .groups = (int)fmin(RT_APDP_GROUPS, (double)campaign->positions),
                      .delay_ns = rt_campaign_allocate(campaign, count, sizeof(double)),
                      .scratch = rt_campaign_allocate(campaign, count, sizeof(double))};
    double weights[RT_APDP_GROUPS + 1] = {0};
    double *sums = rt_campaign_allocate(campaign, profiles * RT_PADDING * count, sizeof *sums);
    double *power = rt_campaign_allocate(campaign, profiles * count, sizeof *power);
    if (!self->delay_ns || !self->scratch || !sums || !power)
        return false;
    for (size_t g = 0; g < profiles; g++)
        self->power[g] = power + g * count;
    accumulate(campaign, self->groups, sums, weights);
    take_bins(self, sums, weights);
    blocks late = average_blocks(self);
    find_floor(self, &late);
    find_ends(self, &late, campaign->positions);
    for (size_t n = 0; n < profiles * count; n++)
        power[n] -= self->floor;
    return check_profile(self, campaign);
}

double rt_apdp_path_gain(const rt_apdp *self, int profile)
{
    return self->gate_end * gsl_stats_mean(self->power[profile], 1, self->gate_end) /
           ROOMTAIL_HANN_POWER;
}

int rt_apdp_bin(const rt_apdp *self, double delay_ns)
{
    return (int)rt_clamp(ceil((delay_ns - self->start_ns) / self->step_ns), 0, self->count);
}
