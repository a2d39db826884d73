/* Gathers the traces, refuses those that cannot give a true answer, and runs the analysis. */
#include <roomtail/sweep.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "base/units.h"
#include "sweep/files/reader.h"
#include "sweep/packets.h"
#include "theory/ofdm.h"

#define WINDOW_SHARE 0.6 /* the paper's 300 of 500 MHz */

/* Of a step. It lets through frequencies that were rounded for printing; a logarithmic or segmented
 * sweep strays by many steps. */
#define GRID_TOLERANCE 0.1

/* A window of three channel widths keeps an edge subcarrier within 1.5 dB, and has bins of a third
 * of a sample. */
#define LEAST_WINDOW_CHANNELS 3

#define LONGEST_SWEEP_S 1e4
#define LEAST_PATH_LOSS_DB 20 /* free space at 10 cm and 2.4 GHz */

#define NO_PHASE 1e-6F /* radians off an axis: only rounding */

enum {
    LEAST_WINDOW = 48, /* points: the lead, and three dozen bins to find a tail and a floor in */
    FEW_POSITIONS = 10,
    MAX_FFT_SIZE = 4096, /* 802.11be's; the work grows with it */
};

struct roomtail_sweep {
    roomtail_sweep_settings settings;
    rt_campaign campaign;
    size_t repeats;
    char first_name[400];
    rt_trace_name *names; /* of each position */
    double *power_db;
    roomtail_sweep_result result;
};

void roomtail_sweep_defaults(roomtail_sweep_settings *settings)
{
    *settings = (roomtail_sweep_settings){.window_hz = NAN};
    roomtail_link_defaults(&settings->link);
}

roomtail_sweep *roomtail_sweep_create(const roomtail_sweep_settings *settings,
                                      roomtail_error *error)
{
    bool good =
        rt_link_check(&settings->link, error) &&
        rt_check_range(error, "the gain", settings->gain_db, -200, 200, " dB") &&
        (isnan(settings->window_hz) ||
         rt_check_range(error, "the window's width", settings->window_hz, 1e3, 1e12, " Hz"));
    for (int n = 0; good && n < settings->link.guard_count; n++)
        good = rt_check_range(error, "the FFT size", settings->link.guards[n].fft_size, 4,
                              MAX_FFT_SIZE, "");
    roomtail_sweep *self = good ? rt_allocate(1, sizeof *self, error) : NULL;
    if (self)
        self->settings = *settings;
    return self;
}

void roomtail_sweep_destroy(roomtail_sweep *self)
{
    if (!self)
        return;
    free(self->campaign.values);
    free(self->names);
    free(self->power_db);
    free(self);
}

static double span_hz(const rt_campaign *campaign)
{
    return campaign->step_hz * (double)(campaign->points - 1);
}

/* The first point that is off the campaign's grid, or the count. */
static size_t first_stray(const rt_campaign *campaign, const roomtail_trace *trace)
{
    size_t n = 0;
    while (n < trace->count &&
           fabs(trace->frequency_hz[n] - campaign->start_hz - (double)n * campaign->step_hz) <=
               GRID_TOLERANCE * campaign->step_hz)
        n++;
    return n;
}

