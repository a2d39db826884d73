/* Each transmitter is in the room, in one smaller group with a decay of its own, or a stray from
 * anywhere. The room's posterior is summed over that group's decay and size, and over the spread
 * of one room's links, so no threshold picks who is in. Two groups of one size give it two peaks.
 */
#include "pool/grouping.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/simd.h"

static const double STRAYS = 0.1;

/* The smaller group's share of the rest, and how likely that is. */
static const struct {
    double share, prior;
} SPLITS[] = {{0, 0.6}, {0.15, 0.15}, {0.3, 0.15}, {0.5, 0.1}};

/* The standard deviation of the decay from link to link in one room, as a share, and how likely
 * that is. A diffuse field has none. In public sweeps of a laboratory, links differ by 14 to 35%.
 */
static const struct {
    double share, prior;
} SPREADS[RT_SPREADS] = {{0.015, 0.7}, {0.06, 0.15}, {0.12, 0.11}, {0.2, 0.04}};

/* Groups whose decays are nearer than this ratio are one room's near and far links. */
static const double OTHER_ROOM = 1.5;

/* One link's decay may always be this far from the room's, as a standard error, since a link from a
 * like room next door passes for one of ours. */
static const double LEAST_LINK_ERROR = 0.05;

/* The 95% interval's ends, in standard errors. */
static const double Z = 1.96;

/* A second peak holds at least this much of the posterior, beyond a valley this deep. */
static const double SECOND_PEAK = 0.1, VALLEY = 0.3;

enum {
    OTHER_STEP = 5,  /* the smaller group's decay is tried every 7%, or every spread */
    IN_FLOATS = 16,  /* factors of a product */
    BLUR_REACH = 64, /* four times the widest spread */
};

static const double FINE_STEP = (RT_DECAYS - 1.0) / (RT_FINE_DECAYS - 1);

static double fine_ns(double place)
{
    return rt_decay_ns(place * FINE_STEP);
}

/* Catmull-Rom's cubic, which is exact for a parabola. */
static double deviance_between(const float deviance[RT_DECAYS], double place)
{
    int below = (int)rt_clamp(floor(place), 0, RT_DECAYS - 2);
    double x = place - below, b = deviance[below], c = deviance[below + 1];
    double a = below > 0 ? deviance[below - 1] : 2 * b - c;
    double d = below + 2 < RT_DECAYS ? deviance[below + 2] : 2 * c - b;
    return b + x / 2 * (c - a + x * (2 * a - 5 * b + 4 * c - d + x * (3 * (b - c) + d - a)));
}

/* A ratio of decay times, in places of the fine grid. */
static double places_in(double logarithm)
{
    return logarithm / log(fine_ns(1) / fine_ns(0));
}

/* `sharp` goes on past both ends of the grid. */
RT_KERNEL static void blur(const float *sharp, double spread, float odds[RT_FINE_DECAYS])
{
    const double width = places_in(spread);
    const int reach = (int)fmin(ceil(4 * width), BLUR_REACH);
    float mean = 0;
    memset(odds, 0, RT_FINE_DECAYS * sizeof *odds);
    for (int apart = -reach; apart <= reach; apart++) {
        float weight = exp(-apart * apart / (2 * width * width));
        for (int n = 0; n < RT_FINE_DECAYS; n++)
            odds[n] += weight * sharp[n + apart];
    }
    for (int n = 0; n < RT_FINE_DECAYS; n++)
        mean += odds[n] / RT_FINE_DECAYS;
    for (int n = 0; n < RT_FINE_DECAYS; n++)
        odds[n] /= mean;
}

void rt_find_odds(const rt_decay_curve *curve, rt_odds *odds)
{
    const double least_log = -60; /* which a float still holds */
    double deviance[RT_FINE_DECAYS], least = INFINITY;
    float sharp[RT_FINE_DECAYS + 2 * BLUR_REACH];
    for (int n = 0; n < RT_FINE_DECAYS; n++) {
        deviance[n] = deviance_between(curve->deviance, n * FINE_STEP);
        least = fmin(least, deviance[n]);
    }
    for (int n = 0; n < RT_COUNT(sharp); n++)
        sharp[n] =
            exp(fmax((least - deviance[(int)rt_clamp(n - BLUR_REACH, 0, RT_FINE_DECAYS - 1)]) / 2,
                     least_log));
    for (int spread = 0; spread < RT_SPREADS; spread++)
        blur(sharp + BLUR_REACH, SPREADS[spread].share, odds->of[spread]);
    odds->looks = curve->looks;
    odds->common_error = curve->common_error;
}

