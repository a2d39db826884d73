#include "support/still.h"

#include <string.h>

roomtail_tracker_settings fixed_sensor(void)
{
    roomtail_tracker_settings settings = calibrated().tracker;
    settings.fixed = true;
    settings.memory_s = 3 * 3600;
    return settings;
}

heard frames_of(const roomtail_sim_settings *scene)
{
    roomtail_monitor_settings settings = calibrated();
    settings.untracked = true;
    return listen_to(scene, &settings);
}

void hear_again(roomtail_tracker *tracker, const heard *frames, long number, double at_s)
{
    const uint8_t address[6] = {2, number >> 16 & 255, number >> 8 & 255, number & 255, 0, 1};
    for (int n = 0; n < frames->frame_count; n++) {
        roomtail_frame frame = frames->frames[n];
        frame.stream_s += at_s;
        memcpy(frame.transmitter, address, sizeof address);
        roomtail_tracker_add(tracker, &frame);
    }
}
