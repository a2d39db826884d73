#include "looks/alignment.h"

#include <string.h>

#include "base/simd.h"
#include "base/solve.h"
#include "base/vectors.h"

/* Multiples of the golden ratio spread evenly, however many are taken. */
static const double GOLDEN = 0.6180339887;

/* Levinson's recursion, for the first column of a Hermitian Toeplitz matrix's inverse. Returns the
 * logarithm of the determinant. */
RT_INLINE double first_inverse_column(const double complex lags[RT_BINS],
                                      double complex column[RT_BINS])
{
    double error = creal(lags[0]), log_determinant = log(error);
    column[0] = 1;
    for (int order = 1; order < RT_BINS; order++) {
        double complex left = 0;
        for (int k = 0; k < order; k++)
            left += lags[order - k] * column[k];
        double complex reflection = -left / error;
        column[order] = 0;
        for (int k = 0; 2 * k <= order; k++) {
            double complex low = column[k], high = column[order - k];
            column[k] = low + reflection * conj(high);
            column[order - k] = high + reflection * conj(low);
        }
        error *= 1 - creal(reflection * conj(reflection));
        log_determinant += log(error);
    }
    for (int k = 0; k < RT_BINS; k++)
        column[k] /= error;
    return log_determinant;
}

/* The rest of the Toeplitz part's inverse follows from that column (Gohberg and Semencul), and the
 * direct path changes it by one rank (Sherman and Morrison). That takes a hundredth of the time of
 * a general inverse. */
RT_KERNEL static void invert(rt_aligner *self, const rt_model_covariance *expected)
{
    double complex x[RT_BINS], mirrored[RT_BINS], pulled[RT_BINS] = {0};
    self->log_determinant = first_inverse_column(expected->lags, x);
    for (int k = 0; k < RT_BINS; k++) {
        self->inverse[0][k] = conj(x[k]);
        self->inverse[k][0] = x[k];
        mirrored[k] = k ? x[RT_BINS - k] : 0;
    }
    for (int a = 1; a < RT_BINS; a++) {
        double complex added = x[a] / creal(x[0]), taken = conj(mirrored[a]) / creal(x[0]);
        double complex row[RT_BINS - 1];
        for (int b = 1; b < RT_BINS; b++)
            row[b - 1] =
                self->inverse[a - 1][b - 1] + added * self->inverse[0][b] - taken * mirrored[b];
        memcpy(&self->inverse[a][1], row, sizeof row);
    }
    if (expected->direct[RT_EDGE] == 0 && expected->direct[0] == 0) /* as with one chain */
        return;
    double gain = 1;
    for (int b = 0; b < RT_BINS; b++)
        for (int a = 0; a < RT_BINS; a++)
            pulled[a] += conj(self->inverse[b][a]) * expected->direct[b];
    for (int a = 0; a < RT_BINS; a++)
        gain += creal(conj(expected->direct[a]) * pulled[a]);
    self->log_determinant += log(gain);
    for (int a = 0; a < RT_BINS; a++)
        for (int b = 0; b < RT_BINS; b++)
            self->inverse[a][b] -= pulled[a] * conj(pulled[b]) * (1 / gain);
}

/* The middle bin, and then the noisiest, as long as their noise passes the floor. */
static void choose_filled(rt_aligner *self, const double narrow_noise[RT_BINS], double floor)
{
    bool taken[RT_BINS] = {0};
    self->filled_count = 0;
    for (int worst = RT_EDGE; worst >= 0 && self->filled_count < RT_MOST_FILLED;) {
        self->filled[self->filled_count++] = worst;
        taken[worst] = true;
        worst = -1;
        for (int k = 0; k < RT_BINS; k++)
            if (!taken[k] && narrow_noise[k] > (worst < 0 ? floor : narrow_noise[worst]))
                worst = k;
    }
}

/* More noise on a few bins changes the inverse by as many ranks (Woodbury). */
void rt_aligner_invert(rt_aligner *self, const rt_model_covariance *expected,
                       const double narrow_noise[RT_BINS])
{
    invert(self, expected);
    choose_filled(self, narrow_noise, expected->floor);
    int count = self->filled_count;
    for (int a = 0; a < count; a++) {
        memcpy(self->unheard[a], self->inverse[self->filled[a]], sizeof self->unheard[a]);
        for (int b = 0; b < count; b++)
            self->factor[a * count + b] = self->unheard[a][self->filled[b]];
        self->factor[a * count + a] += a ? 1 / narrow_noise[self->filled[a]] : 0;
    }
    rt_cholesky(self->factor, count);
    rt_solve_lower(self->factor, count, self->unheard[0], RT_BINS);
    for (int a = 0; a < count; a++)
        self->log_determinant += 2 * log(creal(self->factor[a * count + a]));
}

