#include "csi/card.h"

#include <pthread.h>
#include <string.h>

#include <roomtail/theory.h>

#include "base/fail.h"
#include "sim/random.h"

enum {
    PART_BINS = 64,
    LEAST_KNOWN = 12, /* every fourth subcarrier, as an Intel 5300 logs at 40 MHz */
    WIDEST_GAP = 8,
    GROUPED_UNDER = 40,
    MOST_OUTLIERS = 8,
    ROOM_DIMENSIONS = 28, /* of the 53, that the prior below leaves to a room */
    PARTS_REMEMBERED = 1024,
    STRETCH = 12, /* cells over which a floor is averaged: 300 ns */

    /* From 650 to 375 ns before the first arrival: clear of a cyclic shift and the window. */
    BEFORE_ARRIVAL = RT_CELLS - 26,
};

/* The prior for filling in: a room that leaves half of the period to noise. */
static const double PRIOR_DECAY_NS = 130, PRIOR_RISE_NS = 25, PRIOR_NOISE = 1e-4;

/* The log-likelihood that dropping a subcarrier must gain. The worst of 52 gains 5 by chance. */
static const double OUTLIER_GAIN = 12;

/* A narrow frame leaves the rest of a wide record this far down, or as noise. Fading does not. */
static const double EMPTY_PART = 0.02, MOSTLY_NOISE = 0.25;

/* The lowest of several stretches is low by chance. One look's two stretches scatter by 4.5 dB. */
static const double WHITE_WITHIN_DB = 0.7, COLOUR_SCATTER_DB = 4.5;

/* White noise of this many times a coloured floor leaves it flat to about a decibel, which may
 * still lengthen a decay time by a tenth. */
static const double COVER = 3, LENGTHENED = 1.1;

/* Smoothing takes this much from the late echoes in public logs, or what the floor shows. */
static const double SMOOTHING_DB = 10;

/* Stands in for the noise where each frame's gain is unknown, so that all count alike. */
static const double NOMINAL_NOISE = 1e-3;

/* The inverse of the prior's covariance, with the unknown bins swept out: among the known ones it
 * is their own inverse, and an unknown one's row predicts it from them. */
typedef struct {
    double complex inverse[RT_BINS][RT_BINS];
    bool unknown[RT_BINS];
} predictor;

static predictor prior;
static int usual_subcarriers[ROOMTAIL_SUBCARRIERS];
static pthread_once_t prepared = PTHREAD_ONCE_INIT;

/* One step of Gauss and Jordan's elimination. */
static void sweep(predictor *self, int bin)
{
    /* The pivot is real but for its rounding, which would grow without bound if it were dropped. */
    double complex *pivot_row = self->inverse[bin], scale = 1 / pivot_row[bin];
    pivot_row[bin] = 1;
    for (int b = 0; b < RT_BINS; b++)
        pivot_row[b] *= scale;
    for (int a = 0; a < RT_BINS; a++) {
        double complex *row = self->inverse[a], factor = row[bin];
        if (a == bin)
            continue;
        row[bin] = 0;
        for (int b = 0; b < RT_BINS; b++)
            row[b] -= factor * pivot_row[b];
    }
    self->unknown[bin] = !self->unknown[bin];
}

static void prepare(void)
{
    for (int a = 0; a < RT_BINS; a++) {
        prior.unknown[a] = true;
        for (int b = 0; b < RT_BINS; b++) {
            double complex beat = I * RT_BEAT * (a - b);
            prior.inverse[a][b] = 1 / ((1 + beat * PRIOR_DECAY_NS) * (1 - beat * PRIOR_RISE_NS)) +
                                  PRIOR_NOISE * (a == b);
        }
    }
    for (int k = 0; k < RT_BINS; k++)
        sweep(&prior, k);
    for (int n = 0; n < ROOMTAIL_SUBCARRIERS; n++)
        usual_subcarriers[n] = n - RT_EDGE + (n >= RT_EDGE);
}

void roomtail_observation_defaults(roomtail_observation *observation)
{
    pthread_once(&prepared, prepare);
    *observation = (roomtail_observation){.count = ROOMTAIL_SUBCARRIERS,
                                          .subcarriers = usual_subcarriers,
                                          .spacing_hz = RT_BIN_HZ,
                                          .noise = NAN,
                                          .frequency_hz = NAN};
}

