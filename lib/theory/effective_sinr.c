/* Channels are drawn from the room. Each subcarrier's SINR after MMSE combining gives the
 * uncertainty that is left in its coded bits, and a packet fares as it would in white noise that
 * leaves the same uncertainty on average. docs/reference/verdict.md has the equations. */
#include "theory/effective_sinr.h"

#include <pthread.h>
#include <stdlib.h>

#include <gsl/gsl_statistics_float.h>

#include "base/fft.h"
#include "base/random.h"
#include "base/simd.h"

enum {
    DRAWS = 128,
    TAPS = 64,
    TONES = 56,      /* spread over the channel, whatever its width */
    WIDEST_MHZ = 80, /* beyond this, so many tones show no more diversity */
    NEIGHBOURS = 4,  /* points further from a bit's boundary are safe but in the deepest fades */
    CYCLIC_SHIFT_NS = 200, /* IEEE Std 802.11-2020, Table 21-10 */
    KEPT = 256,            /* enough for a crowd of transmitters */
};

/* Rooms this close count as one. Each step is worth at most half a decibel. */
static const double DIFFUSE_STEP_DB = 0.5, LEAST_DIFFUSE_DB = -30, DECAY_STEP_DB = 1;

/* A bit whose boundary is a distance d away keeps an uncertainty of exp(-beta d^2 SINR). With a
 * beta of 1 that is the Bhattacharyya parameter, and with 1.28 about 1 less the bit's mutual
 * information. The values for BCC and for LDPC fit the tests' bit-level link best, in 90 random
 * rooms. */
static const double BETA[] = {0.9, 1.1};

/* A link, rounded to those steps. */
typedef struct {
    int8_t diffuse_steps, decay_steps, width_mhz, chains, antennas, ldpc;
} link_key;

/* Per tone and stream, of the 2 x 2 Gram matrix: its own power, the other's, and the determinant.
 */
typedef struct {
    int count;
    float own[2 * TONES], other[2 * TONES], determinant[2 * TONES];
} channel_gains;

typedef struct {
    float complex diffuse[DRAWS][TONES];
    float complex direct[TONES], shift[TONES], turns[TAPS];
    float penalty[RT_SCHEMES][DRAWS];
} workspace;

static link_key key_of(const rt_fading_link *link)
{
    int width_mhz = link->width_mhz < WIDEST_MHZ ? link->width_mhz : WIDEST_MHZ;
    double diffuse_db = fmax(-rt_db(1 + rt_from_db(link->k_factor_db)), LEAST_DIFFUSE_DB);
    double direct = 1 - rt_from_db(diffuse_db);
    double decay_taps = link->rms_delay_spread_ns / sqrt(1 - direct * direct) * width_mhz / 1e3;
    return (link_key){
        (int8_t)lround(diffuse_db / DIFFUSE_STEP_DB),
        (int8_t)lround(rt_db(fmin(fmax(decay_taps, 0.1), TAPS / 2.0)) / DECAY_STEP_DB),
        (int8_t)width_mhz,
        (int8_t)rt_clamp(link->chains, 1, 2),
        (int8_t)rt_clamp(link->antennas, 1, 2),
        (int8_t)link->ldpc,
    };
}

/* Circular, of power 1. Each part is a sum of four bytes, which the sum over taps makes normal. */
static float complex nearly_gaussian(rt_random *random)
{
    const float mean = 510, scale = 1 / 209.02F;
    uint64_t bits = rt_random_bits(random);
    bits = (bits & 0x00ff00ff00ff00ffU) + (bits >> 8 & 0x00ff00ff00ff00ffU);
    bits += bits >> 16;
    return scale * CMPLXF((float)(bits & 0xffff) - mean, (float)(bits >> 32 & 0xffff) - mean);
}

/* The taps fall geometrically. They have the exponential's delay spread, and the direct path comes
 * as long before their mean delay as it does before the exponential's. */
