/* The receiver's flow: runs of samples into the stream, and triggers out of it as frames. */
#include <roomtail/receiver.h>

#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "base/units.h"
#include "frontend/intake.h"
#include "mac/decoder.h"
#include "mac/exchange.h"
#include "monitor/shared_intake.h"

/* The two training symbols differ by the noise, measured to 18%, and by phase noise of up to four
 * degrees. Beyond that, something else was on the air. */
static const double NOISE_LEEWAY = 3, PHASE_NOISE = 0.005;

/* An 802.11b frame's many symbols average ten times as much away. */
static const double DSSS_ERROR = 10 * PHASE_NOISE;

/* From 30 dB on, thermal noise no longer limits a channel estimate, or the frame's decoding. */
static const double TAPER_FROM_SNR = 1000;

/* The detector finds a frame before it has gone this far past the frame's start. */
static const int DETECTION_LAG = RT_BODY_START;

static const int64_t NO_DSSS = INT64_MAX;

struct roomtail_receiver {
    rt_intake own_intake;
    rt_stream stream;
    rt_decoder decoder;

    roomtail_receiver_settings settings;
    roomtail_frame_callback *on_frame;
    void *user;
    rt_intake *intake;
    roomtail_receiver *sharer; /* the next that it serves, or NULL */

    /* The run: samples without a gap or a retune. */
    uint64_t run_index, next_index;
    double frequency_hz, gain_db;
    int64_t limit; /* the position at which it ended; INT64_MAX while it lasts */

    enum {
        SEARCHING,
        AWAITING_SIGNAL_FIELDS,
        AWAITING_HEADER,
        AWAITING_DSSS_HEADER,
        AWAITING_BODY,
    } state;
    bool running; /* a run has begun */
    rt_trigger trigger;
    int64_t rise;   /* in energy: the next to look at, or how far there is none; NO_DSSS at 5 GHz */
    int64_t unread; /* where the samples that the decoder has yet to read begin */
    roomtail_frame frame;
    roomtail_body body; /* during the callback, or with no bytes */
    rt_exchange exchange;
    int64_t busy_until; /* the end of the frames so far */
    double busy_power;  /* of the last one */

    rt_health health;
    rt_detector detector;
    rt_idle idle;
};

void roomtail_receiver_defaults(roomtail_receiver_settings *settings)
{
    *settings = (roomtail_receiver_settings){.rate_hz = RT_RATE_HZ};
}

roomtail_receiver *roomtail_receiver_create(const roomtail_receiver_settings *settings,
                                            roomtail_frame_callback *on_frame, void *user,
                                            roomtail_error *error)
{
    roomtail_receiver *self = rt_allocate_aligned(sizeof *self, error);
    if (!self)
        return NULL;
    self->settings = *settings;
    self->on_frame = on_frame;
    self->user = user;
    self->intake = &self->own_intake;
    self->frequency_hz = self->gain_db = NAN;
    self->decoder.decode_all = settings->decode_all;
    if (rt_intake_init(self->intake, settings, (rt_outlet){&self->stream, &self->health}, error) &&
        rt_decoder_init(&self->decoder, &self->stream, &self->idle.floor, error))
        return self;
    roomtail_receiver_destroy(self);
    return NULL;
}

bool rt_receivers_share_intake(roomtail_receiver *const *receivers, int count)
{
    rt_outlet outlets[ROOMTAIL_MAX_CHANNELS];
    double offsets_hz[ROOMTAIL_MAX_CHANNELS];
    for (int c = 0; c < count; c++) {
        outlets[c] = *receivers[c]->intake->outlets;
        offsets_hz[c] = receivers[c]->settings.offset_hz;
    }
    if (count < 2 || !rt_intake_share(receivers[0]->intake, outlets, offsets_hz, count))
        return false;
    for (int c = 1; c < count; c++) {
        receivers[c]->intake = receivers[0]->intake;
        receivers[c - 1]->sharer = receivers[c];
    }
    return true;
}

