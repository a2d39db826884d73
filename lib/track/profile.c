#include "track/profile.h"

#include "base/simd.h"
#include "base/solve.h"
#include "base/statistics.h"

enum {
    DROOP_TERMS = 4,
    LEAST_FOR_OUTLIERS = 8,
};

/* An N210 at 20 MS/s is 11 dB down at the band's edges; a fade in a single look is no droop. */
static const double DEEPEST_DROOP = 0.05;

/* A look's misfit scatters by 14%, and with its power. */
static const double OUTLIER = 6;

bool rt_profiler_init(rt_profiler *self, roomtail_error *error)
{
    self->window = (rt_response){0};
    for (int k = 0; k < RT_BINS; k++) {
        double angle = RT_TWO_PI * k * RT_FIRST_CELL_NS / RT_PERIOD_NS;
        self->window.re[k] = rt_hann(k) * cos(angle);
        self->window.im[k] = rt_hann(k) * sin(angle);
    }
    return rt_fft_init(&self->timing, RT_ALIGN_FFT, FFTW_FORWARD, error) &&
           rt_fft_init(&self->delays, RT_CELLS, FFTW_BACKWARD, error);
}

void rt_profiler_free(rt_profiler *self)
{
    rt_fft_free(&self->timing);
    rt_fft_free(&self->delays);
}

static void droop_terms(int bin, double terms[DROOP_TERMS])
{
    double u = (double)(bin - RT_EDGE) / RT_EDGE;
    terms[0] = 1;
    terms[1] = u;
    terms[2] = u * u;
    terms[3] = u * u * u * u;
}

/* A room's mean power is flat over 17 MHz, so a smooth shape in it is the radios'. */
static void fit_droop(const float power[RT_PADDED_BINS], float flatten[RT_PADDED_BINS])
{
    double normal[DROOP_TERMS * DROOP_TERMS] = {0}, fit[DROOP_TERMS] = {0}, terms[DROOP_TERMS];
    for (int k = 0; k < RT_BINS; k++) {
        droop_terms(k, terms);
        for (int a = 0; a < DROOP_TERMS && k != RT_EDGE; a++) {
            fit[a] += terms[a] * log(fmax(power[k], DEEPEST_DROOP));
            for (int b = 0; b < DROOP_TERMS; b++)
                normal[a * DROOP_TERMS + b] += terms[a] * terms[b];
        }
    }
    rt_cholesky(normal, DROOP_TERMS);
    rt_cholesky_solve(normal, DROOP_TERMS, fit);
    double before = 0, after = 0;
    memset(flatten, 0, RT_PADDED_BINS * sizeof *flatten);
    for (int k = 0; k < RT_BINS; k++) {
        droop_terms(k, terms);
        flatten[k] = exp(-(fit[1] * terms[1] + fit[2] * terms[2] + fit[3] * terms[3]) / 2);
        before += power[k];
        after += power[k] * flatten[k] * flatten[k];
    }
    for (int k = 0; k < RT_BINS; k++)
        flatten[k] *= sqrt(before / after);
}

/* A path that comes after the guard misses part of the window: 6400 ns long in the L-LTF, of whose
 * guard the receiver leaves 1450 ns for echoes, and 3200 ns in a data symbol. */
RT_KERNEL static void find_kept(const rt_looks *looks, double kept[RT_CELLS])
{
    float delay_ns[RT_CELLS], training[RT_CELLS], change[RT_CELLS] = {0};
    for (int j = 0; j < RT_CELLS; j++) {
        delay_ns[j] = rt_cell_ns(j);
        training[j] = 1 - fmaxf(delay_ns[j] - 1450, 0) / 6400;
    }
    for (int n = 0; n < looks->count; n++) {
        const rt_look *look = rt_looks_at(looks, n);
        for (int j = 0; j < RT_CELLS && look->data_share > 0; j++) {
            float late_ns = delay_ns[j] - look->data_reach_ns;
            float data = 1 - (late_ns > 0 ? late_ns : 0) / 3200;
            float both = training[j] + look->data_share * (data - training[j]);
            change[j] += both * both - training[j] * training[j];
        }
    }
    for (int j = 0; j < RT_CELLS; j++)
        kept[j] = training[j] * training[j] + change[j] / (float)looks->count;
}

