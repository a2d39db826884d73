#include "theory/link_model.h"

#include "base/units.h"

/* The standard deviation of the SNR at which a packet gives way in white noise, with BCC and with
 * LDPC. Near a tenth, BCC's loss falls by a factor of about 14 a decibel. */
static const double WATERFALL_DB[] = {0.6, 0.3};

/* 95% of the errors against a bit-level link in the same room lie within this. */
static const double MODEL_ERROR_DB = 1.2;

/* 802.11a has 48 data subcarriers for 802.11n's 52, and otherwise the same MCS 0 to 6. */
static const double LEGACY_RATE_SHARE = 48.0 / 52;

/* Less than this is no link. */
static const double LEAST_MBPS = 0.05;

void rt_fading_from_tail(const roomtail_ofdm *ofdm, double tau_r_ns, double sir_db,
                         rt_fading_link *fading)
{
    const double office_k_factor_db = 0, office_spread_ns = 30; /* TGn's model C, in sight */
    const double most_diffuse = 0.99;
    double diffuse = rt_from_db(-sir_db) / roomtail_tail_noise(ofdm, tau_r_ns);
    double direct = 1 - fmin(diffuse, most_diffuse);
    fading->k_factor_db = diffuse > 0 ? rt_db(direct / (1 - direct)) : office_k_factor_db;
    fading->rms_delay_spread_ns =
        diffuse > 0 ? tau_r_ns * sqrt(1 - direct * direct) : office_spread_ns;
}

/* What all rates of a link share. */
typedef struct {
    double mean_db;
    double variance; /* in dB squared, from place to place, of the noise and the echoes together */
} sinr_law;

static sinr_law sinr_of(const rt_link_model *link)
{
    const rt_fading_link *fading = &link->fading;
    double sample_ns = 1e3 / fading->width_mhz, tail_ns = fmax(link->tail_ns, 50);
    /* The window opens a sample after the guard. On average that spares the echoes half a sample,
     * which is less in a wider channel. */
    double echoes = rt_from_db(-link->sir_db) * exp((50 - sample_ns) / 2 / tail_ns);
    double both = echoes + rt_from_db(-link->snr_db);
    /* Each place has the multipath noise of its own late taps. They count as t exp(-t / tail), so
     * that those of four decay times take part, and their sum follows a gamma law. */
    double taps = 4 * tail_ns / sample_ns * fading->antennas * (fading->chains > 1 ? 2 : 1);
    double scatter_db = echoes > 0 && isfinite(echoes) ? rt_db(M_E) * echoes / both : 0;
    return (sinr_law){-rt_db(both), scatter_db * scatter_db / taps};
}

/* The SINR that a packet has and the one that it needs are both nearly normal in decibels. */
static double loss_under(const rt_link_model *link, sinr_law sinr, int streams, int mcs)
{
    const rt_penalty *penalty = &link->penalties.of[streams - 1][mcs];
    double waterfall_db = WATERFALL_DB[link->fading.ldpc];
    double needed_db = rt_schemes[mcs].awgn_snr_db[link->fading.ldpc] -
                       RT_TENTH_SIGMAS * waterfall_db + penalty->median_db;
    double variance =
        sinr.variance + waterfall_db * waterfall_db + penalty->deviation_db * penalty->deviation_db;
    return erfc((sinr.mean_db - needed_db) / sqrt(2 * variance)) / 2;
}

double rt_packet_loss(const rt_link_model *link, int streams, int mcs)
{
    return loss_under(link, sinr_of(link), streams, mcs);
}

static double stream_mbps(const rt_link_model *link, int mcs)
{
    return (link->legacy ? LEGACY_RATE_SHARE : 1) *
           rt_stream_rate_mbps(link->fft_size, link->guard_ns, link->fading.width_mhz, mcs);
}

rt_rate rt_best_rate(const rt_link_model *link)
{
    sinr_law sinr = sinr_of(link);
    if (isnan(sinr.mean_db + link->penalties.of[0][0].median_db))
        return (rt_rate){0, -1, NAN, NAN, NAN};
    rt_rate best = {1, -1, 0, 1, 0};
    for (int streams = link->streams; streams > 0; streams--) {
        for (int mcs = link->top_mcs; mcs >= 0; mcs--) {
            double each_mbps = stream_mbps(link, mcs);
            if (streams * each_mbps <= best.goodput_mbps)
                break;
            double loss = loss_under(link, sinr, streams, mcs);
            double goodput_mbps = streams * each_mbps * (1 - loss);
            if (goodput_mbps > fmax(best.goodput_mbps, LEAST_MBPS))
                best = (rt_rate){streams, mcs, each_mbps, loss, goodput_mbps};
        }
    }
    return best;
}

