#include "fit/prior_covariance.h"

/* No estimate is cleaner than this on a subcarrier, and floats could not align by less. Before the
 * radios' response is known, few are cleaner than the second. */
static const double LEAST_NOISE = 1e-5, USUAL_DISTORTION = 3e-4;

/* No radio is silent around the first arrival, to this level in the profile. Expecting more would
 * let its flaws steer the timing. A second chain may leak a copy there that is too faint for the
 * fit. */
static const double LEAST_PRECURSOR = 1e-5, UNSEEN_LEAK_DB = -38;

/* The radios' filters smear every path by about this. */
static const double SMEAR_NS = 4;

/* What unmodelled reflections leave in the covariance, over the direct path, and how late they
 * come. */
static const double REFLECTED = 0.03, REFLECTED_NS = 40;

/* Four fifths of an office's tail and a fifth of a hall's suit any room well enough to align it. */
static const double OFFICE_NS = 120, HALL_NS = 350, HALL_SHARE = 0.2;

/* How far a radio's skirts and its ripple's pre-echoes reach. */
static const double SKIRT_NS = 300, PRE_ECHO_NS = 1000;

/* The transform of exp(-t / decay) / decay. */
static double complex decaying(int lag, double decay_ns)
{
    return 1 / (1 + I * RT_BEAT * lag * decay_ns);
}

/* With or without a line of sight: a strong path that is not expected is put anywhere in the first
 * 200 ns, and then passes for an echo.
 * Before the onset there is silence, the copy from a much weaker chain, or the pre-echoes of a
 * radio's ripple. */
rt_model_covariance rt_prior_of_any_room(int which, double channel_noise)
{
    static const struct {
        double direct;
        bool faint_copy, pre_echoes;
    } rooms[RT_ANY_ROOMS] = {
        {.direct = 0.2},
        {.direct = 0.8},
        {.direct = 0.2, .pre_echoes = true},
        {.direct = 0.8, .pre_echoes = true},
        {.direct = 0.2, .faint_copy = true},
        {.direct = 0.8, .faint_copy = true},
    };
    const double faint = 0.02, pre_echo = 4e-4, direct = rooms[which].direct;
    const bool faint_copy = rooms[which].faint_copy, pre_echoes = rooms[which].pre_echoes;
    rt_model_covariance any = {.floor = channel_noise + USUAL_DISTORTION};
    double complex copies[RT_BINS] = {0};
    rt_add_path(copies, faint_copy ? faint : 1, 0);
    rt_add_path(copies, faint_copy, RT_LONGEST_SHIFT_NS);
    for (int j = (int)((-PRE_ECHO_NS - RT_FIRST_CELL_NS) / RT_CELL_NS);
         pre_echoes && j < rt_cell_at(-RT_LONGEST_SHIFT_NS); j++)
        rt_add_path(copies, pre_echo, rt_cell_ns(j));
    for (int m = 0; m < RT_BINS; m++) {
        any.lags[m] = direct + (1 - direct) * ((1 - HALL_SHARE) * decaying(m, OFFICE_NS) +
                                               HALL_SHARE * decaying(m, HALL_NS));
        any.lags[m] *= copies[m];
    }
    any.lags[0] += any.floor;
    return any;
}

rt_model_covariance rt_prior_of_model(const rt_model *model, const rt_evidence *evidence)
{
    const double standard_errors = 4;
    rt_model generous = *model;
    rt_model_covariance covariance;
    for (int e = 0; e < model->echo_count; e++)
        generous.p[RT_ECHO + 2 * e] += log(model->csd->count);
    rt_model_evaluate(&generous, &covariance, NULL);
    if (!evidence)
        return covariance;
    const rt_sample_covariance *sample = &evidence->sample;
    double expected[RT_CELLS];
    rt_likelihood_profile(&evidence->likelihood, &generous, expected);
    for (int j = 0; j < RT_CELLS; j++) {
        double excess =
            sample->profile[j] - expected[j] * (1 + standard_errors / sqrt(sample->looks));
        if (excess > sample->margin[j])
            rt_add_cell(covariance.lags, excess, j);
    }
    return covariance;
}

void rt_prior_add_radio_flaws(rt_model_covariance *self)
{
    double complex leak[RT_BINS] = {0};
    rt_add_path(leak, rt_from_db(UNSEEN_LEAK_DB), -RT_LONGEST_SHIFT_NS);
    self->lags[0] -= self->floor;
    for (int m = 0; m < RT_BINS; m++) {
        double x = RT_BEAT * m * SMEAR_NS;
        self->lags[m] *= (1 + leak[m]) / (1 + x * x); /* a two-sided exponential in delay */
    }
    for (int j = rt_cell_at(-SKIRT_NS); j <= rt_cell_at(SKIRT_NS); j++)
        rt_add_cell(self->lags, LEAST_PRECURSOR, j);
    /* The floor keeps the covariance positive definite, however far a fit has strayed. */
    self->floor = fmax(self->floor, LEAST_NOISE * fmax(creal(self->lags[0]), 1));
    self->lags[0] += self->floor;
}

void rt_prior_add_reflections(rt_model_covariance *self, const rt_model *model, double looks)
{
    double complex paths[RT_BINS] = {0};
    for (int c = 0; c < model->csd->count; c++)
        rt_add_path(paths, rt_power(rt_model_field(model, c)),
                    model->p[RT_ONSET] + model->csd->shift_ns[c]);
    for (int m = 0; m < RT_BINS; m++)
        self->lags[m] += REFLECTED * sqrt(looks) * paths[m] * decaying(m, REFLECTED_NS);
}

rt_model_covariance rt_prior_of_profile(const double profile[RT_CELLS])
{
    rt_model_covariance covariance = {0};
    for (int j = 0; j < RT_CELLS; j++)
        rt_add_cell(covariance.lags, profile[j], j);
    return covariance;
}
