/* A SoapySDR stream as packets: its sample formats, time stamps and overflows. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include <volk/volk.h>
#include <zlib.h>

#include "base/clock.h"
#include "base/simd.h"
#include "radio/soapy/soapy.h"

static const char *const FORMATS[] = {
    [RT_SOAPY_CS8] = "CS8", [RT_SOAPY_CS16] = "CS16", [RT_SOAPY_CF32] = "CF32"};

/* The full scale is stated for the native format alone: a bladeRF's CS16 ends at 2048, a HackRF's
 * at 32768. Any other native format is taken as floats, which end at 1. */
bool rt_soapy_choose_format(rt_soapy_radio *self, roomtail_error *error)
{
    double stated = 0;
    char *native = rt_soapy.Device_getNativeStreamFormat(RT_SOAPY_RX(self), &stated);
    if (!rt_soapy_check("tell its sample format", error))
        return false;
    /* 127 and 32767 stand for 128 and 32768. */
    int bits = stated >= 2 && stated <= 32768 ? 1 + (int)ceil(log2(stated)) : 16;
    self->format = strcmp(native, "CS8") == 0 && bits == 8 ? RT_SOAPY_CS8
                   : strcmp(native, "CS16") == 0           ? RT_SOAPY_CS16
                                                           : RT_SOAPY_CF32;
    self->full_scale = self->format != RT_SOAPY_CF32               ? exp2(bits - 1)
                       : strcmp(native, "CF32") == 0 && stated > 0 ? stated
                                                                   : 1;
    self->driver.device.bits = bits;
    rt_soapy._free(native);
    return true;
}

/* Each start has a new stream. A HackRF's or a bladeRF's that was only deactivated keeps samples
 * from before, at the old gain and frequency; and a LimeSDR calibrates for a new one. */
bool rt_soapy_start(rt_soapy_radio *self, roomtail_error *error)
{
    rt_soapy_stop(self);
    char text[128];
    snprintf(text, sizeof text, "%s", self->quirks->stream_args ? self->quirks->stream_args : "");
    if (self->remote) /* Over UDP it loses datagrams, and tells only its log. */
        rt_append(text, sizeof text, "%sremote:prot=tcp", text[0] ? "," : "");
    if (self->remote && self->quirks->bursts)
        rt_append(text, sizeof text, ",bufflen=%zu", self->quirks->buffer_samples);
    SoapySDRKwargs args = rt_soapy.Kwargs_fromString(text);
    self->stream = rt_soapy.Device_setupStream(self->handle, SOAPY_SDR_RX, FORMATS[self->format],
                                               (size_t[]){0}, 1, &args);
    bool made = rt_soapy_check("set up its stream", error);
    rt_soapy.Kwargs_clear(&args);
    if (!made)
        return false;
    size_t size = rt_soapy.Device_getStreamMTU(self->handle, self->stream);
    if (self->remote && self->quirks->buffer_samples)
        size = self->quirks->buffer_samples;
    self->takes_slots =
        self->quirks->hackrf_gains && !self->remote && size == RT_HACKRF_SAMPLES &&
        rt_soapy.Device_getNumDirectAccessBuffers(self->handle, self->stream) == RT_HACKRF_SLOTS;
    self->buffer_samples = size > 0 && size <= INT32_MAX ? size : RT_BLOCK_SAMPLES;
    self->buffer_used = 0;
    self->waiting = self->ended_abruptly = false;
    int code = rt_soapy.Device_activateStream(self->handle, self->stream, 0, 0, 0);
    return code == 0 || rt_soapy_fail("start its stream", code, error);
}

void rt_soapy_stop(rt_soapy_radio *self)
{
    if (!self->stream)
        return;
    rt_soapy.Device_deactivateStream(self->handle, self->stream, 0, 0);
    rt_soapy.Device_closeStream(self->handle, self->stream);
    self->stream = NULL;
}

static void mark_gap(rt_packet *chunk, size_t least_lost, size_t held)
{
    chunk->broken = true;
    chunk->least_lost = least_lost;
    chunk->held = held;
}

/* While a reader holds one of its slots, the HackRF's module stores the next buffer one slot too
 * far on. That buffer is lost, and the slot that was passed over is delivered again. So a slot is
 * given back at once, and copied afterwards: it is not written for another 14 buffers. A repeat
 * that still gets through counts as a gap. Buffers of one constant value, or that are all alike,
 * are no repeats. */
static int read_slot(rt_soapy_radio *self, size_t count, int *flags, long timeout_us)
{
    if (self->buffer_used == 0) {
        size_t place = 0;
        const void *bytes = NULL;
        int result = rt_soapy.Device_acquireReadBuffer(self->handle, self->stream, &place, &bytes,
                                                       flags, &(long long){0}, timeout_us);
        if (result <= 0)
            return result;
        rt_soapy.Device_releaseReadBuffer(self->handle, self->stream, place);
        memcpy(self->slot, bytes, sizeof self->slot);
        uint32_t sum = crc32(0, (const Bytef *)self->slot, sizeof self->slot);
        uint32_t *before = &self->slot_sums[place % RT_HACKRF_SLOTS];
        bool repeated = sum == *before && sum != self->last_sum &&
                        memcmp(self->slot, self->slot + 2, sizeof self->slot - 2) != 0;
        *before = self->last_sum = sum;
        if (repeated)
            return SOAPY_SDR_CORRUPTION;
    }
    memcpy(self->raw.bytes, self->slot + 2 * self->buffer_used, 2 * count);
    return (int)count;
}