static void find_shift(const rt_looks *looks, rt_levels_seen *levels)
{
    const double widest_ns = 300,
                 usual_ns = 40; /* the scatter of equal chains counts as one look */
    double sum = 0, squares = 0, count = 0;
    for (int n = 0; n < looks->count; n++) {
        double shift_ns = rt_looks_at(looks, n)->shift_ns;
        if (fabs(shift_ns) <= widest_ns) {
            sum += shift_ns;
            squares += shift_ns * shift_ns;
            count++;
        }
    }
    levels->shift_ns = 2 * count > looks->count ? sum / count : NAN;
    levels->shift_scatter_ns =
        sqrt((squares - sum * levels->shift_ns + usual_ns * usual_ns) / count);
}

void rt_measure_levels(const rt_looks *looks, rt_levels_seen *levels)
{
    double power = 0, channel_noise = 0, noises[RT_MOST_LOOKS];
    for (int n = 0; n < looks->count; n++) {
        const rt_look *look = rt_looks_at(looks, n);
        power += look->power / looks->count;
        channel_noise += look->channel_noise / looks->count;
        noises[n] = look->noise;
    }
    levels->signal = fmax(power - channel_noise, 0.05 * power);
    levels->noise = rt_median(noises, looks->count);
    levels->channel_noise = channel_noise / levels->signal;

    float spectrum[RT_PADDED_BINS] = {0};
    for (int n = 0; n < looks->count; n++) {
        const rt_look *look = rt_looks_at(looks, n);
        const rt_response *h = &look->response;
        float weight = look->power / power / looks->count;
        for (int k = 0; k < RT_PADDED_BINS; k++)
            spectrum[k] += weight * (h->re[k] * h->re[k] + h->im[k] * h->im[k]);
    }
    fit_droop(spectrum, levels->flatten);
    find_kept(looks, levels->kept);
    find_shift(looks, levels);
}

static void add_look(const rt_profiler *self, const rt_look *look, const rt_levels_seen *levels,
                     const rt_aligner *aligner, rt_profile *profile)
{
    int n = profile->count++;
    profile->power[n] = look->power / levels->signal;
    float size = sqrt(profile->power[n]);
    rt_response h;
    for (int k = 0; k < RT_PADDED_BINS; k++) {
        h.re[k] = look->response.re[k] * levels->flatten[k];
        h.im[k] = look->response.im[k] * levels->flatten[k];
    }
    /* Multiples of the golden ratio spread evenly, however many are taken. */
    double quantile = 0.5 + n * 0.6180339887;
    double misfit = fmax(rt_align(aligner, &self->timing, quantile - (int)quantile, &h), 1e-9);
    profile->surprise += ROOMTAIL_SUBCARRIERS * log(misfit) + aligner->log_determinant;
    profile->misfit[n] = misfit * profile->power[n];
    for (int k = 0; k < RT_PADDED_BINS; k++)
        self->delays.in[k] =
            size * CMPLXF(h.re[k], h.im[k]) * CMPLXF(self->window.re[k], self->window.im[k]);
    rt_fft_run(&self->delays);
    memcpy(profile->taps[n], self->delays.out, sizeof profile->taps[n]);
}

/* A look that is merely strong, or merely faded, is no outlier. */
static void drop_outliers(rt_profile *profile)
{
    double values[RT_MOST_LOOKS];
    memcpy(values, profile->misfit, profile->count * sizeof *values);
    double limit = OUTLIER * rt_median(values, profile->count);
    memcpy(values, profile->power, profile->count * sizeof *values);
    double usual_power = rt_median(values, profile->count);
    int kept = 0;
    for (int n = 0; n < profile->count; n++) {
        if (profile->misfit[n] > limit * fmax(1, profile->power[n] / usual_power))
            continue;
        if (kept != n)
            memcpy(profile->taps[kept], profile->taps[n], sizeof profile->taps[n]);
        profile->power[kept++] = profile->power[n];
    }
    profile->count = kept;
}

RT_KERNEL static void average(rt_profile *profile)
{
    float sum[RT_CELLS] = {0};
    for (int n = 0; n < profile->count; n++)
        for (int j = 0; j < RT_CELLS; j++)
            sum[j] += rt_power(profile->taps[n][j]);
    for (int j = 0; j < RT_CELLS; j++)
        profile->mean[j] = sum[j] / (double)profile->count + 1e-12;
}

void rt_measure_profile(const rt_profiler *self, const rt_looks *looks,
                        const rt_levels_seen *levels, const rt_aligner *aligner, int most,
                        rt_profile *profile)
{
    int count = looks->count < most ? looks->count : most;
    profile->count = 0;
    profile->surprise = 0;
    for (int n = 0; n < count; n++)
        add_look(self, rt_looks_at(looks, n * looks->count / count), levels, aligner, profile);
    profile->surprise /= count;
    if (count >= LEAST_FOR_OUTLIERS)
        drop_outliers(profile);
    average(profile);
}