static void advance_idle(roomtail_receiver *self, int64_t position)
{
    rt_idle_advance(&self->idle, &self->stream, &self->decoder.forward,
                    position < self->limit ? position : self->limit);
    self->health.all.groups += self->idle.groups;
    self->health.all.busy_groups += self->idle.busy_groups;
    self->health.all.still_groups += self->idle.still_groups;
    self->idle.groups = self->idle.busy_groups = self->idle.still_groups = 0;
}

/* The frame's place in the stream, its noise, and what spoils it. */
static void place_frame(roomtail_receiver *self, roomtail_frame *frame)
{
    int64_t start = self->decoder.start;
    bool dsss = rt_decoder_has_dsss(&self->decoder);
    *frame = (roomtail_frame){
        .sample = self->run_index + (start > 0 ? llround((double)start / self->intake->step) : 0),
        .span = llround(self->decoder.signal.duration / self->intake->step),
        .frequency_hz = self->frequency_hz + self->settings.offset_hz,
        .gain_db = self->gain_db,
    };
    memcpy(frame->narrow, self->idle.floor.narrow, sizeof frame->narrow); /* as for its taper */
    frame->stream_s = (double)frame->sample / self->settings.rate_hz;

    double power = self->decoder.power, disagreement = self->decoder.disagreement;
    frame->noise = rt_idle_noise_before(&self->idle, &self->stream, &self->decoder.forward,
                                        self->busy_until, start, NOISE_LEEWAY * disagreement);
    if (!(frame->noise < NOISE_LEEWAY * disagreement)) {
        frame->noise = disagreement;
        frame->no_idle_air = true;
        if (!self->health.all.without_idle_air++ || disagreement < self->health.least_noise)
            self->health.least_noise = disagreement;
    }
    frame->snr_db = rt_db(power / frame->noise - 0.5); /* two symbols' mean holds half the noise */

    /* Of many senders at once, no disagreement is stated: it could not be put down to a room. */
    bool many_senders = self->decoder.signal.trigger_based;
    frame->disagreement = many_senders ? 0 : (float)disagreement;
    double all_noise = frame->noise * (1 + rt_narrow_power(frame->narrow));
    double rounding = rt_health_rounding_noise(&self->health, self->settings.rate_hz);
    frame->rounding_percent = (uint8_t)fmin(100 * rounding / frame->noise, UINT8_MAX);
    if (start > self->busy_until && !dsss) /* or it may be the last frame that ends */
        frame->level_fall_tenths_db = (uint8_t)fmin(
            10 * rt_preamble_level_fall_db(&self->decoder.preamble, all_noise), UINT8_MAX);
    if (start < -RT_BLOCK)
        frame->flaw = ROOMTAIL_FLAW_GAP;
    else if (rt_clipping_within(&self->intake->clipping, start + RT_STF_END,
                                start + (dsss ? self->decoder.signal.body_start : RT_SIGNAL_START)))
        frame->flaw = ROOMTAIL_FLAW_CLIPPED;
    else if (disagreement > NOISE_LEEWAY * all_noise + (dsss ? DSSS_ERROR : PHASE_NOISE) * power ||
             many_senders)
        frame->flaw = ROOMTAIL_FLAW_COLLIDED;
}

static void report(const roomtail_receiver *self, const roomtail_frame *frame)
{
    if (frame && self->on_frame)
        self->on_frame(frame, self->user);
}

/* Reports the frame that waits for an answer, if none can start from here on. */
static void give_up_before(roomtail_receiver *self, int64_t position)
{
    if (position > rt_exchange_deadline(&self->exchange))
        report(self, rt_exchange_release(&self->exchange));
}

static void skip_rises_to(roomtail_receiver *self, int64_t position)
{
    if (position > self->rise)
        self->rise = position / RT_FFT * RT_FFT;
}

