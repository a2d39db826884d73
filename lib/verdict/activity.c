#include "verdict/activity.h"

#include <string.h>

#include <roomtail/theory.h>

#include "base/units.h"

/* A guard whose frames weigh less than this together is no longer in use. */
static const float FORGOTTEN = 0.5F;

/* Fewer make no share worth stating. */
static const float ENOUGH_FRAMES = 10;

/* Counts are halved this often in each memory, so that a changed setting shows as soon as a changed
 * room does. */
static const double HALVINGS = 3;

static double halvings_due(const rt_activity *self, double stream_s, double memory_s)
{
    return floor(fmax(stream_s - self->halved_s, 0) * HALVINGS / memory_s);
}

static void scale(float *counts, int count, float by)
{
    for (int n = 0; n < count; n++)
        counts[n] *= by;
}

static void forget(rt_activity *self, double stream_s, double memory_s)
{
    double halvings = halvings_due(self, stream_s, memory_s);
    if (!(halvings > 0))
        return;
    self->halved_s += halvings * memory_s / HALVINGS;
    float kept = (float)exp2(-halvings);
    for (rt_tally *tally = self->tallies; tally < self->tallies + ROOMTAIL_GUARDS; tally++) {
        float by = tally->frames * kept < FORGOTTEN ? 0 : kept;
        tally->frames *= by;
        tally->tries *= by;
        tally->retries *= by;
        scale(tally->read, RT_COUNT(tally->read), by);
        scale(tally->good, RT_COUNT(tally->good), by);
        scale(tally->by_mcs, RT_COUNT(tally->by_mcs), by);
        scale(tally->by_streams, RT_COUNT(tally->by_streams), by);
        scale(tally->by_width, RT_COUNT(tally->by_width), by);
    }
    for (int group = 0; group < 2; group++) {
        self->level_frames[group] *= kept;
        self->level_sum[group] *= kept;
    }
}

static void count(float *counts, int size, int value)
{
    if (value >= 0 && value < size)
        counts[value]++;
}

/* 802.11a's rates have the modulation and the coding of MCS 0 to 6, all but 9 Mb/s. */
static int like_mcs(double legacy_mbps)
{
    int mcs = RT_HT_TOP_MCS;
    while (mcs >= 0 &&
           fabs(12 * rt_schemes[mcs].bits * rt_schemes[mcs].code_rate - legacy_mbps) > 1)
        mcs--;
    return mcs;
}

static void tally_frame(rt_activity *self, const roomtail_frame *frame)
{
    const int per_stream = RT_HT_TOP_MCS + 1, equal_modulations = 4 * per_stream;
    int fft_size = frame->format >= ROOMTAIL_FORMAT_HE ? RT_WIDE_FFT : RT_NARROW_FFT;
    int mcs = frame->format != ROOMTAIL_FORMAT_HT ? frame->mcs
              : frame->mcs < equal_modulations    ? frame->mcs % per_stream
                                                  : -1;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        const roomtail_ofdm *ofdm = roomtail_ofdm_preset(g);
        if (ofdm->fft_size != fft_size || ofdm->guard_ns != frame->guard_ns)
            continue;
        rt_tally *tally = &self->tallies[g];
        tally->frames++;
        tally->tries += frame->tries;
        tally->retries += frame->retries;
        int read = frame->format == ROOMTAIL_FORMAT_LEGACY ? like_mcs(frame->rate_mbps) : mcs;
        if (frame->fcs != ROOMTAIL_FCS_UNCHECKED && !frame->beamformed)
            count(tally->read, RT_COUNT(tally->read), read);
        if (frame->fcs == ROOMTAIL_FCS_GOOD && !frame->beamformed)
            count(tally->good, RT_COUNT(tally->good), read);
        count(tally->by_mcs, RT_COUNT(tally->by_mcs), mcs);
        count(tally->by_streams, RT_COUNT(tally->by_streams), frame->streams - 1);
        for (int n = 0; n < RT_WIDTHS; n++)
            tally->by_width[n] += frame->width_mhz == 20 << n;
    }
}

