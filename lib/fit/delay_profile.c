#include "fit/delay_profile.h"

#include <string.h>

#include <roomtail/theory.h>

#include "base/vectors.h"
#include "fit/prior_covariance.h"

/* Power that the model lacks counts from here to here, in multiples of the floor's margin. */
static const double STRAY_FROM = 2, STRAY_TO = 3;

/* How far the copies' fields may have misplaced the echo. */
static const double MISPLACED_NS = 30;

/* A quarter or more of such an echo shows as late power, and its copies' fields may add up to four
 * times their powers. */
static const double IMAGE_OVER_LATE_POWER = 16;

static const double NEGLIGIBLE = 1e-20; /* of the power, in a cell */

/* With fewer looks, their fading passes for roughness. */
static const double LOOKS_FOR_FREE_FORM = 12;

/* A line follows clusters if it rises an e-fold in this, if its halves' decay times are a factor of
 * two apart, or if it needs this many echoes. */
static const double RISING_NS = 400;
static const int MANY_ECHOES = 3;

/* Two fits agree if their decay times are within this ratio, and their SIRs within a decibel. */
static const double SAME_DECAY = 1.5, SAME_SIR_DB = 1;

/* The floor, the direct path and the windows move the total power by a few dB at most, and a
 * weighed echo or a cell by as much. A factor beyond this is a failed fit. */
static const double MOST_CORRECTION = 10;

/* The walls' first reflections end about here, and later by this share of a longer tail. */
static const double FIRST_REFLECTIONS_NS = 150, EARLY_SHARE = 1.0 / 6;

static const int MOST_RESOLVED_CHAINS = 4; /* more lie 25 ns apart */

static const int POINTS = 33; /* of a regression over the tail */

/* The measured profile may take away all but this share of the model's multipath noise. More would
 * be a difference of two sums that are each less sure than it. */
static const double LEAST_LEFT = 0.25;

/* The trust in a cell has the odds of its power over its margin to this power: 94% at twice that.
 */
static const double TRUST_STEEPNESS = 4;

void rt_isi_init(rt_isi_table *isi)
{
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        roomtail_path_noise_table(roomtail_ofdm_preset(g), RT_CELL_NS / 2, RT_CELL_NS, RT_ISI_CELLS,
                                  isi->of[g]);
}

static double interpolate(const double *values, int count, double place)
{
    place = fmin(fmax(place, 0), count - 1);
    int below = place < count - 1 ? (int)place : count - 2;
    return values[below] + (place - below) * (values[below + 1] - values[below]);
}

double rt_isi_at(const rt_isi_table *isi, int guard, double delay_ns)
{
    return interpolate(isi->of[guard], RT_ISI_CELLS, delay_ns / RT_CELL_NS - 0.5);
}

/* Of a value per cell of the profile, at a delay in the room. */
static double shown_at(const rt_delay_profile *self, const double *values, double delay_ns,
                       double beyond)
{
    double place = (self->origin_ns + delay_ns - RT_FIRST_CELL_NS) / RT_CELL_NS;
    return place < RT_CELLS ? interpolate(values, RT_CELLS, place) : beyond;
}

/* Each ray is shared between two cells. Past the last, the tail falls as what shows of it has, from
 * no higher than the broken line. */
static void lay_rays(const rt_delay_profile *self, const rt_model *model, double by_ns,
                     double cells[RT_ISI_CELLS])
{
    double power = 0, fall = exp(-RT_RAY_NS / rt_clamp(self->decay_ns, RT_LEAST_DECAY_NS,
                                                       RT_LONGEST_MEASURED_NS));
    for (int r = 0; r < model->ray_count || power > NEGLIGIBLE; r++) {
        double place = fmax((rt_ray_ns(r) + by_ns) / RT_CELL_NS - 0.5, 0);
        int below = (int)place;
        if (below + 1 >= RT_ISI_CELLS)
            break;
        power = r < model->ray_count ? exp(fmin(model->p[RT_RAY + r], 0)) : fall * power;
        if (r == model->ray_count)
            power = fmin(power, RT_RAY_NS * exp(rt_model_log_density(model, rt_ray_ns(r))));
        cells[below] += power * (below + 1 - place);
        cells[below + 1] += power * (place - below);
    }
}

