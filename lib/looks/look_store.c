#include "looks/look_store.h"

#include <float.h>
#include <string.h>

#include "base/vectors.h"
#include "frontend/noise_floor.h"

/* Two frames are one look if they differ by no more than their noise (which scatters by 14%), the
 * radios' jitter, and a tenth of the power outside the strongest path. Likeness short of that is
 * left to the effective count. */
static const float NOISE_LEEWAY = 1.5F, JITTER = 0.002F, SAME_SPOT = 0.1F;

/* A frame from a file may hold anything. Past these, which no receiver gives, it is not believed.
 */
static const double MOST_CFO_HZ = 1e7, MOST_DATA_ERROR = 100, LATEST_NS = 1e5;

/* A narrow signal's power on a subcarrier, over the channel's, at which that counts by half. */
static const double FADED_FROM = 0.1;

static const int BEACONS_FAVOUR = 4; /* octaves by which their lots are lower */

void rt_looks_clear(rt_looks *looks)
{
    looks->count = looks->free_count = 0;
    looks->serial = looks->changes = looks->highest_lot = 0;
    looks->oldest_s = INFINITY;
}

static rt_rank rank_of(const roomtail_frame *frame)
{
    return frame->width_mhz > 20 || frame->beamformed ? RT_RANK_SUSPECT
           : frame->to_group                          ? RT_RANK_GROUP
                                                      : RT_RANK_PLAIN;
}

static void copy_details(const roomtail_frame *frame, rt_look *look)
{
    memcpy(look->narrow, frame->narrow, sizeof look->narrow);
    look->cfo_hz = fabs(frame->cfo_hz) < MOST_CFO_HZ ? frame->cfo_hz : 0;
    look->disagreement = isfinite(frame->disagreement) ? fmaxf(frame->disagreement, 0) : 0;
    if (!(frame->data_share >= 0 && frame->data_share <= 1 && frame->data_reach_ns > 0))
        return;
    look->data_share = frame->data_share;
    look->data_reach_ns = fmin(frame->data_reach_ns, RT_PERIOD_NS);
    if (frame->data_error > 0 && frame->data_error + fabsf(frame->late_power) < MOST_DATA_ERROR &&
        fabsf(frame->late_delay_ns) + fabsf(frame->data_window_ns) < LATEST_NS) {
        look->data_error = frame->data_error;
        look->late_power = frame->late_power;
        look->late_delay_ns = frame->late_delay_ns;
        look->data_window_ns = frame->data_window_ns;
        look->first_path_ns = look->data_window_ns - look->data_reach_ns;
    }
}

/* What a narrow signal leaves on a subcarrier `apart` from it, as an envelope: through the L-LTF's
 * Hann window, and through the data symbols' plain ones, of which there are some 30. */
static double leakage(double apart, double data_share)
{
    const double main_lobe = 0.8, side_lobe = 0.02, symbols = 30;
    double near = main_lobe / fmax(apart, main_lobe),
           sixth = near * near * near * near * near * near;
    double training = apart <= main_lobe ? 1 : side_lobe * sixth;
    double data = rt_plain_leakage(apart) / symbols;
    return (1 - data_share) * (1 - data_share) * training + data_share * data_share * data;
}

void rt_look_add_narrow(const rt_look *look, double weight, double noise[RT_BINS])
{
    for (int n = 0; n < ROOMTAIL_NARROW_SIGNALS && look->narrow[n].level_db > 0; n++) {
        const roomtail_narrow_signal *narrow = &look->narrow[n];
        double centre = RT_EDGE + (1e3 * narrow->offset_khz - look->cfo_hz) / RT_BIN_HZ;
        double level = weight * look->noise * rt_from_db(fmin(narrow->level_db, 200));
        for (int k = 0; k < RT_BINS; k++) {
            double apart = fmax(fabs(k - centre) - 500.0 * narrow->width_khz / RT_BIN_HZ, 0);
            noise[k] += level * leakage(apart, look->data_share);
        }
    }
}

