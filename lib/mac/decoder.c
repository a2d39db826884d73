#include "mac/decoder.h"

#include <math.h>
#include <string.h>

#include "base/eviction.h"
#include "base/units.h"
#include "mac/elements.h"

/* A header that needed less than this overruled has a bit error rate under 10^-4 at any coding
 * rate, and would have to turn into another known address to do harm. */
static const float CLEAN = 0.002F;

/* A known network's name is read again this often. Its first frames are studied for the channel
 * that their data shows, and then one this often for a group and one for a single receiver: so
 * every beacon. */
static const double NAME_EVERY_S = 1, STUDY_EVERY_S = 0.09;
static const int FIRST_STUDIES = 48;

/* Whatever is on the air, no more than this share of it is decoded in full, after a first burst.
 * Asked for everything, the share still bounds frames that claim to overlap. */
static const double DECODED_SHARE = 0.15, DECODED_SHARE_OF_ALL = 2, BURST_S = 0.1;

/* A recording may end just inside a symbol's last samples, which the window does not need. */
static const int SPARE = 4;

/* 802.11b is read in stretches of this many bytes at most: 3.8 ms, which the stream holds. */
static const int STRETCH_BYTES = 480;

bool rt_decoder_init(rt_decoder *self, const rt_stream *stream, const rt_noise_floor *floor,
                     roomtail_error *error)
{
    self->preamble.reader = (rt_reader){.stream = stream, .fft = &self->forward};
    self->preamble.floor = floor;
    self->dsss.stream = stream;
    self->credit_s = BURST_S;
    return rt_fft_init(&self->forward, RT_FFT, FFTW_FORWARD, error) &&
           rt_fft_init(&self->inverse, RT_FFT, FFTW_BACKWARD, error);
}

static int available(const rt_decoder *self, int64_t limit)
{
    const int plenty = 8 * RT_LONGEST_FRAME;
    return limit - plenty > self->start ? plenty : (int)(limit - self->start) + SPARE;
}

static void set_levels(rt_decoder *self, float power, float disagreement, double scale)
{
    self->power = power / (scale * scale);
    self->disagreement = fmax(disagreement / (scale * scale), 1e-12 * self->power);
}

/* From the frame's start to the end of what its first `bytes` need. */
static int reach(const rt_decoder *self, int bytes)
{
    return rt_decoder_has_dsss(self)
               ? self->signal.body_start + 8 * bytes / self->dsss.depth * RT_DSSS_SYMBOL
               : rt_body_reach(&self->body, bytes);
}

static int header_bytes(const rt_signal *signal)
{
    return RT_MAC_HEADER + (signal->aggregate ? RT_MAC_DELIMITER : 0);
}

/* The symbols that show the sender's cyclic shift. Later formats change theirs after their signal
 * fields. */
static int shifted_symbols(const rt_decoder *self, int64_t limit)
{
    int most = self->signal.format == ROOMTAIL_FORMAT_LEGACY ? RT_MOST_BOUNDARIES : 3;
    int end = available(self, limit) < self->signal.duration ? available(self, limit)
                                                             : self->signal.duration;
    int symbols = (end - RT_SIGNAL_START) / RT_SYMBOL;
    return symbols < most ? symbols : most;
}

static void want_header(rt_decoder *self, int64_t limit)
{
    rt_body_start(&self->body, &self->signal, &self->equaliser);
    int shifted = RT_SIGNAL_START + shifted_symbols(self, limit) * RT_SYMBOL;
    int header = self->signal.mode ? reach(self, header_bytes(&self->signal)) : 0;
    self->wanted_end = self->start + (header > shifted ? header : shifted) + RT_EQUALISER_REACH;
}

rt_finding rt_decoder_begin(rt_decoder *self, const rt_trigger *trigger, float complex dc,
                            int64_t limit)
{
    if (trigger->start + RT_SIGNAL_START > limit)
        return RT_CUT_SHORT;
    self->preamble.reader.dc = dc;
    if (!rt_preamble_find(&self->preamble, trigger, &self->inverse))
        return RT_NO_LONG_TRAINING;
    const rt_preamble *preamble = &self->preamble;
    self->start = preamble->start;
    set_levels(self, preamble->power, preamble->disagreement, preamble->reader.scale);
    if (available(self, limit) < RT_BODY_START)
        return RT_CUT_SHORT;
    rt_equaliser_start(&self->equaliser, &self->preamble, &self->inverse);
    if (!rt_signal_read(&self->signal, &self->equaliser, available(self, limit)))
        return RT_BAD_SIGNAL_FIELD;
    want_header(self, limit);
    return RT_FRAME;
}

