/* What each stage costs on its own, with warm caches. Prints a row of NAME|UNIT|NANOSECONDS each.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "frontend/idle.h"
#include "frontend/tuner.h"
#include "frontend/unpack.h"
#include "mac/decoder.h"
#include "support/listen.h"

enum {
    PIECE = RT_TUNER_PIECE,
    BITS = 4000,
};

static rt_stream stream;
static rt_decoder decoder;
static rt_tuner tuner;
static rt_trigger trigger;
static rt_idle idle;
static roomtail_tracker *tracker;
static heard all;
static int16_t integers[2 * PIECE];
static float re[RT_TUNER_SIZE], im[RT_TUNER_SIZE];

static void time_stage(const char *name, const char *unit, double units, void (*stage)(void))
{
    double least = INFINITY;
    for (int round = 0; round < 5; round++) {
        clock_t start = clock();
        int runs = 0;
        for (int batch = 1; clock() - start < CLOCKS_PER_SEC / 50; runs += batch, batch *= 2)
            for (int n = 0; n < batch; n++)
                stage();
        least = fmin(least, 1e9 * (double)(clock() - start) / CLOCKS_PER_SEC / runs);
    }
    printf("%s|%s|%.4g\n", name, unit, least / units);
}

static void unpack(void)
{
    rt_unpack(&(roomtail_buffer){.samples = integers}, 0, PIECE, re, im);
}

static void tune(void)
{
    rt_unpack(&(roomtail_buffer){.samples = integers}, 0, PIECE, tuner.re + tuner.count,
              tuner.im + tuner.count);
    rt_tuner_execute(&tuner, PIECE, (float *[]){re, re, re, re}, (float *[]){im, im, im, im});
}

static void search(void)
{
    rt_detector detector = {0};
    rt_trigger found;
    stream.summed = stream.end = idle.position = 0;
    rt_stream_append(&stream, PIECE);
    rt_detect(&detector, &stream, INT64_MAX, &found);
    rt_idle_advance(&idle, &stream, &decoder.forward, PIECE);
}

static void begin(void)
{
    if (rt_decoder_begin(&decoder, &trigger, 0, INT64_MAX) != RT_FRAME)
        abort();
}

static void read_frame(void)
{
    begin();
    decoder.credit_s = 1;
    rt_decoder_read_header(&decoder, 0, true, false, INT64_MAX);
    rt_decoder_finish(&decoder, INT64_MAX);
}

static void viterbi(void)
{
    rt_viterbi(decoder.body.soft, BITS, false, decoder.body.choices, decoder.body.bits);
}

static void add_looks(void)
{
    roomtail_tracker_reset(tracker);
    for (int n = 0; n < all.frame_count; n++)
        roomtail_tracker_add(tracker, &all.frames[n]);
}

static void estimate(void)
{
    add_looks();
    roomtail_tracker_finish(tracker, all.status.stream_s);
}

static void ignore(const roomtail_estimate *made, void *user)
{
    (void)made, (void)user;
}

static void time_front_end(const air *samples)
{
    for (int n = 0; n < 2 * PIECE; n++)
        integers[n] = (int16_t)(samples->pairs[n] * 32768);
    time_stage("Unpack ci16", "sample", PIECE, unpack);
    rt_tuner_init(&tuner, 56e6, 10e6, NULL);
    rt_tuner_restart(&tuner);
    time_stage("Unpack, mix and resample from 56 MS/s", "input sample", PIECE, tune);
    rt_tuner_free(&tuner);
    rt_tuner_init(&tuner, 100e6, -30e6, NULL);
    rt_tuner_widen(&tuner, (double[]){-30e6, -10e6, 10e6, 30e6}, 4);
    rt_tuner_restart(&tuner);
    time_stage("Unpack, mix and split four channels from 100 MS/s", "input sample", PIECE, tune);
    rt_tuner_free(&tuner);
}

static void time_frame(const air *samples)
{
    roomtail_buffer buffer = air_piece(samples, 0, 32768);
    rt_stream_restart(&stream);
    int at = rt_stream_index(&stream, 0);
    rt_unpack(&buffer, 0, (int)buffer.count, stream.re + at, stream.im + at);
    rt_decoder_init(&decoder, &stream, &idle.floor, NULL);
    time_stage("Block sums, detection, DC and noise", "sample", PIECE, search);
    rt_stream_append(&stream, (int)buffer.count - PIECE);
    rt_detect(&(rt_detector){0}, &stream, INT64_MAX, &trigger);
    time_stage("Timing, channel and L-SIG", "frame", 1, begin);
    time_stage("The same, and a known sender's header at 24 Mb/s", "frame", 1, read_frame);
    decoder.decode_all = true;
    time_stage("The same, and all 500 bytes", "frame", 1, read_frame);
    time_stage("Viterbi decoder, on a strong signal", "bit", BITS, viterbi);
    decoder.body.soft[0] = (int16_t)-decoder.body.soft[0];
    time_stage("The same, where it must search", "bit", BITS, viterbi);
    rt_decoder_free(&decoder);
}

int main(void)
{
    roomtail_sim_settings scene;
    roomtail_sim_defaults(&scene);
    all = listen_to(&scene, NULL);
    scene.transmitters[0].frames = 10;
    scene.transmitters[0].traffic[0] = (roomtail_sim_traffic){
        .kind = ROOMTAIL_SIM_DATA, .format = ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 24, .bytes = 500};
    air samples = air_of(&scene);
    time_front_end(&samples);
    time_frame(&samples);

    roomtail_tracker_settings settings;
    roomtail_tracker_defaults(&settings);
    tracker = roomtail_tracker_create(&settings, ignore, NULL, NULL);
    time_stage("Store a look", "frame", all.frame_count, add_looks);
    time_stage("Store 400 looks, and fit them afresh", "estimate", 1, estimate);
    roomtail_tracker_destroy(tracker);
    heard_free(&all);
    free(samples.pairs);
    return 0;
}