/* Subcarriers under a narrow signal are faded out. They would hide that the antenna has moved. */
static void make_anchor(const rt_look *look, rt_anchor *anchor)
{
    double noise_share = look->channel_noise / look->power;
    anchor->response = look->response;
    if (look->narrow[0].level_db > 0) {
        float complex *h = anchor->response.at;
        double narrow[RT_BINS] = {0}, noise = 0;
        rt_look_add_narrow(look, 1 / look->power, narrow);
        for (int k = 0; k < RT_BINS; k++) {
            double weight = 1 / (1 + narrow[k] / FADED_FROM);
            h[k] *= (float)weight;
            noise += weight * weight * (noise_share + narrow[k]);
        }
        float power = crealf(rt_inner(h, h, RT_PADDED_BINS)) + FLT_MIN;
        for (int k = 0; k < RT_BINS; k++)
            h[k] *= sqrtf(ROOMTAIL_SUBCARRIERS / power);
        noise_share = noise / power;
    }
    anchor->noise_share = noise_share;
    anchor->dsss = look->dsss;
    volk_32fc_magnitude_32f_u(anchor->size, anchor->response.at, RT_PADDED_BINS);
}

static bool make_look(const roomtail_frame *frame, rt_look *look, rt_anchor *anchor)
{
    *look = (rt_look){.noise = frame->noise,
                      .channel_noise = frame->channel_noise,
                      .shift_ns = frame->shift_ns,
                      .collided = frame->flaw == ROOMTAIL_FLAW_COLLIDED,
                      .tapered = frame->tapered,
                      .dsss = frame->format == ROOMTAIL_FORMAT_DSSS,
                      .wide_network = frame->network.width_mhz > 20,
                      .no_idle_air = frame->no_idle_air,
                      .level_fall_tenths_db = frame->level_fall_tenths_db,
                      .rounding_percent = frame->rounding_percent,
                      .rank = rank_of(frame)};
    copy_details(frame, look);
    if (frame->flaw != ROOMTAIL_FLAW_NONE && !(look->collided && look->disagreement > 0))
        return false;
    for (int n = 0; n < ROOMTAIL_SUBCARRIERS; n++) {
        double re = frame->channel[n][0], im = frame->channel[n][1];
        look->power += (re * re + im * im) / ROOMTAIL_SUBCARRIERS;
    }
    if (!isnormal(look->power) || !(look->noise > 0 && look->channel_noise >= 0) ||
        !isfinite(look->noise + look->channel_noise))
        return false;
    double scale = 1 / sqrt(look->power);
    rt_response *h = &look->response;
    for (int n = 0; n < ROOMTAIL_SUBCARRIERS; n++)
        h->at[n + (n >= RT_EDGE)] =
            CMPLXF(scale * frame->channel[n][0], scale * frame->channel[n][1]);
    make_anchor(look, anchor);
    return true;
}

float rt_likeness(const rt_response *a, const rt_response *b, const rt_fft *fft, double *later_ns)
{
    for (int k = 0; k < RT_BINS; k++)
        fft->in[k] = a->at[k] * (b ? conjf(b->at[k]) : 1);
    rt_fft_run(fft);
    int best = 0;
    float peak = 0;
    for (int n = 0; n < RT_MATCH_FFT; n++) {
        if (rt_power(fft->out[n]) > peak) {
            peak = rt_power(fft->out[n]);
            best = n;
        }
    }
    float before = rt_power(fft->out[(best + RT_MATCH_FFT - 1) % RT_MATCH_FFT]);
    float after = rt_power(fft->out[(best + 1) % RT_MATCH_FFT]), bend = 2 * peak - before - after;
    float beyond = bend > 0 ? (after - before) / (2 * bend) : 0;
    *later_ns = ((float)best + beyond) * RT_PERIOD_NS / RT_MATCH_FFT;
    return (peak + (after - before) * beyond / 4) / (ROOMTAIL_SUBCARRIERS * ROOMTAIL_SUBCARRIERS);
}

static float unexplained(const rt_response *a, const rt_response *b, const rt_fft *fft)
{
    double later_ns;
    return 1 - rt_likeness(a, b, fft, &later_ns);
}

static bool same_look(const rt_anchor *new, const rt_anchor *old, const rt_fft *fft)
{
    float allowed = NOISE_LEEWAY * (new->noise_share + old->noise_share) + JITTER;
    /* Sizes alone can only be more alike, and they need no search over delay. */
    float likeness;
    volk_32f_x2_dot_prod_32f_u(&likeness, new->size, old->size, RT_PADDED_BINS);
    likeness /= ROOMTAIL_SUBCARRIERS;
    if (new->dsss != old->dsss || 1 - likeness * likeness > allowed + SAME_SPOT)
        return false;
    float difference = unexplained(&new->response, &old->response, fft);
    return difference < allowed ||
           (difference < allowed + SAME_SPOT &&
            difference < allowed + SAME_SPOT * unexplained(&new->response, NULL, fft));
}

static void remove_entry(rt_looks *looks, int n)
{
    looks->free_slots[looks->free_count++] = looks->entries[n].slot;
    looks->count--;
    memmove(&looks->entries[n], &looks->entries[n + 1],
            (looks->count - n) * sizeof *looks->entries);
}