static bool draw_paths(const link_key *link, workspace *work)
{
    rt_fft fft;
    if (!rt_fft_init(&fft, TAPS, FFTW_FORWARD, NULL))
        return false;
    double decay_taps = rt_from_db(link->decay_steps * DECAY_STEP_DB);
    double ratio = 1 - 2 / (1 + hypot(1, 2 * decay_taps));
    double diffuse = rt_from_db(link->diffuse_steps * DIFFUSE_STEP_DB);
    float first = (float)sqrt(diffuse * (1 - ratio) / (1 - pow(ratio, TAPS)));
    rt_random random = {1};
    for (int draw = 0; draw < DRAWS; draw++) {
        float amplitude = first, step = (float)sqrt(ratio);
        for (int tap = 0; tap < TAPS && amplitude > 1e-3F * first; tap++, amplitude *= step)
            fft.in[tap] = amplitude * nearly_gaussian(&random);
        rt_fft_run(&fft);
        memcpy(work->diffuse[draw], fft.out, sizeof work->diffuse[draw]);
    }
    rt_fft_free(&fft);

    for (int n = 0; n < TAPS; n++)
        work->turns[n] = (float complex)rt_turn((double)n / TAPS);
    for (int k = 0; k < TONES; k++) {
        work->direct[k] =
            sqrt(1 - diffuse) * rt_turn(k * (decay_taps - ratio / (1 - ratio)) / TAPS);
        work->shift[k] = work->turns[k * CYCLIC_SHIFT_NS * link->width_mhz / 1000 % TAPS];
    }
    return true;
}

/* Each diffuse response serves in several draws, between other antennas each time. Two chains send
 * a stream each, or else the same one, and then the second has a cyclic shift. */
RT_KERNEL static void draw_channel(const link_key *link, int streams, int draw, uint64_t phases,
                                   const workspace *work, channel_gains *gains)
{
    float complex h[2][2][TONES] = {0}; /* by stream and antenna */
    float share = 1 / sqrtf(link->chains);
    for (int pair = 0; pair < link->chains * link->antennas; pair++) {
        int chain = pair / link->antennas, antenna = pair % link->antennas;
        const float complex *diffuse = work->diffuse[(draw + pair * pair + pair) % DRAWS];
        float complex turn =
            work->turns[(phases + chain * (phases >> 8) + antenna * (phases >> 16)) % TAPS];
        float complex *to = h[chain % streams][antenna];
        for (int k = 0; k < TONES; k++)
            to[k] = to[k] * work->shift[k] + share * (turn * work->direct[k] + diffuse[k]);
    }
    gains->count = streams * TONES;
    for (int k = 0; k < TONES; k++) {
        gains->own[k] = gains->other[TONES + k] = rt_power(h[0][0][k]) + rt_power(h[0][1][k]);
        gains->other[k] = gains->own[TONES + k] = rt_power(h[1][0][k]) + rt_power(h[1][1][k]);
        gains->determinant[k] = gains->determinant[TONES + k] =
            rt_power(h[0][0][k] * h[1][1][k] - h[0][1][k] * h[1][0][k]);
    }
}

/* A Gray-coded constellation. On one axis, the points of bit j lie 1 to 2^j half-steps from that
 * bit's nearest boundary, equally often. */
typedef struct {
    float awgn_snr;
    float exponent;           /* of a bit at one half-step, at that SNR */
    float shares[NEIGHBOURS]; /* of the bits at each distance */
    float target;             /* their mean uncertainty at that SNR */
} constellation;

static constellation constellation_of(int mcs, bool ldpc)
{
    const rt_scheme *scheme = &rt_schemes[mcs];
    int axis_bits = (scheme->bits + 1) / 2;
    double half_step_squared = scheme->bits == 1 ? 1 : 1.5 / ((1 << scheme->bits) - 1);
    constellation made = {.awgn_snr = (float)rt_from_db(scheme->awgn_snr_db[ldpc])};
    made.exponent = (float)(BETA[ldpc] * half_step_squared * made.awgn_snr);
    for (int r = 1; r <= NEIGHBOURS; r++) {
        for (int bit = 0; bit < axis_bits; bit++)
            made.shares[r - 1] += r <= 1 << bit ? 1.0F / (float)(axis_bits << bit) : 0;
        made.target += made.shares[r - 1] * expf(-made.exponent * (float)(r * r));
    }
    return made;
}

/* Returns the mean uncertainty, and in `fall` how fast that falls with the logarithm of the SNR.
 * The exponential is the 64th power of its first three terms, which is good to a thousandth. */
