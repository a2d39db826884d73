#include "support/scene.h"

#include <math.h>
#include <stdlib.h>

int test_round;

uint64_t test_seed(int draw)
{
    const char *given = getenv("ROOMTAIL_TEST_SEED");
    return (given ? strtoull(given, NULL, 10) : 1) + 1000 * (uint64_t)(draw + 100 * test_round);
}

roomtail_sim_settings beacons(int frames, double snr_db)
{
    roomtail_sim_settings scene;
    roomtail_sim_defaults(&scene);
    scene.seed = test_seed(0);
    scene.noise_dbfs = fmin(-60, -20 - snr_db);
    scene.gap_us[0] = 20;
    scene.gap_us[1] = 60;
    for (int n = 0; n < ROOMTAIL_SIM_TRANSMITTERS; n++) {
        scene.transmitters[n].frames = frames;
        scene.transmitters[n].snr_db = snr_db;
    }
    return scene;
}

roomtail_sim_settings cable(int frames, double snr_db)
{
    roomtail_sim_settings scene = beacons(frames, snr_db);
    for (int n = 0; n < ROOMTAIL_SIM_TRANSMITTERS; n++)
        scene.transmitters[n].room = (roomtail_room){0};
    return scene;
}

roomtail_sim_settings visit(int beacon_count, int chains, double snr_db)
{
    roomtail_sim_settings scene;
    roomtail_sim_visit_defaults(&scene);
    scene.seed = test_seed(0);
    scene.noise_dbfs = fmin(-60, -25 - snr_db);
    for (int n = 0; n < ROOMTAIL_SIM_TRANSMITTERS; n++) {
        scene.transmitters[n].frames = beacon_count;
        scene.transmitters[n].chains = chains;
        scene.transmitters[n].snr_db = snr_db;
    }
    return scene;
}

void add_traffic(roomtail_sim_settings *scene, roomtail_sim_traffic traffic)
{
    roomtail_sim_transmitter *sender = &scene->transmitters[0];
    if (sender->traffic_count == ROOMTAIL_SIM_TRAFFIC)
        abort();
    sender->frames += sender->frames / sender->traffic_count;
    sender->traffic[sender->traffic_count++] = traffic;
}

roomtail_sim_truth truth_of(const roomtail_sim_settings *scene)
{
    roomtail_sim_truth truth;
    if (roomtail_sim_get_truth(scene, 0, &truth, NULL) != ROOMTAIL_OK)
        abort();
    return truth;
}

roomtail_sim_traffic legacy_data(int rate_mbps, int bytes)
{
    return (roomtail_sim_traffic){.kind = ROOMTAIL_SIM_DATA,
                                  .format = ROOMTAIL_FORMAT_LEGACY,
                                  .rate_mbps = rate_mbps,
                                  .bytes = bytes};
}

roomtail_sim_traffic ht_data(int mcs, bool short_guard, int aggregate)
{
    return (roomtail_sim_traffic){.kind = ROOMTAIL_SIM_DATA,
                                  .format = ROOMTAIL_FORMAT_HT,
                                  .mcs = mcs,
                                  .short_guard = short_guard,
                                  .aggregate = aggregate};
}

static void note(const roomtail_sim_frame *frame, void *user)
{
    sent *all = user;
    if (all->count == MOST_SENT)
        abort();
    all->frames[all->count++] = *frame;
}

const sent *sent_in(const roomtail_sim_settings *scene)
{
    static sent all;
    all.count = 0;
    if (roomtail_sim_list_frames(scene, note, &all, NULL) != ROOMTAIL_OK)
        abort();
    return &all;
}

const roomtail_sim_frame *origin_of(const sent *all, const roomtail_frame *frame, double rate_hz)
{
    for (int n = 0; n < all->count; n++)
        if (fabs((double)all->frames[n].sample - (double)frame->sample) < 1e-6 * rate_hz)
            return &all->frames[n];
    return NULL;
}

roomtail_monitor_settings calibrated(void)
{
    roomtail_monitor_settings settings;
    roomtail_monitor_defaults(&settings);
    settings.tracker.noise_figure_db = settings.tracker.device_noise_figure_db;
    return settings;
}

roomtail_monitor_settings thorough(void)
{
    roomtail_monitor_settings settings = calibrated();
    settings.receiver.decode_all = true;
    return settings;
}

int good_frames(const heard *all)
{
    int count = 0;
    for (int n = 0; n < all->frame_count; n++)
        count += all->frames[n].fcs == ROOMTAIL_FCS_GOOD;
    return count;
}
