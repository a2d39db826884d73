/* The input is four bytes of choices, then samples, which go through the monitor to messages. */
#include <math.h>
#include <string.h>

#include <roomtail/message.h>
#include <roomtail/monitor.h>

#include "fuzz.h"

typedef struct {
    roomtail_formatter *formatter;
    uint64_t end, samples;
    bool finished;
} run;

static void on_record(const roomtail_record *record, void *user)
{
    run *self = user;
    roomtail_message message;
    REQUIRE(!self->finished);
    REQUIRE(roomtail_formatter_execute(self->formatter, record, &message, NULL) == ROOMTAIL_OK);
    if (record->frame)
        REQUIRE(record->frame->sample <= self->end &&
                record->frame->ssid_length <= ROOMTAIL_SSID_MAX);
    self->finished = record->status && record->status->final;
    if (self->finished)
        REQUIRE(record->status->samples == self->samples);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const double rates_hz[] = {20e6, 20e6, 25e6, 40e6};
    if (size < 4)
        return 0;
    bool floats = data[0] & 1;
    roomtail_monitor_settings settings;
    roomtail_monitor_defaults(&settings);
    settings.interval_s = 1e-3;
    settings.receiver.decode_all = data[0] & 2;
    settings.receiver.unscaled = data[0] & 4;
    settings.receiver.rate_hz = rates_hz[data[0] >> 3 & 3];
    settings.offsets_hz[0] = data[0] & 32 ? (settings.receiver.rate_hz - 20e6) / 2 : 0;
    size_t width = floats ? 8 : 4, count = (size - 4) / width, chunk = 64 * (size_t)data[1] + 7;
    uint8_t *samples = malloc(size); /* aligned, as the input need not be */
    run self = {.formatter = roomtail_formatter_create("fuzz", NULL),
                .end = data[0] & 64 ? UINT32_MAX - 1000 : 0};
    roomtail_monitor *monitor = roomtail_monitor_create(&settings, on_record, &self, NULL);
    REQUIRE(samples && monitor && self.formatter);
    memcpy(samples, data + 4, size - 4);

    for (size_t n = 0; self.samples < count; n++) {
        uint64_t gap = n + 1 == data[2] ? (uint64_t)1 << data[3] % 40 : 0;
        roomtail_buffer buffer = {.samples = samples + self.samples * width,
                                  .format = floats ? ROOMTAIL_CF32 : ROOMTAIL_CI16,
                                  .count =
                                      chunk < count - self.samples ? chunk : count - self.samples,
                                  .index = self.end + gap,
                                  .lost = gap,
                                  .frequency_hz = data[0] & 128 ? 2.437e9 : 5.18e9,
                                  .gain_db = n + 1 == data[3] ? 10 : NAN};
        self.end = buffer.index + buffer.count;
        self.samples += buffer.count;
        roomtail_monitor_execute(monitor, &buffer);
    }
    roomtail_monitor_finish(monitor);
    REQUIRE(self.finished);
    roomtail_monitor_destroy(monitor);
    roomtail_formatter_destroy(self.formatter);
    free(samples);
    return 0;
}
