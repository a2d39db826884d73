#include "sim/schedule.h"

#include <string.h>

#include "base/fail.h"
#include "sim/mpdu.h"
#include "sim/ppdu.h"

/* Before the first frame and after the last, for a receiver to learn its DC and its noise. */
#define QUIET_S 500e-6

enum {
    SCHEDULE_STREAM = 1,
};

void rt_sim_schedule_init(rt_sim_schedule *schedule, const roomtail_sim_settings *settings)
{
    *schedule = (rt_sim_schedule){.settings = settings,
                                  .random = rt_random_stream(settings->seed, SCHEDULE_STREAM)};
    schedule->next_start = QUIET_S * settings->rate_hz + rt_random_uniform(&schedule->random);
    schedule->busy_until = schedule->next_start;
}

static uint64_t turns_left(const rt_sim_schedule *schedule, int who)
{
    const roomtail_sim_settings *settings = schedule->settings;
    uint64_t count =
        who < settings->transmitter_count ? settings->transmitters[who].frames : settings->bursts;
    return settings->duration_s > 0 ? count : count - schedule->sent[who];
}

/* A transmitter's index, transmitter_count for a burst, or -1 when all is sent. */
static int choose(rt_sim_schedule *schedule)
{
    uint64_t total = 0;
    for (int who = 0; who <= schedule->settings->transmitter_count; who++)
        total += turns_left(schedule, who);
    if (total == 0)
        return -1;
    uint64_t turn = rt_random_bits(&schedule->random) % total;
    int who = 0;
    for (; turn >= turns_left(schedule, who); who++)
        turn -= turns_left(schedule, who);
    return who;
}

/* Returns its duration in seconds. */
static double describe_frame(const roomtail_sim_transmitter *sender, rt_sim_event *event)
{
    roomtail_sim_frame *frame = &event->frame;
    frame->traffic = sender->traffic[event->number % sender->traffic_count];
    memcpy(frame->address, sender->address, sizeof frame->address);
    for (int n = 1; sender->random_addresses && n < 6; n++)
        frame->address[n] = (uint8_t)(event->seed >> 8 * n);
    int bytes = rt_sim_psdu_length(sender, &frame->traffic);
    frame->length = rt_sim_ppdu_announced(&frame->traffic, bytes);
    return rt_sim_ppdu_samples(&frame->traffic, bytes) / RT_SIM_RATE_HZ;
}

bool rt_sim_schedule_next(rt_sim_schedule *schedule, rt_sim_event *event)
{
    const roomtail_sim_settings *settings = schedule->settings;
    int who = choose(schedule);
    if (who < 0)
        return false;
    *event = (rt_sim_event){.start = schedule->next_start,
                            .is_burst = who == settings->transmitter_count,
                            .frame = {.sample = (uint64_t)schedule->next_start, .transmitter = who},
                            .number = schedule->sent[who]++,
                            .seed = rt_random_bits(&schedule->random)};
    double seconds = event->is_burst ? settings->burst_us * 1e-6
                                     : describe_frame(&settings->transmitters[who], event);
    event->frame.span = (uint64_t)llround(seconds * settings->rate_hz);
    double gap_us = settings->gap_us[0] + (settings->gap_us[1] - settings->gap_us[0]) *
                                              rt_random_uniform(&schedule->random);
    /* However deep the collisions, time moves on. */
    const double least_step_s = 1e-6;
    schedule->next_start += fmax(least_step_s, seconds + gap_us * 1e-6) * settings->rate_hz;
    schedule->busy_until = fmax(schedule->busy_until, event->start + (double)event->frame.span);
    return settings->duration_s == 0 ||
           schedule->busy_until <= settings->duration_s * settings->rate_hz;
}

uint64_t rt_sim_total_samples(const roomtail_sim_settings *settings)
{
    if (settings->duration_s > 0) {
        double samples = round(settings->duration_s * settings->rate_hz);
        return samples < 0x1p63 ? (uint64_t)samples : UINT64_MAX;
    }
    rt_sim_schedule schedule;
    rt_sim_event event;
    rt_sim_schedule_init(&schedule, settings);
    while (rt_sim_schedule_next(&schedule, &event))
        continue;
    return (uint64_t)(schedule.busy_until + QUIET_S * settings->rate_hz);
}

roomtail_result roomtail_sim_list_frames(const roomtail_sim_settings *settings,
                                         roomtail_sim_frame_callback *on_frame, void *user,
                                         roomtail_error *error)
{
    if (!rt_sim_check(settings, error))
        return ROOMTAIL_BAD_SETTING;
    if (isinf(settings->duration_s))
        return rt_fail(error, ROOMTAIL_BAD_SETTING, "an endless stream's frames cannot be listed");
    rt_sim_schedule schedule;
    rt_sim_event event;
    rt_sim_schedule_init(&schedule, settings);
    while (rt_sim_schedule_next(&schedule, &event))
        if (!event.is_burst)
            on_frame(&event.frame, user);
    return ROOMTAIL_OK;
}
