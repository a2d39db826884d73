#include "sim/listener.h"

#define OUTERMOST_HZ 8.125e6
#define DC_PHASE_CYCLES 0.1 /* any that is on neither axis */

/* White noise through a Butterworth band-pass, as a row of complex one-pole sections. */
static void design_interferer(rt_sim_listener *self)
{
    const roomtail_sim_listener *flaws = &self->settings->listener;
    double rate_hz = self->settings->rate_hz, width = flaws->interferer_width_hz / rate_hz;
    double half_angle = M_PI_2 / RT_SIM_INTERFERER_POLES;
    double noise_width = width * half_angle / sin(half_angle);
    self->interferer_drive = sqrt(rt_from_db(flaws->interferer_db) / noise_width);
    for (int n = 0; n < RT_SIM_INTERFERER_POLES; n++) {
        double complex pole = cexp(M_PI * width * I * cexp(I * (2 * n + 1) * half_angle));
        self->interferer_drive *= cabs(1 - pole);
        self->poles[n] = pole * rt_turn(flaws->interferer_hz / rate_hz);
    }
}

void rt_sim_listener_init(rt_sim_listener *self, const roomtail_sim_settings *settings,
                          const rt_sim_noise *noise)
{
    const roomtail_sim_listener *flaws = &settings->listener;
    *self = (rt_sim_listener){
        .settings = settings,
        .noise = noise,
        .random = rt_random_stream(settings->seed, RT_NOISE_STREAM),
        .interferer_random = rt_random_stream(settings->seed, RT_INTERFERER_STREAM),
    };
    if (flaws->interferer_width_hz > 0)
        design_interferer(self);
    if (flaws->droop_db > 0) { /* its trough lies at the channel's edge, or beyond */
        int spacing = (int)(settings->rate_hz / 20e6);
        double fall = 1 - cos(RT_TWO_PI * OUTERMOST_HZ * spacing / settings->rate_hz);
        self->droop.spacing = spacing;
        self->droop.side = (float)((1 - sqrt(rt_from_db(-flaws->droop_db))) / (2 * fall));
        self->droop.middle = 1 - 2 * self->droop.side;
    }
    if (flaws->ripple_db > 0) {
        self->ripple.spacing = (int)lround(flaws->ripple_ns * 1e-9 * settings->rate_hz);
        self->ripple.side = (float)(sqrt(rt_from_db(flaws->ripple_db)) - 1) / 2;
        self->ripple.middle = 1;
    }
}

int rt_sim_listener_delay(const rt_sim_listener *self)
{
    return self->droop.spacing + self->ripple.spacing;
}

static void add_noise_and_dc(rt_sim_listener *self, const float complex *air, size_t count,
                             float complex *out)
{
    float noise = (float)sqrt(self->settings->rate_hz / 20e6);
    float complex dc = sqrt(rt_from_db(self->settings->dc_db)) * rt_turn(DC_PHASE_CYCLES);
    rt_random random = self->random;
    for (size_t n = 0; n < count; n++)
        out[n] = air[n] + dc + noise * rt_sim_noise_draw(self->noise, &random);
    self->random = random;
}

static void add_tone(const roomtail_sim_settings *settings, uint64_t index, size_t count,
                     float complex *samples)
{
    double cycles = settings->tone_hz / settings->rate_hz;
    double complex turn = rt_turn(cycles);
    double complex tone =
        sqrt(rt_from_db(settings->tone_db)) * rt_turn(fmod(cycles * (double)index, 1));
    for (size_t n = 0; n < count; n++) {
        samples[n] += (float complex)tone;
        tone *= turn;
    }
}

static void add_interferer(rt_sim_listener *self, size_t count, float complex *samples)
{
    for (size_t n = 0; n < count; n++) {
        double complex z =
            self->interferer_drive * rt_sim_noise_draw(self->noise, &self->interferer_random);
        for (int p = 0; p < RT_SIM_INTERFERER_POLES; p++)
            z = self->sections[p] = self->poles[p] * self->sections[p] + z;
        samples[n] += (float complex)z;
    }
}

static void shape(rt_sim_cosine_filter *filter, size_t count, float complex *samples)
{
    unsigned spacing = (unsigned)filter->spacing;
    for (size_t n = 0; spacing && n < count; n++, filter->at++) {
        filter->line[filter->at % RT_SIM_LINE] = samples[n];
        samples[n] =
            filter->middle * filter->line[(filter->at - spacing) % RT_SIM_LINE] +
            filter->side * (samples[n] + filter->line[(filter->at - 2 * spacing) % RT_SIM_LINE]);
    }
}

/* Takes off a running mean, with the bilinear transform's gain of 1 far from the centre. */
static void block_dc(rt_sim_listener *self, size_t count, float complex *samples)
{
    double slope = tan(M_PI * self->settings->listener.dc_blocker_hz / self->settings->rate_hz);
    double gain = 1 / (1 + slope);
    for (size_t n = 0; n < count; n++) {
        double complex rest = gain * (samples[n] - self->blocked);
        self->blocked += 2 * slope * rest;
        samples[n] = (float complex)rest;
    }
}

static void amplify(const roomtail_sim_settings *settings, uint64_t index, size_t count,
                    float complex *samples)
{
    float before = (float)sqrt(rt_from_db(settings->noise_dbfs));
    float after = (float)sqrt(rt_from_db(settings->noise_dbfs + settings->listener.gain_step_db));
    size_t step = (size_t)rt_clamp(
        settings->listener.gain_step_s * settings->rate_hz - (double)index, 0, (double)count);
    for (size_t n = 0; n < count; n++)
        samples[n] *= n < step ? before : after;
}

void rt_sim_listener_hear(rt_sim_listener *self, const float complex *air, uint64_t index,
                          size_t count, float complex *out)
{
    const roomtail_sim_settings *settings = self->settings;
    add_noise_and_dc(self, air, count, out);
    if (settings->tone_db > -INFINITY)
        add_tone(settings, index, count, out);
    if (settings->listener.interferer_width_hz > 0)
        add_interferer(self, count, out);
    shape(&self->droop, count, out);
    shape(&self->ripple, count, out);
    if (settings->listener.dc_blocker_hz > 0)
        block_dc(self, count, out);
    amplify(settings, index, count, out);
}
