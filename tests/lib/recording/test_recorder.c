/* The ring, channel numbers, and a recording's way to the disk and back. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <roomtail/channel.h>
#include <roomtail/playback.h>
#include <roomtail/recorder.h>

#include "base/ring.h"
#include "support/unit.h"

enum {
    RECORDS = 20000,
};

static size_t record_size(unsigned number)
{
    return 1 + number * 7919 % 1500;
}

static void *produce(void *ring)
{
    for (unsigned number = 0; number < RECORDS; number++) {
        void *record = NULL;
        while (!(record = rt_ring_reserve(ring, 1500, 1)))
            continue;
        memset(record, (uint8_t)number, record_size(number));
        rt_ring_commit(ring, record_size(number));
    }
    rt_ring_close(ring);
    return NULL;
}

static void a_ring_keeps_records_whole_and_in_order(void **state UNUSED)
{
    rt_ring *ring = rt_ring_create(20000, false, NULL);
    pthread_t producer;
    assert_int_equal(pthread_create(&producer, NULL, produce, ring), 0);
    unsigned number = 0;
    while (!rt_ring_finished(ring)) {
        const uint8_t *record = rt_ring_front(ring, 1);
        if (!record)
            continue;
        assert_int_equal(record[0], (uint8_t)number);
        assert_memory_equal(record, record + 1, record_size(number++) - 1);
        rt_ring_pop(ring);
    }
    assert_int_equal(number, RECORDS);
    pthread_join(producer, NULL);
    rt_ring_destroy(ring);
}

static void channels_lie_where_the_standard_puts_them(void **state UNUSED)
{
    static const int known[][3] = {
        {ROOMTAIL_BAND_2G4, 1, 2412}, {ROOMTAIL_BAND_2G4, 13, 2472}, {ROOMTAIL_BAND_2G4, 14, 2484},
        {ROOMTAIL_BAND_5G, 36, 5180}, {ROOMTAIL_BAND_5G, 144, 5720}, {ROOMTAIL_BAND_5G, 149, 5745},
        {ROOMTAIL_BAND_6G, 1, 5955},  {ROOMTAIL_BAND_6G, 2, 5935},   {ROOMTAIL_BAND_6G, 233, 7115}};
    for (size_t i = 0; i < sizeof known / sizeof *known; i++) {
        roomtail_band band = ROOMTAIL_BANDS;
        assert_near(roomtail_channel_frequency_hz(known[i][0], known[i][1]), 1e6 * known[i][2], 0);
        assert_int_equal(roomtail_channel_number(1e6 * known[i][2], &band), known[i][1]);
        assert_int_equal(band, known[i][0]);
    }
    assert_true(isnan(roomtail_channel_frequency_hz(ROOMTAIL_BAND_5G, 38))); /* 40 MHz wide */
    assert_int_equal(roomtail_channel_number(NAN, NULL), 0);
}

enum {
    BUFFERS = 600,
    LONGEST = 40000,
};

static int16_t value_at(uint64_t index, int part)
{
    return (int16_t)(index * 31 + 7919 * (uint64_t)part);
}

/* The next buffer of a stream with gaps of both kinds, retunes, and both sample formats. */
static void next_buffer(roomtail_buffer *buffer, unsigned *seed)
{
    static int16_t shorts[2 * LONGEST];
    static float floats[2 * LONGEST];
    uint64_t gap = rand_r(seed) % 2 ? (uint64_t)rand_r(seed) * 8 + 2 : 0;
    buffer->index += buffer->count + gap;
    buffer->lost = gap / (1 + rand_r(seed) % 2);
    buffer->count = 1 + rand_r(seed) % (rand_r(seed) % 20 ? 300 : LONGEST);
    buffer->format = rand_r(seed) % 2 ? ROOMTAIL_CI16 : ROOMTAIL_CF32;
    buffer->samples = buffer->format == ROOMTAIL_CI16 ? (void *)shorts : (void *)floats;
    buffer->frequency_hz += rand_r(seed) % 9 ? 0 : 5e6;
    buffer->gain_db = rand_r(seed) % 9 ? buffer->gain_db : rand_r(seed) % 700 / 9.0;
    for (size_t n = 0; n < 2 * buffer->count; n++) {
        shorts[n] = value_at(buffer->index + n / 2, (int)(n % 2));
        floats[n] = (float)shorts[n] / 32768;
    }
}

static const roomtail_buffer FIRST = {.frequency_hz = 2412e6, .epoch_ns = 1700000000123456789};

static void assert_plays_back(roomtail_source *source, unsigned seed)
{
    roomtail_buffer want = FIRST, got = {0};
    size_t used = 0;
    for (int i = 0; i < BUFFERS; i++) {
        next_buffer(&want, &seed);
        for (size_t n = 0; n < want.count; n++, used++) {
            if (used == got.count) {
                assert_int_equal(roomtail_source_read(source, &got, NULL), ROOMTAIL_OK);
                used = 0;
            }
            const int16_t *pair = (const int16_t *)got.samples + 2 * used;
            assert_true(got.index + used == want.index + n &&
                        (used ? 0 : got.lost) == (n ? 0 : want.lost) &&
                        got.frequency_hz == want.frequency_hz && got.gain_db == want.gain_db &&
                        got.epoch_ns == want.epoch_ns && pair[0] == value_at(want.index + n, 0) &&
                        pair[1] == value_at(want.index + n, 1));
        }
    }
    assert_int_equal(used, got.count);
    assert_int_equal(roomtail_source_read(source, &got, NULL), ROOMTAIL_END);
}

static void a_stream_comes_back_from_its_recording_as_it_was(void **state UNUSED)
{
    char folder[] = "/tmp/roomtail-test-XXXXXX", meta[64], data[64];
    assert_non_null(mkdtemp(folder));
    snprintf(meta, sizeof meta, "%s/a.sigmf-meta", folder);
    snprintf(data, sizeof data, "%s/a.sigmf-data", folder);
    for (unsigned first_seed = 1; first_seed <= 4; first_seed++) {
        roomtail_recorder_settings settings;
        roomtail_recorder_defaults(&settings);
        settings.rate_hz = 30.72e6;
        settings.buffer_bytes = 1e6;
        settings.annotate = first_seed % 2;
        settings.overwrite = true;
        roomtail_recorder *recorder = roomtail_recorder_create(meta, &settings, NULL);
        assert_non_null(recorder);
        roomtail_buffer buffer = FIRST;
        for (unsigned i = 0, seed = first_seed; i < BUFFERS; i++) {
            next_buffer(&buffer, &seed);
            roomtail_recorder_write(recorder, &buffer);
        }
        assert_int_equal(roomtail_recorder_finish(recorder, NULL), ROOMTAIL_OK);
        roomtail_recorder_destroy(recorder);

        roomtail_playback_settings plain;
        roomtail_playback_defaults(&plain);
        roomtail_source *source = roomtail_playback_create(data, &plain, NULL);
        assert_non_null(source);
        assert_plays_back(source, first_seed);
        assert_null(roomtail_source_next_notice(source));
        roomtail_source_destroy(source);
    }
    assert_true(unlink(meta) == 0 && unlink(data) == 0 && rmdir(folder) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_ring_keeps_records_whole_and_in_order),
        cmocka_unit_test(channels_lie_where_the_standard_puts_them),
        cmocka_unit_test(a_stream_comes_back_from_its_recording_as_it_was),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