static roomtail_result choose_window(roomtail_sweep *self, const char *name, roomtail_error *error)
{
    rt_campaign *campaign = &self->campaign;
    const roomtail_link *link = &self->settings.link;
    double least_hz = 0, asked_hz = self->settings.window_hz, reach_ns = INFINITY;
    for (int n = 0; n < link->guard_count; n++) {
        least_hz = fmax(least_hz, LEAST_WINDOW_CHANNELS * 1e9 / link->guards[n].sample_ns);
        reach_ns = fmin(reach_ns, roomtail_ofdm_reach_ns(&link->guards[n]));
    }
    least_hz = fmax(least_hz, LEAST_WINDOW * campaign->step_hz);
    double most_hz = span_hz(campaign), slack_hz = GRID_TOLERANCE * campaign->step_hz;
    if (1e9 / campaign->step_hz <= reach_ns)
        return rt_fail(
            error, ROOMTAIL_BAD_INPUT,
            "%s is too coarse: steps of %.4g kHz show delays up to %.4g ns, and the shortest "
            "guard is harmed only after %.4g ns. Sweep in steps of %.4g kHz or less",
            name, campaign->step_hz / 1e3, 1e9 / campaign->step_hz, reach_ns, 1e6 / (2 * reach_ns));
    if (most_hz + slack_hz < least_hz)
        return rt_fail(
            error, ROOMTAIL_BAD_INPUT,
            "%s spans %.6g MHz, too little to resolve the delays; sweep %.6g MHz or more", name,
            most_hz / 1e6, least_hz / 1e6);
    if (asked_hz < least_hz || asked_hz > most_hz + slack_hz)
        return rt_fail(error, ROOMTAIL_BAD_SETTING,
                       "the window is %.6g MHz; for %s it must be from %.6g to %.6g MHz",
                       asked_hz / 1e6, name, least_hz / 1e6, most_hz / 1e6);
    double width_hz = isnan(asked_hz) ? fmax(WINDOW_SHARE * most_hz, least_hz) : asked_hz;
    campaign->window = 2 * (int)((width_hz + slack_hz) / campaign->step_hz / 2);
    return ROOMTAIL_OK;
}

static roomtail_result take_grid(roomtail_sweep *self, const roomtail_trace *trace,
                                 const char *name, roomtail_error *error)
{
    rt_campaign *campaign = &self->campaign;
    if (trace->count <= LEAST_WINDOW || trace->count > ROOMTAIL_TRACE_MAX_POINTS)
        return rt_fail(error, ROOMTAIL_BAD_INPUT,
                       "%s has %zu point%s; a delay profile needs from %d to %d (the paper took "
                       "801 over 500 MHz)",
                       name, trace->count, trace->count == 1 ? "" : "s", LEAST_WINDOW + 1,
                       ROOMTAIL_TRACE_MAX_POINTS);
    campaign->points = trace->count;
    campaign->start_hz = trace->frequency_hz[0];
    campaign->step_hz =
        (trace->frequency_hz[trace->count - 1] - campaign->start_hz) / (double)(trace->count - 1);
    if (trace->frequency_hz[trace->count - 1] < LONGEST_SWEEP_S)
        return rt_fail(error, ROOMTAIL_BAD_INPUT,
                       "the first column of %s runs from %g to %g, which is no range in Hz. Check "
                       "its unit. If those are seconds, " RT_NOT_OVER_TIME,
                       name, campaign->start_hz, trace->frequency_hz[trace->count - 1]);
    size_t stray = campaign->step_hz > 0 ? first_stray(campaign, trace) : 0;
    if (stray < trace->count)
        return rt_fail(
            error, ROOMTAIL_BAD_INPUT,
            "%s is not evenly spaced: point %zu is at %.9g MHz, not %.9g. Use a linear sweep, "
            "and save its frequencies with all their digits",
            name, stray + 1, trace->frequency_hz[stray] / 1e6,
            (campaign->start_hz + (double)stray * campaign->step_hz) / 1e6);
    snprintf(self->first_name, sizeof self->first_name, "%s", name);
    return choose_window(self, name, error);
}

static roomtail_result check_grid(const roomtail_sweep *self, const roomtail_trace *trace,
                                  const char *name, roomtail_error *error)
{
    const rt_campaign *campaign = &self->campaign;
    size_t count = trace->count, stray = first_stray(campaign, trace);
    if (count == campaign->points && stray == count)
        return ROOMTAIL_OK;
    return rt_fail(error, ROOMTAIL_BAD_INPUT,
                   "the frequency grids differ from point %zu: %s has %zu points from %.9g to %.9g "
                   "MHz, and %s has %zu from %.9g to %.9g MHz. Every position needs the same sweep",
                   (stray < campaign->points ? stray : campaign->points) + 1, name, count,
                   count ? trace->frequency_hz[0] / 1e6 : 0,
                   count ? trace->frequency_hz[count - 1] / 1e6 : 0, self->first_name,
                   campaign->points, campaign->start_hz / 1e6,
                   (campaign->start_hz + span_hz(campaign)) / 1e6);
}

