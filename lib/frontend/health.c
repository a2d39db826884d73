#include "frontend/health.h"

#include <inttypes.h>
#include <string.h>

#include "base/units.h"
#include "base/warning.h"

/* Losing only the strongest looks biases the SNR, from about this share of them. */
static const double CLIPPED_FRAMES = 0.02, CLIPPED_SAMPLES = 1e-3;

/* Rounding that is within 6 dB of the noise makes a quarter of it: a decibel of error. */
static const double ROUNDING_MATTERS = 4;
static const int CONVERTER_BITS = 12; /* a B2xx's, the fewest in any USRP */
static const float ROOM_FOR_GAIN = 0.25F;

static const double NARROW_MATTERS =
    0.2; /* of the thermal noise: a decibel on the used subcarriers */

/* Beacons come ten times a second. At 1 Mb/s, one access point's fill 2% of the time. */
static const double PATIENCE_S = 0.45, SOME_ENERGY = 0.005;

static double share(uint64_t part, uint64_t whole)
{
    return whole ? (double)part / (double)whole : 0;
}

/* Of I and Q together, each rounded to steps of full scale over 2^(bits - 1). */
static double rounding_noise(int bits)
{
    return 2 * pow(4, 1 - bits) / 12;
}

static void warn_of_levels(const rt_health *health, const rt_counts *since, float peak,
                           roomtail_status *status)
{
    const rt_counts *all = &health->all;
    double clipped =
        share(all->rejected[ROOMTAIL_REJECT_CLIPPED] - since->rejected[ROOMTAIL_REJECT_CLIPPED],
              all->frames - since->frames);
    if (clipped > CLIPPED_FRAMES || status->clipped_share > CLIPPED_SAMPLES)
        rt_warn(status, "clipping",
                "The converter is clipping (%.0f%% of preambles, which are left out). Lower the "
                "gain by 6 dB, or move away from the transmitter.",
                100 * clipped);

    /* Rounding is white over the whole sample rate, of which the channel gets its share. */
    double noise = rt_from_db(status->noise_dbfs) * status->rate_hz / RT_RATE_HZ;
    int bits = health->bits ? 16 - __builtin_ctz(health->bits) : 32;
    if (noise < ROUNDING_MATTERS * rounding_noise(bits))
        rt_warn(
            status, "quantisation",
            "Rounding to %d bits sets the noise floor, so F_delay and L_delay read low; SIR and "
            "the decay time hold. Raise the gain, or give --full-scale-dbm.",
            bits);
    if (!(noise < ROUNDING_MATTERS * rounding_noise(CONVERTER_BITS)))
        return;
    if (peak < ROOM_FOR_GAIN)
        rt_warn(
            status, "gain_low",
            "The noise floor is at %.0f dBFS, where a 12-bit converter adds its own, so F_delay "
            "and L_delay may read low. Raise the gain: the peaks leave %.0f dB of room.",
            status->noise_dbfs, -2 * rt_db(peak));
    else
        rt_warn(status, "too_strong",
                "The signal leaves no room for the gain that would lift the noise (%.0f dBFS) over "
                "a 12-bit converter's own, so F_delay and L_delay may read 10 dB low or more. Move "
                "away, or calibrate with --noise-figure or --full-scale-dbm.",
                status->noise_dbfs);
}

static void warn_of_air(const rt_health *health, const rt_counts *since, const rt_idle *idle,
                        roomtail_status *status)
{
    const rt_counts *all = &health->all, *last = &health->last_frame;
    const roomtail_narrow_signal *narrow = idle->floor.narrow;
    if (rt_narrow_power(narrow) > NARROW_MATTERS)
        rt_warn(status, "interference",
                "A narrow signal at %+.2f MHz may cost frames. Find and switch off its source.",
                narrow->offset_khz / 1e3);
    if (2 * (all->without_idle_air - since->without_idle_air) > all->frames - since->frames)
        rt_warn(status, "no_idle_air",
                "There is no idle air to measure the noise in, so the SNR, F_delay and L_delay may "
                "read low. Keep the pauses between frames, or give --full-scale-dbm.");

    uint64_t groups = all->groups - last->groups;
    bool waited =
        (double)groups * RT_FFT > PATIENCE_S * RT_RATE_HZ || (status->final && !all->frames);
    double busy = share(all->busy_groups - last->busy_groups, groups);
    if (waited && busy > SOME_ENERGY)
        rt_warn(status, "no_ofdm",
                "There is energy %.0f%% of the time, but no OFDM frame. At 2.4 GHz, beacons are "
                "usually 802.11b: try 5 GHz, or make the network carry traffic.",
                100 * busy);
}

static void warn_of_host(const rt_counts *all, const rt_counts *since, roomtail_status *status)
{
    if (all->shed > since->shed)
        rt_warn(status, "host_too_slow",
                "The host is behind, so %" PRIu64 " frames' bodies went unread to save samples. "
                "Close other programs, drop --frames, or lower the sample rate.",
                all->shed - since->shed);
    if (all->lost > since->lost)
        rt_warn(status, "samples_lost",
                "%" PRIu64
                " samples were lost, which costs frames but bends no estimate. If it goes "
                "on, the host or its link to the radio is too slow: use USB 3, or a lower rate.",
                all->lost - since->lost);
    if (all->invalid > since->invalid)
        rt_warn(status, "invalid_samples",
                "%" PRIu64
                " samples were NaN or infinite, and were read as zero. Check the format.",
                all->invalid - since->invalid);
}

void rt_health_report(rt_health *health, const rt_idle *idle, roomtail_status *status)
{
    static const rt_counts none;
    const rt_counts *all = &health->all, *since = status->final ? &none : &health->reported;
    health->earlier_peak = fmaxf(health->earlier_peak, health->peak);
    float peak = status->final ? health->earlier_peak : health->peak;
    if (all->frames > health->reported.frames)
        health->last_frame = *all;

    status->samples = all->samples;
    status->samples_lost = all->lost;
    status->samples_invalid = all->invalid;
    status->frames = all->frames;
    status->frames_good_fcs = all->good_fcs;
    status->frames_shed = all->shed;
    memcpy(status->rejected, all->rejected, sizeof all->rejected);
    status->noise_dbfs = health->unscaled ? NAN : rt_db(rt_idle_noise(idle));
    status->peak_dbfs = health->unscaled || peak == 0 ? NAN : 2 * rt_db(peak);
    status->clipped_share =
        health->unscaled ? NAN
                         : share(all->clipped - since->clipped, all->samples - since->samples);
    status->busy_share = share(all->busy_groups - since->busy_groups, all->groups - since->groups);

    warn_of_levels(health, since, health->earlier_peak, status);
    warn_of_air(health, since, idle, status);
    warn_of_host(all, since, status);
    health->reported = *all;
    health->peak = 0;
}