static void read_header(roomtail_receiver *self)
{
    rt_decoder *decoder = &self->decoder;
    place_frame(self, &self->frame);
    bool awaited = rt_exchange_awaits(&self->exchange, decoder->start, &decoder->signal);
    if (!awaited)
        give_up_before(self, INT64_MAX);
    rt_decoder_read_header(decoder, self->frame.stream_s, self->frame.flaw, awaited, self->limit);
    self->busy_until = decoder->start + decoder->signal.duration;
    self->busy_power = decoder->power;
    self->intake->tuner.body.power = rt_stream_power(&self->stream, self->unread + RT_STF_END);
}

/* One frame in 200 has a stretch that passes for a preamble and a signal field, mostly at its
 * second short training field. A real frame on top of another is stronger, or it could not be read.
 */
static bool is_part_of_last_frame(const roomtail_receiver *self)
{
    const double least_disagreement = 0.1; /* or the last frame is over, whatever it stated */
    const rt_decoder *decoder = &self->decoder;
    return self->trigger.start < self->busy_until && decoder->power < self->busy_power &&
           decoder->disagreement > least_disagreement * decoder->power;
}

static bool begin_frame(roomtail_receiver *self)
{
    static const roomtail_reject reasons[] = {
        [RT_NO_LONG_TRAINING] = ROOMTAIL_REJECT_NO_LONG_TRAINING,
        [RT_BAD_SIGNAL_FIELD] = ROOMTAIL_REJECT_BAD_SIGNAL_FIELD,
        [RT_CUT_SHORT] = ROOMTAIL_REJECT_GAP,
    };
    rt_decoder *decoder = &self->decoder;
    const rt_noise_floor *floor = decoder->preamble.floor;
    decoder->preamble.taper_from =
        floor->narrow[0].level_db > 0 ? 0 : TAPER_FROM_SNR * rt_idle_noise(&self->idle);
    rt_finding finding =
        rt_decoder_begin(decoder, &self->trigger, rt_dc_value(&self->idle.dc), self->limit);
    if (finding == RT_FRAME && is_part_of_last_frame(self))
        finding = RT_NO_LONG_TRAINING;
    if (finding == RT_NO_LONG_TRAINING && self->trigger.sharp)
        return false;
    if (finding != RT_NO_LONG_TRAINING) /* and no further: a stronger frame may start in the body */
        rt_detector_skip_to(&self->detector, self->trigger.start + RT_BODY_START);
    if (finding != RT_FRAME) {
        /* Later formats have a second short training field, inside the frame. */
        self->health.all.rejected[reasons[finding]] +=
            finding != RT_NO_LONG_TRAINING || self->trigger.start >= self->busy_until;
        return false;
    }
    return true;
}

/* Both detectors go on through the body, where a stronger frame may start. */
static bool begin_dsss_frame(roomtail_receiver *self)
{
    rt_decoder *decoder = &self->decoder;
    bool found =
        rt_decoder_begin_dsss(decoder, self->rise, rt_dc_value(&self->idle.dc), self->limit);
    self->rise += RT_RISE_LENGTH;
    if (found) {
        read_header(self);
        skip_rises_to(self, decoder->start + decoder->signal.body_start);
    }
    return found;
}

/* Lets go of the stretch of a long frame that has been read. */
static void pass_stretch(roomtail_receiver *self)
{
    self->unread = self->decoder.dsss.position;
    rt_detector_skip_to(&self->detector, self->unread);
    skip_rises_to(self, self->unread);
    advance_idle(self, self->unread - RT_FFT);
}

static void pass_on_frame(roomtail_receiver *self)
{
    const rt_decoder *decoder = &self->decoder;
    bool good = self->frame.fcs == ROOMTAIL_FCS_GOOD;
    if (good)
        rt_exchange_hear(&self->exchange, decoder->start, &decoder->signal, &decoder->mac);
    give_up_before(self, INT64_MAX);
    if (rt_exchange_hold(&self->exchange, decoder->start, &decoder->signal, &self->frame))
        return;
    if (good)
        self->body = rt_decoder_body(decoder);
    if (good && self->body.hosted)
        self->frame.hosted = *self->body.hosted;
    report(self, &self->frame);
    self->body.bytes = NULL;
}

