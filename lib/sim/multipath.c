/* A room's paths. Its tail's density is a decay, exponential or by a power law, less
 * exp(-t / rise), up to an end. */
#include "sim/multipath.h"

#include <stdlib.h>
#include <strings.h>

#include "base/fail.h"
#include "sim/random.h"

#define MAX_LEVEL_DB 150

struct roomtail_channel {
    roomtail_room room;
    rt_random random;
    size_t count;
    rt_arrival arrivals[RT_ROOM_MAX_PATHS];
    roomtail_path paths[RT_ROOM_MAX_PATHS];
};

bool roomtail_room_preset(roomtail_room *room, const char *name)
{
    /* Table I: case 1b at the 800 ns guard, and case 3a. Both had a line of sight. */
    static const struct {
        const char *name;
        roomtail_room room;
    } presets[] = {
        {"a", {.tau_r_ns = 131}},
        {"b", {.tau_r_ns = 35}},
        {"hall", {.tau_r_ns = 131, .echo_count = 3, .echoes = {{9, -8}, {37, -10}, {82, -13}}}},
        /* In public sweeps of a laboratory, the decay time is 58 to 69 ns early and 93 to 104 ns
         * late. This has 63 ns at a delay of 100 ns, and 99 at 550. */
        {"lab", {.tau_r_ns = 55, .power_law = 12.5}},
        {"cable", {.tau_r_ns = 0}},
    };
    for (int n = 0; n < RT_COUNT(presets); n++)
        if (strcasecmp(name, presets[n].name) == 0) {
            *room = presets[n].room;
            return true;
        }
    return false;
}

static double end_ns(const roomtail_room *room)
{
    double end = room->end_ns > 0 ? room->end_ns : INFINITY;
    return room->power_law > 0 ? fmin(end, ROOMTAIL_ROOM_MAX_ECHO_NS) : end;
}

/* Where the decay has reached exp(-decays). */
static double delay_at(const roomtail_room *room, double decays)
{
    double n = room->power_law;
    return room->tau_r_ns * (n > 0 ? n * expm1(decays / n) : decays);
}

static double onset(const roomtail_room *room, double delay_ns)
{
    return room->rise_ns > 0 ? exp(-delay_ns / room->rise_ns) : 0;
}

/* The density's integral from this delay on, as if it had no end. */
static double endless_area_after(const roomtail_room *room, double delay_ns)
{
    double n = room->power_law, decays = delay_ns / room->tau_r_ns;
    double decay = n > 0 ? n / (n - 1) * pow(1 + decays / n, 1 - n) : exp(-decays);
    return room->tau_r_ns * decay - room->rise_ns * onset(room, delay_ns);
}

static double area_after(const roomtail_room *room, double delay_ns)
{
    double end = end_ns(room);
    return delay_ns < end ? endless_area_after(room, delay_ns) - endless_area_after(room, end) : 0;
}

/* As roomtail_tail_noise, for a tail of this shape. */
static double tail_noise(const roomtail_room *room, const roomtail_ofdm *ofdm)
{
    /* A path's noise rises in steps of a sample, and each counts for all that arrives after it. */
    double sum = 0, before = 0;
    for (int late = 0; late < ofdm->fft_size; late++) {
        double step_ns = roomtail_ofdm_reach_ns(ofdm) + late * ofdm->sample_ns;
        double noise = roomtail_path_noise(ofdm, step_ns + ofdm->sample_ns / 2);
        sum += (noise - before) * area_after(room, step_ns);
        before = noise;
    }
    return sum / area_after(room, 0);
}

static double tail_power(const roomtail_room *room)
{
    return room->tau_r_ns > 0;
}

static double early_power(const roomtail_room *room)
{
    return room->early_ns > 0 ? rt_from_db(room->early_db) : 0;
}

static double total_power(const roomtail_room *room)
{
    double sum = rt_from_db(room->direct_db) + tail_power(room) + early_power(room);
    for (int n = 0; n < room->echo_count; n++)
        sum += rt_from_db(room->echoes[n].level_db);
    return sum;
}

static bool check_level(roomtail_error *error, const char *name, double level_db)
{
    return rt_check_range(error, name, level_db, -MAX_LEVEL_DB, MAX_LEVEL_DB, " dB");
}

