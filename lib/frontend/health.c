#include "frontend/health.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/units.h"
#include "base/warning.h"

/* Losing only the strongest looks biases the SNR, from about this share of them. */
static const double CLIPPED_FRAMES = 0.02, CLIPPED_SAMPLES = 1e-3;

/* A filter lifts a clipped peak by a half at most. */
static const float BEYOND_ANY_CONVERTER = 2;

/* Rounding that is within 6 dB of the noise makes a quarter of it: a decibel of error. */
static const double ROUNDING_MATTERS = 4;
static const int CONVERTER_BITS = 12; /* a B2xx's, the fewest in any USRP */
static const float ROOM_FOR_GAIN = 0.25F;

static const double NARROW_MATTERS =
    0.2; /* of the thermal noise: a decibel on the used subcarriers */

/* Beacons come ten times a second. At 1 Mb/s, one access point's fill 2% of the time. */
static const double PATIENCE_S = 0.45, SOME_ENERGY = 0.005;

/* Noise of under a fifth of a step leaves most blocks without a change. So does a squelch, or the
 * padding of a generator's waveform; but those use more than eight bits, or have noise of their own
 * inside the frames. No frame is found whose peaks take only a few steps. */
static const double STILL_SHARE = 0.1, FEW_BITS_STEPS = 128, FRAMELESS_STEPS = 16;

/* Only doubtful bodies are decoded to their end, so some checksums always fail. */
static const double LEAST_BAD_FCS = 8, MOSTLY = 0.8;

/* 802.11a's rates work from about 8 dB over Shannon's limit, and fading takes another 3. */
static const double CODING_GAP_DB = 11, MBPS_PER_BIT = 12;

/* A host that cannot keep up loses milliseconds at a time. A radio takes this long to come back. */
static const double OUTAGE_S = 0.25;

static double share(uint64_t part, uint64_t whole)
{
    return whole ? (double)part / (double)whole : 0;
}

/* Of I and Q together, each rounded to steps of full scale over 2^(bits - 1). */
static double rounding_noise(int bits)
{
    return 2 * pow(4, 1 - bits) / 12;
}

void rt_health_count_frame(rt_health *health, const roomtail_frame *frame)
{
    rt_counts *all = &health->all;
    all->frames++;
    all->named += frame->has_transmitter;
    all->good_fcs += frame->fcs == ROOMTAIL_FCS_GOOD;
    all->rejected[ROOMTAIL_REJECT_CLIPPED] += frame->flaw == ROOMTAIL_FLAW_CLIPPED;
    all->rejected[ROOMTAIL_REJECT_COLLIDED] += frame->flaw == ROOMTAIL_FLAW_COLLIDED;
    all->rejected[ROOMTAIL_REJECT_GAP] += frame->flaw == ROOMTAIL_FLAW_GAP;
    if (frame->flaw == ROOMTAIL_FLAW_OFF_CHANNEL) {
        all->rejected[ROOMTAIL_REJECT_OFF_CHANNEL]++;
        health->other_channel_hz = frame->frequency_hz;
    }
    if (frame->fcs != ROOMTAIL_FCS_BAD || frame->flaw != ROOMTAIL_FLAW_NONE ||
        !isfinite(frame->snr_db + frame->rate_mbps))
        return;
    all->bad_fcs++;
    all->bad_snr_db += frame->snr_db;
    all->bad_mbps += frame->rate_mbps;
    all->too_fast +=
        frame->snr_db < rt_db(exp2(frame->rate_mbps / MBPS_PER_BIT) - 1) + CODING_GAP_DB;
}

void rt_health_count_loss(rt_health *health, uint64_t samples, double rate_hz)
{
    health->all.lost += samples;
    health->all.lost_in_outages += (double)samples > OUTAGE_S * rate_hz ? samples : 0;
}

/* From full scale down to the samples' step. */
static int bits_in_use(const rt_health *health)
{
    unsigned bits = health->bits | (health->float_bits & 1 ? 0 : health->float_bits);
    return bits ? 16 - __builtin_ctz(bits) : 32;
}

/* Rounding is white over the whole sample rate, of which the channel gets its share. */
double rt_health_rounding_noise(const rt_health *health, double rate_hz)
{
    return rounding_noise(bits_in_use(health)) * RT_RATE_HZ / rate_hz;
}