/* Past the last knot, each cell follows from the one before. The rise is averaged over each cell.
 */
static void lay_line(const rt_model *model, double cells[RT_ISI_CELLS])
{
    const double growth = rt_model_growth(model), rise = RT_CELL_NS / rt_model_rise_ns(model);
    int n = 0;
    for (; n * RT_CELL_NS < model->knot_ns[model->knot_count - 1] + 2 * RT_CELL_NS; n++)
        cells[n] = RT_CELL_NS *
                   exp(rt_clamp(rt_model_log_density(model, (n + 0.5) * RT_CELL_NS), -100, 0));
    double decay_ns = RT_CELL_NS / log(cells[n - 2] / cells[n - 1]);
    for (; n < RT_ISI_CELLS && cells[n - 1] > NEGLIGIBLE; n++) {
        decay_ns += growth * RT_CELL_NS;
        cells[n] = cells[n - 1] * expf((float)(-RT_CELL_NS / decay_ns));
    }
    double unbuilt = -expm1(-rise) / rise, fall = exp(-rise);
    for (n = 0; n < RT_ISI_CELLS && unbuilt > 1e-4; n++, unbuilt *= fall)
        cells[n] *= 1 - unbuilt;
}

void rt_profile_cells(const rt_delay_profile *self, const rt_model *model, double echoes_by_ns,
                      double cells[RT_ISI_CELLS])
{
    memset(cells, 0, RT_ISI_CELLS * sizeof *cells);
    if (model->ray_count)
        lay_rays(self, model, echoes_by_ns, cells);
    else
        lay_line(model, cells);
    for (int n = (int)(RT_TAIL_FROM_NS / RT_CELL_NS); n < RT_ISI_CELLS && !self->has_tail; n++)
        cells[n] = 0; /* a line that is no tail still holds the first reflections */
    for (int e = 0; e < model->echo_count; e++) {
        double delay_ns = model->p[RT_ECHO + 2 * e + 1], power = rt_model_echo_power(model, e);
        cells[(int)fmin(fmax((delay_ns + echoes_by_ns) / RT_CELL_NS, 0), RT_ISI_CELLS - 1)] +=
            power * self->echoes[e].gain;
    }
}

rt_profile_sums rt_sum_profile(const rt_delay_profile *self, const rt_model *model,
                               double echoes_by_ns)
{
    rt_profile_sums sums = {.direct = exp(fmin(model->p[RT_DIRECT], 1)) + self->unseen_power};
    double cells[RT_ISI_CELLS], first = 0, second = 0;
    rt_profile_cells(self, model, echoes_by_ns, cells);
    for (int c = 0; c < model->csd->count; c++)
        sums.direct += rt_power(rt_model_field(model, c));
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        sums.noise[g] = 1e-30;
    for (int n = 0; n < RT_ISI_CELLS; n++) {
        double delay_ns = (n + 0.5) * RT_CELL_NS;
        if (cells[n] == 0)
            continue;
        sums.echoes += cells[n];
        first += cells[n] * delay_ns;
        second += cells[n] * delay_ns * delay_ns;
        for (int g = 0; g < ROOMTAIL_GUARDS; g++)
            sums.noise[g] += cells[n] * self->isi->of[g][n];
    }
    double all = sums.direct + sums.echoes;
    sums.rms_delay_spread_ns = sqrt(fmax(second / all - first * first / (all * all), 0));
    return sums;
}

double rt_multipath_noise(const rt_delay_profile *self, int guard)
{
    return self->missed_onset *
           fmax(self->modelled[guard] + self->added[guard], LEAST_LEFT * self->modelled[guard]);
}

/* ln of the power per ns at a delay after the onset. A free form's rays are smoothed, as the
 * profile's window does. */
