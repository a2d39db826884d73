/* The checks that need samples: streaming without loss, the noise, and the host's speed. */
#include <stdlib.h>
#include <string.h>

#include <gsl/gsl_statistics_double.h>
#include <liquid/liquid.h>

#include <roomtail/monitor.h>
#include <roomtail/simulator.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/fft.h"
#include "base/units.h"
#include "monitor/doctor/checks.h"
#include "radio/driver.h"

static const double CHANNEL_36_HZ = 5180e6, CHANNEL_6_HZ = 2437e6;

/* Beyond the 0.1 s that a driver and the hand-over may each hold. */
static const double LATE_S = 0.25, LEAST_PACE = 0.95;

/* Of one core. Above the first, other programs can push the analysis behind. */
static const double TIGHT_LOAD = 0.6, MOST_LOAD = 1;

static const char LOSS_CURE[] =
    "mend any warning above; give the radio a USB port or network card of its own; close other "
    "programs; and set the processor's governor to performance";

enum {
    SPUR_BINS = 1024, /* 20 kHz apart at 20 MS/s */
    SPUR_SEGMENTS = 256,
};

/* The spectrum of a radio's quiet moments. */
typedef struct {
    rt_fft fft;
    int taken;
    double complex dc;
    double totals[SPUR_SEGMENTS];
    float powers[SPUR_SEGMENTS][SPUR_BINS];
} idle_spectrum;

typedef struct {
    bool measured; /* there was idle air enough */
    int count;
    double offset_hz, over_db; /* of the strongest; over the floor of its bin */
    double dc_dbfs;
} spur_list;

/* A bin holds a tenth of a subcarrier's noise, so a spur this high doubles that subcarrier's. In
 * the mean of the fewest segments, noise alone reaches 4 dB. */
static const double SPUR_DB = 10;
static const int FEWEST_SEGMENTS = 16;

static const double QUIET_FACTOR = 2; /* of the power of the quietest segment */
static const double OUTER_SUBCARRIER_HZ = 8.3e6;
static const int DC_BINS = 2; /* the window's main lobe */

/* Takes a segment from a ROOMTAIL_CI16 buffer, until it has them all. */
static void take_segment(idle_spectrum *self, const roomtail_buffer *buffer)
{
    if (self->taken == SPUR_SEGMENTS || buffer->count < SPUR_BINS)
        return;
    size_t from = self->taken % (buffer->count / SPUR_BINS) * SPUR_BINS;
    const int16_t *samples = (const int16_t *)buffer->samples + 2 * from;
    float complex *in = self->fft.in, mean = 0;
    for (int n = 0; n < SPUR_BINS; n++) {
        in[n] = CMPLXF(samples[2 * n], samples[2 * n + 1]) / 32768;
        mean += in[n] / SPUR_BINS;
    }
    for (int n = 0; n < SPUR_BINS; n++)
        in[n] = (in[n] - mean) * liquid_hann(n, SPUR_BINS);
    rt_fft_run(&self->fft);
    for (int k = 0; k < SPUR_BINS; k++)
        self->totals[self->taken] += self->powers[self->taken][k] =
            rt_power(self->fft.out[(k + SPUR_BINS / 2) % SPUR_BINS]);
    self->dc += mean;
    self->taken++;
}

/* Among the subcarriers of a channel at the stream's centre. */
static spur_list find_spurs(const idle_spectrum *self, double rate_hz)
{
    spur_list spurs = {.offset_hz = NAN, .over_db = NAN, .dc_dbfs = NAN};
    if (self->taken == 0)
        return spurs;
    spurs.dc_dbfs = 2 * rt_db(cabs(self->dc) / self->taken);
    double quietest = gsl_stats_min(self->totals, 1, self->taken);
    double sums[SPUR_BINS] = {0}, sorted[SPUR_BINS];
    int quiet = 0;
    for (int i = 0; i < self->taken; i++) {
        bool is_quiet = self->totals[i] < QUIET_FACTOR * quietest;
        for (int k = 0; is_quiet && k < SPUR_BINS; k++)
            sorted[k] = sums[k] += self->powers[i][k];
        quiet += is_quiet;
    }
    spurs.measured = quiet >= FEWEST_SEGMENTS;
    if (!spurs.measured)
        return spurs;
    int centre = SPUR_BINS / 2, reach = (int)(OUTER_SUBCARRIER_HZ / rate_hz * SPUR_BINS);
    double floor = gsl_stats_median(sorted + centre - reach, 1, 2 * reach + 1);
    for (int k = centre - reach; k <= centre + reach; k++) {
        double over_db = rt_db(sums[k] / floor);
        if (abs(k - centre) <= DC_BINS || !(over_db > SPUR_DB) || sums[k] < sums[k - 1] ||
            sums[k] <= sums[k + 1])
            continue;
        if (spurs.count++ == 0 || over_db > spurs.over_db) {
            spurs.over_db = over_db;
            spurs.offset_hz = (k - centre) * rate_hz / SPUR_BINS;
        }
    }
    return spurs;
}