void roomtail_frame_defaults_sized(roomtail_frame *frame, size_t size)
{
    memset(frame, 0, size);
    frame->frequency_hz = frame->gain_db = frame->rate_mbps = frame->snr_db = NAN;
    frame->noise = frame->shift_ns = NAN;
    frame->mcs = frame->ssid_length = -1;
}

/* Shifts the bins to the timing at which they are likeliest. */
static void align(const predictor *self, const rt_fft *fft, double complex bins[RT_BINS])
{
    for (int lag = 0; lag < RT_BINS; lag++) {
        double complex sum = 0;
        for (int b = 0, a = lag; a < RT_BINS; a++, b++)
            sum += conj(bins[b]) * self->inverse[b][a] * bins[a];
        fft->in[lag] = (float complex)sum;
    }
    rt_fft_run(fft);
    int best = 0;
    for (int n = 0; n < RT_MATCH_FFT; n++)
        best = crealf(fft->out[n]) < crealf(fft->out[best]) ? n : best;
    double complex turn = 1, step = rt_turn((double)best / RT_MATCH_FFT);
    for (int k = 0; k < RT_BINS; k++, turn *= step)
        bins[k] *= turn;
}

/* Fills the unknown bins, which are zero, into `filled`. Returns the chi-square of the known ones,
 * and the one that adds the most to it. */
static double predict(const predictor *self, const double complex bins[RT_BINS],
                      double complex filled[RT_BINS], int *worst)
{
    double chi_square = 0, most = -1;
    for (int a = 0; a < RT_BINS; a++) {
        double complex sum = 0;
        for (int b = 0; b < RT_BINS; b++)
            sum += self->inverse[a][b] * bins[b];
        filled[a] = self->unknown[a] ? -sum : bins[a];
        chi_square += creal(conj(bins[a]) * sum);
        double own = self->unknown[a] ? -1 : creal(sum * conj(sum)) / creal(self->inverse[a][a]);
        *worst = own > most ? a : *worst;
        most = fmax(most, own);
    }
    return chi_square;
}

/* Fills the bins that are zero, and those that the rest contradict, as wrong pilots are. Several
 * such hide one another, so it drops the worst in turn, and keeps the likeliest outcome. */
static void mend(double complex bins[RT_BINS], int known, const rt_fft *fft)
{
    predictor self = prior;
    double complex left[RT_BINS], filled[RT_BINS];
    for (int k = 0; k < RT_BINS; k++)
        if ((left[k] = bins[k]) == 0)
            sweep(&self, k);
    double least = INFINITY;
    int spare = known < GROUPED_UNDER ? 0 : known - ROOM_DIMENSIONS;
    for (int dropped = 0, worst = 0;; dropped++) {
        align(&self, fft, left);
        double cost = spare * log(predict(&self, left, filled, &worst)) + OUTLIER_GAIN * dropped;
        if (cost < least)
            memcpy(bins, filled, sizeof filled);
        least = fmin(least, cost);
        if (!spare || dropped == MOST_OUTLIERS)
            return;
        left[worst] = 0;
        sweep(&self, worst);
    }
}

/* From the first arrival on, in units where white noise shows as its variance. The window is the
 * square of Hann's, whose sidelobes lie under the floor of the cleanest card. */
static void find_profile(const double complex bins[RT_BINS], const rt_fft *fft,
                         double profile[RT_CELLS])
{
    const int fine = RT_MATCH_FFT / RT_CELLS, longest_rise = 24;
    const float arrival_under_peak = 0.05F;
    double energy = 0, power[RT_CELLS];
    for (int k = 0; k < RT_BINS; k++) {
        fft->in[k] = (float complex)(bins[k] * rt_hann(k) * rt_hann(k));
        energy += pow(rt_hann(k), 4);
    }
    rt_fft_run(fft);
    int peak = 0, first = 0;
    for (int j = 0; j < RT_CELLS; j++) {
        power[j] = rt_power(fft->out[j * fine]) / energy;
        peak = power[j] > power[peak] ? j : peak;
    }
    for (first = peak + RT_CELLS - longest_rise;
         power[first % RT_CELLS] < arrival_under_peak * power[peak];)
        first++;
    const int skirt = 3; /* cells from there to the path itself */
    for (int j = 0; j < RT_CELLS; j++)
        profile[j] = fmax(power[(first + skirt + j) % RT_CELLS], 1e-10 * power[peak]);
}