static void expire(rt_looks *looks, double before_s)
{
    if (looks->oldest_s >= before_s)
        return;
    looks->oldest_s = INFINITY;
    for (int n = looks->count - 1; n >= 0; n--) {
        if (looks->entries[n].heard_s < before_s) {
            remove_entry(looks, n);
            looks->changes++;
        } else if (looks->entries[n].heard_s < looks->oldest_s) {
            looks->oldest_s = looks->entries[n].heard_s;
        }
    }
}

/* Each look draws a lot, and a full store keeps the lowest: a fair sample of the whole memory, in
 * which traffic does not crowd out the beacons. Murmur3's finaliser draws it, so that a replay
 * draws the same. */
static uint32_t lot_of(const rt_look *look)
{
    uint32_t serial = look->serial;
    serial = (serial ^ serial >> 16) * 0x85ebca6b;
    serial = (serial ^ serial >> 13) * 0xc2b2ae35;
    return (serial ^ serial >> 16) >> (look->rank == RT_RANK_GROUP ? BEACONS_FAVOUR : 0);
}

static bool make_room(rt_looks *looks, uint32_t lot)
{
    if (looks->count < RT_MOST_LOOKS)
        return true;
    if (lot >= looks->highest_lot)
        return false;
    int highest = 0;
    for (int n = 0; n < looks->count; n++)
        highest = looks->entries[n].lot > looks->entries[highest].lot ? n : highest;
    looks->highest_lot = looks->entries[highest].lot;
    if (lot >= looks->highest_lot)
        return false;
    remove_entry(looks, highest);
    return true;
}

static void store(rt_looks *looks, const rt_look *look, double heard_s)
{
    uint32_t lot = lot_of(look);
    if (!make_room(looks, lot))
        return;
    int slot = looks->free_count ? looks->free_slots[--looks->free_count] : looks->count;
    looks->slots[slot] = *look;
    looks->entries[looks->count++] = (rt_look_entry){heard_s, lot, slot};
    looks->highest_lot = lot > looks->highest_lot ? lot : looks->highest_lot;
    looks->oldest_s = fmin(looks->oldest_s, heard_s);
    looks->changes++;
}

/* The newest frame of the best rank stands for its look, unless it is much noisier. An average
 * would lose whatever part of the echoes changed between them. */
static bool stands_in(const rt_look *look, const rt_look *old)
{
    if (look->collided != old->collided)
        return old->collided;
    if (look->rank != old->rank)
        return look->rank < old->rank;
    return look->channel_noise / look->noise < 2 * old->channel_noise / old->noise;
}

static void renew(rt_looks *looks, const rt_look *look, double heard_s, int depth)
{
    for (int n = looks->count - 1; n >= 0 && n >= looks->count - depth; n--) {
        rt_look *old = &looks->slots[looks->entries[n].slot];
        if (old->serial == look->serial) {
            if (stands_in(look, old))
                *old = *look;
            looks->entries[n].lot = lot_of(old); /* which can only fall */
            looks->entries[n].heard_s = heard_s;
            return;
        }
    }
    store(looks, look, heard_s);
}

void rt_looks_add(rt_looks *looks, const roomtail_frame *frame, double memory_s, const rt_fft *fft)
{
    rt_looks_add_in_lane(looks, NULL, frame, memory_s, fft);
}

void rt_looks_add_in_lane(rt_looks *looks, rt_lane *lane, const roomtail_frame *frame,
                          double memory_s, const rt_fft *fft)
{
    rt_look look;
    rt_anchor anchor;
    if (!make_look(frame, &look, &anchor))
        return;
    expire(looks, frame->stream_s - memory_s);
    if (lane && lane->used && same_look(&anchor, &lane->anchor, fft)) {
        look.serial = lane->serial;
        renew(looks, &look, frame->stream_s, RT_MOST_LOOKS);
        return;
    }
    for (uint32_t age = 1; age <= RT_ANCHORS && age <= looks->serial; age++) {
        look.serial = looks->serial - age;
        if (same_look(&anchor, &looks->anchors[look.serial % RT_ANCHORS], fft)) {
            renew(looks, &look, frame->stream_s, RT_ANCHORS);
            return;
        }
    }
    look.serial = looks->serial++;
    if (lane)
        *lane = (rt_lane){anchor, look.serial, true};
    looks->anchors[look.serial % RT_ANCHORS] = anchor;
    store(looks, &look, frame->stream_s);
}
