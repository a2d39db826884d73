/* Long streams and crowded air. */
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include <roomtail/monitor.h>
#include <roomtail/simulator.h>

#include "support/still.h"
#include "support/unit.h"

enum {
    RATE_HZ = 20000000,
    CHUNK = 1 << 15,
};

typedef struct {
    roomtail_monitor *monitor;
    uint8_t address[6];
    roomtail_estimate latest; /* of that address */
    roomtail_status status;
    int finals;
    uint64_t others, last_frame_sample;
} watch;

static void on_record(const roomtail_record *record, void *user)
{
    watch *self = user;
    const roomtail_estimate *estimate = record->estimate;
    if (estimate && estimate->has_transmitter && !memcmp(estimate->transmitter, self->address, 6)) {
        self->latest = *estimate;
        self->finals += estimate->final;
    }
    if (record->status)
        self->status = *record->status;
    if (record->frame) {
        assert_true(record->frame->sample > self->last_frame_sample);
        self->last_frame_sample = record->frame->sample;
        self->others += record->frame->has_transmitter &&
                        memcmp(record->frame->transmitter, self->address, 6) != 0;
    }
}

static void start(watch *self, const roomtail_sim_settings *sim, double interval_s, bool decode_all)
{
    roomtail_monitor_settings settings;
    roomtail_monitor_defaults(&settings);
    settings.interval_s = interval_s;
    settings.receiver.decode_all = decode_all;
    *self = (watch){.monitor = roomtail_monitor_create(&settings, on_record, self, NULL)};
    assert_non_null(self->monitor);
    memcpy(self->address, sim->transmitters[0].address, 6);
}