static double stretch_mean(const double values[RT_CELLS], int from)
{
    double sum = 0;
    for (int j = from; j < from + STRETCH; j++)
        sum += values[j] / STRETCH;
    return sum;
}

/* No room has power before its first arrival, and none has less than the noise. So the floor is
 * coloured if any later stretch lies under that one. Grouped subcarriers show only the first part
 * of the period, and hold all of their noise there. The mean is of logarithms, which a few spoilt
 * frames do not move. */
static void learn_floor(rt_card *self, const double profile[RT_CELLS], int known)
{
    const double euler = 0.5772; /* the mean logarithm of fading power is this much too low */
    double count = fmin(++self->parts, PARTS_REMEMBERED), lowest = INFINITY;
    for (int j = 0; j < RT_CELLS; j++)
        self->log_profile[j] += (log(profile[j]) + euler - self->log_profile[j]) / count;
    bool grouped = self->grouped = known < GROUPED_UNDER;
    int last = grouped ? RT_CELLS * known / RT_BINS - 2 * STRETCH : BEFORE_ARRIVAL;
    for (int from = 0; from <= last; from++)
        lowest = fmin(lowest, stretch_mean(self->log_profile, from));
    double before = stretch_mean(self->log_profile, BEFORE_ARRIVAL);
    double fall_db = rt_db(exp(before - lowest));
    bool coloured = fall_db > WHITE_WITHIN_DB + 3 * COLOUR_SCATTER_DB / sqrt(count);
    self->colour_db = grouped ? SMOOTHING_DB : coloured ? fall_db : 0;
    self->floor = exp(grouped ? fmax(lowest, before) : coloured ? before : lowest);
}

typedef struct {
    double complex bins[RT_BINS]; /* zero where unknown */
    int known;
    double power; /* 0 if too little of it is known */
} part;

/* False if it is mostly noise. `scale` is the power that the frame is referred to. */
static bool make_frame(rt_card *self, part *given, double scale, const rt_fft *fft,
                       roomtail_frame *frame)
{
    double profile[RT_CELLS], size = sqrt(given->power), total = 0;
    for (int k = 0; k < RT_BINS; k++)
        given->bins[k] /= size;
    mend(given->bins, given->known, fft);
    find_profile(given->bins, fft, profile);
    double own_floor = stretch_mean(profile, BEFORE_ARRIVAL), far = 0;
    for (int j = 0; j < RT_CELLS; j++) {
        total += profile[j];
        far += j >= RT_CELLS / 2 && j < BEFORE_ARRIVAL + STRETCH ? profile[j] : 0;
        profile[j] *= given->power / scale;
    }
    if (far > MOSTLY_NOISE / 2 * total)
        return false;
    learn_floor(self, profile, given->known);

    double cover = self->colour_db > 0 ? COVER * self->floor : 0;
    rt_random random = {self->draws};
    for (int n = 0; n < ROOMTAIL_SUBCARRIERS; n++) {
        double complex value = given->bins[n + (n >= RT_EDGE)] * size / sqrt(scale) +
                               sqrt(cover) * rt_random_gaussian(&random);
        frame->channel[n][0] = (float)creal(value);
        frame->channel[n][1] = (float)cimag(value);
    }
    self->draws = random.state;
    frame->channel_noise = cover + (self->has_level ? frame->channel_noise : self->floor);
    if (!self->has_level) {
        frame->noise = NOMINAL_NOISE;
        frame->disagreement = (float)(own_floor * given->power / scale + cover);
    }
    return true;
}

static void weigh(part *self)
{
    int gap = 0, widest = 0;
    self->bins[RT_EDGE] = 0; /* a card's value for an empty subcarrier is anything */
    for (int k = 0; k < RT_BINS; k++) {
        self->known += self->bins[k] != 0;
        self->power += creal(self->bins[k] * conj(self->bins[k]));
        gap = self->bins[k] != 0 ? 0 : gap + 1;
        widest = gap > widest ? gap : widest;
    }
    bool enough = self->known >= LEAST_KNOWN && widest <= WIDEST_GAP;
    self->power = enough ? self->power / self->known : 0;
}