RT_INLINE float mean_uncertainty(const channel_gains *gains, const constellation *points,
                                 float penalty, float *fall)
{
    const float *share = points->shares, negligible = 20;
    float snr = points->awgn_snr * penalty, exponent = points->exponent * penalty;
    rt_lanes sum = {0}, falls = {0};
    for (int k = 0; k < gains->count; k += RT_LANES) {
        rt_lanes x = exponent * (rt_load(gains->own + k) + snr * rt_load(gains->determinant + k)) /
                     (1 + snr * rt_load(gains->other + k));
        rt_mask counts = x < negligible;
        x = rt_only(x, counts);
        rt_lanes q = 1 - x * (1 / 64.0F - x * (1 / 8192.0F));
        for (int n = 0; n < 6; n++)
            q *= q;
        q = rt_only(q, counts);
        rt_lanes near = rt_only(q, q > 0.01F), two = near * near; /* the rest would be denormal */
        rt_lanes four = two * two, eight = four * four, nine = eight * near,
                 sixteen = eight * eight;
        sum += share[0] * q + share[1] * four + share[2] * nine + share[3] * sixteen;
        falls += x * (share[0] * q + 4 * share[1] * four + 9 * share[2] * nine +
                      16 * share[3] * sixteen);
    }
    *fall = rt_sum(falls) / (float)gains->count;
    return rt_sum(sum) / (float)gains->count;
}

/* By Newton's method in the logarithms of the uncertainty and the penalty, from a first guess.
 * Padé's approximants stand in for both, and also keep each step within bounds. */
RT_KERNEL static float find_penalty(const channel_gains *gains, const constellation *points,
                                    float penalty)
{
    const float close = 0.35F, longest_step = 1.2F; /* 1.5 and 6 dB */
    float step = longest_step;
    for (int n = 0; n < 16 && fabsf(step) > close; n++) {
        float fall, uncertainty = mean_uncertainty(gains, points, penalty, &fall);
        step = 2 * (uncertainty - points->target) / (uncertainty + points->target) * uncertainty /
               fall;
        step = step > longest_step ? longest_step : step > -longest_step ? step : -longest_step;
        penalty *= (2 + step) / (2 - step);
    }
    return penalty;
}

/* Rates are chosen where a tenth to a half of the packets is lost, so the distribution is laid
 * through those two points. */
static rt_penalty summarise(float penalties[DRAWS])
{
    double median = gsl_stats_float_select(penalties, 1, DRAWS, DRAWS / 2);
    double high = gsl_stats_float_select(penalties, 1, DRAWS, DRAWS * 9 / 10);
    return (rt_penalty){(float)rt_db(median), (float)(rt_db(high / median) / RT_TENTH_SIGMAS)};
}

static void work_out(const link_key *link, int streams, workspace *work, rt_penalty *penalties)
{
    int count = link->ldpc ? RT_SCHEMES : RT_VHT_TOP_MCS + 1;
    constellation points[RT_SCHEMES];
    for (int mcs = 0; mcs < count; mcs++)
        points[mcs] = constellation_of(mcs, link->ldpc);
    rt_random random = {2};
    for (int draw = 0; draw < DRAWS; draw++) {
        channel_gains gains;
        draw_channel(link, streams, draw, rt_random_bits(&random), work, &gains);
        float penalty = 1;
        for (int mcs = 0; mcs < count; mcs++)
            work->penalty[mcs][draw] = penalty = find_penalty(&gains, &points[mcs], penalty);
    }
    for (int mcs = 0; mcs < count; mcs++)
        penalties[mcs] = summarise(work->penalty[mcs]);
}

static bool find_penalties(const link_key *link, rt_penalties *found)
{
    for (int n = 0; n < RT_MOST_LINK_STREAMS * RT_SCHEMES; n++)
        found->of[n / RT_SCHEMES][n % RT_SCHEMES] = (rt_penalty){NAN, NAN};
    workspace *work = malloc(sizeof *work);
    bool drawn = work && draw_paths(link, work);
    for (int streams = 1; drawn && streams <= link->chains && streams <= link->antennas; streams++)
        work_out(link, streams, work, found->of[streams - 1]);
    free(work);
    return drawn;
}

rt_penalties rt_fading_penalties(const rt_fading_link *link)
{
    /* The results depend on the key alone, so that sharing them between callers changes none. */
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static link_key keys[KEPT];
    static rt_penalties kept[KEPT];
    static unsigned oldest;

    link_key key = key_of(link);
    rt_penalties found;
    pthread_mutex_lock(&lock);
    int place = 0;
    while (place < KEPT && memcmp(&keys[place], &key, sizeof key) != 0)
        place++;
    if (place < KEPT) {
        found = kept[place];
    } else if (find_penalties(&key, &found)) {
        keys[oldest % KEPT] = key;
        kept[oldest++ % KEPT] = found;
    }
    pthread_mutex_unlock(&lock);
    return found;
}