void rt_activity_add(rt_activity *self, const roomtail_frame *frame, double memory_s)
{
    forget(self, frame->stream_s, memory_s);
    self->gain_db = frame->gain_db;
    if (frame->carries_data)
        tally_frame(self, frame);
    if (!frame->has_transmitter)
        return;
    if (frame->network.standard > 0 && frame->network.standard <= ROOMTAIL_STANDARD_BE) {
        self->network = frame->network;
        self->features = frame->features;
    }
    if (frame->flaw == ROOMTAIL_FLAW_NONE && frame->width_mhz <= 20 && isfinite(frame->snr_db)) {
        self->level_frames[frame->to_group]++;
        self->level_sum[frame->to_group] += rt_from_db(frame->snr_db);
    }
}

void rt_activity_add_hosted(rt_activity *self, const roomtail_hosted *listed)
{
    roomtail_hosted *known = &self->hosted;
    for (int n = 0; n < listed->count && n < ROOMTAIL_MAX_HOSTED; n++) {
        const roomtail_hosted_network *next = &listed->networks[n];
        int at = 0;
        while (at < known->count && memcmp(known->networks[at].bssid, next->bssid, 6) != 0)
            at++;
        if (at == ROOMTAIL_MAX_HOSTED || next->ssid_length > ROOMTAIL_SSID_MAX)
            continue;
        known->networks[at] = *next;
        known->count += at == known->count;
    }
}

bool rt_activity_hosts(const rt_activity *self, const char *ssid)
{
    int length = (int)strlen(ssid);
    for (int n = 0; n < self->hosted.count; n++)
        if (self->hosted.networks[n].ssid_length == length &&
            memcmp(self->hosted.networks[n].ssid, ssid, length) == 0)
            return true;
    return false;
}

double rt_activity_snr_db(const rt_activity *self)
{
    bool group = self->level_frames[true] > 0;
    return rt_db(self->level_sum[group] / self->level_frames[group]);
}

int rt_activity_decoded_mcs(const rt_activity *self, int guard)
{
    const rt_tally *tally = &self->tallies[guard];
    int mcs = RT_HT_TOP_MCS;
    while (mcs >= 0 &&
           (tally->good[mcs] < ENOUGH_FRAMES || 2 * tally->good[mcs] < tally->read[mcs]))
        mcs--;
    return mcs;
}

/* -1 of nothing. */
static int median(const float *counts, int size)
{
    float all = 0, below = 0;
    for (int n = 0; n < size; n++)
        all += counts[n];
    for (int n = 0; n < size && all > 0; n++)
        if (2 * (below += counts[n]) >= all)
            return n;
    return -1;
}

void rt_activity_describe(const rt_activity *self, double memory_s, roomtail_estimate *estimate)
{
    estimate->network = self->network;
    estimate->features = self->features;
    if (self->hosted.count)
        estimate->network.hosted_count = (uint8_t)self->hosted.count;
    estimate->gain_db = (float)self->gain_db;
    rt_activity now = *self;
    forget(&now, estimate->stream_s, memory_s);
    float all = 0;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++)
        all += now.tallies[g].frames;
    for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
        const rt_tally *tally = &now.tallies[g];
        estimate->guards[g].retry_share =
            tally->tries >= ENOUGH_FRAMES ? tally->retries / tally->tries : NAN;
        if (tally->frames == 0)
            continue;
        int width = median(tally->by_width, RT_WIDTHS);
        estimate->guards[g].traffic = (roomtail_traffic){
            .share = tally->frames / all,
            .frames = tally->frames,
            .mcs = (int8_t)median(tally->by_mcs, RT_COUNT(tally->by_mcs)),
            .streams = (uint8_t)(1 + median(tally->by_streams, RT_MOST_STREAMS)),
            .width_mhz = (int16_t)(20 << (width < 0 ? 0 : width)),
        };
    }
}
