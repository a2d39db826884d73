#include "looks/sample_covariance.h"

#include <string.h>

#include "base/statistics.h"
#include "base/vectors.h"

enum {
    LEAST_FOR_OUTLIERS = 8,
    PROBES = 8,          /* delays at which the looks' independence is judged */
    LEAST_PROBES = 3,    /* which give one pair that is apart */
    SHOULDER_CELLS = 32, /* beyond which a path's shoulder is 100 dB down */
    PROBE_SPACING = 5,   /* cells: at 125 ns, the window leaves two probes 2% alike */
    LONGEST_LAG = 64,
    EMPTY_CELLS = 28, /* 700 ns: what is left before the onset and after a tail of 250 ns */
    LONGEST_FADE_CELLS = 10,
};

/* A look's distance scatters by 14%, and with its power, which seldom passes 4 times the median. */
static const double OUTLIER = 6;

bool rt_sample_init(rt_sample_covariance *self, roomtail_error *error)
{
    for (int k = 0; k < RT_BINS; k++)
        self->window.at[k] = rt_hann(k) * cexp(I * RT_BEAT * k * RT_FIRST_CELL_NS);
    return rt_fft_init(&self->timing, RT_ALIGN_FFT, FFTW_FORWARD, error) &&
           rt_fft_init(&self->delays, RT_CELLS, FFTW_BACKWARD, error);
}

void rt_sample_free(rt_sample_covariance *self)
{
    rt_fft_free(&self->timing);
    rt_fft_free(&self->delays);
}

static void drop_outliers(rt_sample_covariance *self)
{
    double distances[RT_MOST_LOOKS];
    for (int n = 0; n < self->count; n++)
        distances[n] = self->alignments[n].distance;
    double limit = OUTLIER * rt_median(distances, self->count);
    int kept = 0;
    for (int n = 0; n < self->count; n++) {
        if (self->alignments[n].distance > limit)
            continue;
        if (kept != n) {
            self->picks[kept] = self->picks[n];
            self->alignments[kept] = self->alignments[n];
            self->aligned[kept] = self->aligned[n];
        }
        kept++;
    }
    self->count = kept;
}

double rt_sample_align(rt_sample_covariance *self, const rt_picks *picks,
                       const rt_response *correction, const rt_aligner *aligner, int most)
{
    self->count = picks->count < most ? picks->count : most;
    double nll = aligner->log_determinant;
    for (int n = 0; n < self->count; n++) {
        rt_pick pick = self->picks[n] = picks->at[n * picks->count / self->count];
        float complex *h = self->aligned[n].at;
        rt_times(h, pick.look->response.at, correction->at, RT_PADDED_BINS);
        volk_32f_s32f_multiply_32f_u((float *)h, (float *)h, sqrtf(pick.power), 2 * RT_PADDED_BINS);
        self->alignments[n] = rt_align(aligner, &self->timing, n, &self->aligned[n]);
        nll += ROOMTAIL_SUBCARRIERS * logf(self->alignments[n].distance) / self->count;
    }
    if (self->count >= LEAST_FOR_OUTLIERS)
        drop_outliers(self);
    return nll;
}

static void average_profile(rt_sample_covariance *self)
{
    float sum[RT_CELLS] = {0}, power[RT_CELLS];
    for (int n = 0; n < self->count; n++) {
        rt_times(self->delays.in, self->aligned[n].at, self->window.at, RT_PADDED_BINS);
        rt_fft_run(&self->delays);
        memcpy(self->taps[n], self->delays.out, sizeof self->taps[n]);
        volk_32fc_magnitude_squared_32f_u(power, self->taps[n], RT_CELLS);
        volk_32f_x2_add_32f_u(sum, sum, power, RT_CELLS);
    }
    for (int j = 0; j < RT_CELLS; j++)
        self->profile[j] = sum[j] / (double)self->count + 1e-12;
}

/* Noise would make looks seem independent. Distortion's bumps all follow the strongest path, and
 * would make them seem alike: one in 3000 passes 8 times their mean. */
static const double PROBE_OVER_FLOOR = 3, PROBE_OVER_DISTORTION = 8;

/* The mean square of the power is 2 for scattering, and 1 for a single path. */
static const double STEADY = 1.7;

/* The chains' copies of a single echo, with the window's skirts. */
static const double ONE_ECHO_NS = 400;

/* The echoes at a few delays, look by look, each with a mean power of 1. */
typedef struct {
    int used, count;
    int cell[PROBES];
    bool steady[PROBES]; /* it hardly fades, as a single path does not */
    float complex at[PROBES][RT_MOST_LOOKS];
} probes;

static void take_probes(const rt_sample_covariance *sample, double least, int from, probes *self)
{
    self->used = 0;
    for (int j = from; j < RT_CELLS && self->used < PROBES; j += PROBE_SPACING) {
        if (sample->profile[j] < least)
            continue;
        float scale = 1 / sqrt(sample->profile[j]);
        double fourth = 0;
        for (int n = 0; n < self->count; n++) {
            float complex tap = self->at[self->used][n] = scale * sample->taps[n][j];
            fourth += rt_power(tap) * rt_power(tap);
        }
        self->steady[self->used] = fourth < STEADY * self->count;
        self->cell[self->used++] = j;
    }
}

