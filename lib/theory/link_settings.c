#include "theory/link_settings.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/fail.h"
#include "base/units.h"
#include "theory/link_model.h"

enum {
    MAX_FFT_SIZE = 32768, /* DVB-T2's */
    DEFAULT_OUTAGE_MCS = 7,
};

void roomtail_link_defaults(roomtail_link *link)
{
    *link = (roomtail_link){.tx_power_dbm = 20,
                            .device_noise_figure_db = 15,
                            .outage_snr_db = roomtail_mcs_required_snr_db(DEFAULT_OUTAGE_MCS),
                            .guard_count = ROOMTAIL_OFDM_PRESETS};
    for (int n = 0; n < link->guard_count; n++)
        link->guards[n] = *roomtail_ofdm_preset(n);
}

static bool check_ofdm(const roomtail_ofdm *ofdm, roomtail_error *error)
{
    return rt_check_range(error, "the FFT size", ofdm->fft_size, 4, MAX_FFT_SIZE, "") &&
           rt_check_range(error, "the number of subcarriers", ofdm->subcarriers, 2, ofdm->fft_size,
                          "") &&
           rt_check_range(error, "the number of unused subcarriers in the centre",
                          ofdm->centre_nulls, 0, ofdm->fft_size - ofdm->subcarriers, "") &&
           rt_check_range(error, "the sample period", ofdm->sample_ns, 0.1, 1e4, " ns") &&
           rt_check_range(error, "the guard interval", ofdm->guard_ns, 0, 1e6, " ns");
}

bool rt_link_check(const roomtail_link *link, roomtail_error *error)
{
    bool good = rt_check_range(error, "the transmit power", link->tx_power_dbm, -60, 90, " dBm") &&
                rt_check_range(error, "the device's noise figure", link->device_noise_figure_db, 0,
                               60, " dB") &&
                rt_check_range(error, "the outage's SNR", link->outage_snr_db, -20, 80, " dB") &&
                rt_check_range(error, "the client's antennas", link->client, 0, 2, "") &&
                rt_check_range(error, "the number of guards", link->guard_count, 1,
                               ROOMTAIL_LINK_GUARDS, "");
    for (int n = 0; good && n < link->guard_count; n++)
        good = check_ofdm(&link->guards[n], error);
    return good;
}

double rt_link_loss_db(const roomtail_link *link, double f_delay_db)
{
    return rt_db(
        roomtail_loss_factor(rt_from_db(f_delay_db), rt_from_db(link->device_noise_figure_db)));
}

/* The rates of 802.11 say nothing of other OFDM systems. */
static bool is_wifi(const roomtail_ofdm *ofdm)
{
    for (int n = 0; n < ROOMTAIL_OFDM_PRESETS; n++) {
        const roomtail_ofdm *preset = roomtail_ofdm_preset(n);
        if (ofdm->fft_size == preset->fft_size && ofdm->subcarriers == preset->subcarriers &&
            ofdm->sample_ns == preset->sample_ns)
            return true;
    }
    return false;
}

/* The link is 20 MHz wide, and has 802.11ac's rates or 802.11ax's. */
static void give_rates(const roomtail_link *link, const roomtail_ofdm *ofdm, double snr_db,
                       roomtail_guard *guard)
{
    int antennas = link->client == 1 ? 1 : 2;
    bool ldpc = link->client_coding != ROOMTAIL_CODING_BCC;
    rt_link_model model = {
        .fading = {.width_mhz = 20, .chains = antennas, .antennas = antennas, .ldpc = ldpc},
        .fft_size = guard->fft_size,
        .guard_ns = guard->guard_ns,
        .streams = antennas,
        .top_mcs = ofdm->fft_size == RT_NARROW_FFT ? RT_NARROW_VHT_TOP_MCS
                   : ldpc                          ? RT_HE_TOP_MCS
                                                   : RT_VHT_TOP_MCS,
        .tail_ns = guard->tau_r_ns,
        .snr_db = snr_db,
    };
    rt_fading_from_tail(ofdm, guard->tau_r_ns, guard->sir_db, &model.fading);
    model.penalties = rt_fading_penalties(&model.fading);
    rt_rate_guard(guard, model, (roomtail_interval){0, 0}, snr_db, model.top_mcs);
}

roomtail_guard rt_link_judge(const roomtail_link *link, const roomtail_ofdm *ofdm,
                             double f_delay_db, roomtail_interval f_delay_ci_db, double path_gain,
                             double tau_r_ns)
{
    double signal_db = rt_db(roomtail_thermal_snr(ofdm, link->tx_power_dbm) * path_gain);
    double snr_db = signal_db - link->device_noise_figure_db;
    double sinr_db = snr_db - rt_link_loss_db(link, fmax(f_delay_db, f_delay_ci_db.high));
    roomtail_guard guard = {
        .guard_ns = (int)lround(ofdm->guard_ns),
        .fft_size = ofdm->fft_size,
        .tau_r_ns = tau_r_ns,
        .sir_db = signal_db - f_delay_db,
        .f_delay_db = f_delay_db,
        .l_delay_db = rt_link_loss_db(link, f_delay_db),
        .sir_ci_db = {signal_db - f_delay_ci_db.high, signal_db - f_delay_ci_db.low},
        .f_delay_ci_db = f_delay_ci_db,
        .l_delay_ci_db = {rt_link_loss_db(link, f_delay_ci_db.low),
                          rt_link_loss_db(link, f_delay_ci_db.high)},
        .sinr_db = sinr_db,
        .mcs = -1,
        .mcs_without_echoes = -1,
        .rate_mbps = NAN,
        .outage = NAN,
        .outage_snr_db = NAN,
        .retry_share = NAN,
    };
    if (is_wifi(ofdm) && !isnan(sinr_db))
        give_rates(link, ofdm, snr_db, &guard);
    return guard;
}

void rt_add_warning(roomtail_warning *warnings, int *count, const char *code, const char *format,
                    ...)
{
    for (int n = 0; n < *count; n++)
        if (strcmp(warnings[n].code, code) == 0)
            return;
    if (*count == ROOMTAIL_MAX_WARNINGS)
        return;
    roomtail_warning *warning = &warnings[(*count)++];
    snprintf(warning->code, sizeof warning->code, "%s", code);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(warning->text, sizeof warning->text, format, arguments);
    va_end(arguments);
}