static void end_frame(roomtail_receiver *self)
{
    rt_decoder_describe(&self->decoder, &self->frame);
    rt_health_count_frame(&self->health, &self->frame);
    self->health.all.shed += self->decoder.shed;
    pass_on_frame(self);
    self->state = SEARCHING;
}

/* A rise in energy wakes the 802.11b receiver only once the OFDM detector has let it pass. */
static bool find_start(roomtail_receiver *self)
{
    bool rose = self->rise != NO_DSSS && rt_find_rise(&self->stream, &self->rise);
    int64_t until = rose ? self->rise + DETECTION_LAG : INT64_MAX;
    if (rt_detect(&self->detector, &self->stream, until, &self->trigger)) {
        give_up_before(self, self->trigger.start - RT_PREAMBLE_SEARCH);
        /* Before any wait, or a status in between would depend on where the last buffer ended. */
        advance_idle(self, self->trigger.start + RT_STF_END - RT_FFT / 2);
        self->unread = self->trigger.start;
        self->state = AWAITING_SIGNAL_FIELDS;
        return true;
    }
    give_up_before(self, self->detector.position - DETECTION_LAG);
    if (self->detector.position < until)
        return false;
    advance_idle(self, self->unread = self->rise);
    self->state = AWAITING_DSSS_HEADER;
    return true;
}

/* Whether the stream has come so far. If so, the decoder may read it. */
static bool has_come(roomtail_receiver *self, int64_t position)
{
    if (self->limit == INT64_MAX && self->stream.end < position)
        return false;
    rt_stream_fill_part(&self->stream, self->unread, position);
    return true;
}

/* Each step waits for a fixed position, so that the size of the buffers changes nothing. */
static bool take_step(roomtail_receiver *self)
{
    switch (self->state) {
    case SEARCHING:
        return find_start(self);
    case AWAITING_SIGNAL_FIELDS:
        if (!has_come(self, self->trigger.start + RT_DECODER_LOOKAHEAD))
            return false;
        self->state = begin_frame(self) ? AWAITING_HEADER : SEARCHING;
        return true;
    case AWAITING_HEADER:
        if (!has_come(self, self->decoder.wanted_end))
            return false;
        read_header(self);
        skip_rises_to(self, self->busy_until);
        self->state = AWAITING_BODY;
        return true;
    case AWAITING_DSSS_HEADER:
        if (!has_come(self, self->rise + RT_DSSS_LOOKAHEAD))
            return false;
        self->state = begin_dsss_frame(self) ? AWAITING_BODY : SEARCHING;
        return true;
    case AWAITING_BODY:
        if (!has_come(self, self->decoder.wanted_end))
            return false;
        if (rt_decoder_finish(&self->decoder, self->limit))
            end_frame(self);
        else
            pass_stretch(self);
        return true;
    }
    return false;
}

static void search(roomtail_receiver *self, int fresh)
{
    rt_stream_append(&self->stream, fresh);
    while (take_step(self))
        continue;
    int64_t searched = self->detector.position - RT_FFT;
    if (self->state == SEARCHING) /* no further than the next trigger or rise will ask */
        advance_idle(self, searched < self->rise ? searched : self->rise);
    rt_stream_keep_from(&self->stream, self->idle.position);
}

/* Follows the tuner over what it left out of a body, and tells it how much more may go. */
static void skip_body(roomtail_receiver *self)
{
    rt_unread_body *body = &self->intake->tuner.body;
    if (body->skipped) {
        rt_stream_skip(&self->stream, body->skipped);
        rt_idle_skip(&self->idle, body->skipped);
        self->detector.position += body->skipped;
        skip_rises_to(self, self->stream.summed);
        body->skipped = 0;
    }
    /* All that is left out counts as busy air, so a frame near that limit is not. */
    bool unread = self->state == SEARCHING && rt_idle_is_busy(&self->idle, body->power / 2);
    body->outputs = unread ? self->busy_until - self->stream.end : 0;
}