static bool make_room(roomtail_sweep *self)
{
    size_t capacity = self->campaign.positions + 1;
    float complex *values =
        reallocarray(self->campaign.values, capacity, self->campaign.points * sizeof *values);
    self->campaign.values = values ? values : self->campaign.values;
    rt_trace_name *names = values ? reallocarray(self->names, capacity, sizeof *names) : NULL;
    self->names = names ? names : self->names;
    return names != NULL;
}

static double level_db(const roomtail_trace *trace, size_t n)
{
    return 2 * rt_db(fmax(hypot(trace->value[n][0], trace->value[n][1]), 1e-30));
}

/* True if the trace has sharp peaks where a room's has sharp nulls, as one has whose losses in dB
 * were read as gains. */
static bool is_inverted(const roomtail_trace *trace)
{
    /* Of each point's rise over its neighbours, in dB. Rayleigh fading gives -0.7 where they are
     * independent, and less on a finer grid; a cable's noise gives 0, within 0.2. */
    static const double INVERTED_SKEWNESS = 0.5;
    double level = 0, squares = 0, cubes = 0, count = (double)trace->count - 2;
    for (size_t n = 0; n < trace->count; n++)
        level += level_db(trace, n);
    for (size_t n = 1; level > 0 && n + 1 < trace->count; n++) {
        double rise = level_db(trace, n) - (level_db(trace, n - 1) + level_db(trace, n + 1)) / 2;
        squares += rise * rise / count;
        cubes += rise * rise * rise / count;
    }
    return level > 0 && squares > 1e-4 && cubes > INVERTED_SKEWNESS * pow(squares, 1.5);
}

roomtail_result roomtail_sweep_add(roomtail_sweep *self, const roomtail_trace *trace,
                                   const char *name, roomtail_error *error)
{
    rt_campaign *campaign = &self->campaign;
    roomtail_result result = campaign->positions ? check_grid(self, trace, name, error)
                                                 : take_grid(self, trace, name, error);
    if (result != ROOMTAIL_OK)
        return result;
    if (!make_room(self))
        return rt_fail(error, ROOMTAIL_NO_MEMORY, "out of memory at %s", name);
    float complex *values = campaign->values + campaign->positions * campaign->points;
    double scale = sqrt(rt_from_db(-self->settings.gain_db)), power = 0;
    bool has_real = false, has_imaginary = false;
    for (size_t n = 0; n < campaign->points; n++) {
        values[n] = scale * (trace->value[n][0] + I * trace->value[n][1]);
        power += rt_power(values[n]) / (double)campaign->points;
        has_real |= fabsf(crealf(values[n])) > NO_PHASE * fabsf(cimagf(values[n]));
        has_imaginary |= fabsf(cimagf(values[n])) > NO_PHASE * fabsf(crealf(values[n]));
    }
    /* Analysers write zeros, or -200 dB, for what they did not measure. */
    if (!(power > rt_from_db(-190) && power < rt_from_db(100)))
        return rt_fail(
            error, ROOMTAIL_BAD_INPUT,
            "%s holds no measurement in this parameter: its mean level is %.0f dB. If the "
            "other direction was measured, choose it (--parameter S12)",
            name, rt_db(power));
    /* Such a trace has a delay profile too, and a plausible one, but not the room's. */
    if (!has_real || !has_imaginary)
        return rt_fail(error, ROOMTAIL_BAD_INPUT,
                       "%s has no phase: its values all lie on one axis. Export the complex data, "
                       "not the displayed magnitude",
                       name);
    if (is_inverted(trace))
        return rt_fail(
            error, ROOMTAIL_BAD_INPUT,
            "%s seems to hold losses, as positive dB: its level is over 0 dB, with sharp "
            "peaks where a room has nulls. Negate those values; or for CSV, name their "
            "column 'loss', as in --columns Hz,loss,deg",
            name);
    for (size_t m = 0; m < campaign->positions; m++)
        if (memcmp((const void *)(campaign->values + m * campaign->points), (const void *)values,
                   campaign->points * sizeof *values) == 0) {
            self->repeats++;
            return ROOMTAIL_OK;
        }
    roomtail_text_printable(self->names[campaign->positions++], sizeof *self->names,
                            rt_base_name(name), strlen(rt_base_name(name)));
    return ROOMTAIL_OK;
}

