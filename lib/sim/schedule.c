#include "sim/schedule.h"

#include <string.h>

#include "base/fail.h"
#include "sim/mpdu.h"
#include "sim/ppdu.h"

/* Before the first frame and after the last, for a receiver to learn its DC and its noise. */
#define QUIET_S 500e-6

/* An overlaid frame starts this far at most into the distant one, which lasts 292 us. */
#define OVERLAY_LEAD_S 200e-6

#define SIFS_S 16e-6

/* When a transmitter's next frame, or the next burst, is due in the cycle, in samples. */
static double next_due(rt_sim_schedule *schedule, int who)
{
    const roomtail_sim_settings *settings = schedule->settings;
    double turns = (double)schedule->sent[who], within = rt_random_uniform(&schedule->random);
    double cycles = 1;
    if (who < settings->transmitter_count) {
        int count = settings->transmitters[who].traffic_count;
        turns += schedule->sent[who] % count ? within : 0;
        cycles = (turns + (double)who / settings->transmitter_count) / count;
    } else { /* the bursts are spread over the longest transmitter's frames */
        for (int n = 0; n < settings->transmitter_count; n++)
            cycles = fmax(cycles, (double)settings->transmitters[n].frames /
                                      settings->transmitters[n].traffic_count);
        cycles *= (turns + within) / fmax(settings->bursts, 1);
    }
    return (QUIET_S + cycles * settings->cycle_s) * settings->rate_hz +
           rt_random_uniform(&schedule->random);
}