typedef struct {
    double sum, count;
} pairs;

/* The squared sample covariance of the probes, summed over all pairs, and over those that are
 * apart. Scattering is uncorrelated across delays, so the mean of the latter is one over the number
 * of independent looks, in whatever order they came. Two probes on one echo are alike anywhere. */
static pairs coherence(const probes *self, double *all_pairs)
{
    pairs apart = {0}, on_one_echo = {0};
    *all_pairs = 0;
    for (int a = 0; a < self->used; a++) {
        for (int b = a; b < self->used; b++) {
            double square =
                rt_power(rt_inner(self->at[a], self->at[b], self->count) / (float)self->count);
            bool near = (self->cell[b] - self->cell[a]) * RT_CELL_NS <= ONE_ECHO_NS;
            pairs *to = near && (self->steady[a] || self->steady[b]) ? &on_one_echo : &apart;
            *all_pairs += b > a ? 2 * square : square;
            to->sum += b > a + 1 ? square : 0;
            to->count += b > a + 1;
        }
    }
    return apart.count > 0 ? apart : on_one_echo;
}

static double mean_square_product(const probes *self, int lag)
{
    double sum = 0;
    for (int n = 0; n + lag < self->count; n++) {
        float complex product = 0;
        for (int a = 0; a < self->used; a++)
            product += self->at[a][n] * conjf(self->at[a][n + lag]);
        sum += rt_power(product);
    }
    return sum / (self->count - lag);
}

/* The looks in a row that are worth one: 1 + 2 sum of |rho(lag)|^2, as far as it stands out. */
static double run_length(const probes *self, double all_pairs)
{
    int count = self->count;
    double selves = mean_square_product(self, 0), length = 1;
    double unrelated = (all_pairs * count - selves) / (count - 1);
    for (int lag = 1; lag < LONGEST_LAG && 2 * lag < count; lag++) {
        double excess = mean_square_product(self, lag) - unrelated;
        double scatter = unrelated * (1 + 2.0 / self->used) / sqrt(count - lag);
        if (!(excess > 2 * scatter))
            break;
        length += 2 * fmin(excess / (selves - unrelated), 1) * (count - lag) / count;
    }
    return length;
}

/* It is judged on the echoes alone, since the direct path is alike everywhere, and counts a slow
 * walk and a return to the same spots for what they are. */
static double effective_looks(const rt_sample_covariance *sample, double distortion)
{
    const double least = PROBE_OVER_FLOOR * sample->floor + PROBE_OVER_DISTORTION * distortion;
    const int count = sample->count;
    probes echoes;
    echoes.count = count;
    take_probes(sample, least, rt_cell_at(RT_PAST_DIRECT_NS), &echoes);
    if (echoes.used < LEAST_PROBES) /* a short tail must make do with earlier ones */
        take_probes(sample, least, rt_cell_at(RT_PAST_DIRECT_NS) - 2 * PROBE_SPACING, &echoes);
    if (count < 2 || echoes.used == 0)
        return count;
    double all_pairs;
    pairs apart = coherence(&echoes, &all_pairs);
    double looks = count / run_length(&echoes, all_pairs);

    /* Coherence is a mean of a few exponential variables, so only that part of it is believed which
     * passes what chance gives once in a hundred. */
    const double standard_errors = 2.3, skew = 1.5;
    if (apart.count > 0)
        looks /=
            fmax((apart.sum * looks - standard_errors * sqrt(apart.count) - skew) / apart.count, 1);
    return rt_clamp(looks, 1, count);
}

/* On a cable, real radios leave a shoulder 28 dB down out to 250 ns from every path, which then
 * falls like a room of 30 to 35 ns. Before the path it is over 40 dB down. */
static const double SHOULDER = 0.002, EARLY_SHOULDER = 0.0003, SHOULDER_NS = 200,
                    SHOULDER_DECAY_NS = 35;

/* Distortion's bumps follow an exponential law, which passes four times its mean in one place of
 * 50. A single echo has to stand higher still; see the search. */
static const double OVER_DISTORTION = 4, OVER_SHOULDER = 1.5, OVER_SCATTER = 3;

/* The gaps between a sparse room's echoes fill a tenth of the profile or more. The floor's scatter
 * over 16 looks puts its lowest tenth this far under its mean. */
static const double OVER_DECILE = 1.4;

/* The bumps of a floor stay within this many times its emptiest stretch. */
static const double BUMPS_OVER_EMPTIEST = 8;

static double emptiest_mean(const double power[RT_CELLS])
{
    double least = INFINITY;
    for (int from = 0; from < RT_CELLS; from += 2) {
        double sum = 0;
        for (int n = 0; n < EMPTY_CELLS; n++)
            sum += power[(from + n) % RT_CELLS];
        least = fmin(least, sum / EMPTY_CELLS);
    }
    return least;
}

