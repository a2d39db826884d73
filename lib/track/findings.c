#include "track/findings.h"

#include <roomtail/theory.h>

#include "track/uncertainty.h"

static const double DB = 10 / M_LN10; /* per natural logarithm */

/* A tail is followed this far below what is clear, and no further. */
static const double FURTHEST_EXTRAPOLATION_DB = 50;

/* A bound allows for one echo that just fails to be seen, this far past the guard, and for a tail
 * as slow as one that is taken for the radios' own. */
static const double HIDDEN_ECHO_OVER_CLEAR = 2.5, HIDDEN_ECHO_LATE_NS = 400, HIDDEN_DECAY_NS = 45;

/* An interval wider than this has no middle worth showing: the room is none of the models. */
static const double WIDEST_DECAY_RATIO = 4;

/* Earlier ones do no harm under any guard, and cannot be told from cyclic shifts. */
static const double LISTED_FROM_NS = 300;

/* Speckle from fewer looks passes for any pattern of chains. */
static const double LEAST_LOOKS_FOR_CHAINS = 8, LEAST_DOUBT_OF_RIVALS = 1.5;

typedef struct {
    double value[RT_FIGURES], low[RT_FIGURES], high[RT_FIGURES];
} spans;

/* The interval takes in every pattern of chains that the profile leaves open, each with what is
 * left of its own width. */
static void find_spans(const rt_fitted *fitted, const rt_reading *reading, spans *found)
{
    double half[RT_FIGURES];
    rt_read_figures(reading, &fitted->best->model, fitted->evidence.power, found->value);
    rt_half_widths(reading, &fitted->best->model, &fitted->evidence, &fitted->profile, found->value,
                   half);
    for (int f = 0; f < RT_FIGURES; f++) {
        half[f] *= sqrt(rt_misfit_factor(fitted->best->chi_square));
        found->low[f] = found->value[f] - half[f];
        found->high[f] = found->value[f] + half[f];
    }
    for (int n = 0; n < RT_PATTERNS; n++) {
        const rt_candidate *rival = &fitted->candidates[n];
        if (rival == fitted->best || !(rival->doubt < RT_MOST_DOUBT))
            continue;
        rt_reading other = *reading;
        double figures[RT_FIGURES], left = sqrt(1 - rival->doubt / RT_MOST_DOUBT);
        rt_settle_reading(&other, &rival->model, &fitted->evidence);
        rt_read_figures(&other, &rival->model, fitted->evidence.power, figures);
        for (int f = 0; f < RT_FIGURES && other.has_tail == reading->has_tail; f++) {
            found->low[f] = fmin(found->low[f], figures[f] - left * half[f]);
            found->high[f] = fmax(found->high[f], figures[f] + left * half[f]);
        }
    }
}

static rt_figure in_db(const spans *found, int f)
{
    return (rt_figure){DB * found->value[f], {DB * found->low[f], DB * found->high[f]}};
}

static double least_clear(const rt_evidence *evidence)
{
    double least = INFINITY;
    for (int j = 0; j < RT_CELLS; j++)
        least = fmin(least, evidence->clear[j]);
    return least;
}

/* The most multipath noise that could have gone unseen. */
static double hidden_harm(const rt_evidence *evidence, int guard)
{
    const roomtail_ofdm *ofdm = roomtail_ofdm_preset(guard);
    double late = roomtail_path_noise(ofdm, roomtail_ofdm_reach_ns(ofdm) + HIDDEN_ECHO_LATE_NS);
    return HIDDEN_ECHO_OVER_CLEAR * least_clear(evidence) * late +
           roomtail_tail_noise(ofdm, HIDDEN_DECAY_NS);
}

static void find_guard(const rt_fitted *fitted, const rt_reading *reading, const spans *found,
                       int g, rt_survey *survey)
{
    const rt_model *model = &fitted->best->model;
    const roomtail_ofdm *ofdm = roomtail_ofdm_preset(g);
    rt_guard_survey *guard = &survey->guards[g];
    double hidden = hidden_harm(&fitted->evidence, g), harm = exp(found->value[RT_HARM + g]);
    double at_reach = rt_diffuse_density(model, roomtail_ofdm_reach_ns(ofdm)) * RT_PATH_WIDTH_NS;
    bool measured =
        rt_measured_share(reading, model, g) >= 0.5 && (reading->has_tail || harm > hidden);
    bool within_reach = reading->has_tail && rt_db(least_clear(&fitted->evidence) / at_reach) <
                                                 FURTHEST_EXTRAPOLATION_DB;
    if (measured || within_reach) {
        *guard = (rt_guard_survey){
            .basis = measured ? ROOMTAIL_BASIS_MEASURED : ROOMTAIL_BASIS_EXTRAPOLATED,
            .tau_r_ns = within_reach ? rt_guard_decay_ns(reading, model, fitted->evidence.power, g,
                                                         survey->tau_r_ns.value)
                                     : NAN,
            .sir_db = in_db(found, RT_SIR + g),
            .harm_db = in_db(found, RT_HARM + g),
        };
        survey->sees_echoes = true;
        return;
    }
    double most_db = rt_db(hidden + harm);
    /* At one FFT size, a longer guard is never worse. */
    if (g > 0 && roomtail_ofdm_preset(g - 1)->fft_size == ofdm->fft_size)
        most_db = fmin(most_db, survey->guards[g - 1].harm_db.interval.high);
    *guard =
        (rt_guard_survey){ROOMTAIL_BASIS_BOUND, NAN, {NAN, {-most_db, NAN}}, {NAN, {NAN, most_db}}};
}

