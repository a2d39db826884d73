/* What a perfect instrument would say of a simulated transmitter. */
#include "base/fail.h"
#include "sim/hall.h"
#include "sim/scenery.h"

typedef struct {
    const roomtail_sim_settings *settings;
    int who;
    double frames, unshaded;
} shade_count;

static void count_shade(const roomtail_sim_frame *frame, void *user)
{
    shade_count *count = user;
    if (frame->transmitter != count->who)
        return;
    count->frames++;
    count->unshaded += rt_sim_unshaded(&count->settings->transmitters[count->who].walk,
                                       (double)frame->sample / count->settings->rate_hz);
}

static roomtail_result truth_in_hall(const roomtail_sim_settings *settings, int who,
                                     roomtail_sim_truth *truth, roomtail_error *error)
{
    const roomtail_sim_transmitter *sender = &settings->transmitters[who];
    shade_count shade = {.settings = settings, .who = who};
    if (sender->walk.shade_db > 0 &&
        roomtail_sim_list_frames(settings, count_shade, &shade, error) != ROOMTAIL_OK)
        return ROOMTAIL_BAD_SETTING;
    rt_arrival arrivals[RT_ROOM_MAX_PATHS];
    size_t count = rt_sim_scenery_arrivals(settings, who, &sender->room, arrivals);
    double power = 1;
    if (arrivals[0].kind == RT_ARRIVAL_DIRECT && shade.frames > 0)
        power -= arrivals[0].power * (1 - shade.unshaded / shade.frames);
    truth->snr_db += rt_db(power);
    for (int guard = 0; guard < ROOMTAIL_OFDM_PRESETS; guard++) {
        double noise = 0;
        for (size_t n = 0; n < count; n++)
            noise += arrivals[n].power *
                     roomtail_path_noise(roomtail_ofdm_preset(guard), arrivals[n].delay_ns);
        truth->sir_db[guard] = noise > 0 ? rt_db(power / noise) : INFINITY;
    }
    return ROOMTAIL_OK;
}

roomtail_result roomtail_sim_get_truth(const roomtail_sim_settings *settings, int transmitter,
                                       roomtail_sim_truth *truth, roomtail_error *error)
{
    if (!rt_sim_check(settings, error) ||
        !rt_check_range(error, "the transmitter's index", transmitter, 0,
                        settings->transmitter_count - 1, ""))
        return ROOMTAIL_BAD_SETTING;
    const roomtail_sim_transmitter *sender = &settings->transmitters[transmitter];
    const roomtail_room *room = &sender->room;
    bool exponential = room->tau_r_ns > 0 && !room->power_law && !room->end_ns && !room->sparse_ns;
    *truth = (roomtail_sim_truth){.tau_r_ns = exponential ? room->tau_r_ns : NAN,
                                  .snr_db = sender->snr_db};
    if (sender->walk.enabled)
        return truth_in_hall(settings, transmitter, truth, error);
    for (int guard = 0; guard < ROOMTAIL_OFDM_PRESETS; guard++)
        truth->sir_db[guard] = roomtail_room_sir_db(room, roomtail_ofdm_preset(guard));
    return ROOMTAIL_OK;
}
