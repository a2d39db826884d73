#include "sweep/validity.h"

#include <stdio.h>
#include <string.h>

#include "base/fail.h"
#include "base/units.h"
#include "theory/link_settings.h"
#include "theory/ofdm.h"

/* A tail that falls by less than this over the record, with no floor in sight, wraps round onto its
 * own start strongly enough to add 0.15 dB. */
#define LEAST_FALL 30.0

#define LEAST_PATH_LOSS_DB 20 /* free space at 10 cm and 2.4 GHz */
#define MOST_LEAKAGE_DB (-35) /* the cheapest analysers isolate by 40 dB and more */
#define METHODS_AGREE_DB 2.0  /* the paper's stay within 1.1 dB */

enum {
    FEW_POSITIONS = 10,
};

#define WARN(result, ...) rt_add_warning((result)->warnings, &(result)->warning_count, __VA_ARGS__)

bool rt_sweep_check_profile(const rt_campaign *campaign, const rt_apdp *apdp, roomtail_error *error)
{
    double peak = 0, record_ns = 1e9 / campaign->step_hz;
    for (int n = 0; n < apdp->count; n++)
        peak = fmax(peak, apdp->power[RT_APDP_ALL][n]);
    if (peak < 10 * apdp->floor)
        rt_fail(
            error, ROOMTAIL_BAD_INPUT,
            "no path stands 10 dB over the rest of the delay profile. Either the sweeps hold only "
            "noise (check the antennas, the power and the parameter), or the echoes outlast the "
            "%.4g ns that steps of %.4g kHz can show",
            record_ns, campaign->step_hz / 1e3);
    else if (apdp->arrival.backwards)
        rt_fail(error, ROOMTAIL_BAD_INPUT,
                "the delay profile runs backwards, with its tail before the first arrival. "
                "The phase has the wrong sign, or the real and imaginary parts are swapped");
    else if (!apdp->floor_seen && apdp->late_fall < LEAST_FALL)
        rt_fail(
            error, ROOMTAIL_BAD_INPUT,
            "the grid is too coarse for this room: the profile falls by only %.0f dB in the %.4g "
            "ns "
            "that steps of %.4g kHz can show, so late echoes wrap round. Sweep with finer steps",
            rt_db(apdp->late_fall), record_ns, campaign->step_hz / 1e3);
    else
        return true;
    return false;
}

void rt_sweep_warn_of_guard(roomtail_sweep_result *result, const rt_apdp *apdp, int index)
{
    const roomtail_sweep_guard *row = &result->guards[index];
    const roomtail_ofdm *ofdm = &result->settings.link.guards[index];
    double reach_ns = roomtail_ofdm_reach_ns(ofdm), tau_r_ns = row->guard.tau_r_ns;
    double needed_ns = reach_ns + RT_APDP_LEAD * apdp->step_ns + 4 * fmax(0, tau_r_ns);
    if (!row->has_evidence && needed_ns > 1e9 / result->step_hz && !apdp->floor_seen)
        WARN(result, "grid_too_coarse",
             "Steps of %.4g kHz show delays up to %.4g ns, too few for a guard of %g ns or more, "
             "whose "
             "figures are extrapolated. Steps of %.0f kHz would measure it.",
             result->step_hz / 1e3, 1e9 / result->step_hz, ofdm->guard_ns, floor(1e6 / needed_ns));
    else if (row->guard.basis == ROOMTAIL_BASIS_EXTRAPOLATED)
        WARN(result, "tail_under_noise",
             "The tail meets the noise at %.0f ns, so for a guard of %g ns or more it is "
             "extrapolated "
             "from an earlier interval. More power or a narrower IF filter would show more of it.",
             result->apdp.clear_until_ns, ofdm->guard_ns);
    else if (row->guard.basis == ROOMTAIL_BASIS_BOUND)
        WARN(result, "no_tail",
             "No decaying tail stands clear of the noise and of the window, so there are only "
             "bounds, "
             "and none for a guard beyond the %.4g ns that the sweeps show.",
             1e9 / result->step_hz);
    if (tau_r_ns > RT_CLOSED_FORM_RANGE * rt_ofdm_period_ns(ofdm))
        WARN(result, "long_reverberation",
             "tau_r is over a fifth of the FFT period at size %d, where the paper's equations are "
             "over "
             "0.5 dB off.",
             ofdm->fft_size);
    else if (fabs(row->samples_db - row->analytical_db) > METHODS_AGREE_DB)
        WARN(result, "not_one_slope",
             "At the %g ns guard the analytical F_delay is %+.1f dB from the samples', so one "
             "decay does "
             "not describe this room: look for a late echo in the profile. The loss follows the "
             "samples.",
             ofdm->guard_ns, row->analytical_db - row->samples_db);
}