roomtail_result roomtail_room_check(const roomtail_room *room, roomtail_error *error)
{
    const double longest = ROOMTAIL_ROOM_MAX_TAU_R_NS;
    bool good =
        rt_check_range(error, "the reverberation time", room->tau_r_ns, 0, longest, " ns") &&
        rt_check_range(error, "the tail's rise time", room->rise_ns, 0, 0.9 * room->tau_r_ns,
                       " ns") &&
        (room->power_law == 0 ||
         rt_check_range(error, "the tail's power law", room->power_law, 1.5, 100, "")) &&
        (room->end_ns == 0 || rt_check_range(error, "the tail's end", room->end_ns,
                                             0.1 * room->tau_r_ns, 20 * longest, " ns")) &&
        rt_check_range(error, "the time between a sparse tail's rays", room->sparse_ns, 0, longest,
                       " ns") &&
        rt_check_range(error, "the early decay time", room->early_ns, 0, longest, " ns") &&
        check_level(error, "the early cluster's level", room->early_db) &&
        (room->direct_db == -INFINITY ||
         check_level(error, "the direct path's level", room->direct_db)) &&
        rt_check_range(error, "the number of echoes", room->echo_count, 0, ROOMTAIL_ROOM_ECHOES,
                       "");
    for (int n = 0; good && n < room->echo_count; n++)
        good = rt_check_range(error, "an echo's delay", room->echoes[n].delay_ns, 0,
                              ROOMTAIL_ROOM_MAX_ECHO_NS, " ns") &&
               check_level(error, "an echo's level", room->echoes[n].level_db);
    if (good && total_power(room) == 0)
        return rt_fail(error, ROOMTAIL_BAD_SETTING,
                       "the room has no paths: give it a direct path or a reverberation time");
    return good ? ROOMTAIL_OK : ROOMTAIL_BAD_SETTING;
}

double roomtail_room_sir_db(const roomtail_room *room, const roomtail_ofdm *ofdm)
{
    if (roomtail_room_check(room, NULL) != ROOMTAIL_OK)
        return NAN;
    double noise = (room->tau_r_ns > 0 ? tail_noise(room, ofdm) : 0) +
                   early_power(room) * roomtail_tail_noise(ofdm, room->early_ns);
    for (int n = 0; n < room->echo_count; n++)
        noise += rt_from_db(room->echoes[n].level_db) *
                 roomtail_path_noise(ofdm, room->echoes[n].delay_ns);
    return noise > 0 ? rt_db(total_power(room) / noise) : INFINITY;
}

double roomtail_room_i_diff_hz(const roomtail_room *room, double path_gain)
{
    if (roomtail_room_check(room, NULL) != ROOMTAIL_OK)
        return NAN;
    if (room->tau_r_ns == 0)
        return 0;
    return ROOMTAIL_HANN_POWER * path_gain / total_power(room) / (area_after(room, 0) * 1e-9);
}

double rt_room_length_ns(const roomtail_room *room)
{
    double length = fmin(end_ns(room), delay_at(room, RT_TAIL_DECAYS));
    length = fmax(length, RT_TAIL_DECAYS * room->early_ns);
    for (int n = 0; n < room->echo_count; n++)
        length = fmax(length, room->echoes[n].delay_ns);
    return length;
}

static void add_path(roomtail_channel *channel, rt_arrival arrival, double complex unit)
{
    if (!(arrival.power > 0))
        return;
    channel->arrivals[channel->count] = arrival;
    channel->paths[channel->count++] = rt_path(arrival.delay_ns, sqrt(arrival.power) * unit);
}

static void add_specular(roomtail_channel *channel, rt_arrival arrival)
{
    add_path(channel, arrival, rt_turn(rt_random_uniform(&channel->random)));
}

/* Each cell has one Rayleigh path at a random delay inside it, so the mean profile is exact. A
 * sparse tail leaves cells empty at random, and the others make up for them. */
static void add_tail(roomtail_channel *channel, const roomtail_room *shape, double power)
{
    double area_ns = power > 0 ? area_after(shape, 0) : 0, until_ns = end_ns(shape);
    for (int n = 0; power > 0 && n < RT_TAIL_CELLS; n++) {
        double decays = (n + rt_random_uniform(&channel->random)) / RT_TAIL_CELLS_PER_DECAY;
        double delay_ns = delay_at(shape, decays);
        double slowing_ns = shape->power_law > 0 ? delay_ns / shape->power_law : 0;
        double width_ns = (shape->tau_r_ns + slowing_ns) / RT_TAIL_CELLS_PER_DECAY;
        double density = delay_ns < until_ns ? exp(-decays) - onset(shape, delay_ns) : 0;
        rt_arrival arrival = {shape->sparse_ns > 0 ? RT_ARRIVAL_RAY : RT_ARRIVAL_BUNDLE, delay_ns,
                              power * density * width_ns / area_ns};
        if (n > 0 && shape->sparse_ns > width_ns) { /* the first arrival stays at 0 */
            double chance = width_ns / shape->sparse_ns;
            arrival.power *= rt_random_uniform(&channel->random) < chance ? 1 / chance : 0;
        }
        add_path(channel, arrival, rt_random_gaussian(&channel->random));
    }
}

