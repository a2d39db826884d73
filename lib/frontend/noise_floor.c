#include "frontend/noise_floor.h"

#include <stdlib.h>
#include <string.h>

#include "base/statistics.h"
#include "base/units.h"

enum {
    HOP = RT_FFT / 2, /* Hann windows this far apart are nearly independent */
    MOST_WINDOWS = RT_LONGEST_PAUSE / HOP - 1,
    FIRST = RT_CENTRE - 27,
    LAST = RT_CENTRE + 27,
    MEMORY = 256, /* windows: 0.04 dB of scatter */
    STRAYS_TO_FOLLOW = 3,
};

static const double SUBCARRIER_KHZ = RT_RATE_HZ / RT_FFT / 1e3;

/* Behind the window, the 50 subcarriers are worth this many independent ones. */
static const float FREEDOM = 26;

/* Windows of one pause that differ by more are no noise: chance does that once in 1000 pauses. */
static const float STEADY = 3;

/* A signal that comes and goes has skirts that would raise the floor. So a pause that is this much
 * rougher than the smoothest lately only adds to the shape, until that has become usual. */
static const float PASSING = 1.3F, SETTLING = 1.1F;

/* A Hann window keeps a strong neighbour's power off the used subcarriers. It is applied over the
 * subcarriers, where it has three taps. */
static void measure_window(const rt_reader *reader, int64_t position, float power[RT_FFT])
{
    rt_symbol bins;
    rt_read_plain(reader, position, &bins);
    rt_transform(reader->fft, &bins, &bins);
    power[0] = power[RT_FFT - 1] = 0;
    for (int k = 1; k < RT_FFT - 1; k++)
        power[k] = rt_power(2 * bins.at[k] - bins.at[k - 1] - bins.at[k + 1]) / 6;
}

/* A bit per entry that stands out of a mean of this many windows. The middle of an N210's droop is
 * 1.9 times its median, and chance lifts one entry in 10^4 by the factor beside that. Its DC
 * wanders, which doubles the three entries that the window spreads it over. */
static uint64_t find_peaks(const float spectrum[RT_FFT], float windows)
{
    double sorted[LAST - FIRST + 1], largest = 0;
    const double factor = fmax(2.5, 1.9 * (1 + 4 / sqrt(windows) + 4 / windows));
    int near_largest = 0;
    for (int k = FIRST; k <= LAST; k++) {
        sorted[k - FIRST] = spectrum[k];
        largest = spectrum[k] > largest ? spectrum[k] : largest;
    }
    for (int n = 0; n < RT_COUNT(sorted); n++)
        near_largest += factor * sorted[n] >= largest;
    if (near_largest > RT_COUNT(sorted) / 2) /* as is usual, and so the median is too */
        return 0;
    double limit = factor * rt_median(sorted, RT_COUNT(sorted));
    uint64_t peaks = 0;
    for (int k = FIRST; k <= LAST; k++)
        peaks |= (uint64_t)(spectrum[k] > (abs(k - RT_CENTRE) <= 1 ? 2 : 1) * limit) << k;
    return peaks;
}

static uint64_t widen(uint64_t entries)
{
    return entries | entries << 1 | entries >> 1;
}

/* The window spreads what is left of DC over subcarriers -1 to 1. */
static float smooth_level(const float spectrum[RT_FFT], uint64_t covered)
{
    float sum = 0, count = 0;
    covered |= widen(1ULL << RT_CENTRE);
    for (int k = FIRST + 1; k < LAST; k++) {
        sum += covered >> k & 1 ? 0 : spectrum[k];
        count += covered >> k & 1 ? 0 : 1;
    }
    return sum / count;
}

/* The window alone gives a tone a variance of a third of a subcarrier squared. */
static roomtail_narrow_signal describe(const float shape[RT_FFT], int from, int to)
{
    double sum = 0, moment = 0, inertia = 0;
    for (int k = from; k <= to; k++) {
        double excess = fmax(shape[k] - 1, 0), place = k - RT_CENTRE;
        sum += excess;
        moment += excess * place;
        inertia += excess * place * place;
    }
    double centre = moment / sum;
    double width = sqrt(12 * fmax(inertia / sum - centre * centre - 1.0 / 3, 0));
    return (roomtail_narrow_signal){
        .offset_khz = (int16_t)lround(centre * SUBCARRIER_KHZ),
        .width_khz = (int16_t)lround(width * SUBCARRIER_KHZ),
        .level_db = (int16_t)lround(rt_clamp(rt_db(sum / fmax(width, 1)), 1, 200)),
    };
}