static bool describe(roomtail_sweep *self, const rt_campaign *campaign, const rt_apdp *apdp)
{
    const double *power = apdp->power[RT_APDP_ALL];
    double width_hz = campaign->window * campaign->step_hz;
    free(self->power_db);
    self->power_db = rt_allocate(apdp->count, sizeof *self->power_db, campaign->error);
    for (int n = 0; self->power_db && n < apdp->count; n++)
        self->power_db[n] = rt_db((power[n] + apdp->floor) * width_hz);
    roomtail_sweep_result *result = &self->result;
    result->settings.window_hz = width_hz;
    result->positions = campaign->positions;
    result->tau_min_ns = apdp->arrival.bin * apdp->step_ns;
    result->path_loss_db = -rt_db(rt_apdp_path_gain(apdp, RT_APDP_ALL));
    result->apdp =
        (__typeof__(result->apdp)){apdp->start_ns,
                                   apdp->step_ns,
                                   apdp->floor_seen ? rt_db(apdp->floor * width_hz) : NAN,
                                   rt_apdp_delay_ns(apdp, apdp->clear_end - 1),
                                   apdp->count,
                                   self->power_db};
    return self->power_db != NULL;
}

static void warn(rt_campaign *campaign, const rt_apdp *apdp, size_t repeats)
{
    const roomtail_sweep_result *result = campaign->result;
    if (apdp->arrival.echo_wraps)
        RT_SWEEP_WARN(campaign, "echo_wraps",
                      "A lone path lies just before the first arrival. Delays wrap round every "
                      "%.4g ns, so it is taken for a late echo. If it is leakage or the true first "
                      "arrival, the loss is overstated; finer steps would tell.",
                      1e9 / result->step_hz);
    if (result->positions < FEW_POSITIONS)
        RT_SWEEP_WARN(
            campaign, "few_positions",
            "There %s only %zu position%s, so fading is not averaged out. Take %d or more, half a "
            "wavelength apart or further.",
            result->positions > 1 ? "are" : "is", result->positions,
            result->positions > 1 ? "s" : "", FEW_POSITIONS);
    if (repeats > 0)
        RT_SWEEP_WARN(campaign, "repeated_traces",
                      "%zu of the traces repeat earlier ones exactly, and were left out.", repeats);
    if (result->path_loss_db < LEAST_PATH_LOSS_DB)
        RT_SWEEP_WARN(campaign, "uncalibrated",
                      "The path loss is only %.1f dB. If S21 holds an amplifier's gain, give it "
                      "(--gain): F_delay, I_diff and the loss scale with it. tau_r and SIR do not.",
                      result->path_loss_db);
}

const roomtail_sweep_result *roomtail_sweep_execute(roomtail_sweep *self,
                                                    roomtail_progress_callback *on_progress,
                                                    void *user, roomtail_error *error)
{
    if (self->campaign.positions == 0) {
        rt_fail(error, ROOMTAIL_BAD_SETTING, "the sweep has no traces yet");
        return NULL;
    }
    int guard_count = self->settings.link.guard_count;
    rt_campaign campaign;
    rt_apdp apdp;
    rt_packets packets;
    self->result = (roomtail_sweep_result){.settings = self->settings,
                                           .points = self->campaign.points,
                                           .start_hz = self->campaign.start_hz,
                                           .step_hz = self->campaign.step_hz};
    bool good = rt_campaign_copy(&campaign, &self->campaign, &self->result, error) &&
                rt_screen_traces(&campaign, self->names) && rt_mend_seams(&campaign) &&
                rt_gate_leakage(&campaign) && rt_apdp_init(&apdp, &campaign) &&
                describe(self, &campaign, &apdp) && rt_packets_init(&packets, &campaign);
    if (good)
        warn(&campaign, &apdp, self->repeats);
    for (int n = 0; good && n < guard_count; n++) {
        if (on_progress)
            on_progress((n + 1.0) / (guard_count + 1), user);
        good = rt_sweep_guard(&campaign, &apdp, &packets, n);
    }
    rt_campaign_free(&campaign);
    return good ? &self->result : NULL;
}
