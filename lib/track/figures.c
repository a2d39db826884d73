#include "track/figures.h"

#include <roomtail/theory.h>

/* The visible tail starts past the direct path's skirt and the radios' shoulder. */
static const double TAIL_FROM_NS = 250;

/* Power that the model lacks counts from here to here, in multiples of what is clear. */
static const double STRAY_FROM = 2, STRAY_TO = 3;

void rt_harm_init(rt_harm *harm)
{
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        roomtail_path_noise_table(roomtail_ofdm_preset(g), RT_CELL_NS / 2, RT_CELL_NS,
                                  RT_HARM_CELLS, harm->of[g]);
}

typedef struct {
    double power, decay_ns;
} decay;

enum {
    MOST_DECAYS = 4
};

/* The diffuse parts as a sum of exponentials. One that builds up is the difference of two. */
static int list_decays(const rt_model *model, decay decays[MOST_DECAYS])
{
    int count = 0;
    for (int part = RT_TAIL; part <= (model->has_early ? RT_EARLY : RT_TAIL); part += 2) {
        double power = model->p[part], decay_ns = exp(model->p[part + 1]);
        double rise_ns = model->has_rise ? exp(model->p[RT_RISE]) : 0;
        rise_ns *= fabs(rise_ns / decay_ns - 1) < 1e-4 ? 1.001 : 1;
        decays[count++] = (decay){power * decay_ns / (decay_ns - rise_ns), decay_ns};
        if (model->has_rise)
            decays[count++] = (decay){-power * rise_ns / (decay_ns - rise_ns), rise_ns};
    }
    return count;
}

double rt_diffuse_density(const rt_model *model, double delay_ns)
{
    decay decays[MOST_DECAYS];
    double sum = 0;
    for (int n = list_decays(model, decays) - 1; n >= 0; n--)
        sum += decays[n].power / decays[n].decay_ns * exp(-delay_ns / decays[n].decay_ns);
    return sum;
}

/* The chord of the diffuse parts over the visible tail. */
static double visible_decay_ns(const rt_model *model, double until_ns)
{
    if (!model->has_early && !model->has_rise)
        return exp(model->p[RT_TAIL_DECAY]);
    /* Its first quarter is left out, as an early cluster is no part of the tail. */
    until_ns = fmax(until_ns, TAIL_FROM_NS + RT_SPECKLE_NS);
    double from_ns = TAIL_FROM_NS + (until_ns - TAIL_FROM_NS) / 4;
    return (until_ns - from_ns) /
           log(rt_diffuse_density(model, from_ns) / rt_diffuse_density(model, until_ns));
}

void rt_settle_reading(rt_reading *self, const rt_model *model, const rt_evidence *evidence)
{
    double diffuse[RT_CELLS], expected[RT_CELLS];
    rt_model part = *model;
    part.p[RT_DIRECT] = part.p[RT_FLOOR] = part.echo_count = 0;
    rt_model_render(&part, self->renderer, diffuse);
    rt_model_render(model, self->renderer, expected);

    double until_ns = -INFINITY;
    for (int j = 0; j < RT_CELLS; j++) {
        double clear = evidence->clear[j], ratio = (expected[j] - model->p[RT_FLOOR]) / clear;
        double stray =
            ((evidence->power[j] - expected[j]) / clear - STRAY_FROM) / (STRAY_TO - STRAY_FROM);
        double odds = (ratio * ratio) * (ratio * ratio);
        self->trust[j] = fmax(odds / (1 + odds), fmin(stray, 1));
        if (diffuse[j] > clear)
            until_ns = rt_cell_ns(j) - model->p[RT_ONSET];
    }
    self->has_tail =
        until_ns >= TAIL_FROM_NS && visible_decay_ns(model, until_ns) >= RT_LEAST_DECAY_NS;
    self->clear_until_ns = self->has_tail ? until_ns : NAN;
}

static double interpolate(const double *values, int count, double place)
{
    place = rt_clamp(place, 0, count - 1);
    int below = place < count - 1 ? (int)place : count - 2;
    return values[below] + (place - below) * (values[below + 1] - values[below]);
}

static double harm_at(const rt_harm *harm, int guard, double delay_ns)
{
    return interpolate(harm->of[guard], RT_HARM_CELLS, delay_ns / RT_CELL_NS - 0.5);
}

/* Where the profile shows the room's delay 0, on average over the chains that make up its tail. */
static double tail_origin_ns(const rt_model *model)
{
    double shares[RT_MOST_CHAINS], sum = 0, moment = 0;
    rt_model_chain_shares(model, shares);
    for (int c = 0; c < model->pattern->count; c++) {
        double shift_ns = model->pattern->shift_ns[c];
        double part = shares[c] * exp(shift_ns / exp(model->p[RT_TAIL_DECAY]));
        sum += part;
        moment += part * shift_ns;
    }
    return model->p[RT_ONSET] + moment / sum;
}

static void add_decay(decay part, double cells[RT_HARM_CELLS])
{
    double step = exp(-RT_CELL_NS / part.decay_ns), power = part.power * (1 - step);
    for (int n = 0; n < RT_HARM_CELLS && fabs(power) > 1e-100; n++, power *= step)
        cells[n] += power;
}

