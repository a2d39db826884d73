/* Walks one site twice per line of stdin. It prints the goodput that the first walk names, what a
 * bit-level link delivers there, and whether a change is found between the walks. A line is the
 * network's standard, width and streams, the client's antennas and coding, and then the site. */
#include <stdio.h>
#include <stdlib.h>

#include <roomtail/comparison.h>

#include "base/units.h"
#include "study/site_words.h"
#include "support/packet_link.h"

enum {
    PLACES = 100,
};

static double true_goodput_mbps(const roomtail_sim_settings *scene, const roomtail_guard *guard)
{
    const roomtail_sim_transmitter *sender = &scene->transmitters[0];
    const roomtail_goodput *link = &guard->link;
    packet_mode most = {
        guard->fft_size,
        guard->guard_ns,
        link->width_mhz,
        link->antennas,
        .streams =
            link->antennas < sender->network.streams ? link->antennas : sender->network.streams,
        .mcs = guard->fft_size > 64 ? 9 + 2 * link->ldpc : 8 + (link->width_mhz > 20),
        .ldpc = link->ldpc,
        .snr_db = sender->snr_db - rt_db(link->width_mhz / 20.0)};
    packet_link *hall = packet_link_create(scene, PLACES);
    double mbps = packet_link_goodput_mbps(hall, &most);
    packet_link_destroy(hall);
    return mbps;
}

/* All zeros, and so not judged, if the access point was never heard. */
static roomtail_estimate walk(const roomtail_sim_settings *scene,
                              const roomtail_monitor_settings *settings)
{
    heard all = listen_to(scene, settings);
    const roomtail_estimate *found = final_of(&all, scene->transmitters[0].address);
    roomtail_estimate estimate = found ? *found : (roomtail_estimate){0};
    heard_free(&all);
    return estimate;
}

static void run(char *line)
{
    long numbers[5];
    for (int n = 0; n < RT_COUNT(numbers); n++)
        numbers[n] = strtol(line, &line, 10);
    roomtail_sim_settings scene = site_of(line);
    roomtail_sim_transmitter *sender = &scene.transmitters[0];
    sender->network = (roomtail_network){.standard = (uint8_t)numbers[0],
                                         .streams = (uint8_t)numbers[2],
                                         .top_mcs = numbers[0] == ROOMTAIL_STANDARD_AC ? 9 : 11,
                                         .short_guard = true,
                                         .width_mhz = (int16_t)numbers[1],
                                         .tx_power_dbm = ROOMTAIL_NO_TX_POWER};
    roomtail_monitor_settings settings = calibrated();
    settings.interval_s = 1000;
    settings.tracker.client = (uint8_t)numbers[3];
    settings.tracker.client_coding = (uint8_t)numbers[4];
    roomtail_estimate first = walk(&scene, &settings);
    if (!first.judged) {
        puts("nan nan nan nan unjudged");
        return;
    }
    const roomtail_guard *guard = &first.guards[first.judged_guard];
    double true_mbps = true_goodput_mbps(&scene, guard);

    /* Another seed gives the same tail in other rays. A sparse tail would be another room. */
    scene.seed += sender->room.sparse_ns == 0;
    sender->walk.step_m *= 1.3;
    roomtail_estimate second = walk(&scene, &settings);
    printf("%g %g %g %g %s\n", true_mbps, guard->link.goodput_mbps, guard->link.goodput_ci_mbps[0],
           guard->link.goodput_ci_mbps[1],
           roomtail_change_name(roomtail_compare(&first, &second, NULL, NULL).change));
}

int main(void)
{
    char line[4096];
    while (fgets(line, sizeof line, stdin))
        run(line);
    return 0;
}