/* The standard turns each 20 MHz of a wide channel by a phase of its own, so each is a look by
 * itself. Of subcarriers that lie closer than ours, the fullest set at our spacing is taken. */
static int split(const roomtail_observation *given, part parts[RT_MOST_PARTS])
{
    const int quarters = (int)lround(4 * given->spacing_hz / RT_BIN_HZ);
    int tally[4] = {0}, offset = 0, count = 1;
    for (int n = 0; n < given->count; n++) {
        double place = (double)given->subcarriers[n] * quarters / 4;
        while (fabs(place) > count * PART_BINS / 2.0 && count <= RT_MOST_PARTS)
            count *= 2;
        tally[(unsigned)given->subcarriers[n] * quarters % 4]++;
    }
    for (int n = 1; n < 4; n++)
        offset = tally[n] > 1.1 * tally[offset] ? n : offset;
    for (int n = 0; n < given->count && count <= RT_MOST_PARTS; n++) {
        int place = given->subcarriers[n] * quarters - offset + 4 * count * PART_BINS / 2;
        int bin = place / 4 % PART_BINS - PART_BINS / 2 + RT_EDGE;
        double complex value = CMPLX(given->channel[2 * n], given->channel[2 * n + 1]);
        if (place % 4 == 0 && bin >= 0 && bin < RT_BINS && isfinite(cabs(value)))
            parts[place / 4 / PART_BINS].bins[bin] = value;
    }
    return count;
}

bool rt_observation_check(const roomtail_observation *given, roomtail_error *error)
{
    double octaves = log2(given->spacing_hz / RT_BIN_HZ);
    if (!given->channel || !given->subcarriers)
        rt_fail(error, ROOMTAIL_BAD_SETTING, "the channel, or its list of subcarriers, is NULL");
    else if (!(fabs(octaves - round(octaves)) < 0.01 && fabs(octaves) < 2.5))
        rt_fail(error, ROOMTAIL_BAD_SETTING,
                "the subcarriers are %g Hz apart; Wi-Fi's are 312.5 kHz apart, or 78.125 kHz from "
                "802.11ax on",
                given->spacing_hz);
    else if (given->noise <= 0 || isinf(given->noise))
        rt_fail(error, ROOMTAIL_BAD_SETTING, "the noise is %g; leave it NaN if it is unknown",
                given->noise);
    else
        return rt_check_range(error, "the number of subcarriers", given->count, LEAST_KNOWN,
                              ROOMTAIL_MAX_OBSERVED, "") &&
               rt_check_range(error, "the antenna", given->antenna, 0, ROOMTAIL_MAX_ANTENNAS - 1,
                              "") &&
               rt_check_range(error, "the stream time", given->stream_s, 0, 1e12, " s");
    return false;
}

roomtail_result rt_card_observe(rt_card *self, rt_lane lanes[RT_CARD_LANES],
                                const roomtail_observation *given, const roomtail_frame *like,
                                rt_looks *looks, double memory_s, const rt_fft *fft,
                                roomtail_error *error)
{
    part parts[RT_MOST_PARTS] = {0};
    int count = split(given, parts), filled = 0, taken = 0;
    if (count > RT_MOST_PARTS)
        return rt_fail(error, ROOMTAIL_BAD_SETTING,
                       "the subcarriers span more than 160 MHz; number them from the centre, and "
                       "give their spacing if it is not 312.5 kHz");
    double strongest = 0, sum = 0;
    for (part *next = parts; next < parts + count; next++) {
        weigh(next);
        strongest = fmax(strongest, next->power);
    }
    if (strongest == 0)
        return rt_fail(error, ROOMTAIL_BAD_INPUT,
                       "no 20 MHz of it has %d subcarriers that are finite and not zero, with gaps "
                       "of at most %d",
                       LEAST_KNOWN, WIDEST_GAP);
    for (part *next = parts; next < parts + count; next++) {
        next->power *= next->power > EMPTY_PART * strongest;
        sum += next->power;
        filled += next->power > 0;
    }
    pthread_once(&prepared, prepare);
    if (self->parts == 0)
        memset(lanes, 0, RT_CARD_LANES * sizeof *lanes);
    self->has_level = like->noise > 0;
    for (int n = 0; n < count; n++) {
        roomtail_frame frame = *like;
        if (parts[n].power == 0 ||
            !make_frame(self, &parts[n], self->has_level ? 1 : sum / filled, fft, &frame))
            continue;
        rt_looks_add_in_lane(looks, &lanes[(given->antenna * count + n) % RT_CARD_LANES], &frame,
                             memory_s, fft);
        taken++;
    }
    return taken ? ROOMTAIL_OK
                 : rt_fail(error, ROOMTAIL_BAD_INPUT,
                           "it looks like noise, and not like a channel; check the order of the "
                           "subcarriers");
}