/* Never across the end of one of the driver's buffers. Gaps lie there, and a HackRF's module drops
 * the part of such a read that came before an overflow. */
static void read_chunk(rt_soapy_radio *self, size_t most)
{
    size_t size = self->buffer_samples, left = size - self->buffer_used;
    int flags = 0;
    long long time_ns = 0;
    long timeout_us = (long)(1e6 * RT_RECEIVE_TIMEOUT_S);
    most = most < left ? most : left;
    int result = self->takes_slots ? read_slot(self, most, &flags, timeout_us)
                                   : rt_soapy.Device_readStream(self->handle, self->stream,
                                                                (void *[]){&self->raw}, most,
                                                                &flags, &time_ns, timeout_us);
    rt_packet *chunk = &self->chunk;
    *chunk = (rt_packet){.host_s = rt_monotonic_s()};
    self->waiting = true;
    self->failure.result = ROOMTAIL_OK;
    if (result == SOAPY_SDR_OVERFLOW || result == SOAPY_SDR_CORRUPTION) {
        mark_gap(chunk, size, size * self->quirks->held_buffers);
        self->buffer_used = 0;
        self->ended_abruptly = false;
    } else if (result == SOAPY_SDR_TIMEOUT || result == 0) {
        rt_sleep(1e-3); /* an unplugged Pluto times out at once */
    } else if (result < 0) {
        rt_soapy_fail("receive", result, &self->failure);
    } else {
        if (self->ended_abruptly)
            mark_gap(chunk, size, 0);
        else if (self->quirks->bursts && self->buffer_used == 0)
            mark_gap(chunk, 1, size);
        chunk->count = (size_t)result < most ? (size_t)result : most;
        chunk->has_time = flags & SOAPY_SDR_HAS_TIME;
        chunk->stamp.whole_s = time_ns / 1000000000;
        chunk->stamp.fraction_s = 1e-9 * (double)(time_ns % 1000000000);
        self->buffer_used = (self->buffer_used + chunk->count) % size;
        self->ended_abruptly = flags & SOAPY_SDR_END_ABRUPT;
    }
}

static bool follows(const rt_packet *packet, const rt_packet *chunk, double rate_hz)
{
    double apart_s = (double)(chunk->stamp.whole_s - packet->stamp.whole_s) +
                     (chunk->stamp.fraction_s - packet->stamp.fraction_s);
    return chunk->count && !chunk->broken &&
           (!chunk->has_time ||
            (packet->has_time && round(apart_s * rate_hz) == (double)packet->count));
}

/* VOLK has no kernel that scales 16-bit values. */
RT_KERNEL static void scale_up(int16_t *restrict to, const int16_t *restrict from, int factor,
                               size_t count)
{
    int16_t least = (int16_t)(INT16_MIN / factor), most = (int16_t)(INT16_MAX / factor);
    for (size_t n = 0; n < count; n++) {
        int16_t value = from[n] < least ? least : from[n];
        to[n] = (int16_t)((value > most ? most : value) * factor);
    }
}

static void convert(const rt_soapy_radio *self, int16_t *to)
{
    unsigned values = 2 * (unsigned)self->chunk.count;
    if (self->format == RT_SOAPY_CS8)
        volk_8i_convert_16i(to, self->raw.bytes, values);
    else if (self->format == RT_SOAPY_CS16)
        scale_up(to, self->raw.shorts, (int)(32768 / self->full_scale), values);
    else
        volk_32f_s32f_convert_16i(to, self->raw.floats, (float)(32768 / self->full_scale), values);
}

/* Joins reads that follow each other, since a LimeSDR's hold only a thousand samples. */
bool rt_soapy_receive(rt_driver *driver, int16_t *samples, rt_packet *packet, roomtail_error *error)
{
    rt_soapy_radio *self = (rt_soapy_radio *)driver;
    const rt_packet *chunk = &self->chunk;
    double until_s = rt_monotonic_s() + RT_RECEIVE_TIMEOUT_S;
    *packet = (rt_packet){0};
    do {
        if (!self->waiting)
            read_chunk(self, RT_BLOCK_SAMPLES - packet->count);
        size_t count = packet->count;
        if (count > 0 && !follows(packet, chunk, driver->device.rate_hz))
            return true;
        self->waiting = false;
        convert(self, samples + 2 * count);
        if (count == 0)
            *packet = *chunk;
        packet->count = count + chunk->count;
        packet->host_s = chunk->host_s;
    } while (chunk->count && packet->count < RT_BLOCK_SAMPLES && chunk->host_s < until_s);
    if (self->failure.result != ROOMTAIL_OK && error)
        *error = self->failure;
    return self->failure.result == ROOMTAIL_OK;
}
