#include "track/align.h"

#include "base/simd.h"

/* Levinson's recursion, for the first column of a Hermitian Toeplitz matrix's inverse. Returns the
 * logarithm of the determinant. */
static double first_inverse_column(const double complex lags[RT_BINS], double noise,
                                   double complex column[RT_BINS])
{
    double error = creal(lags[0]) + noise, log_determinant = log(error);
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

/* The rest of the inverse follows from that column (Gohberg and Semencul), diagonal by diagonal:
 * inverse[m][k] is its element (k + m, k). `middle` is its middle column. */
static double invert(const double complex lags[RT_BINS], double noise,
                     double complex inverse[RT_BINS][RT_BINS], double complex middle[RT_BINS])
{
    double complex x[RT_BINS];
    double log_determinant = first_inverse_column(lags, noise, x);
    for (int m = 0; m < RT_BINS; m++) {
        inverse[m][0] = x[m];
        for (int k = 1; k + m < RT_BINS; k++)
            inverse[m][k] = inverse[m][k - 1] +
                            (x[k + m] * conj(x[k]) - conj(x[RT_BINS - k - m]) * x[RT_BINS - k]) *
                                (1 / creal(x[0]));
    }
    for (int k = 0; k < RT_BINS; k++)
        middle[k] = k < RT_EDGE ? conj(inverse[RT_EDGE - k][k]) : inverse[k - RT_EDGE][RT_EDGE];
    return log_determinant;
}

static void set_filler(rt_aligner *self, const double complex middle[RT_BINS])
{
    self->filler = (rt_response){0};
    for (int k = 0; k < RT_BINS; k++) {
        self->filler.re[k] = -creal(middle[k]) / creal(middle[RT_EDGE]);
        self->filler.im[k] = cimag(middle[k]) / creal(middle[RT_EDGE]);
    }
}

void rt_aligner_init(rt_aligner *self, const double complex lags[RT_BINS], double noise)
{
    double complex inverse[RT_BINS][RT_BINS], middle[RT_BINS];
    self->log_determinant = invert(lags, noise, inverse, middle);
    set_filler(self, middle);

    /* Leaving out the middle bin is a Schur complement. */
    double per_middle = 1 / creal(middle[RT_EDGE]);
    self->log_determinant -= log(per_middle);
    memset(self->diagonals, 0, sizeof self->diagonals);
    for (int m = 0; m < RT_BINS; m++) {
        for (int k = 0; k + m < RT_BINS; k++) {
            double complex element = inverse[m][k] - middle[k + m] * conj(middle[k]) * per_middle;
            self->diagonals[m].re[k] = creal(element);
            self->diagonals[m].im[k] = cimag(element);
        }
    }
}

void rt_aligner_fill_by(rt_aligner *self, const double profile[RT_CELLS])
{
    double complex lags[RT_BINS] = {0}, inverse[RT_BINS][RT_BINS], middle[RT_BINS];
    for (int j = 0; j < RT_CELLS; j++)
        rt_add_path(lags, profile[j], rt_cell_ns(j));
    invert(lags, 1e-9 * creal(lags[0]), inverse, middle);
    set_filler(self, middle);
}

/* The misfit over all timings is the Fourier transform of these sums along the diagonals. */
RT_KERNEL static void sum_diagonals(const rt_aligner *self, const rt_response *h,
                                    float complex *sums)
{
    float re[2 * RT_PADDED_BINS] = {0}, im[2 * RT_PADDED_BINS] = {0};
    memcpy(re, h->re, sizeof h->re);
    memcpy(im, h->im, sizeof h->im);
    for (int first = 0; first < RT_BINS; first += 4) {
        rt_lanes parts[RT_LANES] = {0};
        for (int k = 0; first + k < RT_BINS; k += RT_LANES) {
            rt_lanes low_re = rt_load(re + k), low_im = rt_load(im + k);
            for (int n = 0; n < 4; n++) {
                const rt_response *diagonal = &self->diagonals[first + n];
                rt_lanes high_re = rt_load(re + k + first + n),
                         high_im = rt_load(im + k + first + n);
                rt_lanes pair_re = high_re * low_re + high_im * low_im;
                rt_lanes pair_im = high_re * low_im - high_im * low_re;
                rt_lanes weight_re = rt_load(diagonal->re + k),
                         weight_im = rt_load(diagonal->im + k);
                parts[2 * n] += pair_re * weight_re - pair_im * weight_im;
                parts[2 * n + 1] += pair_re * weight_im + pair_im * weight_re;
            }
        }
        rt_store((float *)(sums + first), rt_sum_each(parts));
    }
}

RT_KERNEL static int lowest_place(const float complex *values)
{
    float lows[RT_LANES], lowest = INFINITY;
    for (int n = 0; n < RT_LANES; n++)
        lows[n] = INFINITY;
    for (int from = 0; from < RT_ALIGN_FFT; from += RT_LANES)
        for (int n = 0; n < RT_LANES; n++)
            lows[n] = crealf(values[from + n]) < lows[n] ? crealf(values[from + n]) : lows[n];
    int place = 0;
    for (int n = 0; n < RT_LANES; n++) {
        place = lows[n] < lowest ? n : place;
        lowest = lows[place];
    }
    while (place + RT_LANES < RT_ALIGN_FFT && crealf(values[place]) != lowest)
        place += RT_LANES;
    return place;
}

RT_KERNEL static void advance_and_fill(rt_response *h, float angle, const rt_response *filler)
{
    float complex step = CMPLXF(cosf(angle), sinf(angle)), turn = 1;
    rt_lanes turn_re, turn_im, sum_re = {0}, sum_im = {0};
    for (int n = 0; n < RT_LANES; n++, turn *= step) {
        turn_re[n] = crealf(turn);
        turn_im[n] = cimagf(turn);
    }
    for (int k = 0; k < RT_PADDED_BINS; k += RT_LANES) {
        rt_lanes old_re = rt_load(h->re + k), old_im = rt_load(h->im + k);
        rt_lanes re = old_re * turn_re - old_im * turn_im, im = old_re * turn_im + old_im * turn_re;
        rt_store(h->re + k, re);
        rt_store(h->im + k, im);
        sum_re += re * rt_load(filler->re + k) - im * rt_load(filler->im + k);
        sum_im += re * rt_load(filler->im + k) + im * rt_load(filler->re + k);
        rt_lanes next_re = turn_re * crealf(turn) - turn_im * cimagf(turn);
        turn_im = turn_re * cimagf(turn) + turn_im * crealf(turn);
        turn_re = next_re;
    }
    h->re[RT_EDGE] = rt_sum(sum_re);
    h->im[RT_EDGE] = rt_sum(sum_im);
}

/* The likelihood of a timing is its misfit to the power of -52. That is taken on a finer grid, by
 * cubic interpolation, within 50 ns of the best. */
RT_KERNEL static float draw_place(const float complex *misfits, int best, float quantile)
{
    enum {
        REACH = 4,
        FINER = RT_LANES,
        POINTS = 2 * REACH * FINER
    };
    float near[2 * REACH + 3], misfit[POINTS], chance[POINTS], least = INFINITY, total = 0;
    for (int n = 0; n < RT_COUNT(near); n++)
        near[n] = crealf(misfits[(best - REACH - 1 + n + RT_ALIGN_FFT) % RT_ALIGN_FFT]);
    for (int n = 0; n < 2 * REACH; n++) {
        for (int k = 0; k < FINER; k++) {
            float x = ((float)k + 0.5F) / FINER;
            misfit[n * FINER + k] =
                (x + 1) * (x - 2) * (near[n + 1] * (x - 1) - near[n + 2] * x) / 2 +
                x * (x - 1) * (near[n + 3] * (x + 1) - near[n] * (x - 2)) / 6;
        }
    }
    for (int n = 0; n < POINTS; n++)
        least = misfit[n] < least ? misfit[n] : least;
    if (!(least > 0))
        return (float)best;
    for (int n = 0; n < POINTS; n++) {
        float ratio = least / misfit[n], bounded = ratio > 0.5F ? ratio : 0.5F;
        float p4 = (bounded * bounded) * (bounded * bounded), p16 = (p4 * p4) * (p4 * p4);
        chance[n] = p16 * p16 * p16 * p4;
    }
    for (int n = 0; n < POINTS; n += RT_LANES)
        total += rt_sum(rt_load(chance + n));
    int n = 0;
    float left = quantile * total;
    for (; n < POINTS - 1 && left > chance[n]; n++)
        left -= chance[n];
    return (float)(best - REACH) + ((float)n + (left < chance[n] ? left / chance[n] : 1)) / FINER;
}

double rt_align(const rt_aligner *self, const rt_fft *fft, double quantile, rt_response *response)
{
    sum_diagonals(self, response, fft->in);
    fft->in[0] /= 2; /* the main diagonal has no twin below it */
    rt_fft_run(fft);
    int best = lowest_place(fft->out);
    float place = draw_place(fft->out, best, quantile);
    advance_and_fill(response, (float)RT_TWO_PI * place / RT_ALIGN_FFT, &self->filler);
    return 2.0 * crealf(fft->out[best]) / ROOMTAIL_SUBCARRIERS;
}