void rt_card_review(rt_card *self)
{
    if (self->parts == 0 || self->grouped)
        return;
    if (self->colour_db == 0)
        self->smoothing = rt_find_smoothing(self->log_profile, fmin(self->parts, PARTS_REMEMBERED));
    /* The dent of strong smoothing is too narrow for the window, so its depth is not known. */
    if (rt_card_misleads(self))
        self->smoothing.most = RT_MOST_SMOOTHING;
}

/* Smoothing only takes late echoes away, and so shortens the tail and the delay spread. */
static void allow_for_smoothing(rt_smoothing smoothing, double least_db, rt_measured_room *room)
{
    const double shortest_ns = 40;
    roomtail_interval *tau_r = &room->tau_r_ns.interval,
                      *spread = &room->rms_delay_spread_ns.interval;
    double seen_ns = fmax(fmax(tau_r->high, tau_r->low), fmax(spread->high, shortest_ns));
    double true_ns = rt_unsmoothed_decay_ns(smoothing, seen_ns, room->apdp.clear_until_ns);
    tau_r->high *= true_ns / seen_ns;
    spread->high *= true_ns / seen_ns;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        const roomtail_ofdm *ofdm = roomtail_ofdm_preset(g);
        double lost_db =
            fmax(rt_db(roomtail_tail_noise(ofdm, true_ns) / roomtail_tail_noise(ofdm, seen_ns)),
                 least_db);
        rt_measured_guard *guard = &room->guards[g];
        /* No guard is worse than the one before, and no path causes more than twice its power. */
        guard->sir_db.interval.low = fmax(guard->sir_db.interval.low - lost_db,
                                          g ? guard[-1].sir_db.interval.low : -rt_db(2));
        guard->multipath_noise_db.interval.high = -guard->sir_db.interval.low;
    }
}

void rt_card_limit(const rt_card *self, const roomtail_tracker_settings *settings,
                   rt_measured_room *room)
{
    if (self->parts == 0 || !(room->looks > 0))
        return;
    bool by_rssi = settings->rssi_dbm < 0 && isnan(settings->noise_figure_db) &&
                   isnan(settings->full_scale_dbm);
    if (!self->has_level && !by_rssi) {
        room->signal = NAN;
        rt_doubt(room, ROOMTAIL_DOUBT_NO_LEVEL, 0, 0);
    }
    /* Coloured noise is covered, so what is left is smoothing. */
    double least_db = rt_card_misleads(self) ? fmax(self->colour_db, SMOOTHING_DB) : 0;
    allow_for_smoothing(self->smoothing, least_db, room);
    if (least_db == 0)
        return;
    rt_doubt(room, ROOMTAIL_DOUBT_COLOURED_FLOOR, least_db, 0);
    room->tau_r_ns = (rt_figure){NAN, {room->tau_r_ns.interval.low / LENGTHENED, NAN}};
    room->k_factor_db = room->rms_delay_spread_ns = (rt_figure){NAN, {NAN, NAN}};
    room->tail_per_ns = NAN;
    for (rt_measured_guard *guard = room->guards; guard < room->guards + ROOMTAIL_GUARDS; guard++) {
        double sir_db = guard->sir_db.interval.low;
        *guard = (rt_measured_guard){
            ROOMTAIL_BASIS_BOUND, NAN, {NAN, {sir_db, NAN}}, {NAN, {NAN, -sir_db}}};
    }
}
