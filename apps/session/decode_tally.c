#include "session/decode_tally.h"

#include <math.h>
#include <string.h>

/* Distant stations fail on any air, but not four times for each frame that is heard. */
static const uint64_t FAILURES_PER_FRAME = 4;

/* A tone makes false preambles without end. So what is heard must be little too: under a handful of
 * frames, and half of one network's beacons. */
static const double FEW_FRAMES = 16, FEW_PER_S = 5;

/* An overdriven radio clips its frames. Samples with the wrong sign clip the idle air too. */
static const double CLIPPED_FRAMES = 0.9, CLIPPED_SAMPLES = 0.05;

/* A pause counts from three of the usual ones, if it misses two beacons or costs a twentieth. */
static const double USUAL_PAUSES = 3, LONG_PAUSE_S = 0.25, COSTLY_SHARE = 0.05;

static const double QUIET_PEAK_DBFS = -18; /* 16 steps of 8 bits */

static void end_pause(decode_tally *self, double stream_s)
{
    if (self->heard && stream_s - self->last_s > self->pause.length_s) {
        self->pause.from_s = self->last_s;
        self->pause.length_s = stream_s - self->last_s;
        self->pause.noise = self->last_noise;
    }
}

static void add_frame(decode_tally *self, const roomtail_frame *frame)
{
    self->frames++;
    self->good_fcs += frame->fcs == ROOMTAIL_FCS_GOOD;
    self->clipped += frame->flaw == ROOMTAIL_FLAW_CLIPPED;
    if (frame->fcs != ROOMTAIL_FCS_GOOD && !frame->has_transmitter) {
        self->failed += frame->fcs == ROOMTAIL_FCS_BAD;
        return;
    }
    end_pause(self, frame->stream_s);
    if (self->heard++ == 0)
        self->first_s = frame->stream_s;
    self->last_s = fmax(self->last_s, frame->stream_s);
    self->last_noise = frame->noise;
}

void decode_tally_add(decode_tally *self, const roomtail_record *record)
{
    const roomtail_status *status = record->status;
    if (record->frame)
        add_frame(self, record->frame);
    if (!status || !status->final)
        return;
    self->end_s = status->stream_s;
    end_pause(self, status->stream_s);
    self->failed += status->rejected[ROOMTAIL_REJECT_NO_LONG_TRAINING] +
                    status->rejected[ROOMTAIL_REJECT_BAD_SIGNAL_FIELD];
    self->radio_failed |= roomtail_status_fault(status) != NULL;
    self->clipped_share = status->clipped_share;
    for (int n = 0; n < status->warning_count; n++)
        if (strcmp(status->warnings[n].code, "interference") == 0)
            self->interference = status->warnings[n];
        else if (strcmp(status->warnings[n].code, "quantisation") == 0)
            self->too_quiet |= status->peak_dbfs < QUIET_PEAK_DBFS;
}

bool decode_tally_is_poor(const decode_tally *self)
{
    bool few = (double)self->heard < FEW_FRAMES + FEW_PER_S * self->end_s;
    return self->good_fcs == 0 || (few && self->failed > FAILURES_PER_FRAME * self->heard) ||
           ((double)self->clipped > CLIPPED_FRAMES * (double)self->frames &&
            self->clipped_share > CLIPPED_SAMPLES);
}

bool decode_tally_broke_off(const decode_tally *self)
{
    double length_s = self->pause.length_s, others_s = self->end_s - self->first_s - length_s;
    return self->heard && length_s > USUAL_PAUSES * others_s / (double)self->heard &&
           length_s > fmin(LONG_PAUSE_S, COSTLY_SHARE * self->end_s);
}