static double log_density(const rt_model *model, double delay_ns)
{
    int nearest = (int)round(delay_ns / RT_RAY_NS) - 1;
    if (nearest < 0 || nearest >= model->ray_count)
        return rt_model_log_density(model, delay_ns);
    double sum = 0, weights = 0;
    for (int r = nearest - 3; r <= nearest + 3; r++) {
        double weight = fmax(1 - fabs(rt_ray_ns(r) - delay_ns) / RT_SPECKLE_NS, 0);
        if (r >= 0 && r < model->ray_count) {
            sum += weight * exp(fmin(model->p[RT_RAY + r], 0));
            weights += weight * RT_RAY_NS;
        }
    }
    return log(sum / weights + 1e-30);
}

/* By regression of the logarithm, of the model alone or with the `ratio`. */
static double decay_between(const rt_delay_profile *self, const rt_model *model, double from_ns,
                            double to_ns, const double *ratio)
{
    double moment = 0, inertia = 0;
    for (int n = 0; n < POINTS; n++) {
        double off_ns = (to_ns - from_ns) * (n / (POINTS - 1.0) - 0.5);
        double delay_ns = (from_ns + to_ns) / 2 + off_ns;
        moment += off_ns * (log_density(model, delay_ns) +
                            (ratio ? log(shown_at(self, ratio, delay_ns, 1)) : 0));
        inertia += off_ns * off_ns;
    }
    return 1 / fmax(-moment / inertia, 1 / RT_LONGEST_DECAY_NS);
}

/* Its start is left out, as an early cluster is no part of the tail, and so is its end, which the
 * window blurs. */
double rt_visible_delay_ns(const rt_delay_profile *self, double share)
{
    double end_ns = fmax(fmin(self->clear_until_ns - RT_SPECKLE_NS, self->steady_until_ns),
                         RT_TAIL_FROM_NS + RT_SPECKLE_NS);
    double start_ns =
        fmax(FIRST_REFLECTIONS_NS + EARLY_SHARE * (end_ns - RT_TAIL_FROM_NS), self->steady_from_ns);
    if (self->model->ray_count) /* smoothing carries the first reflections further */
        start_ns = fmin(start_ns + RT_SPECKLE_NS, (start_ns + end_ns) / 2);
    return start_ns + share * (end_ns - start_ns);
}

double rt_visible_decay_ns(const rt_delay_profile *self, const rt_model *model, double from,
                           double to)
{
    return decay_between(self, model, rt_visible_delay_ns(self, from),
                         rt_visible_delay_ns(self, to), NULL);
}

double rt_guard_decay_ns(const rt_delay_profile *self, int guard, double tau_r_ns)
{
    double reach_ns = roomtail_ofdm_reach_ns(roomtail_ofdm_preset(guard));
    if (isnan(tau_r_ns))
        return NAN;
    return decay_between(self, self->model, reach_ns, reach_ns + 4 * tau_r_ns, self->ratio);
}

/* Looks for knots after which the line falls much faster than it has, and to the end. The window
 * and the knots' spacing draw an abrupt end out, but only so far. A longer fall is the tail itself,
 * after a shoulder such as a late cluster makes. */
static void find_steady_part(rt_delay_profile *self, double until_ns)
{
    const rt_model *model = self->model;
    const double *knot_ns = model->knot_ns, *level = &model->p[RT_KNOT];
    const double faster = 1.6, longest_end_ns = 500;
    int first = RT_EARLY_KNOTS - 2;
    for (int n = RT_EARLY_KNOTS; n + 1 < model->knot_count && knot_ns[n] < until_ns; n++) {
        double before = (level[first] - level[n]) / (knot_ns[n] - knot_ns[first]);
        double slope = faster * fmax(before, 0), left_ns = until_ns - knot_ns[n];
        if (!(level[n] - level[n + 1] > slope * (knot_ns[n + 1] - knot_ns[n]) &&
              level[n] - rt_model_log_density(model, until_ns) > slope * left_ns))
            continue;
        if (left_ns > longest_end_ns) {
            self->steady_from_ns = knot_ns[first = n];
        } else if (before > 0) {
            self->steady_until_ns = knot_ns[n];
            return;
        }
    }
}