static void ignore_frame(const roomtail_frame *frame, void *user)
{
    (void)frame;
    (void)user;
}

static void ignore_record(const roomtail_record *record, void *user)
{
    (void)record;
    (void)user;
}

static bool tune(roomtail_source *radio, double frequency_hz, roomtail_error *error)
{
    bool chosen = !isnan(frequency_hz);
    roomtail_result result =
        roomtail_usrp_tune(radio, chosen ? frequency_hz : CHANNEL_36_HZ, error);
    if (result == ROOMTAIL_BAD_SETTING && !chosen)
        result = roomtail_usrp_tune(radio, CHANNEL_6_HZ, error);
    return result == ROOMTAIL_OK;
}

typedef struct {
    roomtail_status status;
    double wall_s, delivered_s; /* the second with what is still in the ring */
    roomtail_error fault;
    idle_spectrum spectrum;
} hearing;

static void hear(hearing *self, roomtail_source *radio, double duration_s, double buffer_s)
{
    const roomtail_source_info *info = roomtail_source_get_info(radio);
    roomtail_receiver_settings settings;
    roomtail_receiver_defaults(&settings);
    settings.rate_hz = info->rate_hz;
    roomtail_receiver *receiver =
        roomtail_receiver_create(&settings, ignore_frame, NULL, &self->fault);
    if (!receiver || !rt_fft_init(&self->spectrum.fft, SPUR_BINS, FFTW_FORWARD, &self->fault)) {
        roomtail_receiver_destroy(receiver);
        return;
    }
    double start_s = NAN, stream_s = 0;
    while (stream_s < duration_s && self->wall_s < duration_s + 2 * LATE_S) {
        roomtail_buffer buffer;
        roomtail_result result = roomtail_source_read(radio, &buffer, &self->fault);
        if (result == ROOMTAIL_AGAIN)
            continue;
        if (result != ROOMTAIL_OK)
            break;
        start_s = isnan(start_s) ? rt_monotonic_s() : start_s;
        self->wall_s = rt_monotonic_s() - start_s;
        stream_s = (double)(buffer.index + buffer.count) / info->rate_hz;
        self->delivered_s = stream_s + info->backlog_share * buffer_s;
        if (self->spectrum.taken < SPUR_SEGMENTS * stream_s / duration_s)
            take_segment(&self->spectrum, &buffer);
        roomtail_receiver_execute(receiver, &buffer);
    }
    roomtail_receiver_flush(receiver);
    roomtail_receiver_take_status(receiver, true, &self->status);
    roomtail_receiver_destroy(receiver);
    rt_fft_free(&self->spectrum.fft);
}