static void start_run(roomtail_receiver *self, uint64_t index)
{
    self->running = true;
    self->run_index = index;
    self->limit = INT64_MAX;
    self->busy_until = INT64_MIN;
    self->detector = (rt_detector){0};
    self->rise = self->frequency_hz > RT_DSSS_BELOW_HZ ? NO_DSSS : 0;
    self->exchange.cleared = false;
    rt_idle_restart(&self->idle);
    rt_stream_restart(&self->stream);
}

static void retune(roomtail_receiver *self, const roomtail_buffer *buffer)
{
    self->frequency_hz = buffer->frequency_hz;
    self->gain_db = buffer->gain_db;
    self->idle = (rt_idle){0};
    self->decoder.senders.count = 0;
    self->health.earlier_peak = self->health.peak = 0;
}

void roomtail_receiver_execute(roomtail_receiver *self, const roomtail_buffer *buffer)
{
    bool retuned = !rt_same(buffer->frequency_hz, self->frequency_hz) ||
                   !rt_same(buffer->gain_db, self->gain_db);
    if (retuned || buffer->index != self->next_index)
        roomtail_receiver_flush(self);
    uint64_t due = self->next_index + buffer->lost;
    uint64_t spared = !retuned && self->next_index && buffer->index > due ? buffer->index - due : 0;
    if (retuned)
        self->intake->tuner.dc = (rt_dc){0};
    if (!self->running)
        rt_intake_restart(self->intake);
    for (roomtail_receiver *each = self; each; each = each->sharer) {
        if (retuned)
            retune(each, buffer);
        if (!each->running)
            start_run(each, buffer->index);
        each->health.all.samples += buffer->count;
        rt_health_count_loss(&each->health, buffer->lost, self->settings.rate_hz);
        each->health.all.spared_groups += (double)spared * self->intake->step / RT_FFT;
        each->next_index = buffer->index + buffer->count;
    }
    for (size_t next = 0; next < buffer->count;) {
        int fresh = rt_intake_execute(self->intake, buffer, &next);
        for (roomtail_receiver *each = self; each; each = each->sharer)
            search(each, fresh);
        if (self->intake->tuned && !self->sharer)
            skip_body(self);
    }
    rt_stream_fill(&self->stream);
}

/* Silence after the end lets the detector see a last short training field stop. */
static void end_run(roomtail_receiver *self)
{
    const int silence = 512;
    rt_stream *stream = &self->stream;
    int at = rt_stream_index(stream, stream->end);
    memset(stream->re + at, 0, silence * sizeof(float));
    memset(stream->im + at, 0, silence * sizeof(float));
    self->limit = stream->end;
    search(self, silence);
    give_up_before(self, INT64_MAX);
    self->running = false;
}

void roomtail_receiver_flush(roomtail_receiver *self)
{
    int fresh = self->running ? rt_intake_flush(self->intake) : 0;
    for (roomtail_receiver *each = self; each && each->running; each = each->sharer) {
        search(each, fresh);
        end_run(each);
    }
}

const roomtail_body *roomtail_receiver_get_body(const roomtail_receiver *self)
{
    return self->body.bytes ? &self->body : NULL;
}

void roomtail_receiver_shed(roomtail_receiver *self, bool on)
{
    self->decoder.shedding = on;
}

void roomtail_receiver_take_status(roomtail_receiver *self, bool final, roomtail_status *status)
{
    *status = (roomtail_status){
        .stream_s = (double)self->next_index / self->settings.rate_hz,
        .final = final,
        .frequency_hz = self->frequency_hz + self->settings.offset_hz,
        .gain_db = self->gain_db,
        .rate_hz = self->settings.rate_hz,
        .load = NAN,
    };
    rt_health_report(&self->health, &self->idle, &self->intake->clipping, status);
}

void roomtail_receiver_destroy(roomtail_receiver *self)
{
    if (!self)
        return;
    rt_decoder_free(&self->decoder);
    rt_intake_free(&self->own_intake);
    rt_free_aligned(self);
}