/* The RMS of the visible tail's logarithm about one exponential. */
static double find_roughness(const rt_delay_profile *self, double decay_ns)
{
    double sum = 0, squares = 0;
    for (int n = 0; n < POINTS; n++) {
        double delay_ns = rt_visible_delay_ns(self, n / (POINTS - 1.0));
        double off = log_density(self->model, delay_ns) + delay_ns / decay_ns;
        sum += off / POINTS;
        squares += off * off / POINTS;
    }
    return sqrt(fmax(squares - sum * sum, 0));
}

/* The diffuse part alone decides how far the tail shows. */
static void find_extent(rt_delay_profile *self, double diffuse[RT_CELLS])
{
    rt_model part = *self->model;
    double until_ns = -INFINITY;
    part.p[RT_DIRECT] = part.p[RT_FLOOR] = -INFINITY;
    part.echo_count = 0;
    memset(&part.p[RT_FIELD], 0, (RT_ECHO - RT_FIELD) * sizeof *part.p);
    rt_likelihood_profile(&self->evidence->likelihood, &part, diffuse);
    for (int j = 0; j < RT_CELLS; j++)
        if (diffuse[j] > self->evidence->sample.margin[j])
            until_ns = rt_cell_ns(j) - part.p[RT_ONSET];
    self->clear_until_ns = until_ns;
    self->steady_until_ns = INFINITY;
    if (!part.ray_count)
        find_steady_part(self, until_ns);
    double decay_ns =
        until_ns >= RT_TAIL_FROM_NS ? rt_visible_decay_ns(self, self->model, 0, 1) : 0;
    self->has_tail = decay_ns >= RT_LEAST_DECAY_NS;
    self->decay_ns = decay_ns;
    self->roughness = self->has_tail && part.ray_count ? find_roughness(self, decay_ns) : 0;
    self->clear_until_ns = self->has_tail ? until_ns : NAN;
    self->origin_ns =
        part.p[RT_ONSET] + rt_model_mean_shift_ns(self->model, fmax(decay_ns, RT_LEAST_DECAY_NS));
}

/* Behind the profile's window, an echo's copies 50 ns apart are one, and their sum is 2 dB off.
 * Over the whole band they are all but apart. So its power is taken again, by a step of EM. With C
 * the covariance that is expected, E the echo's part of it and S the measured one, G = E C^-1 picks
 * the echo out of a look, and its power changes by the trace of G (S - C) G*. Where it stands well
 * over the tail, that is all the way. */
static void weigh_echo(rt_delay_profile *self, int echo)
{
    const rt_model *model = self->model;
    const rt_sample_covariance *sample = &self->evidence->sample;
    static const double no_narrow_noise[RT_BINS];
    rt_model_covariance expected, own = {0};
    rt_aligner aligner;
    double shares[RT_MOST_CHAINS];
    rt_model_evaluate(model, &expected, NULL);
    rt_model_shares(model, shares);
    for (int c = 0; c < model->csd->count; c++)
        rt_add_path(own.lags, exp(model->p[RT_ECHO + 2 * echo]) * shares[c],
                    model->p[RT_ONSET] + model->csd->shift_ns[c] + self->echoes[echo].delay_ns);
    for (int m = 0; m < RT_BINS; m++) {
        double blurred = exp(-pow(RT_BEAT * m * MISPLACED_NS, 2) / 2);
        expected.lags[m] -= own.lags[m] * (1 - blurred);
        own.lags[m] *= blurred;
    }
    rt_prior_add_radio_flaws(&expected);
    rt_aligner_invert(&aligner, &expected, no_narrow_noise);

    double picked = 0, expected_picked = 0, power = RT_BINS * creal(own.lags[0]);
    for (int a = 0; a < RT_BINS; a++) {
        double complex row[RT_BINS] = {0};
        rt_response picker = {0};
        for (int k = 0; k < RT_BINS; k++) {
            double complex element = rt_covariance_at(&own, a, k);
            for (int b = 0; b < RT_BINS; b++)
                row[b] += element * aligner.inverse[k][b];
        }
        for (int b = 0; b < RT_BINS; b++)
            picker.at[b] = row[b];
        for (int b = 0; b < RT_BINS; b++) {
            picked += creal(row[b] * rt_inner(sample->rows[b].at, picker.at, RT_PADDED_BINS));
            expected_picked += creal(row[b] * rt_covariance_at(&own, b, a));
        }
    }
    double hidden = rt_clamp(1 - expected_picked / power, 0, 1);
    self->echoes[echo].gain =
        rt_clamp(picked / power + hidden, 1 / MOST_CORRECTION, MOST_CORRECTION);
    self->echoes[echo].error = hypot(rt_copies_error(model), hidden * RT_SPECKLE_OF_COPIES);
    for (int n = 0; n < RT_PARAMETERS; n++) /* its error is now its own */
        self->covariance[RT_ECHO + 2 * echo][n] = self->covariance[n][RT_ECHO + 2 * echo] = 0;
}

