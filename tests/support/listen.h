/* Runs a simulated scene through the whole monitor, and keeps what came out. */
#ifndef TESTS_LISTEN_H
#define TESTS_LISTEN_H

#include <roomtail/monitor.h>
#include <roomtail/simulator.h>

typedef struct {
    roomtail_frame *frames;
    roomtail_estimate *estimates;
    int frame_count, estimate_count;
    roomtail_status *statuses, status; /* all, and the last */
    int status_count;
} heard;

/* A scene's samples, to be altered or played more than once. */
typedef struct {
    float *pairs; /* I, Q */
    size_t count;
    double rate_hz;
} air;

/* Each aborts if its settings are refused. `settings` may be NULL; its rate is ignored. */
air air_of(const roomtail_sim_settings *scene);
heard listen_to(const roomtail_sim_settings *scene, const roomtail_monitor_settings *settings);
heard listen_to_air(const air *samples, const roomtail_monitor_settings *settings, size_t chunk);

/* For feeding a monitor by hand. */
roomtail_monitor *listen_start(heard *into, double rate_hz,
                               const roomtail_monitor_settings *settings);
void listen_finish(roomtail_monitor *monitor);
roomtail_buffer air_piece(const air *samples, size_t from, size_t to);

/* The last final estimate for this address, or for the unknown pool with NULL. NULL if none. */
const roomtail_estimate *final_of(const heard *all, const uint8_t *address);

/* Of a scene's first transmitter. It aborts if there is none. */
roomtail_estimate final_estimate(const roomtail_sim_settings *scene,
                                 const roomtail_monitor_settings *settings);

bool has_warning(const roomtail_status *status, const char *code);

void heard_free(heard *all);

#endif