static bool measure_dsss(rt_decoder *self)
{
    bool good = rt_dsss_channel_measure(&self->dsss_channel, &self->dsss);
    set_levels(self, self->dsss_channel.power * RT_FFT / ROOMTAIL_SUBCARRIERS,
               self->dsss_channel.residual, self->dsss.scale);
    return good;
}

bool rt_decoder_begin_dsss(rt_decoder *self, int64_t rise, float complex dc, int64_t limit)
{
    if (!rt_dsss_read_header(&self->dsss, rise, dc, limit, &self->signal) || !measure_dsss(self))
        return false;
    self->start = self->dsss_channel.start;
    return true;
}

static const uint8_t *bytes_of(const rt_decoder *self)
{
    return rt_decoder_has_dsss(self) ? self->dsss.bytes : self->body.bytes;
}

static void decode(rt_decoder *self, int bytes, int64_t limit)
{
    if (rt_decoder_has_dsss(self))
        rt_dsss_read_body(&self->dsss, bytes, limit);
    else
        rt_body_decode(&self->body, bytes);
}

static void want_more(rt_decoder *self)
{
    bool dsss = rt_decoder_has_dsss(self);
    int bytes = self->signal.length, most = self->dsss.bytes_read + STRETCH_BYTES;
    self->wanted_bytes = dsss && bytes > most ? most : bytes;
    self->wanted_end = self->start + reach(self, self->wanted_bytes) +
                       (dsss ? self->wanted_bytes + 2 * RT_FFT : RT_EQUALISER_REACH);
}

static uint64_t key_of(const uint8_t address[6])
{
    uint64_t key = 0;
    memcpy(&key, address, 6);
    return key;
}

/* NULL if it is not known. */
static rt_sender *find_sender(rt_senders *table, const uint8_t address[6])
{
    uint64_t key = key_of(address);
    for (int n = 0; n < table->count; n++)
        if (table->keys[n] == key)
            return &table->senders[n];
    return NULL;
}

static int least_missed(const rt_senders *table)
{
    int least = 0;
    double lowest = INFINITY;
    for (int n = 0; n < table->count; n++) {
        const rt_sender *sender = &table->senders[n];
        double rank = rt_eviction_rank(sender->heard_s, sender->frames, isfinite(sender->named_s));
        if (rank < lowest) {
            lowest = rank;
            least = n;
        }
    }
    return least;
}

/* Finds it, or adds it, if need be in place of another. */
static rt_sender *admit_sender(rt_senders *table, const uint8_t address[6])
{
    rt_sender *known = find_sender(table, address);
    if (known)
        return known;
    int place = table->count < RT_SENDERS ? table->count++ : least_missed(table);
    table->keys[place] = key_of(address);
    table->senders[place] = (rt_sender){.named_s = -INFINITY};
    return &table->senders[place];
}

/* Beacons may borrow, so that a flood of strangers cannot hide a new access point. */
static bool afford_body(rt_decoder *self)
{
    double share = self->decode_all ? DECODED_SHARE_OF_ALL : DECODED_SHARE;
    self->credit_s = fmin(self->credit_s + share * (self->stream_s - self->credited_s), BURST_S);
    self->credited_s = self->stream_s;
    if (self->credit_s < (self->mac.names_network ? -BURST_S : 0))
        return false;
    self->credit_s -= self->signal.duration / RT_RATE_HZ;
    return true;
}

/* Returns whether there is more to learn from the rest of the body. */
static bool peek(rt_decoder *self, int bytes, int64_t limit)
{
    bool dsss = rt_decoder_has_dsss(self);
    decode(self, bytes, limit);
    if (!rt_mac_peek(&self->mac, bytes_of(self), bytes, self->signal.aggregate))
        return false;
    if (!self->mac.has_transmitter)
        return self->signal.aggregate;
    rt_sender *sender = find_sender(&self->senders, self->mac.transmitter);
    self->studying = self->flaw != ROOMTAIL_FLAW_CLIPPED && self->flaw != ROOMTAIL_FLAW_GAP &&
                     (dsss || rt_data_channel_possible(&self->signal, &self->preamble)) &&
                     (!sender || sender->studies < FIRST_STUDIES ||
                      self->stream_s - sender->studied_s[self->mac.to_group] >= STUDY_EVERY_S);
    if (!sender || (!dsss && self->body.overruled > CLEAN))
        return true;
    self->sender = sender;
    return self->studying ||
           (self->mac.names_network && self->stream_s - sender->named_s >= NAME_EVERY_S);
}