static void judge_stream(roomtail_check *check, const hearing *heard, roomtail_source *radio)
{
    const roomtail_source_info *info = roomtail_source_get_info(radio);
    const roomtail_status *status = &heard->status;
    double lost = (double)status->samples_lost;
    /* A Pluto loses air by design, and a gain that is picked again takes a moment. */
    bool expected =
        rt_live_source_bursts(radio) || (status->samples && status->gain_db != info->gain_db);
    rt_check_note(check, ROOMTAIL_CHECK_PASSED, NULL,
                  "%s: %.3g s at %.9g MS/s and %.9g MHz, with a gain of %g dB and %ju Wi-Fi frames",
                  info->description, status->stream_s, info->rate_hz / 1e6,
                  info->frequency_hz / 1e6, info->gain_db, (uintmax_t)status->frames);
    if (lost > 0)
        rt_check_note(check, expected ? ROOMTAIL_CHECK_WARNED : ROOMTAIL_CHECK_FAILED,
                      expected ? NULL : LOSS_CURE, "%.0f samples were lost (%.2g%%)", lost,
                      100 * lost / (lost + (double)status->samples));
    if (heard->fault.result != ROOMTAIL_OK)
        rt_check_note(check, ROOMTAIL_CHECK_FAILED,
                      "check its cable, and that its port or supply gives it power enough", "%.*s",
                      (int)strcspn(heard->fault.message, ";"), heard->fault.message);
    else if (lost == 0 && heard->delivered_s < LEAST_PACE * heard->wall_s - LATE_S)
        rt_check_note(check, ROOMTAIL_CHECK_FAILED, LOSS_CURE,
                      "it delivers only %.3g MS/s, and reports no loss",
                      heard->delivered_s / heard->wall_s * info->rate_hz / 1e6);
    else if (lost == 0)
        rt_check_note(check, ROOMTAIL_CHECK_PASSED, NULL, "none of the samples was lost");
    rt_check_figure(check, "rate_hz", info->rate_hz);
    rt_check_figure(check, "frequency_hz", info->frequency_hz);
    rt_check_figure(check, "gain_db", info->gain_db);
    rt_check_figure(check, "samples", (double)status->samples);
    rt_check_figure(check, "samples_lost", lost);
    rt_check_figure(check, "frames", (double)status->frames);
}

static void judge_noise(roomtail_check *check, const hearing *heard)
{
    const roomtail_status *status = &heard->status;
    spur_list spurs = find_spurs(&heard->spectrum, status->rate_hz);
    if (!isfinite(status->peak_dbfs))
        rt_check_note(check, ROOMTAIL_CHECK_FAILED, "raise --gain, or power the radio off and on",
                      "every sample is zero");
    else
        rt_check_note(check, ROOMTAIL_CHECK_PASSED, NULL,
                      "the floor is at %.1f dBFS, the highest peak at %.1f, and DC at %.0f",
                      status->noise_dbfs, status->peak_dbfs, spurs.dc_dbfs);
    if (spurs.count)
        rt_check_note(
            check, ROOMTAIL_CHECK_WARNED,
            "run again with a 50 ohm load for the antenna. A spur that stays is the "
            "radio's own, so try another channel or rate; otherwise move the antenna away "
            "from the computer and its USB 3 cables",
            "%d spur%s, the strongest %.0f dB over the floor at %+.2f MHz", spurs.count,
            spurs.count == 1 ? "" : "s", spurs.over_db, spurs.offset_hz / 1e6);
    else if (spurs.measured)
        rt_check_note(check, ROOMTAIL_CHECK_PASSED, NULL, "no spurs");
    else
        rt_check_note(check, ROOMTAIL_CHECK_WARNED,
                      "try a quieter --channel, or a longer --duration",
                      "there was too little idle air to look for spurs");

    static const char *const of_levels[] = {"clipping", "quantisation", "gain_low", "too_strong"};
    for (int i = 0; i < status->warning_count; i++)
        for (int k = 0; k < RT_COUNT(of_levels); k++)
            if (strcmp(status->warnings[i].code, of_levels[k]) == 0)
                rt_check_note(check, ROOMTAIL_CHECK_WARNED, status->warnings[i].text,
                              "the status warns `%s`", of_levels[k]);
    rt_check_figure(check, "noise_dbfs", status->noise_dbfs);
    rt_check_figure(check, "peak_dbfs", status->peak_dbfs);
    rt_check_figure(check, "dc_dbfs", spurs.dc_dbfs);
    rt_check_figure(check, "spurs", spurs.measured ? (double)spurs.count : NAN);
    rt_check_figure(check, "spur_offset_hz", round(spurs.offset_hz));
    rt_check_figure(check, "spur_db", spurs.over_db);
}