/* Such as "a.s2p (+57 dB), b.s2p (-31 dB) and 4 more". Returns their number. */
static int list_odd(char *list, size_t size, const rt_oddity *oddities, rt_trace_name *names,
                    size_t count, int kind)
{
    const size_t last_words = sizeof " and 1000000 more", level = sizeof ",  (+100 dB)";
    int listed = 0, more = 0;
    size_t used = 0;
    for (size_t n = 0; n < count; n++) {
        if ((int)oddities[n].kind != kind)
            continue;
        if (used + strlen(names[n]) + level + last_words <= size)
            used += snprintf(list + used, size - used, "%s%s (%+.0f dB)", listed++ ? ", " : "",
                             names[n], oddities[n].excess_db);
        else
            more++;
    }
    if (more)
        snprintf(list + used, size - used, " and %d more", more);
    return listed + more;
}

void rt_sweep_warn_of_traces(roomtail_sweep_result *result, const rt_oddity *oddities,
                             rt_trace_name *names, size_t count)
{
    char list[180];
    if (list_odd(list, sizeof list, oddities, names, count, RT_TRACE_ODD_LEVEL))
        WARN(result, "stray_traces",
             "Left out, for a level far from the others': %s. A calibration's thru, a loose "
             "cable or another set-up gives that.",
             list);
    if (list_odd(list, sizeof list, oddities, names, count, RT_TRACE_NO_ECHOES))
        WARN(result, "echoless_traces",
             "Left out, for having next to no echoes: %s. A calibration's thru or an attenuator "
             "gives that.",
             list);
    if (list_odd(list, sizeof list, oddities, names, count, RT_TRACE_ODD_PROFILE))
        WARN(result, "damaged_traces",
             "Left out, for power at delays where the others have less: %s. A glitch, "
             "interference or movement during a sweep gives that.",
             list);
}

void rt_sweep_warn_of_campaign(roomtail_sweep_result *result, const rt_apdp *apdp,
                               const rt_leakage *leakage, const rt_spikes *spikes, size_t repeats)
{
    if (spikes->points)
        WARN(result, "bad_points",
             "%zu bad point%s in %zu trace%s, from %.6g MHz on, stood far out from the next ones, "
             "and took what those predict. An analyser leaves such spikes at its spurs and where "
             "its segments meet. If it leaves steps there, sweep in one segment.",
             spikes->points, spikes->points > 1 ? "s" : "", spikes->traces,
             spikes->traces > 1 ? "s" : "", spikes->first_hz / 1e6);
    if (leakage->found && leakage->gain_db > MOST_LEAKAGE_DB)
        WARN(result, "reflection",
             "A signal of %.0f dB comes before the room's first path, and was gated out. No ports "
             "leak so much: this looks like an antenna's own reflection, S11, and then the figures "
             "are not those of a link. Check which parameter was saved, and any --gain.",
             leakage->gain_db);
    else if (leakage->found)
        WARN(result, "leakage",
             "A signal of %.0f dB comes %.0f ns before the room's first path. It was taken for "
             "leakage between the analyser's ports or cables, and gated out. Keep the cables "
             "apart, or calibrate the isolation. If it is a true echo that wraps round, finer "
             "steps would tell.",
             leakage->gain_db, leakage->early_ns);
    if (apdp->arrival.echo_wraps)
        WARN(result, "echo_wraps",
             "A lone path lies just before the first arrival. Delays wrap round every %.4g ns, so "
             "it is "
             "taken for a late echo. If it is leakage or the true first arrival, the loss is "
             "overstated; finer steps would tell.",
             1e9 / result->step_hz);
    if (result->positions < FEW_POSITIONS)
        WARN(result, "few_positions",
             "There %s only %zu position%s, so fading is not averaged out. Take %d or more, half a "
             "wavelength apart or further.",
             result->positions > 1 ? "are" : "is", result->positions,
             result->positions > 1 ? "s" : "", FEW_POSITIONS);
    if (repeats > 0)
        WARN(result, "repeated_traces",
             "%zu of the traces repeat earlier ones exactly, and were left out.", repeats);
    if (result->path_loss_db < LEAST_PATH_LOSS_DB)
        WARN(result, "uncalibrated",
             "The path loss is only %.1f dB. If S21 holds an amplifier's gain, give it (--gain): "
             "F_delay, "
             "I_diff and the loss scale with it. tau_r and SIR do not.",
             result->path_loss_db);
}