static double heap_bytes(void)
{
    struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

/* The scene's samples, in memory. */
static int16_t *render(const roomtail_sim_settings *sim, size_t *count)
{
    roomtail_source *source = roomtail_sim_create(sim, NULL);
    assert_non_null(source);
    int16_t *samples = NULL;
    roomtail_buffer buffer;
    for (*count = 0; roomtail_source_read(source, &buffer, NULL) == ROOMTAIL_OK;) {
        int16_t *more = realloc(samples, 4 * (*count + buffer.count));
        assert_non_null(more);
        samples = more;
        memcpy(samples + 2 * *count, buffer.samples, 4 * buffer.count);
        *count += buffer.count;
    }
    roomtail_source_destroy(source);
    return samples;
}

static void feed(watch *self, const int16_t *samples, size_t count, uint64_t index)
{
    roomtail_monitor_execute(self->monitor, &(roomtail_buffer){.samples = samples,
                                                               .format = ROOMTAIL_CI16,
                                                               .count = count,
                                                               .index = index,
                                                               .frequency_hz = 5.18e9,
                                                               .gain_db = NAN});
}

static void note_start(const roomtail_sim_frame *frame, void *user)
{
    *(*(uint64_t **)user)++ = frame->sample;
}

/* A walk of 200 beacons is heard every 10 s, each time from another point on: the receiver studies
 * the first, and would learn one frame's noise by heart. For the first 220 s, which take one run of
 * samples beyond 2^32, idle air lies between the walks; after that, gaps do. */
static void an_hour_shows_no_drift_in_memory_or_in_the_estimate(void **state UNUSED)
{
    enum {
        WALK_FRAMES = 200,
        PERIOD = 10 * RATE_HZ,
        UNBROKEN_PERIODS = 22,
        SETTLED_PERIODS = 12, /* two memories */
        PERIODS = 360,
    };
    roomtail_sim_settings sim;
    roomtail_sim_defaults(&sim);
    sim.transmitters[0].frames = WALK_FRAMES;
    uint64_t starts[WALK_FRAMES], *next_start = starts;
    roomtail_sim_list_frames(&sim, note_start, &next_start, NULL);
    size_t walk_count = 0, idle_count = 0;
    int16_t *walk = render(&sim, &walk_count);
    watch self;
    start(&self, &sim, 10, false);
    sim.transmitter_count = 0;
    sim.duration_s = (double)CHUNK / RATE_HZ;
    int16_t *idle = render(&sim, &idle_count);

    roomtail_estimate early = {0};
    double early_bytes = 0, losses_db[PERIODS], halves_db[2] = {0};
    for (uint64_t period = 0; period < PERIODS; period++) {
        uint64_t at = period * PERIOD + idle_count, end = (period + 1) * PERIOD;
        feed(&self, idle, idle_count, period * PERIOD);
        size_t turn = starts[period * 37 % WALK_FRAMES] - 200;
        feed(&self, walk + 2 * turn, walk_count - turn, at);
        feed(&self, walk, turn, at + walk_count - turn);
        for (at += walk_count; at < end; at += idle_count) {
            feed(&self, idle, end - at < idle_count ? end - at : idle_count, at);
            if (period >= UNBROKEN_PERIODS && at + 2 * idle_count < end)
                at = end - 2 * idle_count;
        }
        if (period == SETTLED_PERIODS) {
            early = self.latest;
            early_bytes = heap_bytes();
            assert_near(early.tau_r_ns, sim.transmitters[0].room.tau_r_ns, 10);
        } else if (period > SETTLED_PERIODS) {
            assert_near(self.latest.tau_r_ns, early.tau_r_ns, 0.01 * early.tau_r_ns);
            losses_db[period] = self.latest.guards[1].l_delay_db;
            assert_near(heap_bytes(), early_bytes, 1e5);
        }
    }
    /* Each fresh fit draws the looks' timings anew, which scatters the loss by 0.06 dB. */
    const int first = SETTLED_PERIODS + 2, half = (PERIODS - first) / 2;
    for (int n = first; n < PERIODS; n++)
        halves_db[(n - first) / half] += losses_db[n] / half;
    assert_near(halves_db[1], halves_db[0], 0.05);
    for (int n = first; n < PERIODS; n++)
        assert_near(losses_db[n], halves_db[0], 0.2);
    roomtail_monitor_finish(self.monitor);
    assert_near(self.status.stream_s, 3600, 1e-6);
    assert_true(self.status.samples > UINT32_MAX);
    assert_int_equal(self.status.frames, WALK_FRAMES * PERIODS);
    assert_int_equal(self.finals, 1);
    roomtail_monitor_destroy(self.monitor);
    free(walk);
    free(idle);
}

/* The flood is there from the first frame, so the access point has no head start, and between two
 * of its beacons come some 500 new addresses. */
static void a_flood_of_addresses_does_not_push_out_the_access_point(void **state UNUSED)
{
    enum {
        ADDRESSES = 100000,
        BEACONS = 200,
    };
    roomtail_sim_settings sim;
    roomtail_sim_defaults(&sim);
    sim.transmitter_count = 2;
    sim.transmitters[0].frames = BEACONS;
    sim.gap_us[0] = sim.gap_us[1] = 20;
    roomtail_sim_transmitter *flood = &sim.transmitters[1];
    flood->random_addresses = true;
    flood->frames = ADDRESSES + 100;
    flood->frames_per_position = flood->frames;
    flood->room = (roomtail_room){.tau_r_ns = 15};
    flood->radio = (roomtail_sim_radio){0};
    flood->traffic_count = 1;
    flood->traffic[0] = (roomtail_sim_traffic){
        .kind = ROOMTAIL_SIM_DATA, .format = ROOMTAIL_FORMAT_LEGACY, .rate_mbps = 24, .bytes = 32};
    roomtail_source *source = roomtail_sim_create(&sim, NULL);
    assert_non_null(source);
    watch self;
    start(&self, &sim, 1, true); /* or the receiver would ration what it reads of strangers */

    double early_bytes = 0;
    roomtail_buffer buffer;
    while (roomtail_source_read(source, &buffer, NULL) == ROOMTAIL_OK) {
        roomtail_monitor_execute(self.monitor, &buffer);
        if (self.others < ADDRESSES / 4)
            early_bytes = heap_bytes();
    }
    assert_near(heap_bytes(), early_bytes, 1e5);
    roomtail_monitor_finish(self.monitor);
    assert_between(self.others, ADDRESSES, flood->frames);
    assert_int_equal(self.finals, 1);
    assert_between(self.latest.frames, 0.95 * BEACONS, BEACONS);
    assert_near(self.latest.tau_r_ns, sim.transmitters[0].room.tau_r_ns, 10);
    roomtail_monitor_destroy(self.monitor);
    roomtail_source_destroy(source);
}

static void keep_room(const roomtail_room_estimate *room, void *user)
{
    *(roomtail_room_estimate *)user = *room;
}

/* Six phones lie still, and every hour one of them takes a new address. */
static void a_week_of_changing_addresses_adds_no_memory_and_no_transmitters(void **state UNUSED)
{
    enum {
        PHONES = 6
    };
    heard phones[PHONES];
    for (int n = 0; n < PHONES; n++) {
        roomtail_sim_settings scene = visit(2, 1, 40);
        scene.seed = n;
        scene.transmitters[0].walk.step_m = 0;
        phones[n] = frames_of(&scene);
    }
    roomtail_tracker_settings settings = fixed_sensor();
    settings.memory_s = 7 * 3600;
    roomtail_room_estimate room;
    roomtail_pool *pool = roomtail_pool_create(NULL);
    roomtail_tracker *tracker = roomtail_tracker_create(&settings, NULL, NULL, NULL);
    roomtail_tracker_join(tracker, pool, keep_room, &room);
    double after_a_day = 0;
    for (int hour = 0; hour < 7 * 24; hour++) {
        hear_again(tracker, &phones[hour % PHONES], hour, 3600.0 * hour);
        roomtail_tracker_report(tracker, 3600.0 * hour + 1);
        after_a_day = hour == 24 ? heap_bytes() : after_a_day;
    }
    assert_near(heap_bytes(), after_a_day, 1000);
    assert_int_equal(room.transmitters + room.left_out, PHONES);
    roomtail_tracker_destroy(tracker);
    roomtail_pool_destroy(pool);
    for (int n = 0; n < PHONES; n++)
        heard_free(&phones[n]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_hour_shows_no_drift_in_memory_or_in_the_estimate),
        cmocka_unit_test(a_week_of_changing_addresses_adds_no_memory_and_no_transmitters),
        cmocka_unit_test(a_flood_of_addresses_does_not_push_out_the_access_point),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