double rt_check_stream(roomtail_check *stream, roomtail_check *noise,
                       const roomtail_usrp_settings *given, double duration_s)
{
    roomtail_usrp_settings settings = *given;
    settings.frequency_hz = NAN;
    settings.reconnect_s = 0;
    roomtail_error error;
    hearing *heard = rt_allocate(1, sizeof *heard, &error);
    roomtail_source *radio = heard ? roomtail_usrp_create(&settings, &error) : NULL;
    double rate_hz = radio ? roomtail_source_get_info(radio)->rate_hz : NAN;
    if (radio && tune(radio, given->frequency_hz, &error)) {
        hear(heard, radio, duration_s, settings.buffer_s);
        judge_stream(stream, heard, radio);
        if (heard->status.samples)
            judge_noise(noise, heard);
    } else {
        rt_check_note(stream, ROOMTAIL_CHECK_FAILED,
                      error.result == ROOMTAIL_BAD_SETTING
                          ? "give other flags, as that says"
                          : "mend any failure above, close any program that has the radio open, "
                            "and power it off and on",
                      "%s", error.message);
    }
    for (const char *text; radio && (text = roomtail_source_next_notice(radio));)
        rt_check_note(stream, ROOMTAIL_CHECK_WARNED, NULL, "%s", text);
    roomtail_source_destroy(radio);
    free(heard);
    return rate_hz;
}

/* Returns the samples made. The frames are 500 us long, and take half of the time. */
static size_t simulate_busy_air(int16_t *samples, size_t most, double rate_hz,
                                roomtail_error *error)
{
    roomtail_sim_settings settings;
    roomtail_sim_defaults(&settings);
    settings.rate_hz = rate_hz;
    settings.duration_s = (double)most / rate_hz;
    settings.gap_us[0] = 400;
    settings.gap_us[1] = 600;
    settings.transmitters->traffic[0] = (roomtail_sim_traffic){.kind = ROOMTAIL_SIM_DATA,
                                                               .format = ROOMTAIL_FORMAT_LEGACY,
                                                               .rate_mbps = 24,
                                                               .bytes = 1440};
    roomtail_source *air = roomtail_sim_create(&settings, error);
    size_t count = 0;
    for (roomtail_buffer buffer; air && roomtail_source_read(air, &buffer, error) == ROOMTAIL_OK &&
                                 count + buffer.count <= most;
         count += buffer.count)
        memcpy(samples + 2 * count, buffer.samples, buffer.count * RT_SAMPLE_BYTES);
    roomtail_source_destroy(air);
    return count;
}

/* The air that the radio heard may have been idle, which costs far less. */
void rt_check_speed(roomtail_check *check, double rate_hz)
{
    static const double SCENE_S = 0.1, RUN_S = 1;
    roomtail_error error;
    roomtail_monitor_settings settings;
    roomtail_monitor_defaults(&settings);
    settings.receiver.rate_hz = rate_hz;
    size_t most = (size_t)(SCENE_S * rate_hz);
    int16_t *samples = rt_allocate(most, RT_SAMPLE_BYTES, &error);
    roomtail_buffer buffer = {.samples = samples, .frequency_hz = CHANNEL_36_HZ, .gain_db = NAN};
    buffer.count = samples ? simulate_busy_air(samples, most, rate_hz, &error) : 0;
    roomtail_monitor *monitor =
        buffer.count ? roomtail_monitor_create(&settings, ignore_record, NULL, &error) : NULL;
    if (!monitor) {
        rt_check_note(check, ROOMTAIL_CHECK_FAILED, "close other programs", "%s", error.message);
        free(samples);
        return;
    }
    int64_t start_ns = rt_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    for (; (double)buffer.index <= RUN_S * rate_hz; buffer.index += buffer.count)
        roomtail_monitor_execute(monitor, &buffer);
    double load = 1e-9 * (double)(rt_clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns) * rate_hz /
                  (double)buffer.index;
    roomtail_monitor_destroy(monitor);
    free(samples);
    rt_check_note(check,
                  load < TIGHT_LOAD  ? ROOMTAIL_CHECK_PASSED
                  : load < MOST_LOAD ? ROOMTAIL_CHECK_WARNED
                                     : ROOMTAIL_CHECK_FAILED,
                  load < TIGHT_LOAD ? NULL
                                    : "use a Release build and the lowest --rate, set the "
                                      "processor's governor to performance, or use a faster host",
                  "simulated air that is busy half of the time takes %.0f%% of a core at %.9g MS/s",
                  100 * load, rate_hz / 1e6);
    rt_check_figure(check, "load", load);
}