void rt_sim_schedule_init(rt_sim_schedule *schedule, const roomtail_sim_settings *settings)
{
    *schedule = (rt_sim_schedule){.settings = settings,
                                  .random = rt_random_stream(settings->seed, RT_SCHEDULE_STREAM)};
    schedule->next_start = QUIET_S * settings->rate_hz + rt_random_uniform(&schedule->random);
    schedule->busy_until = schedule->next_start;
    for (int who = 0; settings->cycle_s > 0 && who <= settings->transmitter_count; who++)
        schedule->due[who] = next_due(schedule, who);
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

/* The same, by who is due first. It then waits for its time. */
static int choose_in_cycle(rt_sim_schedule *schedule)
{
    int first = -1;
    for (int who = 0; who <= schedule->settings->transmitter_count; who++)
        if (turns_left(schedule, who) && (first < 0 || schedule->due[who] < schedule->due[first]))
            first = who;
    if (first >= 0)
        schedule->next_start = fmax(schedule->next_start, schedule->due[first]);
    return first;
}

roomtail_sim_transmitter rt_sim_distant_sender(const roomtail_sim_settings *settings)
{
    return (roomtail_sim_transmitter){
        .address = {2, 0, 0, 0, 0, 0xd1},
        .peer = {2, 0, 0, 0, 0, 0xd2},
        .traffic_count = 1,
        .traffic = {{ROOMTAIL_SIM_DATA, ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 6}},
        .snr_db = settings->overlay_db,
        .offset_hz = settings->transmitters[0].offset_hz,
        .chains = 1,
        .radio = {.ppm = -17},
        .room = {.tau_r_ns = 100, .direct_db = -INFINITY},
        .frames_per_position = 1,
    };
}

/* Returns its duration in seconds. */
static double measure_frame(const roomtail_sim_transmitter *sender, roomtail_sim_frame *frame)
{
    int bytes = rt_sim_psdu_length(sender, &frame->traffic);
    frame->length = rt_sim_ppdu_announced(&frame->traffic, bytes);
    return rt_sim_ppdu_samples(&frame->traffic, bytes) / RT_SIM_RATE_HZ;
}

/* Likewise. */
static double describe_frame(const roomtail_sim_transmitter *sender, rt_sim_event *event)
{
    roomtail_sim_frame *frame = &event->frame;
    frame->traffic = sender->traffic[event->number % sender->traffic_count];
    memcpy(frame->address, sender->address, sizeof frame->address);
    for (int n = 1; sender->random_addresses && n < 6; n++)
        frame->address[n] = (uint8_t)(event->seed >> 8 * n);
    return measure_frame(sender, frame);
}

/* Queues the frame among its control frames, and gives the first in its place. Returns the seconds
 * that they take together. */
static double queue_exchange(rt_sim_schedule *schedule, rt_sim_event *event)
{
    static const roomtail_sim_kind kinds[RT_SIM_LONGEST_EXCHANGE] = {
        ROOMTAIL_SIM_RTS, ROOMTAIL_SIM_CTS, ROOMTAIL_SIM_DATA, ROOMTAIL_SIM_BLOCK_ACK};
    const roomtail_sim_settings *settings = schedule->settings;
    const roomtail_sim_transmitter *sender = &settings->transmitters[event->frame.transmitter];
    const roomtail_sim_traffic *traffic = &event->frame.traffic;
    double seconds = 0;
    for (int n = traffic->rts_cts ? 0 : 2; n < 3 + traffic->block_ack; n++) {
        rt_sim_event *next = &schedule->queue[schedule->queued++];
        *next = *event;
        next->continues = seconds > 0;
        next->start += seconds * settings->rate_hz;
        next->frame.sample = (uint64_t)next->start;
        if (kinds[n] != ROOMTAIL_SIM_DATA) {
            next->frame.traffic = rt_sim_control_frame(kinds[n]);
            next->frame.traffic.retry_percent = traffic->retry_percent;
            next->seed = rt_random_bits(&schedule->random);
        }
        if (kinds[n] == ROOMTAIL_SIM_CTS || kinds[n] == ROOMTAIL_SIM_BLOCK_ACK)
            memcpy(next->frame.address, sender->peer, sizeof sender->peer);
        double own_s = measure_frame(sender, &next->frame);
        next->frame.span = (uint64_t)llround(own_s * settings->rate_hz);
        seconds += own_s + SIFS_S;
    }
    *event = schedule->queue[schedule->given++];
    return seconds - SIFS_S;
}

/* Gives the event's start to a distant frame, and holds the event for a moment inside that. */
static void overlay(rt_sim_schedule *schedule, rt_sim_event *event)
{
    const roomtail_sim_settings *settings = schedule->settings;
    roomtail_sim_transmitter sender = rt_sim_distant_sender(settings);
    rt_sim_event *held = &schedule->queue[schedule->queued++];
    *held = *event;
    held->start += OVERLAY_LEAD_S * settings->rate_hz * rt_random_uniform(&schedule->random);
    held->frame.sample = (uint64_t)held->start;
    held->frame.overlaid = true;
    event->frame.transmitter = RT_SIM_DISTANT;
    event->number++; /* so that it never shares a position with the last */
    event->seed = rt_random_bits(&schedule->random);
    event->frame.span = (uint64_t)llround(describe_frame(&sender, event) * settings->rate_hz);
    schedule->next_start = held->start;
    schedule->busy_until = fmax(schedule->busy_until, event->start + (double)event->frame.span);
}

bool rt_sim_schedule_next(rt_sim_schedule *schedule, rt_sim_event *event)
{
    const roomtail_sim_settings *settings = schedule->settings;
    if (schedule->given < schedule->queued) {
        *event = schedule->queue[schedule->given++];
        return true;
    }
    schedule->given = schedule->queued = 0;
    int who = settings->cycle_s > 0 ? choose_in_cycle(schedule) : choose(schedule);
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
    if (event->frame.traffic.rts_cts || event->frame.traffic.block_ack)
        seconds = queue_exchange(schedule, event);
    uint64_t span = (uint64_t)llround(seconds * settings->rate_hz);
    if (settings->cycle_s > 0)
        schedule->due[who] = next_due(schedule, who);
    if (!event->is_burst && !schedule->queued && settings->overlaid_share > 0 &&
        rt_random_uniform(&schedule->random) < settings->overlaid_share)
        overlay(schedule, event);
    schedule->busy_until = fmax(schedule->busy_until, schedule->next_start + (double)span);
    double gap_us = settings->gap_us[0] + (settings->gap_us[1] - settings->gap_us[0]) *
                                              rt_random_uniform(&schedule->random);
    /* However deep the collisions, time moves on. */
    const double least_step_s = 1e-6;
    schedule->next_start += fmax(least_step_s, seconds + gap_us * 1e-6) * settings->rate_hz;
    return settings->duration_s == 0 ||
           schedule->busy_until <= settings->duration_s * settings->rate_hz;
}

static uint64_t stream_length(const roomtail_sim_settings *settings)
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

void rt_sim_stretches_init(rt_sim_stretches *stretches, const roomtail_sim_settings *settings)
{
    *stretches = (rt_sim_stretches){.length = stream_length(settings)};
    rt_sim_schedule_init(&stretches->schedule, settings);
}

bool rt_sim_stretches_next(rt_sim_stretches *stretches)
{
    const roomtail_sim_settings *settings = stretches->schedule.settings;
    double idle = settings->idle_us * 1e-6 * settings->rate_hz;
    uint64_t last = stretches->until;
    while (stretches->until <= last && last < stretches->length) {
        rt_sim_event event;
        double from = 0, until = INFINITY;
        if (idle > 0 && rt_sim_schedule_next(&stretches->schedule, &event)) {
            from = event.start - idle;
            until = event.start + (double)event.frame.span + idle;
        } else if (idle > 0) { /* so that a reader sees the stream's end, and its noise */
            from = stretches->length == UINT64_MAX ? 0 : (double)stretches->length - idle;
        }
        stretches->from = from > (double)last ? (uint64_t)from : last;
        stretches->until = until < (double)stretches->length ? (uint64_t)until : stretches->length;
    }
    return last < stretches->length;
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
        if (!event.is_burst && event.frame.transmitter != RT_SIM_DISTANT)
            on_frame(&event.frame, user);
    return ROOMTAIL_OK;
}
