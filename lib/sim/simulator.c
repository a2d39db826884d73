/* The simulator as a source: frames and bursts are mixed, given noise, and converted. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <volk/volk.h>

#include "base/fail.h"
#include "base/source_methods.h"
#include "sim/air.h"

enum {
    BLOCK = 16384, /* samples per read */
    NOISE_STREAM = 2,
};

typedef struct {
    roomtail_source source;
    roomtail_sim_settings settings;
    rt_sim_noise noise;
    rt_random random;
    rt_sim_air *air;
    rt_sim_schedule schedule;
    rt_sim_event next;
    bool has_next;
    uint64_t index, total;
    float complex *mix; /* from `index` on; zeros from `mixed` on */
    size_t mixed;
    float complex floats[BLOCK];
    int16_t integers[2 * BLOCK];
} simulator;

/* Sends everything that reaches into the next block. */
static void mix_events(simulator *sim)
{
    double horizon = BLOCK + RT_SIM_LEAD_S * sim->settings.rate_hz;
    while (sim->has_next && sim->next.start - (double)sim->index < horizon) {
        double start = sim->next.start - (double)sim->index;
        size_t end = sim->next.is_burst
                         ? rt_sim_burst_send(&sim->settings, &sim->next, start, sim->mix)
                         : rt_sim_air_send(sim->air, &sim->next, start, sim->mix);
        sim->mixed = end > sim->mixed ? end : sim->mixed;
        sim->has_next = rt_sim_schedule_next(&sim->schedule, &sim->next);
    }
}

static void mix_tone(simulator *sim)
{
    if (sim->settings.tone_db == -INFINITY)
        return;
    double cycles = sim->settings.tone_hz / sim->settings.rate_hz;
    double complex turn = rt_turn(cycles), tone = sqrt(rt_from_db(sim->settings.tone_db)) *
                                                  rt_turn(fmod(cycles * (double)sim->index, 1));
    for (int n = 0; n < BLOCK; n++) {
        sim->mix[n] += (float complex)tone;
        tone *= turn;
    }
    sim->mixed = sim->mixed > BLOCK ? sim->mixed : BLOCK;
}

/* Moves a block out of the mix, adding the receiver's noise and DC. */
static void take_block(simulator *sim)
{
    const double dc_phase_cycles = 0.1; /* any that is on neither axis */
    const roomtail_sim_settings *settings = &sim->settings;
    float scale = (float)sqrt(rt_from_db(settings->noise_dbfs));
    float noise = (float)sqrt(settings->rate_hz / 20e6);
    float complex dc = sqrt(rt_from_db(settings->dc_db)) * rt_turn(dc_phase_cycles);
    rt_random random = sim->random;
    for (int n = 0; n < BLOCK; n++)
        sim->floats[n] =
            scale * (sim->mix[n] + dc + noise * rt_sim_noise_draw(&sim->noise, &random));
    sim->random = random;
    size_t kept = sim->mixed > BLOCK ? sim->mixed - BLOCK : 0;
    memmove(sim->mix, sim->mix + BLOCK, kept * sizeof *sim->mix);
    memset(sim->mix + kept, 0, (sim->mixed - kept) * sizeof *sim->mix);
    sim->mixed = kept;
}

static const void *convert(simulator *sim)
{
    float *parts = (float *)sim->floats;
    for (int n = 0; n < 2 * BLOCK; n++)
        parts[n] = parts[n] > 1 ? 1 : parts[n] < -1 ? -1 : parts[n];
    if (sim->settings.format == ROOMTAIL_CF32)
        return parts;
    volk_32f_s32f_convert_16i_u(sim->integers, parts, 32768, 2 * BLOCK);
    return sim->integers;
}

static roomtail_result read_block(roomtail_source *source, roomtail_buffer *buffer,
                                  roomtail_error *error)
{
    (void)error;
    simulator *sim = (simulator *)source;
    if (sim->index == sim->total)
        return ROOMTAIL_END;
    mix_events(sim);
    mix_tone(sim);
    take_block(sim);
    buffer->samples = convert(sim);
    buffer->format = sim->settings.format;
    buffer->count = sim->total - sim->index < BLOCK ? sim->total - sim->index : BLOCK;
    buffer->index = sim->index;
    sim->index += buffer->count;
    return ROOMTAIL_OK;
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
    sim->total = rt_sim_total_samples(settings);
    sim->source.read = read_block;
    sim->source.destroy = destroy;
    sim->source.info = (roomtail_source_info){
        .rate_hz = settings->rate_hz,
        .frequency_hz = settings->frequency_hz,
        .gain_db = NAN,
        .total_samples = sim->total == UINT64_MAX ? 0 : sim->total,
        .description = "a simulated room",
    };
    sim->random = rt_random_stream(settings->seed, NOISE_STREAM);
    rt_sim_noise_init(&sim->noise);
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
