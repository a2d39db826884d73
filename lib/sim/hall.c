/* Each ray is a plane wave at both ends: its phase follows the antenna's place along the direction
 * that it comes from, and steps from one transmit antenna to the next by the direction that it left
 * in. So the direct path keeps its pattern across the chains, and the tail, which goes to all
 * sides, fades with the correlation sin(k d) / (k d) over a distance d. */
#include "sim/hall.h"

#include <stdlib.h>

#include "base/fail.h"
#include "sim/random.h"

enum {
    BUNDLE_RAYS = 16, /* enough for their sum to fade as Rayleigh's law says, and for 8 chains */
    PHASE_BITS = 12,
    MOST_STRIDES = 1000, /* after 20 m nothing is left of where the antenna was */
};

/* The antenna is carried in curves, within this reach of one spot. */
#define REACH_M 1.0
#define CURVE_M 0.5 /* over which its heading is forgotten */
#define STRIDE_M 0.02

typedef struct {
    double at[3];
} vector;

typedef struct {
    float wave[3];        /* cycles per metre */
    uint32_t phase, step; /* in 2^-32 cycles: at the walk's centre, and to the next chain */
} ray;

struct rt_sim_hall {
    const roomtail_sim_walk *walk;
    int chains;
    double cycles_per_m, time_s;
    rt_random random;
    vector place, heading;
    float complex turns[1 << PHASE_BITS];
    float complex feeds[ROOMTAIL_SIM_CHAINS]; /* each chain's mixer and cable have their phase */
    size_t count;
    rt_arrival arrivals[RT_ROOM_MAX_PATHS];
    ray rays[RT_ROOM_MAX_PATHS][BUNDLE_RAYS];
    vector swings[1 + ROOMTAIL_ROOM_ECHOES]; /* of a specular ray's step, in cycles per metre */
    roomtail_path paths[ROOMTAIL_SIM_CHAINS][RT_ROOM_MAX_PATHS];
};

static double dot(vector a, vector b)
{
    return a.at[0] * b.at[0] + a.at[1] * b.at[1] + a.at[2] * b.at[2];
}

/* a + times b */
static vector add(vector a, double times, vector b)
{
    for (int n = 0; n < 3; n++)
        a.at[n] += times * b.at[n];
    return a;
}

static vector with_length(vector a, double length)
{
    return add((vector){{0}}, length / sqrt(dot(a, a)), a);
}

static vector any_direction(rt_random *random)
{
    double up = 2 * rt_random_uniform(random) - 1;
    double complex level = sqrt(1 - up * up) * rt_turn(rt_random_uniform(random));
    return (vector){{creal(level), cimag(level), up}};
}

static uint32_t as_phase(double cycles)
{
    return (uint32_t)(int64_t)(cycles * 0x1p32);
}

rt_sim_hall *rt_sim_hall_create(const roomtail_sim_walk *walk, int chains, double frequency_hz,
                                uint64_t seed, roomtail_error *error)
{
    rt_sim_hall *hall = rt_allocate(1, sizeof *hall, error);
    if (!hall)
        return NULL;
    hall->walk = walk;
    hall->chains = chains;
    hall->cycles_per_m = frequency_hz * 1e-9 / RT_LIGHT_M_PER_NS;
    hall->random = (rt_random){seed};
    hall->heading = any_direction(&hall->random);
    for (int n = 0; n < RT_COUNT(hall->turns); n++)
        hall->turns[n] = (float complex)rt_turn((double)n / RT_COUNT(hall->turns));
    for (int chain = 0; chain < ROOMTAIL_SIM_CHAINS; chain++)
        hall->feeds[chain] = (float complex)rt_turn(rt_random_uniform(&hall->random));
    return hall;
}

static int rays_in(const rt_arrival *arrival)
{
    return arrival->kind == RT_ARRIVAL_BUNDLE ? BUNDLE_RAYS : 1;
}