/* Control frames name the senders of frames that cannot be read. They cost little more than a
 * header, so they are read whatever else is on the air. */
static bool is_evidence(const rt_decoder *self, bool awaited)
{
    return self->signal.length == RT_MAC_SHORTEST ||
           (self->mac.role == RT_MAC_REQUEST && self->signal.length == RT_MAC_RTS) ||
           (self->mac.role == RT_MAC_ANSWER && awaited);
}

void rt_decoder_read_header(rt_decoder *self, double stream_s, roomtail_flaw flaw, bool awaited,
                            int64_t limit)
{
    const rt_signal *signal = &self->signal;
    self->stream_s = stream_s;
    self->flaw = flaw;
    self->mac = (rt_mac){.ssid_length = -1};
    self->network = (roomtail_network){0};
    self->features = (roomtail_network_features){0};
    self->hosted.count = 0;
    self->sender = NULL;
    self->fcs = ROOMTAIL_FCS_UNCHECKED;
    self->studying = self->shed = self->has_data_channel = false;
    self->wanted_end = 0;
    bool dsss = rt_decoder_has_dsss(self);
    self->shift_ns =
        dsss ? NAN : rt_boundary_lead_ns(&self->preamble, shifted_symbols(self, limit));
    if (dsss ? signal->rate_mbps > 2 : !signal->mode)
        return;

    int header = header_bytes(signal);
    bool wanted = signal->length >= header + RT_MAC_FCS &&
                  reach(self, header) <= available(self, limit) && peek(self, header, limit);
    bool evidence = is_evidence(self, awaited);
    if (!wanted && !evidence && !self->decode_all)
        return;
    self->shed = self->shedding && !evidence;
    if (evidence || (!self->shed && afford_body(self)))
        want_more(self);
}

static void read_body(rt_decoder *self)
{
    rt_mac mac;
    bool good = rt_mac_read(&mac, bytes_of(self), self->signal.length, self->signal.aggregate);
    self->fcs = good ? ROOMTAIL_FCS_GOOD : ROOMTAIL_FCS_BAD;
    if (good) {
        self->mac = mac;
        self->sender = mac.has_transmitter ? admit_sender(&self->senders, mac.transmitter) : NULL;
    }
    if (good && mac.elements && mac.has_transmitter)
        rt_elements_read(mac.elements, mac.elements_length, mac.transmitter, &self->network,
                         &self->features, &self->hosted);
    rt_sender *sender = self->sender;
    if (sender && good && mac.names_network)
        sender->named_s = self->stream_s;
    if (sender && self->studying) {
        sender->studied_s[self->mac.to_group] = self->stream_s;
        sender->studies += sender->studies < FIRST_STUDIES;
        self->has_data_channel =
            good && !rt_decoder_has_dsss(self) &&
            rt_data_channel_measure(&self->body, &self->inverse, &self->data_channel);
        if (self->has_data_channel && self->flaw == ROOMTAIL_FLAW_NONE)
            rt_distortion_learn(&sender->distortion, &self->data_channel, &self->equaliser);
    }
}

bool rt_decoder_finish(rt_decoder *self, int64_t limit)
{
    if (self->wanted_end && reach(self, self->signal.length) <= available(self, limit)) {
        decode(self, self->wanted_bytes, limit);
        if (self->wanted_bytes < self->signal.length) {
            want_more(self);
            return false;
        }
        read_body(self);
    }
    /* Symbols that may be wrong stay out of the channel. */
    if (rt_decoder_has_dsss(self) &&
        (self->fcs == ROOMTAIL_FCS_GOOD || (self->sender && self->fcs != ROOMTAIL_FCS_BAD)))
        measure_dsss(self);
    if (self->sender) {
        self->sender->frames++;
        self->sender->heard_s = self->stream_s;
    }
    return true;
}