void rt_aligner_init(rt_aligner *self, const rt_model_covariance *expected,
                     const double narrow_noise[RT_BINS])
{
    rt_aligner_invert(self, expected, narrow_noise);
    int count = self->filled_count;
    double complex rows[RT_MOST_FILLED][RT_BINS];
    memcpy(rows, self->unheard, count * sizeof *rows);
    memset(self->rows, 0, sizeof self->rows);
    for (int m = 0; m < RT_BINS; m++) {
        for (int k = 0; k + m < RT_BINS; k++) {
            double complex element = self->inverse[k][k + m];
            for (int a = 0; a < count; a++)
                element -= conj(rows[a][k]) * rows[a][k + m];
            self->rows[0][k][m] = creal(element);
            self->rows[1][k][m] = cimag(element);
        }
    }
    for (int n = 0; n < count * count; n++)
        self->spread[n] = n % (count + 1) == 0;
    rt_solve_upper(self->factor, count, rows[0], RT_BINS);
    rt_solve_upper(self->factor, count, self->spread, count);
    memset(self->fillers, 0, sizeof self->fillers);
    for (int a = 0; a < count; a++)
        for (int k = 0; k < RT_BINS; k++)
            self->fillers[a].at[k] = -conj(rows[a][k]);
}

/* In double precision: the inverse's large elements all but cancel. */
RT_KERNEL static double trace_of_product(const rt_aligner *self, const rt_response rows[RT_BINS],
                                         const rt_response *correction)
{
    double trace = 0;
    for (int a = 0; a < RT_BINS; a++) {
        double complex row[RT_BINS], sum = 0;
        memcpy(row, self->inverse[a], (a + 1) * sizeof *row);
        for (int n = 0; n < self->filled_count; n++)
            for (int b = 0; b <= a; b++)
                row[b] -= conj(self->unheard[n][a]) * self->unheard[n][b];
        row[a] /= 2; /* the diagonal has no twin above it */
        for (int b = 0; b <= a; b++)
            sum += row[b] * conjf(rows[a].at[b]) * correction->at[b];
        trace += 2 * creal(sum * conjf(correction->at[a]));
    }
    return trace;
}

double rt_negative_log_likelihood(const rt_aligner *self, const rt_response rows[RT_BINS],
                                  const rt_response *correction)
{
    return trace_of_product(self, rows, correction) + self->log_determinant;
}

/* The Mahalanobis distance over all timings is the Fourier transform of these sums along the
 * diagonals. They are too short for VOLK, whose calls would take five times as long. */
RT_KERNEL static void sum_diagonals(const rt_aligner *self, const rt_response *h,
                                    float complex *sums)
{
    float re[2 * RT_PADDED_BINS] = {0}, im[2 * RT_PADDED_BINS] = {0};
    for (int k = 0; k < RT_PADDED_BINS; k++) {
        re[k] = crealf(h->at[k]);
        im[k] = cimagf(h->at[k]);
    }
    for (int m = 0; m < RT_BINS; m += RT_LANES) {
        rt_lanes sums_re[2] = {0}, sums_im[2] = {0};
        for (int k = 0; k + m < RT_BINS; k++) {
            rt_lanes a = rt_load(re + k + m), b = rt_load(im + k + m);
            rt_lanes c = rt_load(&self->rows[0][k][m]), d = rt_load(&self->rows[1][k][m]);
            rt_lanes i = a * c - b * d, q = a * d + b * c;
            sums_re[0] += re[k] * i;
            sums_re[1] += im[k] * q;
            sums_im[0] += im[k] * i;
            sums_im[1] -= re[k] * q;
        }
        rt_lanes sum_re = sums_re[0] + sums_re[1], sum_im = sums_im[0] + sums_im[1];
        for (int n = 0; n < RT_LANES; n++)
            sums[m + n] = CMPLXF(sum_re[n], sum_im[n]);
    }
    sums[0] /= 2; /* the main diagonal has no twin below it */
}