void rt_sim_hall_furnish(rt_sim_hall *hall, const rt_arrival *arrivals, size_t count)
{
    double spacing = hall->walk->spacing > 0 ? hall->walk->spacing : 0.5;
    hall->count = count;
    for (size_t n = 0; n < count; n++) {
        hall->arrivals[n] = arrivals[n];
        int rays = rays_in(&arrivals[n]);
        double offset = rt_random_uniform(&hall->random);
        for (int r = 0; r < rays; r++) {
            /* Over a sphere, the cosine to the row is uniform. A bundle covers it evenly. */
            double cosine = 2 * (r + offset) / rays - 1;
            vector from = any_direction(&hall->random);
            ray *own = &hall->rays[n][r];
            for (int axis = 0; axis < 3; axis++)
                own->wave[axis] = (float)(hall->cycles_per_m * from.at[axis]);
            own->phase = (uint32_t)rt_random_bits(&hall->random);
            own->step = as_phase(spacing * cosine);
            if (arrivals[n].kind > RT_ARRIVAL_REFLECTION)
                continue;
            /* Seen from the transmitter, or its mirror image, a step sideways is an angle. */
            vector any = any_direction(&hall->random), side = add(any, -dot(any, from), from);
            double range_m = hall->walk->distance_m + arrivals[n].delay_ns * RT_LIGHT_M_PER_NS;
            hall->swings[n] = with_length(side, hall->walk->distance_m > 0
                                                    ? spacing * sqrt(1 - cosine * cosine) / range_m
                                                    : 0);
        }
    }
}

static void stride(rt_sim_hall *hall, double length_m)
{
    /* A random turn of angle a keeps about 1 - a^2 / 3 of the heading. */
    vector *heading = &hall->heading;
    *heading =
        with_length(add(*heading, sqrt(3 * length_m / CURVE_M), any_direction(&hall->random)), 1);
    double outward = dot(*heading, hall->place), squared = dot(hall->place, hall->place);
    if (squared > REACH_M * REACH_M && outward > 0)
        *heading = add(*heading, -2 * outward / squared, hall->place);
    hall->place = add(hall->place, length_m, *heading);
}

double rt_sim_unshaded(const roomtail_sim_walk *walk, double time_s)
{
    bool shaded = time_s >= walk->shade_from_s && time_s < walk->shade_until_s;
    return shaded ? rt_from_db(-walk->shade_db) : 1;
}

static void sum_rays(rt_sim_hall *hall, size_t n)
{
    const rt_arrival *arrival = &hall->arrivals[n];
    float complex sums[ROOMTAIL_SIM_CHAINS] = {0};
    uint32_t swing =
        arrival->kind <= RT_ARRIVAL_REFLECTION ? as_phase(dot(hall->swings[n], hall->place)) : 0;
    for (int r = 0; r < rays_in(arrival); r++) {
        const ray *own = &hall->rays[n][r];
        vector wave = {{own->wave[0], own->wave[1], own->wave[2]}};
        uint32_t phase = own->phase + as_phase(dot(wave, hall->place));
        for (int chain = 0; chain < hall->chains; chain++, phase += own->step + swing)
            sums[chain] += hall->turns[phase >> (32 - PHASE_BITS)];
    }
    double power = arrival->power / rays_in(arrival);
    if (arrival->kind == RT_ARRIVAL_DIRECT)
        power *= rt_sim_unshaded(hall->walk, hall->time_s);
    for (int chain = 0; chain < hall->chains; chain++)
        hall->paths[chain][n] =
            rt_path(arrival->delay_ns, sqrt(power) * sums[chain] * hall->feeds[chain]);
}

void rt_sim_hall_walk(rt_sim_hall *hall, double time_s)
{
    double way_m = hall->walk->step_m * (time_s - hall->time_s) / ROOMTAIL_SIM_BEACON_INTERVAL_S;
    for (int n = 0; n < MOST_STRIDES && n * STRIDE_M < way_m; n++)
        stride(hall, fmin(STRIDE_M, way_m - n * STRIDE_M));
    hall->time_s = time_s;
    for (size_t n = 0; n < hall->count; n++)
        sum_rays(hall, n);
}

const roomtail_path *rt_sim_hall_paths(const rt_sim_hall *hall, int chain, size_t *count)
{
    *count = hall->count;
    return hall->paths[chain];
}

void rt_sim_hall_destroy(rt_sim_hall *hall)
{
    free(hall);
}