static double room_share(const rt_grouping *grouping)
{
    return (1 - STRAYS) * (1 - grouping->other_share);
}

static double odds_elsewhere(const rt_grouping *grouping, const rt_odds *odds)
{
    return STRAYS +
           (1 - STRAYS) * grouping->other_share * odds->of[grouping->spread][grouping->other_place];
}

bool rt_is_in_room(const rt_grouping *grouping, const rt_odds *odds)
{
    return room_share(grouping) * odds->of[grouping->spread][grouping->place] >
           odds_elsewhere(grouping, odds);
}

typedef struct {
    double of[RT_FINE_DECAYS];
    double best[RT_FINE_DECAYS]; /* the largest term of each sum */
    rt_grouping why[RT_FINE_DECAYS];
} posterior;

/* Each factor lies between 0.1 and 100, so a float holds the product of 16, and a double
 * that of them all. */
RT_KERNEL static void add_grouping(const rt_odds *const *members, int count, rt_grouping grouping,
                                   double prior, posterior *sums)
{
    const float share = room_share(&grouping);
    double product[RT_FINE_DECAYS], apart = places_in(log(OTHER_ROOM));
    for (int n = 0; n < RT_FINE_DECAYS; n++)
        product[n] = grouping.other_share > 0 && abs(n - grouping.other_place) < apart ? 0 : prior;
    for (int first = 0; first < count; first += IN_FLOATS) {
        float part[RT_FINE_DECAYS];
        for (int m = first; m < count && m < first + IN_FLOATS; m++) {
            const float elsewhere = odds_elsewhere(&grouping, members[m]),
                        *odds = members[m]->of[grouping.spread];
            for (int n = 0; n < RT_FINE_DECAYS; n++)
                part[n] = (m > first ? part[n] : 1) * (share * odds[n] + elsewhere);
        }
        for (int n = 0; n < RT_FINE_DECAYS; n++)
            product[n] *= part[n];
    }
    for (int n = 0; n < RT_FINE_DECAYS; n++) {
        sums->of[n] += product[n];
        if (product[n] > sums->best[n]) {
            sums->best[n] = product[n];
            sums->why[n] = grouping;
            sums->why[n].place = n;
        }
    }
}

static void find_posterior(const rt_odds *const *members, int count, posterior *sums)
{
    double total = 0;
    memset(sums, 0, sizeof *sums);
    for (int spread = 0; spread < RT_SPREADS; spread++) {
        const int step = (int)fmax(OTHER_STEP, places_in(SPREADS[spread].share));
        rt_grouping grouping = {.spread = spread};
        add_grouping(members, count, grouping, SPREADS[spread].prior * SPLITS[0].prior, sums);
        for (int split = 1; split < RT_COUNT(SPLITS); split++) {
            double prior = SPREADS[spread].prior * SPLITS[split].prior * step / RT_FINE_DECAYS;
            grouping.other_share = SPLITS[split].share;
            for (grouping.other_place = step / 2; grouping.other_place < RT_FINE_DECAYS;
                 grouping.other_place += step)
                add_grouping(members, count, grouping, prior, sums);
        }
    }
    for (int n = 0; n < RT_FINE_DECAYS; n++)
        total += sums->of[n];
    for (int n = 0; n < RT_FINE_DECAYS; n++)
        sums->of[n] /= total;
}

static int highest(const double *values, int from, int to)
{
    int best = from;
    for (int n = from; n < to; n++)
        best = values[n] > values[best] ? n : best;
    return best;
}

static double quantile(const double chance[RT_FINE_DECAYS], double share)
{
    int n = 0;
    for (; n < RT_FINE_DECAYS - 1 && share > chance[n]; n++)
        share -= chance[n];
    return n - 0.5 + fmin(share / chance[n], 1);
}

static double summit(const double chance[RT_FINE_DECAYS], int peak)
{
    if (peak == 0 || peak == RT_FINE_DECAYS - 1)
        return peak;
    double down = log(chance[peak] / chance[peak - 1]), up = log(chance[peak] / chance[peak + 1]);
    return peak + (down - up) / (2 * fmax(down + up, 1e-9));
}