roomtail_interval rt_sir_ends_db(const roomtail_guard *guard)
{
    roomtail_interval ends = guard->sir_ci_db;
    if (isnan(ends.low) && isnan(ends.high)) /* a prediction has no interval */
        return (roomtail_interval){guard->sir_db, guard->sir_db};
    return (roomtail_interval){isnan(ends.low) ? -INFINITY : ends.low,
                               isnan(ends.high) ? INFINITY : ends.high};
}

double rt_likely_sir_db(const roomtail_guard *guard)
{
    bool no_tail =
        isnan(guard->sir_db) && isfinite(guard->sir_ci_db.low) && isnan(guard->sir_ci_db.high);
    return no_tail ? INFINITY : guard->sir_db;
}

static double goodput_mbps(rt_link_model *link, double snr_db, double sir_db)
{
    link->snr_db = snr_db;
    link->sir_db = sir_db;
    return rt_best_rate(link).goodput_mbps;
}

/* Adds the model's own error to one end of an interval. */
static double widened_db(double value_db, double end_db, int sign)
{
    return isfinite(value_db) ? value_db + sign * hypot(end_db - value_db, MODEL_ERROR_DB)
                              : end_db + sign * MODEL_ERROR_DB;
}

/* An error of the level moves the goodput with and without echoes together, so the share that is
 * lost is taken at one level at a time. */
static void find_intervals(const roomtail_guard *guard, rt_link_model *link,
                           roomtail_interval snr_error_db, roomtail_goodput *to)
{
    roomtail_interval sir_db = rt_sir_ends_db(guard);
    sir_db.low = widened_db(guard->sir_db, sir_db.low, -1);
    sir_db.high = widened_db(guard->sir_db, sir_db.high, 1);
    const double levels_db[] = {link->snr_db + widened_db(0, snr_error_db.low, -1), link->snr_db,
                                link->snr_db + widened_db(0, snr_error_db.high, 1)};
    for (int n = 0; n < RT_COUNT(levels_db); n++) {
        double clear = goodput_mbps(link, levels_db[n], INFINITY);
        float poor = (float)goodput_mbps(link, levels_db[n], sir_db.low);
        float good = (float)goodput_mbps(link, levels_db[n], sir_db.high);
        to->goodput_ci_mbps[0] = fminf(to->goodput_ci_mbps[0], poor);
        to->goodput_ci_mbps[1] = fmaxf(to->goodput_ci_mbps[1], good);
        to->rate_lost_ci[0] = fminf(to->rate_lost_ci[0], 1 - good / (float)clear);
        to->rate_lost_ci[1] = fmaxf(to->rate_lost_ci[1], 1 - poor / (float)clear);
    }
}

/* The highest that loses at most one packet in ten; -1 only if MCS 0 loses half. */
static int steady_mcs(const rt_link_model *link)
{
    sinr_law sinr = sinr_of(link);
    for (int mcs = link->top_mcs; mcs >= 0; mcs--)
        if (loss_under(link, sinr, 1, mcs) <= (mcs ? 0.1 : 0.5))
            return mcs;
    return -1;
}

void rt_rate_guard(roomtail_guard *guard, rt_link_model link, roomtail_interval snr_error_db,
                   double narrow_snr_db, int narrow_top_mcs)
{
    rt_link_model narrow = link;
    link.sir_db = rt_likely_sir_db(guard);
    rt_rate best = rt_best_rate(&link);
    double clear_mbps = goodput_mbps(&link, link.snr_db, INFINITY);
    float lost = (float)(1 - best.goodput_mbps / clear_mbps);
    guard->link = (roomtail_goodput){
        .width_mhz = (int16_t)link.fading.width_mhz,
        .antennas = (uint8_t)link.fading.antennas,
        .ldpc = link.fading.ldpc,
        .streams = (uint8_t)best.streams,
        .mcs = (int8_t)best.mcs,
        .packet_loss = (float)best.packet_loss,
        .goodput_mbps = (float)best.goodput_mbps,
        .goodput_ci_mbps = {(float)best.goodput_mbps, (float)best.goodput_mbps},
        .goodput_without_echoes_mbps = (float)clear_mbps,
        .rate_lost = lost,
        .rate_lost_ci = {lost, lost},
    };
    find_intervals(guard, &link, snr_error_db, &guard->link);

    narrow.fading.width_mhz = 20;
    narrow.fading.antennas = 1;
    narrow.snr_db = narrow_snr_db;
    narrow.top_mcs = narrow_top_mcs;
    narrow.penalties = rt_fading_penalties(&narrow.fading);
    narrow.sir_db = isnan(guard->sir_db) ? rt_sir_ends_db(guard).low : guard->sir_db;
    guard->mcs = steady_mcs(&narrow);
    guard->rate_mbps = isnan(narrow.snr_db + narrow.sir_db)
                           ? NAN
                           : rt_stream_rate_mbps(link.fft_size, link.guard_ns, 20, guard->mcs);
    narrow.sir_db = INFINITY;
    guard->mcs_without_echoes = steady_mcs(&narrow);
}