/* The emptiest stretch of a bumpy floor is lower than the rest of it. */
static double typical_floor(const double power[RT_CELLS], double emptiest)
{
    double low[RT_CELLS];
    int count = 0;
    for (int j = 0; j < RT_CELLS; j++)
        if (power[j] < BUMPS_OVER_EMPTIEST * emptiest)
            low[count++] = power[j];
    return count ? fmax(rt_median(low, count), emptiest) : emptiest;
}

static void find_shoulders(const double power[RT_CELLS], double shoulder[RT_CELLS])
{
    double shape[RT_CELLS];
    for (int n = 0; n < RT_CELLS; n++) {
        double apart_ns = RT_CELL_NS * (n < RT_CELLS / 2 ? n : RT_CELLS - n);
        shape[n] = (n < RT_CELLS / 2 ? SHOULDER : EARLY_SHOULDER) *
                   exp(-fmax(apart_ns - SHOULDER_NS, 0) / SHOULDER_DECAY_NS);
        shoulder[n] = 0;
    }
    for (int from = 0; from < RT_CELLS; from++) {
        for (int n = -SHOULDER_CELLS; n <= SHOULDER_CELLS; n++) {
            double spilled = power[from] * shape[(n + RT_CELLS) % RT_CELLS];
            double *to = &shoulder[(from + n + RT_CELLS) % RT_CELLS];
            *to = spilled > *to ? spilled : *to;
        }
    }
}

int rt_fade_cells(const rt_sample_covariance *self)
{
    return 1 + (int)(LONGEST_FADE_CELLS / self->looks);
}

/* Chains leave dips between their direct paths, which end 200 ns after the first. */
static double find_end_ns(const rt_sample_covariance *self)
{
    int end = rt_cell_at(RT_TAIL_FROM_NS);
    for (int j = end; j + 1 < RT_CELLS && j < end + rt_fade_cells(self); j++)
        if (self->profile[j] - self->floor > self->margin[j])
            end = j + 1;
    return rt_cell_ns(end);
}

/* What thermal noise does not explain of the floor is taken for distortion. The noise is known to a
 * tenth, and no radio is free of it. */
static double distortion_of(const rt_sample_covariance *self, double channel_noise)
{
    const double surely_thermal = 0.9, least_share = 0.02;
    double thermal = channel_noise * RT_PATH_WIDTH_NS / RT_PERIOD_NS;
    return fmax(self->floor - surely_thermal * thermal, least_share * self->floor);
}

static void find_margins(rt_sample_covariance *self, double distortion)
{
    double shoulder[RT_CELLS];
    find_shoulders(self->profile, shoulder);
    self->least_margin = INFINITY;
    for (int j = 0; j < RT_CELLS; j++) {
        self->distortion[j] = distortion + shoulder[j];
        self->margin[j] = OVER_DISTORTION * distortion + OVER_SHOULDER * shoulder[j] +
                          OVER_SCATTER * self->floor / sqrt(self->looks);
        self->least_margin = fmin(self->least_margin, self->margin[j]);
    }
}

void rt_sample_average(rt_sample_covariance *self, double channel_noise, bool sparse)
{
    average_profile(self);
    self->floor = typical_floor(self->profile, emptiest_mean(self->profile));
    self->looks = effective_looks(self, distortion_of(self, channel_noise));
    if (sparse) {
        double sorted[RT_CELLS];
        memcpy(sorted, self->profile, sizeof sorted);
        self->floor = fmin(self->floor, OVER_DECILE * rt_select(sorted, RT_CELLS, RT_CELLS / 10));
    }
    find_margins(self, distortion_of(self, channel_noise));
    self->end_ns = find_end_ns(self);
    const int padded = (self->count + 3) / 4 * 4; /* whole vectors: VOLK's tails are slow */
    for (int n = 0; n < padded; n++)
        for (int k = 0; k < RT_BINS; k++)
            self->by_bin[k][n] = n < self->count ? self->aligned[n].at[k] : 0;
    self->power = 0;
    for (int a = 0; a < RT_BINS; a++) {
        for (int b = 0; b <= a; b++) {
            float complex sum = rt_inner(self->by_bin[a], self->by_bin[b], padded);
            self->rows[b].at[a] = conjf(sum) / (float)self->count;
            self->rows[a].at[b] = sum / (float)self->count;
        }
        self->power += crealf(self->rows[a].at[a]) / (double)RT_BINS;
    }
}

double rt_sample_band_sum(const rt_sample_covariance *self, int from, int to,
                          const double weights[RT_CELLS])
{
    double complex lags[RT_BINS] = {0};
    double hann[RT_BINS], sum = 0, norm = 0;
    for (int j = 0; j < RT_CELLS; j++)
        if (weights[j] != 0)
            rt_add_path(lags, weights[j], rt_cell_ns(j));
    for (int k = from; k <= to; k++) {
        hann[k] = 1 - cos(RT_TWO_PI * (k - from + 1) / (to - from + 2));
        norm += hann[k] * hann[k];
    }
    for (int a = from; a <= to; a++)
        for (int b = from; b <= a; b++)
            sum += (a > b ? 2 : 1) * hann[a] * hann[b] * creal(self->rows[b].at[a] * lags[a - b]);
    return sum / norm * RT_PATH_WIDTH_NS / RT_PERIOD_NS;
}
