/* The density is a decay, exponential or by a power law, less exp(-t / rise), up to an end. */
#include "sim/tail_shape.h"

#include <math.h>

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

double rt_tail_length_ns(const roomtail_room *room)
{
    return fmin(end_ns(room), delay_at(room, RT_TAIL_DECAYS));
}

rt_tail_cell rt_tail_cell_at(const roomtail_room *room, double place)
{
    double decays = place / RT_TAIL_CELLS_PER_DECAY, delay_ns = delay_at(room, decays);
    double local_decay_ns = room->tau_r_ns + (room->power_law > 0 ? delay_ns / room->power_law : 0);
    return (rt_tail_cell){delay_ns, local_decay_ns / RT_TAIL_CELLS_PER_DECAY,
                          delay_ns < end_ns(room) ? exp(-decays) - onset(room, delay_ns) : 0};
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

double rt_tail_area_ns(const roomtail_room *room)
{
    return area_after(room, 0);
}

double rt_tail_multipath_noise(const roomtail_room *room, const roomtail_ofdm *ofdm)
{
    /* A path's noise rises in steps of a sample, and each counts for all that arrives after it. */
    double sum = 0, before = 0;
    for (int late = 0; late < ofdm->fft_size; late++) {
        double step_ns = roomtail_ofdm_reach_ns(ofdm) + late * ofdm->sample_ns;
        double noise = roomtail_path_noise(ofdm, step_ns + ofdm->sample_ns / 2);
        sum += (noise - before) * area_after(room, step_ns);
        before = noise;
    }
    return sum / rt_tail_area_ns(room);
}
