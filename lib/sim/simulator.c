/* The simulator as a source: frames and bursts are mixed, given noise, and converted. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <volk/volk.h>

#include "base/fail.h"
#include "base/source_methods.h"
#include "sim/air.h"
#include "sim/listener.h"

enum {
    BLOCK = 16384, /* samples per read */
};

typedef struct {
    roomtail_source source;
    roomtail_sim_settings settings;
    rt_sim_noise noise;
    rt_sim_listener listener;
    rt_sim_air *air;
    rt_sim_schedule schedule;
    rt_sim_event next;
    bool has_next;
    rt_sim_stretches stretches;
    uint64_t index;
    float complex *mix; /* from `index` on; zeros from `mixed` on */
    size_t mixed;
    float complex floats[BLOCK];
    int16_t integers[2 * BLOCK];
} simulator;

/* Sends everything that reaches into the next block. */
static void mix_events(simulator *sim, size_t count)
{
    /* They are sent early by as much as the listener's filters delay them. */
    double now = (double)sim->index + rt_sim_listener_delay(&sim->listener);
    double horizon = (double)count + RT_SIM_LEAD_S * sim->settings.rate_hz;
    while (sim->has_next && sim->next.start - now < horizon) {
        double start = sim->next.start - now;
        size_t end = sim->next.is_burst
                         ? rt_sim_burst_send(&sim->settings, &sim->next, start, sim->mix)
                         : rt_sim_air_send(sim->air, &sim->next, start, sim->mix);
        sim->mixed = end > sim->mixed ? end : sim->mixed;
        sim->has_next = rt_sim_schedule_next(&sim->schedule, &sim->next);
    }
}

static void advance(simulator *sim, uint64_t count)
{
    size_t kept = sim->mixed > count ? sim->mixed - count : 0;
    memmove(sim->mix, sim->mix + sim->mixed - kept, kept * sizeof *sim->mix);
    memset(sim->mix + kept, 0, (sim->mixed - kept) * sizeof *sim->mix);
    sim->mixed = kept;
    sim->index += count;
}

static const void *convert(simulator *sim, size_t count)
{
    float *parts = (float *)sim->floats;
    for (size_t n = 0; n < 2 * count; n++)
        parts[n] = parts[n] > 1 ? 1 : parts[n] < -1 ? -1 : parts[n];
    if (sim->settings.format == ROOMTAIL_CF32)
        return parts;
    volk_32f_s32f_convert_16i_u(sim->integers, parts, 32768, 2 * count);
    return sim->integers;
}

static roomtail_result read_block(roomtail_source *source, roomtail_buffer *buffer,
                                  roomtail_error *error)
{
    (void)error;
    simulator *sim = (simulator *)source;
    if (sim->index == sim->stretches.until) {
        if (!rt_sim_stretches_next(&sim->stretches))
            return ROOMTAIL_END;
        advance(sim, sim->stretches.from - sim->index);
    }
    uint64_t left = sim->stretches.until - sim->index;
    buffer->count = left < BLOCK ? left : BLOCK;
    buffer->index = sim->index;
    buffer->format = sim->settings.format;
    mix_events(sim, buffer->count);
    rt_sim_listener_hear(&sim->listener, sim->mix, sim->index, buffer->count, sim->floats);
    buffer->samples = convert(sim, buffer->count);
    advance(sim, buffer->count);
    return ROOMTAIL_OK;
}

/* 0 if the stream is endless. */
static uint64_t samples_to_deliver(rt_sim_stretches stretches)
{
    uint64_t total = 0;
    while (stretches.length < UINT64_MAX && rt_sim_stretches_next(&stretches))
        total += stretches.until - stretches.from;
    return total;
}

static void destroy(roomtail_source *source)
{
    simulator *sim = (simulator *)source;
    rt_sim_air_destroy(sim->air);
    free(sim->mix);
    free(sim);
}

roomtail_source *roomtail_sim_create(const roomtail_sim_settings *settings, roomtail_error *error)
{
    simulator *sim = rt_sim_check(settings, error) ? rt_allocate(1, sizeof *sim, error) : NULL;
    if (!sim)
        return NULL;
    sim->settings = *settings;
    rt_sim_stretches_init(&sim->stretches, &sim->settings);
    sim->source.read = read_block;
    sim->source.destroy = destroy;
    sim->source.info = (roomtail_source_info){
        .rate_hz = settings->rate_hz,
        .frequency_hz = settings->frequency_hz,
        .gain_db = NAN,
        .total_samples = samples_to_deliver(sim->stretches),
        .description = "a simulated room",
    };
    rt_sim_noise_init(&sim->noise);
    rt_sim_listener_init(&sim->listener, &sim->settings, &sim->noise);
    rt_sim_schedule_init(&sim->schedule, &sim->settings);
    sim->has_next = rt_sim_schedule_next(&sim->schedule, &sim->next);
    sim->air = rt_sim_air_create(&sim->settings, &sim->noise, error);
    if (sim->air) {
        size_t lead_and_burst = (RT_SIM_LEAD_S + settings->burst_us * 1e-6) * settings->rate_hz + 2;
        sim->mix = rt_allocate(BLOCK + lead_and_burst + rt_sim_air_longest(sim->air),
                               sizeof *sim->mix, error);
    }
    if (!sim->mix) {
        destroy(&sim->source);
        return NULL;
    }
    return &sim->source;
}