/* 0 while another number is nearly as likely. */
static int count_chains(const rt_fitted *fitted)
{
    int count = fitted->best->model.pattern->count;
    for (int n = 0; n < RT_PATTERNS; n++)
        if (rt_patterns[n].count != count && fitted->candidates[n].doubt < LEAST_DOUBT_OF_RIVALS)
            return 0;
    return count;
}

/* The strongest first. */
static void list_echoes(const rt_model *model, rt_survey *survey)
{
    for (int e = 0; e < model->echo_count; e++) {
        double power = model->p[RT_ECHO + 2 * e], delay_ns = model->p[RT_ECHO + 2 * e + 1];
        roomtail_echo echo = {delay_ns, delay_ns * RT_LIGHT_M_PER_NS, rt_db(power)};
        if (delay_ns < LISTED_FROM_NS || power <= 0)
            continue;
        int place = survey->echo_count;
        survey->echo_count += survey->echo_count < ROOMTAIL_MAX_ECHOES;
        for (; place > 0 && survey->echoes[place - 1].power_db < echo.power_db; place--)
            if (place < ROOMTAIL_MAX_ECHOES)
                survey->echoes[place] = survey->echoes[place - 1];
        if (place < ROOMTAIL_MAX_ECHOES)
            survey->echoes[place] = echo;
    }
}

static void draw_profile(const rt_fitted *fitted, const rt_reading *reading, roomtail_apdp *apdp)
{
    const rt_model *model = &fitted->best->model;
    const double *power = fitted->evidence.power, floor = model->p[RT_FLOOR];
    double expected[RT_CELLS], peak = 0;
    rt_model_render(model, reading->renderer, expected);
    for (int j = 0; j < RT_CELLS; j++)
        peak = fmax(peak, power[j]);
    apdp->start_ns = RT_FIRST_CELL_NS - model->p[RT_ONSET];
    apdp->step_ns = RT_CELL_NS;
    apdp->floor_db = rt_db(fmax(floor, fitted->evidence.floor / 10) / peak);
    apdp->clear_until_ns = reading->clear_until_ns;
    for (int j = 0; j < RT_CELLS; j++) {
        double room = expected[j] - floor;
        bool shown = reading->has_tail && room > fitted->evidence.floor / 10;
        apdp->power_db[j] = rt_db(power[j] / peak);
        apdp->fit_db[j] = shown ? rt_db(room / peak) : NAN;
    }
}

void rt_draw_findings(const rt_fitted *fitted, const rt_harm *harm, const rt_renderer *renderer,
                      rt_survey *survey)
{
    const rt_model *model = &fitted->best->model;
    rt_reading reading = {.harm = harm, .renderer = renderer};
    spans found;
    rt_settle_reading(&reading, model, &fitted->evidence);
    find_spans(fitted, &reading, &found);

    survey->looks = fitted->evidence.looks;
    survey->tau_r_ns = (rt_figure){exp(found.value[RT_DECAY]),
                                   {exp(found.low[RT_DECAY]), exp(found.high[RT_DECAY])}};
    if (survey->tau_r_ns.interval.high > WIDEST_DECAY_RATIO * survey->tau_r_ns.interval.low)
        survey->tau_r_ns = (rt_figure){NAN, {NAN, NAN}};
    survey->tail_per_ns = reading.has_tail
                              ? rt_diffuse_density(model, reading.clear_until_ns) *
                                    exp(reading.clear_until_ns / survey->tau_r_ns.value)
                              : NAN;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        find_guard(fitted, &reading, &found, g, survey);
    bool speckled = reading.has_tail && survey->looks < LEAST_LOOKS_FOR_CHAINS;
    survey->tx_chains = speckled ? 0 : count_chains(fitted);
    if (!speckled)
        list_echoes(model, survey);
    draw_profile(fitted, &reading, &survey->apdp);
}
