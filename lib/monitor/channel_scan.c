#include <roomtail/scan.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/channel.h>
#include <roomtail/receiver.h>
#include <roomtail/text.h>

#include "base/fail.h"
#include "base/json_values.h"
#include "message/records.h"
#include "verdict/activity.h"

typedef struct {
    roomtail_scan *scan;
    rt_activity
        activities[ROOMTAIL_SCAN_TRANSMITTERS]; /* for the level that a tracker would take */
} listener;

static roomtail_scan_transmitter *entry_for(roomtail_scan *scan, const uint8_t address[6])
{
    roomtail_scan_transmitter *least = scan->transmitters;
    for (int i = 0; i < scan->transmitter_count; i++) {
        roomtail_scan_transmitter *each = &scan->transmitters[i];
        if (memcmp(each->address, address, sizeof each->address) == 0)
            return each;
        /* An access point may send one beacon in the whole dwell, and still matters most. */
        if (2 * each->frames + (each->ssid_length >= 0) <
            2 * least->frames + (least->ssid_length >= 0))
            least = each;
    }
    if (scan->transmitter_count < ROOMTAIL_SCAN_TRANSMITTERS)
        least = &scan->transmitters[scan->transmitter_count++];
    *least = (roomtail_scan_transmitter){.ssid_length = -1};
    memcpy(least->address, address, sizeof least->address);
    return least;
}

static void on_frame(const roomtail_frame *frame, void *user)
{
    if (!frame->has_transmitter || frame->flaw == ROOMTAIL_FLAW_OFF_CHANNEL)
        return;
    listener *self = user;
    roomtail_scan_transmitter *sender = entry_for(self->scan, frame->transmitter);
    rt_activity *activity = &self->activities[sender - self->scan->transmitters];
    if (sender->frames++ == 0)
        *activity = (rt_activity){0};
    rt_activity_add(activity, frame, INFINITY);
    double snr_db = rt_activity_snr_db(activity); /* NaN while all its frames have flaws */
    sender->snr_db = isfinite(snr_db) ? snr_db : fmax(sender->snr_db, frame->snr_db);
    if (frame->ssid_length >= 0) {
        sender->ssid_length = frame->ssid_length;
        memcpy(sender->ssid, frame->ssid, sizeof sender->ssid);
    }
}

static int strongest_first(const void *a, const void *b)
{
    const roomtail_scan_transmitter *one = a, *other = b;
    return (one->snr_db < other->snr_db) - (one->snr_db > other->snr_db);
}

static void conclude(roomtail_scan *scan, roomtail_receiver *receiver)
{
    roomtail_status status;
    roomtail_receiver_flush(receiver);
    roomtail_receiver_take_status(receiver, true, &status);
    scan->stream_s = status.stream_s;
    scan->heard_s = (double)status.samples / status.rate_hz;
    scan->frames = status.frames - status.rejected[ROOMTAIL_REJECT_OFF_CHANNEL];
    scan->busy_share = status.busy_share;
    scan->clipped_share = status.clipped_share;
    scan->noise_dbfs = status.noise_dbfs;
    qsort(scan->transmitters, scan->transmitter_count, sizeof *scan->transmitters, strongest_first);
}

roomtail_result roomtail_scan_listen(roomtail_scan *scan, roomtail_source *source, double dwell_s,
                                     roomtail_error *error)
{
    const roomtail_source_info *info = roomtail_source_get_info(source);
    *scan = (roomtail_scan){.frequency_hz = info->frequency_hz, .gain_db = info->gain_db};
    if (!rt_check_range(error, "the dwell", dwell_s, 1e-3, 3600, " s"))
        return ROOMTAIL_BAD_SETTING;
    roomtail_receiver_settings settings;
    roomtail_receiver_defaults(&settings);
    settings.rate_hz = info->rate_hz;
    settings.unscaled = info->unscaled;
    roomtail_error fault;
    listener heard = {.scan = scan};
    roomtail_receiver *receiver = roomtail_receiver_create(&settings, on_frame, &heard, &fault);
    if (!receiver)
        return rt_fail(error, fault.result, "%s", fault.message);

    roomtail_result result = ROOMTAIL_OK;
    uint64_t left = (uint64_t)llround(dwell_s * info->rate_hz);
    while (left > 0 && (result == ROOMTAIL_OK || result == ROOMTAIL_AGAIN)) {
        roomtail_buffer buffer;
        result = roomtail_source_read(source, &buffer, error);
        if (result != ROOMTAIL_OK)
            continue;
        buffer.count = buffer.count < left ? buffer.count : (size_t)left;
        left -= buffer.count;
        scan->epoch_ns = buffer.epoch_ns;
        roomtail_receiver_execute(receiver, &buffer);
    }
    conclude(scan, receiver);
    roomtail_receiver_destroy(receiver);
    return result == ROOMTAIL_END ? ROOMTAIL_OK : result;
}

static json_t *pack_transmitter(const roomtail_scan_transmitter *sender)
{
    char address[ROOMTAIL_ADDRESS_TEXT];
    return json_pack(
        "{ss so sI so}", "transmitter", roomtail_address_format(address, sender->address), "ssid",
        sender->ssid_length < 0 ? json_null() : rt_json_text(sender->ssid, sender->ssid_length),
        "frames", (json_int_t)sender->frames, "snr_db", rt_json_number(sender->snr_db, 1));
}

char *roomtail_scan_format(const roomtail_scan *scan, const char *sensor, uint64_t seq)
{
    json_t *transmitters = json_array();
    for (int i = 0; i < scan->transmitter_count; i++)
        json_array_append_new(transmitters, pack_transmitter(&scan->transmitters[i]));
    roomtail_band band = ROOMTAIL_BAND_5G;
    int channel = roomtail_channel_number(scan->frequency_hz, &band);
    json_t *message = rt_json_envelope("scan", sensor, seq, scan->epoch_ns, scan->stream_s);
    json_object_update_new(
        message, json_pack("{so ss? so so so sI so so so so}", "channel",
                           channel ? json_integer(channel) : json_null(), "band",
                           channel ? roomtail_band_name(band) : NULL, "frequency_hz",
                           rt_json_number(scan->frequency_hz, 0), "gain_db",
                           rt_json_number(scan->gain_db, 1), "heard_s",
                           rt_json_number(scan->heard_s, 6), "frames", (json_int_t)scan->frames,
                           "busy_share", rt_json_number(scan->busy_share, 4), "clipped_share",
                           rt_json_significant(scan->clipped_share, 3), "noise_dbfs",
                           rt_json_number(scan->noise_dbfs, 1), "transmitters", transmitters));
    return rt_json_finish(message);
}