static bool noise_is_rounded_away(const rt_health *health)
{
    const rt_counts *all = &health->all;
    int bits = bits_in_use(health);
    double steps = ldexp(health->earlier_peak, bits - 1);
    if (share(all->still_groups, all->groups) < STILL_SHARE || steps == 0)
        return false;
    return all->frames ? steps <= FEW_BITS_STEPS && all->without_idle_air &&
                             health->least_noise < ROUNDING_MATTERS * rounding_noise(bits)
                       : steps <= FRAMELESS_STEPS;
}

static void warn_of_clipping(const rt_health *health, const rt_counts *since,
                             const rt_clipping *clipping, roomtail_status *status)
{
    const rt_counts *all = &health->all;
    double clipped =
        share(all->rejected[ROOMTAIL_REJECT_CLIPPED] - since->rejected[ROOMTAIL_REJECT_CLIPPED],
              all->frames - since->frames);
    if (!(clipped > CLIPPED_FRAMES || status->clipped_share > CLIPPED_SAMPLES))
        return;
    float peak = status->final ? health->earlier_peak : health->peak;
    if (!clipping->unscaled && peak > BEYOND_ANY_CONVERTER) {
        rt_warn(status, "clipping",
                "The floats reach %.3g, where full scale is 1, so %.0f%% of preambles count as "
                "clipped and are left out. Scale them down (IShort To Complex needs a Scale Factor "
                "of 32768), or check their format.",
                peak, 100 * clipped);
        return;
    }
    char limit[64] = "";
    float full_scale = rt_clipping_full_scale(clipping);
    if (full_scale < 1 || (clipping->unscaled && isfinite(full_scale)))
        snprintf(limit, sizeof limit, " at the limit of its %.0f bits",
                 1 - log2(1 - clipping->rail / clipping->ceiling));
    rt_warn(status, "clipping",
            "The converter is clipping%s (%.0f%% of preambles, which are left out). Lower the "
            "gain by 6 dB, or move away from the transmitter.",
            limit, 100 * clipped);
    if (clipped > MOSTLY)
        rt_warn(
            status, "radio_overloaded",
            "The radio is overloaded: lower its gain by 10 dB, or move away from the transmitter.");
}

static void warn_of_levels(const rt_health *health, float full_scale, roomtail_status *status)
{
    int bits = bits_in_use(health);
    double noise = rt_from_db(status->noise_dbfs) * status->rate_hz / RT_RATE_HZ; /* at that rate */
    bool coarse = noise < ROUNDING_MATTERS * rounding_noise(bits);
    float peak = health->earlier_peak / full_scale;
    if (peak >= ROOM_FOR_GAIN && (coarse || noise_is_rounded_away(health))) {
        rt_warn(status, "quantisation",
                "The converter's range is the limit: %d bits cannot hold both this signal and the "
                "noise under it, at any gain. F_delay and L_delay read low; SIR and the decay time "
                "hold. Give --rssi, move away from the transmitter, or use a radio with more bits.",
                bits);
    } else if (noise_is_rounded_away(health)) {
        rt_warn(status, "quantisation",
                "The signal is too weak for the converter: it peaks at only %.0f LSB, and the "
                "noise is rounded away. %s Raise the gain.",
                ldexp(health->earlier_peak, bits - 1),
                health->all.frames ? "The SNR, F_delay and L_delay read low."
                                   : "No frame can be found in that.");
        return;
    } else if (coarse) {
        rt_warn(
            status, "quantisation",
            "Rounding to %d bits sets the noise floor, so F_delay and L_delay read low; SIR and "
            "the decay time hold. Raise the gain, or give --full-scale-dbm.",
            bits);
    }
    if (!(noise < ROUNDING_MATTERS * rounding_noise(CONVERTER_BITS) * full_scale * full_scale))
        return;
    if (peak < ROOM_FOR_GAIN)
        rt_warn(
            status, "gain_low",
            "The noise floor is at %.0f dBFS, where a 12-bit converter adds its own, so F_delay "
            "and L_delay may read low. Raise the gain: the peaks leave %.0f dB of room.%s",
            status->noise_dbfs, -2 * rt_db(peak),
            bits == 16 ? " But if this is a file of 12 or 14 bits in 16, give --bits." : "");
    else
        rt_warn(status, "too_strong",
                "The signal is too strong to raise the gain, and the noise (%.0f dBFS) is near a "
                "12-bit converter's own, so F_delay and L_delay may read 10 dB low or more. Move "
                "away, or calibrate with --noise-figure or --full-scale-dbm.",
                status->noise_dbfs);
}