void rt_channel_enter(roomtail_channel *channel, const roomtail_room *room)
{
    double total = total_power(room);
    channel->room = *room;
    channel->count = 0;
    add_specular(channel, (rt_arrival){RT_ARRIVAL_DIRECT, 0, rt_from_db(room->direct_db) / total});
    for (int n = 0; n < room->echo_count; n++)
        add_specular(channel, (rt_arrival){RT_ARRIVAL_REFLECTION, room->echoes[n].delay_ns,
                                           rt_from_db(room->echoes[n].level_db) / total});
    add_tail(channel, room, tail_power(room) / total);
    add_tail(channel, &(roomtail_room){.tau_r_ns = room->early_ns}, early_power(room) / total);
}

size_t rt_room_arrivals(const roomtail_room *room, uint64_t seed,
                        rt_arrival arrivals[RT_ROOM_MAX_PATHS])
{
    roomtail_channel channel = {.random = {seed}};
    rt_channel_enter(&channel, room);
    double total = 0;
    for (size_t n = 0; n < channel.count; n++) {
        arrivals[n] = channel.arrivals[n];
        /* A single ray keeps the strength that it drew; a bundle fades about its mean. */
        if (arrivals[n].kind == RT_ARRIVAL_RAY)
            arrivals[n].power = pow(cabs(rt_path_gain(&channel.paths[n])), 2);
        total += arrivals[n].power;
    }
    for (size_t n = 0; n < channel.count; n++)
        arrivals[n].power /= total;
    return channel.count;
}

roomtail_channel *roomtail_channel_create(const roomtail_room *room, uint64_t seed,
                                          roomtail_error *error)
{
    if (roomtail_room_check(room, error) != ROOMTAIL_OK)
        return NULL;
    roomtail_channel *channel = rt_allocate(1, sizeof *channel, error);
    if (!channel)
        return NULL;
    channel->random = rt_random_stream(seed, 0);
    rt_channel_enter(channel, room);
    return channel;
}

void roomtail_channel_move(roomtail_channel *channel, double correlation)
{
    if (!(correlation > 0)) {
        rt_channel_enter(channel, &channel->room);
        return;
    }
    /* A specular path keeps its power, so its phase wanders: a step of variance v leaves a
     * correlation of exp(-v / 2). The real part of `fresh` has a variance of 1/2. */
    double kept = fmin(correlation, 1), wander = sqrt(-4 * log(kept));
    for (size_t n = 0; n < channel->count; n++) {
        const rt_arrival *arrival = &channel->arrivals[n];
        double complex gain = rt_path_gain(&channel->paths[n]);
        double complex fresh = rt_random_gaussian(&channel->random);
        if (arrival->kind <= RT_ARRIVAL_REFLECTION)
            gain *= cexp(I * wander * creal(fresh));
        else
            gain = kept * gain + sqrt((1 - kept * kept) * arrival->power) * fresh;
        channel->paths[n] = rt_path(arrival->delay_ns, gain);
    }
}

const roomtail_path *roomtail_channel_paths(const roomtail_channel *channel, size_t *count)
{
    *count = channel->count;
    return channel->paths;
}

void roomtail_channel_response(const roomtail_channel *channel, double start_hz, double step_hz,
                               size_t count, double (*response)[2])
{
    double complex terms[RT_ROOM_MAX_PATHS], turns[RT_ROOM_MAX_PATHS];
    for (size_t p = 0; p < channel->count; p++) {
        double delay_s = channel->paths[p].delay_ns * 1e-9;
        terms[p] = rt_path_gain(&channel->paths[p]) * rt_turn(-start_hz * delay_s);
        turns[p] = rt_turn(-step_hz * delay_s);
    }
    for (size_t n = 0; n < count; n++) {
        double complex sum = 0;
        for (size_t p = 0; p < channel->count; p++) {
            sum += terms[p];
            terms[p] *= turns[p];
        }
        response[n][0] = creal(sum);
        response[n][1] = cimag(sum);
    }
}

void roomtail_channel_destroy(roomtail_channel *channel)
{
    free(channel);
}