/* Its place, or -1. */
static int find_second_peak(const double chance[RT_FINE_DECAYS], int peak)
{
    for (int way = -1; way <= 1; way += 2) {
        int valley = peak;
        while (valley + way >= 0 && valley + way < RT_FINE_DECAYS &&
               chance[valley + way] <= chance[valley])
            valley += way;
        int from = way < 0 ? 0 : valley, to = way < 0 ? valley + 1 : RT_FINE_DECAYS;
        int second = highest(chance, from, to);
        double mass = 0;
        for (int n = from; n < to; n++)
            mass += chance[n];
        if (mass > SECOND_PEAK && abs(second - peak) > places_in(log(OTHER_ROOM)) &&
            chance[valley] < VALLEY * chance[second])
            return second;
    }
    return -1;
}

/* Counts them. Returns the error that those in the room have in common. */
static double take_roll(const rt_odds *const *members, int count, const rt_grouping *grouping,
                        roomtail_room_estimate *room)
{
    double common = 0;
    for (int m = 0; m < count; m++) {
        if (!rt_is_in_room(grouping, members[m]))
            continue;
        common += members[m]->common_error;
        room->looks += members[m]->looks;
        room->transmitters++;
    }
    room->left_out = count - room->transmitters;
    return common / fmax(room->transmitters, 1);
}

static roomtail_warning *add_doubt(roomtail_room_estimate *room, const char *code)
{
    roomtail_warning *doubt = &room->doubts[room->doubt_count++];
    snprintf(doubt->code, sizeof doubt->code, "%s", code);
    return doubt;
}

static void keep_within_reach(roomtail_room_estimate *room)
{
    roomtail_interval *ends = &room->tau_r_ci_ns;
    if (room->tau_r_ns > RT_LONGEST_MEASURED_NS) {
        *ends = (roomtail_interval){fmin(ends->low, RT_LONGEST_MEASURED_NS), NAN};
        snprintf(add_doubt(room, "beyond_reach")->text, sizeof room->doubts->text,
                 "The echoes outlast the preamble: the reverberation time is %.0f ns or more.",
                 ends->low);
        room->tau_r_ns = NAN;
    } else if (room->tau_r_ns < RT_LEAST_DECAY_NS) {
        *ends = (roomtail_interval){NAN, fmax(ends->high, RT_LEAST_DECAY_NS)};
        snprintf(add_doubt(room, "below_floor")->text, sizeof room->doubts->text,
                 "The room's tail cannot be told from the radios' own: the reverberation time is "
                 "%.0f ns or less.",
                 ends->high);
        room->tau_r_ns = NAN;
    }
}

void rt_group(const rt_odds *const *members, int count, rt_grouping *grouping,
              roomtail_room_estimate *room)
{
    *room = (roomtail_room_estimate){.tau_r_ns = NAN, .tau_r_ci_ns = {NAN, NAN}};
    *grouping = (rt_grouping){.error = INFINITY};
    if (!count)
        return;
    posterior sums;
    find_posterior(members, count, &sums);
    int peak = highest(sums.of, 0, RT_FINE_DECAYS), second = find_second_peak(sums.of, peak);
    *grouping = sums.why[peak];

    double common = take_roll(members, count, grouping, room);
    double decay_ns = fine_ns(summit(sums.of, peak));
    double less = hypot(log(decay_ns / fine_ns(quantile(sums.of, 0.025))), Z * common);
    double more = hypot(log(fine_ns(quantile(sums.of, 0.975)) / decay_ns), Z * common);
    grouping->error = fmax(less, more) / Z;
    grouping->link_error =
        hypot(grouping->error, fmax(SPREADS[grouping->spread].share, LEAST_LINK_ERROR));
    room->tau_r_ci_ns = (roomtail_interval){decay_ns * exp(-less), decay_ns * exp(more)};
    room->tau_r_ns = second < 0 ? decay_ns : NAN;
    if (second >= 0)
        snprintf(add_doubt(room, "two_rooms")->text, sizeof room->doubts->text,
                 "The transmitters fall into two groups, at %.0f and %.0f ns, and either may be "
                 "this room's. Put the sensor further from the wall or the door between them.",
                 fmin(decay_ns, fine_ns(second)), fmax(decay_ns, fine_ns(second)));
    keep_within_reach(room);
}
