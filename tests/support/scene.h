/* Short ways to set up simulated scenes, and to learn what they sent. */
#ifndef TESTS_SCENE_H
#define TESTS_SCENE_H

#include "support/listen.h"

enum {
    MOST_SENT = 2048,
};

typedef struct {
    int count;
    roomtail_sim_frame frames[MOST_SENT];
} sent;

/* The seed of a test's draw, from 0 on. ROOMTAIL_TEST_SEED gives other draws. The scenes below
 * start with the first. */
uint64_t test_seed(int draw);
extern int test_round; /* see draws.h */

/* One access point's beacons in room A, each from a new position, with the noise at -60 dBFS. */
roomtail_sim_settings beacons(int frames, double snr_db);

/* The same through a cable. */
roomtail_sim_settings cable(int frames, double snr_db);

/* A walk through the room "hall", in sight of an access point that sends ten beacons a second. The
 * idle time is left out as gaps, so listen_to() hears its true times, and air_of() closes them up.
 */
roomtail_sim_settings visit(int beacon_count, int chains, double snr_db);

/* The first transmitter also sends one such frame for each beacon. */
void add_traffic(roomtail_sim_settings *scene, roomtail_sim_traffic traffic);

/* Of the first transmitter. */
roomtail_sim_truth truth_of(const roomtail_sim_settings *scene);

roomtail_sim_traffic legacy_data(int rate_mbps, int bytes);
roomtail_sim_traffic ht_data(int mcs, bool short_guard, int aggregate);

/* Valid until the next call. */
const sent *sent_in(const roomtail_sim_settings *scene);

/* The frame that was sent within a microsecond of this one's start; NULL if none was. */
const roomtail_sim_frame *origin_of(const sent *all, const roomtail_frame *frame, double rate_hz);

/* A monitor whose radio is as noisy as the device being judged. Then L_delay is 1 + SNR / SIR. */
roomtail_monitor_settings calibrated(void);

/* The same, reading every body. */
roomtail_monitor_settings thorough(void);

int good_frames(const heard *all);

#endif