RT_KERNEL static int least_real_part(const float complex distances[RT_ALIGN_FFT])
{
    float least[RT_LANES];
    int best[RT_LANES], lane = 0;
    for (int n = 0; n < RT_LANES; n++)
        least[n] = crealf(distances[best[n] = n]);
    for (int from = RT_LANES; from < RT_ALIGN_FFT; from += RT_LANES) {
#pragma GCC unroll 1
        for (int n = 0; n < RT_LANES; n++) {
            float distance = crealf(distances[from + n]);
            best[n] = distance < least[n] ? from + n : best[n];
            least[n] = distance < least[n] ? distance : least[n];
        }
    }
    for (int n = 1; n < RT_LANES; n++)
        lane = least[n] < least[lane] ? n : lane;
    return best[lane];
}

/* The likelihood of a timing is its distance to the power of -52. That is taken on a finer grid, by
 * cubic interpolation, within 50 ns of the best. */
RT_KERNEL static float draw_place(const float complex *distances, int best, float quantile)
{
    enum {
        REACH = 4,
        FINER = 8,
        POINTS = 2 * REACH * FINER
    };
    float near[2 * REACH + 3], distance[POINTS], chance[POINTS], least = INFINITY, total;
    for (int n = 0; n < RT_COUNT(near); n++)
        near[n] = crealf(distances[(best - REACH - 1 + n + RT_ALIGN_FFT) % RT_ALIGN_FFT]);
    for (int n = 0; n < 2 * REACH; n++) {
        for (int k = 0; k < FINER; k++) {
            float x = ((float)k + 0.5F) / FINER;
            distance[n * FINER + k] =
                (x + 1) * (x - 2) * (near[n + 1] * (x - 1) - near[n + 2] * x) / 2 +
                x * (x - 1) * (near[n + 3] * (x + 1) - near[n] * (x - 2)) / 6;
        }
    }
    for (int n = 0; n < POINTS; n++)
        least = distance[n] < least ? distance[n] : least;
    if (!(least > 0))
        return (float)best;
    for (int n = 0; n < POINTS; n++) {
        float ratio = least / distance[n], bounded = ratio > 0.5F ? ratio : 0.5F;
        float p4 = (bounded * bounded) * (bounded * bounded), p16 = (p4 * p4) * (p4 * p4);
        chance[n] = p16 * p16 * p16 * p4;
    }
    volk_32f_accumulator_s32f_u(&total, chance, POINTS);
    int n = 0;
    float left = quantile * total;
    for (; n < POINTS - 1 && left > chance[n]; n++)
        left -= chance[n];
    return (float)(best - REACH) + ((float)n + (left < chance[n] ? left / chance[n] : 1)) / FINER;
}

RT_KERNEL static void advance(rt_response *h, double delay_ns)
{
    double complex turns[RT_BINS] = {0};
    rt_add_path(turns, 1, -delay_ns);
    for (int k = 0; k < RT_BINS; k++)
        h->at[k] *= (float complex)turns[k];
}

/* The draw makes the covariance of many looks right. In a look that may stay alone it would only
 * raise the floor, by 10 dB on a cable, so the first gets none. */
static void fill(const rt_aligner *self, int number, rt_response *h)
{
    int count = self->filled_count;
    float complex change[RT_MOST_FILLED];
    for (int a = 0; a < count; a++)
        change[a] = rt_inner(h->at, self->fillers[a].at, RT_PADDED_BINS);
    for (int b = 0; b < count && number > 0; b++) {
        double cycles = (b + 2) * M_SQRT2 * number;
        float angle = RT_TWO_PI * (cycles - floor(cycles));
        for (int a = 0; a <= b; a++)
            change[a] += self->spread[a * count + b] * CMPLXF(cosf(angle), sinf(angle));
    }
    for (int a = 0; a < count; a++)
        h->at[self->filled[a]] += change[a];
}

rt_alignment rt_align(const rt_aligner *self, const rt_fft *fft, int number, rt_response *response)
{
    sum_diagonals(self, response, fft->in);
    rt_fft_run(fft);
    int best = least_real_part(fft->out);
    double quantile = 0.5 + number * GOLDEN;
    float cycles = draw_place(fft->out, best, quantile - floor(quantile)) / RT_ALIGN_FFT;
    advance(response, RT_PERIOD_NS * cycles);
    fill(self, number, response);
    return (rt_alignment){RT_PERIOD_NS * (cycles - roundf(cycles)),
                          fmaxf(2 * crealf(fft->out[best]) / ROOMTAIL_SUBCARRIERS, 1e-9F)};
}