/* An echo beyond the profile's reach shows a period early. One that is too strong for that image is
 * where it shows, and causes ISI there. One among the direct paths cannot be picked out. */
static void read_echoes(rt_delay_profile *self)
{
    const rt_model *model = self->model;
    const rt_look_noise *noise = &self->evidence->noise;
    for (int e = 0; e < model->echo_count; e++) {
        double delay_ns = self->echoes[e].delay_ns = model->p[RT_ECHO + 2 * e + 1];
        double off_ns = remainder(noise->late_echo_ns - delay_ns, RT_PERIOD_NS);
        self->echoes[e].gain =
            !(fabs(off_ns) < RT_LONGEST_SHIFT_NS + RT_SPECKLE_NS &&
              exp(model->p[RT_ECHO + 2 * e]) < IMAGE_OVER_LATE_POWER * noise->late_power);
        if (self->echoes[e].gain > 0 && model->csd->count > 1 && delay_ns >= RT_TAIL_FROM_NS)
            weigh_echo(self, e);
    }
}

static bool is_near_weighed_echo(const rt_delay_profile *self, double shown_ns)
{
    const rt_model *model = self->model;
    for (int e = 0; e < model->echo_count; e++) {
        double after_ns = shown_ns - model->p[RT_ONSET] - model->p[RT_ECHO + 2 * e + 1];
        if ((self->echoes[e].error > 0 || self->echoes[e].gain == 0) && after_ns < RT_SPECKLE_NS &&
            after_ns > rt_csd_earliest_ns(model->csd) - RT_SPECKLE_NS)
            return true;
    }
    return false;
}

/* The window's blur would bias a sum over the profile itself, so the sum is over the model, and the
 * trusted part of what the model leaves is added to it. Around a single echo, what it leaves is
 * that echo's blur. */
static void add_what_is_left(rt_delay_profile *self, const double *diffuse)
{
    const double *power = self->evidence->sample.profile, *margin = self->evidence->sample.margin;
    for (int j = 0; j < RT_CELLS; j++) {
        double room = fmax(self->expected[j] - self->floor, 1e-30),
               left = power[j] - self->expected[j];
        double odds = pow(room / margin[j], TRUST_STEEPNESS);
        double stray = (left / margin[j] - STRAY_FROM) / (STRAY_TO - STRAY_FROM);
        bool weighed = is_near_weighed_echo(self, rt_cell_ns(j));
        self->trust[j] = fmax(odds / (1 + odds), fmin(stray, 1));
        self->ratio[j] =
            rt_clamp(1 + self->trust[j] * left / room, 1 / MOST_CORRECTION, MOST_CORRECTION);
        left *= fmax(self->trust[j] * fmin(diffuse[j] / room, 1), fmin(stray, 1) * (left > room)) /
                rt_window_gain(&self->model->windows, rt_cell_ns(j)) * RT_CELL_NS /
                RT_PATH_WIDTH_NS;
        for (int g = 0; g < ROOMTAIL_GUARDS && !weighed; g++)
            self->added[g] += left * rt_isi_at(self->isi, g, rt_cell_ns(j) - self->origin_ns);
    }
}

