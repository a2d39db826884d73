/* The listening radio, as a source: frames and bursts are mixed, and pass its noise, spurs,
 * filters, gain and converter. Until the gain, samples are in units of the noise in 20 MHz. */
#include <stdlib.h>
#include <string.h>

#include <volk/volk.h>

#include "base/fail.h"
#include "base/simd.h"
#include "base/source_methods.h"
#include "sim/air.h"

#include <liquid/liquid.h>

enum {
    BLOCK = 16384, /* samples per read */
    LINE = 1024,   /* holds twice the ripple's longest delay, at the highest rate */
    POLES = 6,     /* of the interferer's filter */
};

#define OUTERMOST_HZ 8.125e6
#define DC_PHASE_CYCLES 0.1 /* any that is on neither axis */

typedef struct {
    roomtail_source source;
    roomtail_sim_settings settings;
    rt_random random, interferer_random;
    double complex poles[POLES], sections[POLES];
    double interferer_drive;
    firfilt_crcf droop, ripple; /* NULL where the radio lacks that flaw */
    iirfilt_crcf dc_blocker;
    int delay; /* of those, in samples */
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

/* White noise through a Butterworth band-pass, as a row of complex one-pole sections. */
static void design_interferer(simulator *sim)
{
    const roomtail_sim_listener *flaws = &sim->settings.listener;
    double rate_hz = sim->settings.rate_hz, width = flaws->interferer_width_hz / rate_hz;
    double half_angle = M_PI_2 / POLES;
    double noise_width = width * half_angle / sin(half_angle);
    sim->interferer_drive = sqrt(rt_from_db(flaws->interferer_db) / noise_width);
    for (int n = 0; n < POLES; n++) {
        double complex pole = cexp(M_PI * width * I * cexp(I * (2 * n + 1) * half_angle));
        sim->interferer_drive *= cabs(1 - pole);
        sim->poles[n] = pole * rt_turn(flaws->interferer_hz / rate_hz);
    }
}

/* Three taps, `spacing` samples apart: a gain of middle + 2 side cos(2 pi f spacing / rate). */
static firfilt_crcf cosine_filter(simulator *sim, int spacing, double middle, double side)
{
    float taps[LINE] = {(float)side};
    taps[spacing] += (float)middle;
    taps[2 * spacing] += (float)side;
    sim->delay += spacing;
    return spacing ? firfilt_crcf_create(taps, 2 * spacing + 1) : NULL;
}

static void design_flaws(simulator *sim)
{
    const roomtail_sim_settings *settings = &sim->settings;
    const roomtail_sim_listener *flaws = &settings->listener;
    if (flaws->interferer_width_hz > 0)
        design_interferer(sim);
    if (flaws->droop_db > 0) { /* its trough lies at the channel's edge, or beyond */
        int spacing = (int)(settings->rate_hz / 20e6);
        double fall = 1 - cos(RT_TWO_PI * OUTERMOST_HZ * spacing / settings->rate_hz);
        double side = (1 - sqrt(rt_from_db(-flaws->droop_db))) / (2 * fall);
        sim->droop = cosine_filter(sim, spacing, 1 - 2 * side, side);
    }
    if (flaws->ripple_db > 0)
        sim->ripple = cosine_filter(sim, (int)lround(flaws->ripple_ns * 1e-9 * settings->rate_hz),
                                    1, (sqrt(rt_from_db(flaws->ripple_db)) - 1) / 2);
    if (flaws->dc_blocker_hz > 0) { /* by the bilinear transform, whose gain is 1 far from 0 Hz */
        float slope = (float)tan(M_PI * flaws->dc_blocker_hz / settings->rate_hz);
        sim->dc_blocker =
            iirfilt_crcf_create((float[]){1, -1}, 2, (float[]){1 + slope, slope - 1}, 2);
    }
}

/* Sends everything that reaches into the next block. */
static void mix_events(simulator *sim, size_t count)
{
    /* They are sent early by as much as the radio's filters delay them. */
    double now = (double)sim->index + sim->delay;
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

static void add_noise_and_dc(simulator *sim, size_t count)
{
    const float *quantiles = rt_sim_quantiles(), noise = (float)sqrt(sim->settings.rate_hz / 20e6);
    float complex dc = sqrt(rt_from_db(sim->settings.dc_db)) * rt_turn(DC_PHASE_CYCLES);
    rt_random random = sim->random;
    for (size_t n = 0; n < count; n++)
        sim->floats[n] = sim->mix[n] + dc + noise * rt_sim_noise(quantiles, &random);
    sim->random = random;
}

static void add_tone(simulator *sim, size_t count)
{
    double cycles = sim->settings.tone_hz / sim->settings.rate_hz;
    double complex turn = rt_turn(cycles);
    double complex tone =
        sqrt(rt_from_db(sim->settings.tone_db)) * rt_turn(fmod(cycles * (double)sim->index, 1));
    for (size_t n = 0; n < count; n++, tone *= turn)
        sim->floats[n] += (float complex)tone;
}

static void add_interferer(simulator *sim, size_t count)
{
    const float *quantiles = rt_sim_quantiles();
    for (size_t n = 0; n < count; n++) {
        double complex z = sim->interferer_drive * rt_sim_noise(quantiles, &sim->interferer_random);
        for (int p = 0; p < POLES; p++)
            z = sim->sections[p] = sim->poles[p] * sim->sections[p] + z;
        sim->floats[n] += (float complex)z;
    }
}

RT_KERNEL static void amplify_and_clip(float complex *samples, size_t count, double noise_dbfs)
{
    float *parts = (float *)samples, gain = (float)sqrt(rt_from_db(noise_dbfs));
    for (size_t n = 0; n < 2 * count; n++) {
        float part = gain * parts[n] < 1 ? gain * parts[n] : 1;
        parts[n] = part > -1 ? part : -1;
    }
}

/* From the antenna to the converter's output. */
static const void *hear(simulator *sim, size_t count)
{
    const roomtail_sim_settings *settings = &sim->settings;
    const roomtail_sim_listener *flaws = &settings->listener;
    add_noise_and_dc(sim, count);
    if (settings->tone_db > -INFINITY)
        add_tone(sim, count);
    if (flaws->interferer_width_hz > 0)
        add_interferer(sim, count);
    if (sim->droop)
        firfilt_crcf_execute_block(sim->droop, sim->floats, count, sim->floats);
    if (sim->ripple)
        firfilt_crcf_execute_block(sim->ripple, sim->floats, count, sim->floats);
    if (sim->dc_blocker)
        iirfilt_crcf_execute_block(sim->dc_blocker, sim->floats, count, sim->floats);
    size_t step = (size_t)rt_clamp(flaws->gain_step_s * settings->rate_hz - (double)sim->index, 0,
                                   (double)count);
    amplify_and_clip(sim->floats, step, settings->noise_dbfs);
    amplify_and_clip(sim->floats + step, count - step, settings->noise_dbfs + flaws->gain_step_db);
    if (settings->format == ROOMTAIL_CF32)
        return sim->floats;
    volk_32f_s32f_convert_16i_u(sim->integers, (float *)sim->floats, 32768, 2 * count);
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
    buffer->samples = hear(sim, buffer->count);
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
    if (sim->droop)
        firfilt_crcf_destroy(sim->droop);
    if (sim->ripple)
        firfilt_crcf_destroy(sim->ripple);
    if (sim->dc_blocker)
        iirfilt_crcf_destroy(sim->dc_blocker);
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
    sim->random = rt_random_stream(settings->seed, RT_NOISE_STREAM);
    sim->interferer_random = rt_random_stream(settings->seed, RT_INTERFERER_STREAM);
    design_flaws(sim);
    rt_sim_schedule_init(&sim->schedule, &sim->settings);
    sim->has_next = rt_sim_schedule_next(&sim->schedule, &sim->next);
    sim->air = rt_sim_air_create(&sim->settings, error);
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
