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

void rt_aligner_init(rt_aligner *self, const double complex lags[RT_BINS], double noise)
{
    /* The rest of the inverse follows from that column (Gohberg and Semencul), diagonal by
     * diagonal: inverse[m][k] is its element (k + m, k). */
    double complex x[RT_BINS], inverse[RT_BINS][RT_BINS], middle[RT_BINS];
    self->log_determinant = first_inverse_column(lags, noise, x);
    for (int m = 0; m < RT_BINS; m++) {
        inverse[m][0] = x[m];
        for (int k = 1; k + m < RT_BINS; k++)
            inverse[m][k] = inverse[m][k - 1] +
                            (x[k + m] * conj(x[k]) - conj(x[RT_BINS - k - m]) * x[RT_BINS - k]) *
                                (1 / creal(x[0]));
    }

    /* Leaving out the middle bin is a Schur complement. */
    for (int k = 0; k < RT_BINS; k++)
        middle[k] = k < RT_EDGE ? conj(inverse[RT_EDGE - k][k]) : inverse[k - RT_EDGE][RT_EDGE];
    double per_middle = 1 / creal(middle[RT_EDGE]);
    self->log_determinant -= log(per_middle);
    memset(self->diagonals, 0, sizeof self->diagonals);
    self->filler = (rt_response){0};
    for (int k = 0; k < RT_BINS; k++) {
        self->filler.re[k] = -creal(middle[k]) * per_middle;
        self->filler.im[k] = cimag(middle[k]) * per_middle;
        for (int m = 0; k + m < RT_BINS; m++) {
            double complex element = inverse[m][k] - middle[k + m] * conj(middle[k]) * per_middle;
            self->diagonals[m].re[k] = creal(element);
            self->diagonals[m].im[k] = cimag(element);
        }
    }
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

double rt_align(const rt_aligner *self, const rt_fft *fft, rt_response *response)
{
    sum_diagonals(self, response, fft->in);
    fft->in[0] /= 2; /* the main diagonal has no twin below it */
    rt_fft_run(fft);
    int best = lowest_place(fft->out);
    float low = crealf(fft->out[best]);
    float before = crealf(fft->out[(best + RT_ALIGN_FFT - 1) % RT_ALIGN_FFT]);
    float after = crealf(fft->out[(best + 1) % RT_ALIGN_FFT]), bend = before + after - 2 * low;
    float place = (float)best + (bend > 0 ? (before - after) / (2 * bend) : 0);
    advance_and_fill(response, (float)RT_TWO_PI * place / RT_ALIGN_FFT, &self->filler);
    return 2.0 * low / ROOMTAIL_SUBCARRIERS;
}