/* Chains 25 ns apart cannot be resolved, and the fit finds the least fields that explain their sum.
 * What it leaves open of them has power too, but for their common phase. */
static double unseen_direct_power(const rt_delay_profile *self)
{
    const int end = RT_FIELD + 2 * self->model->csd->count;
    double turned[RT_PARAMETERS], sum = 0, along = 0, norm = 1e-12;
    if (self->model->csd->count <= MOST_RESOLVED_CHAINS)
        return 0;
    for (int a = RT_FIELD; a < end; a += 2) {
        turned[a] = -self->model->p[a + 1];
        turned[a + 1] = self->model->p[a];
    }
    for (int a = RT_FIELD; a < end; a++) {
        sum += self->covariance[a][a];
        norm += turned[a] * turned[a];
        for (int b = RT_FIELD; b < end; b++)
            along += turned[a] * self->covariance[a][b] * turned[b];
    }
    return fmin(sum - along / norm, norm);
}

void rt_read_profile(const rt_evidence *evidence, const rt_hyperparameters *hyper,
                     const rt_model *model, const rt_isi_table *isi, bool with_errors,
                     rt_delay_profile *self)
{
    *self = (rt_delay_profile){.evidence = evidence, .model = model, .isi = isi};
    rt_model_covariance covariance;
    double diffuse[RT_CELLS];
    rt_model_evaluate(model, &covariance, NULL);
    rt_likelihood_profile(&evidence->likelihood, model, self->expected);
    self->floor = covariance.floor * RT_PATH_WIDTH_NS / RT_PERIOD_NS;
    find_extent(self, diffuse);
    if (with_errors || model->csd->count > MOST_RESOLVED_CHAINS)
        rt_parameter_covariance(&evidence->likelihood, hyper, model, self->covariance);
    read_echoes(self);
    add_what_is_left(self, diffuse);
    self->unseen_power = unseen_direct_power(self);
    const rt_profile_sums sums = rt_sum_profile(self, model, 0);
    memcpy(self->modelled, sums.noise, sizeof self->modelled);

    /* The whole tail is then later after the true first arrival, unless a direct path marks that:
     * one that is strong, or surely steady. */
    self->missed_onset = 1;
    if (self->has_tail && !model->ray_count && sums.direct < sums.echoes)
        self->missed_onset =
            exp(RT_SHARPENED * rt_model_rise_ns(model) / self->decay_ns *
                (1 - fmax(sums.direct / sums.echoes, rt_steady_share(self).interval.low)));

    /* What was received, with the direct paths' powers in place of the power of their sum, and with
     * what the windows missed. */
    self->power = evidence->sample.power - covariance.floor + self->unseen_power;
    for (int c = 0; c < model->csd->count; c++)
        self->power += rt_power(rt_model_field(model, c));
    for (int k = 0; k < RT_BINS; k++)
        self->power -= rt_power(covariance.direct[k]) / RT_BINS;
    double cells[RT_ISI_CELLS];
    rt_profile_cells(self, model, 0, cells);
    for (int n = 0; n < RT_ISI_CELLS; n++) {
        double delay_ns = (n + 0.5) * RT_CELL_NS;
        if (cells[n] < NEGLIGIBLE)
            continue;
        self->power +=
            cells[n] * (1 - rt_window_gain(&model->windows, model->p[RT_ONSET] + delay_ns));
        for (int g = 0; g < ROOMTAIL_GUARDS; g++)
            self->measured[g] +=
                cells[n] * isi->of[g][n] * shown_at(self, self->trust, delay_ns, 0);
    }
    self->power = rt_clamp(self->power, 1 / MOST_CORRECTION, MOST_CORRECTION);
}