/* The model's power in each cell after the first arrival, less the direct path. */
static void spread_out(const rt_reading *self, const rt_model *model, double cells[RT_HARM_CELLS])
{
    for (int n = 0; n < RT_HARM_CELLS; n++)
        cells[n] = 0;
    decay decays[MOST_DECAYS];
    for (int n = self->has_tail ? list_decays(model, decays) - 1 : -1; n >= 0; n--)
        add_decay(decays[n], cells);
    for (int e = 0; e < model->echo_count; e++) {
        double place = fmax(model->p[RT_ECHO + 2 * e + 1] / RT_CELL_NS - 0.5, 0);
        int below = (int)fmin(place, RT_HARM_CELLS - 2);
        cells[below] += model->p[RT_ECHO + 2 * e] * (below + 1 - place);
        cells[below + 1] += model->p[RT_ECHO + 2 * e] * (place - below);
    }
}

static double model_power(const rt_model *model)
{
    double sum =
        model->p[RT_DIRECT] + model->p[RT_TAIL] + (model->has_early ? model->p[RT_EARLY] : 0);
    for (int e = 0; e < model->echo_count; e++)
        sum += model->p[RT_ECHO + 2 * e];
    return sum;
}

/* The window's blur would bias a sum over the profile itself, so the sum is over the model, and the
 * trusted part of what the model leaves is added to it. */
void rt_read_figures(const rt_reading *self, const rt_model *model, const double power[RT_CELLS],
                     double figures[RT_FIGURES])
{
    double cells[RT_HARM_CELLS], left[RT_CELLS], signal = model_power(model);
    spread_out(self, model, cells);
    rt_model_render(model, self->renderer, left);
    for (int j = 0; j < RT_CELLS; j++) {
        left[j] = self->trust[j] * (power[j] - left[j]) / self->renderer->kept[j] * RT_CELL_NS /
                  RT_PATH_WIDTH_NS;
        signal += left[j];
    }
    double origin_ns = tail_origin_ns(model);
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        double modelled = 1e-30, added = 0;
        for (int n = 0; n < RT_HARM_CELLS; n++)
            modelled += cells[n] * self->harm->of[g][n];
        for (int j = 0; j < RT_CELLS; j++)
            added += left[j] * harm_at(self->harm, g, rt_cell_ns(j) - origin_ns);
        figures[RT_HARM + g] = log(fmax(modelled + added, fabs(modelled) / 4));
        figures[RT_SIR + g] = log(fmax(signal, 1e-6)) - figures[RT_HARM + g];
    }
    figures[RT_DECAY] = self->has_tail ? log(visible_decay_ns(model, self->clear_until_ns)) : NAN;
}

double rt_echo_harm_change(const rt_reading *self, const rt_model *model, int guard, double by_ns)
{
    double change = 0;
    for (int e = 0; e < model->echo_count; e++) {
        const double *echo = &model->p[RT_ECHO + 2 * e];
        change += echo[0] *
                  (harm_at(self->harm, guard, echo[1] + by_ns) -
                   harm_at(self->harm, guard, echo[1] - by_ns)) /
                  2;
    }
    return change;
}

static double place_of(double delay_ns)
{
    return (delay_ns - RT_FIRST_CELL_NS) / RT_CELL_NS;
}

double rt_measured_share(const rt_reading *self, const rt_model *model, int guard)
{
    double cells[RT_HARM_CELLS], all = 1e-30, measured = 0, origin_ns = tail_origin_ns(model);
    spread_out(self, model, cells);
    for (int n = 0; n < RT_HARM_CELLS; n++) {
        double harm = cells[n] * self->harm->of[guard][n];
        double place = place_of(origin_ns + (n + 0.5) * RT_CELL_NS);
        all += harm;
        measured += place < RT_CELLS ? harm * interpolate(self->trust, RT_CELLS, place) : 0;
    }
    return measured / all;
}

double rt_guard_decay_ns(const rt_reading *self, const rt_model *model,
                         const double power[RT_CELLS], int guard, double tau_r_ns)
{
    enum {
        POINTS = 33
    };
    double ratio[RT_CELLS], origin_ns = tail_origin_ns(model);
    rt_model_render(model, self->renderer, ratio);
    for (int j = 0; j < RT_CELLS; j++) {
        double signal = fmax(ratio[j] - model->p[RT_FLOOR], 1e-30);
        ratio[j] = rt_clamp(1 + self->trust[j] * (power[j] - ratio[j]) / signal, 0.1, 10);
    }
    double moment = 0, inertia = 0, reach_ns = roomtail_ofdm_reach_ns(roomtail_ofdm_preset(guard));
    for (int n = 0; n < POINTS; n++) {
        double off_ns = 4 * tau_r_ns * (n / (POINTS - 1.0) - 0.5);
        double delay_ns = reach_ns + 2 * tau_r_ns + off_ns, place = place_of(origin_ns + delay_ns);
        moment += off_ns * log(rt_diffuse_density(model, delay_ns) *
                               (place < RT_CELLS ? interpolate(ratio, RT_CELLS, place) : 1));
        inertia += off_ns * off_ns;
    }
    return moment < 0 ? -inertia / moment : NAN;
}