/* The strongest first. */
static void list_narrow_signals(rt_noise_floor *self)
{
    uint64_t reached = widen(find_peaks(self->shape, self->windows));
    self->covered = widen(reached);
    memset(self->narrow, 0, sizeof self->narrow);
    while (reached) {
        int from = __builtin_ctzll(reached), to = from + __builtin_ctzll(~(reached >> from)) - 1;
        reached &= ~0ULL << (to + 1);
        roomtail_narrow_signal next = describe(self->shape, from, to);
        for (int n = 0; n < ROOMTAIL_NARROW_SIGNALS; n++) {
            if (next.level_db > self->narrow[n].level_db) {
                roomtail_narrow_signal weaker = self->narrow[n];
                self->narrow[n] = next;
                next = weaker;
            }
        }
    }
}

static void average_in(rt_noise_floor *self, const float spectrum[RT_FFT], float level, int windows)
{
    self->windows = fminf(self->windows + (float)windows, MEMORY);
    float weight = (float)windows / self->windows;
    self->thermal += weight * (level - self->thermal);
    for (int k = 0; k < RT_FFT; k++)
        self->shape[k] += weight * (spectrum[k] / self->thermal - self->shape[k]);
    list_narrow_signals(self);
}

/* Four standard errors of the logarithm of a level. */
static float tolerance(float windows, float other_windows)
{
    return 4 * sqrtf((1 / windows + 1 / other_windows) / FREEDOM);
}

/* A louder pause may hold a frame that was missed, so it takes several in a row. */
static bool has_moved(rt_noise_floor *self, float level, int windows)
{
    float count = (float)windows;
    if (self->strays && fabsf(logf(level / self->stray)) > tolerance(count, count))
        self->strays = 0;
    self->stray = level;
    return ++self->strays == STRAYS_TO_FOLLOW ||
           logf(self->thermal / level) > 2 * tolerance(count, self->windows);
}

double rt_noise_floor_add(rt_noise_floor *self, const rt_reader *reader, int64_t position,
                          int samples, float loudest)
{
    int windows = samples / HOP - 1;
    float each[MOST_WINDOWS][RT_FFT], spectrum[RT_FFT] = {0};
    for (int n = 0; n < windows; n++) {
        measure_window(reader, position + n * HOP, each[n]);
        for (int k = 0; k < RT_FFT; k++)
            spectrum[k] += each[n][k] / (float)windows;
    }
    uint64_t covered = self->covered | widen(widen(find_peaks(spectrum, (float)windows)));
    float level = smooth_level(spectrum, covered), least = INFINITY, most = 0;
    for (int n = 0; n < windows; n++) {
        least = fminf(least, smooth_level(each[n], covered));
        most = fmaxf(most, smooth_level(each[n], covered));
    }
    if (!isnormal(level) || !(most < STEADY * least) || level > loudest)
        return NAN;
    float roughness = smooth_level(spectrum, 0) / level;
    if (self->thermal > 0 && roughness > PASSING * self->roughness) {
        self->roughness *= SETTLING;
        average_in(self, spectrum, self->thermal, windows);
        return self->thermal;
    }
    if (self->thermal > 0 &&
        fabsf(logf(level / self->thermal)) > tolerance((float)windows, self->windows)) {
        if (!has_moved(self, level, windows))
            return level;
        *self = (rt_noise_floor){0};
    }
    self->roughness = self->thermal > 0 ? fminf(roughness, SETTLING * self->roughness) : roughness;
    self->strays = 0;
    average_in(self, spectrum, level, windows);
    return self->thermal;
}

void rt_narrow_add(const rt_noise_floor *self, double cfo_hz, float noise[RT_FFT])
{
    for (int n = 0; n < ROOMTAIL_NARROW_SIGNALS && self->narrow[n].level_db > 0; n++) {
        const roomtail_narrow_signal *narrow = &self->narrow[n];
        double centre = RT_CENTRE + (narrow->offset_khz - cfo_hz / 1e3) / SUBCARRIER_KHZ;
        double level = rt_from_db(narrow->level_db), edge = narrow->width_khz / SUBCARRIER_KHZ / 2;
        for (int k = 0; k < RT_FFT; k++)
            noise[k] +=
                level * rt_plain_leakage(fabs(k - centre) > edge ? fabs(k - centre) - edge : 0);
    }
}

double rt_narrow_power(const roomtail_narrow_signal narrow[ROOMTAIL_NARROW_SIGNALS])
{
    double sum = 0;
    for (int n = 0; n < ROOMTAIL_NARROW_SIGNALS && narrow[n].level_db > 0; n++)
        sum += rt_from_db(narrow[n].level_db) * fmax(narrow[n].width_khz / SUBCARRIER_KHZ, 1);
    return sum / RT_FFT;
}