bool rt_tail_is_strained(const rt_evidence *evidence, const rt_candidates *candidates)
{
    const rt_model *model = &candidates->at[candidates->best].model;
    const double *dispersion = candidates->hyper.dispersion, *level = &model->p[RT_KNOT];
    if (evidence->sample.looks < LOOKS_FOR_FREE_FORM)
        return false;
    rt_delay_profile self = {.evidence = evidence, .model = model};
    double diffuse[RT_CELLS];
    find_extent(&self, diffuse);
    bool bends = self.has_tail && fabs(log(rt_visible_decay_ns(&self, model, 0.5, 1) /
                                           rt_visible_decay_ns(&self, model, 0, 0.5))) > M_LN2;
    for (int n = RT_EARLY_KNOTS - 1; n + 1 < model->knot_count && self.has_tail; n++)
        bends |= level[n] - level[n - 1] > (model->knot_ns[n] - model->knot_ns[n - 1]) / RISING_NS;
    bool plain = !model->echo_count && isinf(self.steady_until_ns);
    return bends || model->echo_count >= MANY_ECHOES ||
           (self.decay_ns > RT_LONGEST_MEASURED_NS && !plain) ||
           dispersion[RT_EARLY] > RT_STRAINED_EARLY || dispersion[RT_LATE] > RT_STRAINED_LATE;
}

bool rt_profiles_agree(const rt_delay_profile *smooth, const rt_delay_profile *free_form)
{
    double ratio = rt_multipath_noise(smooth, 0) * free_form->power /
                   (rt_multipath_noise(free_form, 0) * smooth->power);
    bool too_long = fmin(smooth->decay_ns, 2 * free_form->decay_ns) > RT_LONGEST_MEASURED_NS;
    return free_form->roughness <= RT_MOST_ROUGHNESS &&
           (too_long || (fabs(rt_db(ratio)) < SAME_SIR_DB &&
                         fabs(log(smooth->decay_ns / free_form->decay_ns)) < log(SAME_DECAY)));
}

/* A covariance cannot show whether a path fades, but its fourth moment does. Of a tap whose power
 * has the moments m2 and m4, the steady part is the root of 2 m2^2 - m4 (Greenstein and others,
 * 1999). What keeps its phase from chain to chain is steady in any case. */
rt_figure rt_steady_share(const rt_delay_profile *self)
{
    const rt_sample_covariance *sample = &self->evidence->sample;
    const rt_model *model = self->model;
    const double in_powers = exp(model->p[RT_DIRECT]);
    double complex paths[RT_MOST_CHAINS][RT_BINS] = {0};
    double shares[RT_MOST_CHAINS], in_fields = 0, direct = 0, power = 0, squares = 0, fourths = 0;
    rt_model_shares(model, shares);
    for (int c = 0; c < model->csd->count; c++)
        rt_add_field(paths[c], 1 / sqrt(RT_BINS), model->p[RT_ONSET] + model->csd->shift_ns[c]);
    for (int c = 0; c < model->csd->count; c++) {
        rt_response tap = {0};
        double complex field = 0;
        double m2 = 0, m4 = 0;
        for (int k = 0; k < RT_BINS; k++)
            tap.at[k] = paths[c][k] / sqrt(RT_BINS);
        for (int other = 0; other < model->csd->count; other++) {
            double complex leak = 0;
            for (int k = 0; k < RT_BINS; k++)
                leak += paths[other][k] * conj(paths[c][k]);
            field += leak * rt_model_field(model, other);
            direct += in_powers * shares[other] * rt_power(leak);
        }
        for (int n = 0; n < sample->count; n++) {
            double seen = rt_power(rt_inner(sample->aligned[n].at, tap.at, RT_PADDED_BINS));
            m2 += seen / sample->count;
            m4 += seen * seen / sample->count;
        }
        direct += rt_power(field);
        in_fields += rt_power(rt_model_field(model, c));
        power += m2;
        squares += m2 * m2;
        fourths += m4;
    }
    /* The square of the taps' steady share, and twice its standard error. */
    double square = rt_clamp(2 - fourths / squares, 0, 1),
           least = in_fields / (in_fields + in_powers);
    double error = 4 * (1 - square + 2 / sample->looks) / sqrt(sample->looks), ends[3];
    for (int n = 0; n < 3; n++)
        ends[n] = rt_clamp(sqrt(fmax(square + (n - 1) * error, 0)) * power / direct, least, 1);
    return (rt_figure){ends[1], {ends[0], ends[2]}};
}