static void warn_of_air(const rt_health *health, const rt_counts *since, const rt_idle *idle,
                        roomtail_status *status)
{
    const rt_counts *all = &health->all, *last = &health->last_frame;
    const roomtail_narrow_signal *narrow = idle->floor.narrow;
    if (noise_is_rounded_away(health))
        return;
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
                "There is energy %.0f%% of the time, but no Wi-Fi frame. It may come from a "
                "neighbouring channel, or not be Wi-Fi: check the channel and the sample rate.",
                100 * busy);

    char where[32] = "";
    if (health->other_channel_hz > 0)
        snprintf(where, sizeof where, ", such as %.0f MHz", health->other_channel_hz / 1e6);
    if (all->frames > 0 && all->rejected[ROOMTAIL_REJECT_OFF_CHANNEL] == all->frames)
        rt_warn(status, "off_channel",
                "All frames so far come from overlapping channels%s. A room is measured only on "
                "the transmitter's own channel: tune to that.",
                where);
}

static void warn_of_checksums(const rt_counts *all, const rt_counts *since, roomtail_status *status)
{
    uint64_t bad = all->bad_fcs - since->bad_fcs, good = all->good_fcs - since->good_fcs;
    if ((double)bad < LEAST_BAD_FCS || share(bad, bad + good) < MOSTLY ||
        share(all->named - since->named, all->frames - since->frames) > 1 - MOSTLY)
        return;
    bool too_fast = 2 * (all->too_fast - since->too_fast) > bad;
    rt_warn(status, "checksums_fail",
            "Preambles are clear, but %.0f%% of checksums fail: an SNR of %.0f dB %s %.0f Mb/s%s. "
            "The room is still measured, from the preambles, but these frames name no sender, so "
            "links may be mixed. Listen to beacons, which are slower.",
            100 * share(bad, bad + good), (all->bad_snr_db - since->bad_snr_db) / (double)bad,
            too_fast ? "is too low for" : "would do for",
            (all->bad_mbps - since->bad_mbps) / (double)bad,
            too_fast ? "" : ", so echoes, interference or missing samples spoil the bodies");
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
                "%" PRIu64 " samples were lost, which costs frames but causes no bias. %s",
                all->lost - since->lost,
                2 * (all->lost_in_outages - since->lost_in_outages) > all->lost - since->lost
                    ? "The stream broke off for a while: check the radio's cable and its power."
                    : "If it goes on, the host or its link to the radio is too slow: use USB 3, or "
                      "a lower rate.");
    if (all->invalid > since->invalid)
        rt_warn(status, "invalid_samples",
                "%" PRIu64
                " samples were NaN or infinite, and were read as zero. Check the format.",
                all->invalid - since->invalid);
}

void rt_health_report(rt_health *health, const rt_idle *idle, const rt_clipping *clipping,
                      roomtail_status *status)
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
    status->noise_dbfs = clipping->unscaled ? NAN : rt_db(rt_idle_noise(idle));
    status->peak_dbfs = clipping->unscaled || peak == 0 ? NAN : 2 * rt_db(peak);
    float full_scale = rt_clipping_full_scale(clipping);
    status->clipped_share =
        isinf(full_scale) ? NAN
                          : share(all->clipped - since->clipped, all->samples - since->samples);
    status->busy_share =
        share(all->busy_groups - since->busy_groups,
              all->groups - since->groups + (uint64_t)(all->spared_groups - since->spared_groups));

    health->last_signal = health->peak > 0 ? all->samples : health->last_signal;
    if (status->final ? peak == 0 && all->samples > all->invalid
                      : (double)(all->samples - health->last_signal) > PATIENCE_S * status->rate_hz)
        rt_warn(status, "radio_silent",
                "The radio gives only zeros: raise its gain, or unplug it and plug it in again.");
    warn_of_clipping(health, since, clipping, status);
    warn_of_levels(health, full_scale, status);
    warn_of_air(health, since, idle, status);
    warn_of_checksums(all, since, status);
    warn_of_host(all, since, status);
    health->reported = *all;
    health->peak = 0;
}