static void describe_ofdm(const rt_decoder *self, roomtail_frame *frame)
{
    rt_symbol channel = self->preamble.channel;
    if (self->sender)
        rt_distortion_correct(&self->sender->distortion, &channel);
    frame->cfo_hz = self->preamble.reader.cfo * RT_RATE_HZ;
    frame->tapered = self->preamble.tapered;
    const double training_noise = self->preamble.tapered ? 0.75 : 0.5;
    frame->channel_noise = frame->noise * training_noise;
    if (self->has_data_channel) {
        double share = rt_data_channel_blend(&self->data_channel, &self->equaliser, &channel);
        frame->data_share =
            share +
            (1 - share) * (self->sender ? rt_distortion_data_share(&self->sender->distortion) : 0);
        frame->data_reach_ns = (RT_GUARD - self->equaliser.lead) * 1e9 / RT_RATE_HZ;
        frame->channel_noise = frame->noise * ((1 - share) * (1 - share) * training_noise +
                                               share * share / self->data_channel.symbols);
        const rt_late_paths *late = &self->data_channel.late;
        frame->data_error = late->data_error;
        frame->late_power = late->late_power;
        frame->late_delay_ns = late->late_delay_ns;
        frame->data_window_ns = late->data_window_ns;
    }
    float unscale = 1 / self->preamble.reader.scale;
    if (self->signal.extended_range) { /* so that its level is that of the sender's other frames */
        unscale *= (float)M_SQRT1_2;
        frame->channel_noise /= 2;
        frame->snr_db -= rt_db(2);
    }
    for (int n = 0; n < ROOMTAIL_SUBCARRIERS; n++) {
        int entry = RT_CENTRE - 26 + n + (n >= 26);
        frame->channel[n][0] = crealf(channel.at[entry]) * unscale;
        frame->channel[n][1] = cimagf(channel.at[entry]) * unscale;
    }
}

static void describe_dsss(const rt_decoder *self, roomtail_frame *frame)
{
    rt_dsss_channel_describe(&self->dsss_channel, &self->dsss, frame);
    frame->snr_db = rt_db(self->power / frame->noise);
    frame->disagreement = (float)self->disagreement;
    frame->frequency_hz += self->dsss_channel.offset_hz;
    if (self->dsss_channel.offset_hz != 0)
        frame->flaw = ROOMTAIL_FLAW_OFF_CHANNEL;
}

void rt_decoder_describe(const rt_decoder *self, roomtail_frame *frame)
{
    frame->format = self->signal.format;
    frame->rate_mbps = self->signal.rate_mbps;
    frame->mcs = self->signal.mcs;
    frame->length = self->signal.length;
    frame->fcs = self->fcs;
    frame->width_mhz = (int16_t)self->signal.width_mhz;
    frame->guard_ns = (int16_t)self->signal.guard_ns;
    frame->streams = (uint8_t)self->signal.streams;
    frame->network = self->network;
    frame->features = self->features;
    /* What cannot be read is data, but for a few sounding frames. */
    bool read = self->sender || self->fcs == ROOMTAIL_FCS_GOOD;
    frame->carries_data =
        read ? self->mac.carries_data
             : frame->format > ROOMTAIL_FORMAT_LEGACY && !rt_decoder_has_dsss(self);
    frame->tries = read && frame->carries_data;
    frame->retries = frame->tries && self->mac.retry;
    frame->beamformed = self->signal.beamformed;
    frame->shift_ns = self->shift_ns;
    frame->ssid_length = self->mac.ssid_length;
    memcpy(frame->ssid, self->mac.ssid, sizeof frame->ssid);
    if (self->sender) {
        frame->has_transmitter = true;
        frame->to_group = self->mac.to_group;
        memcpy(frame->transmitter, self->mac.transmitter, sizeof frame->transmitter);
    }
    (rt_decoder_has_dsss(self) ? describe_dsss : describe_ofdm)(self, frame);
}

roomtail_body rt_decoder_body(const rt_decoder *self)
{
    return (roomtail_body){.bytes = bytes_of(self),
                           .length = self->signal.length,
                           .aggregate = self->signal.aggregate,
                           .hosted = self->hosted.count ? &self->hosted : NULL};
}

void rt_decoder_free(rt_decoder *self)
{
    rt_fft_free(&self->forward);
    rt_fft_free(&self->inverse);
    rt_dsss_free(&self->dsss);
    rt_dsss_channel_free(&self->dsss_channel);
}
