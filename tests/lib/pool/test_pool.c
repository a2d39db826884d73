/* A room measured by transmitters that stand still. */
#include <stdlib.h>
#include <string.h>

#include "support/draws.h"
#include "support/still.h"

static const double ROOM_NS = 140, NEXT_DOOR_NS = 60, CHANGED_NS = 200;

enum {
    PLACES = 16, /* in each of the three rooms */
    MOST_LINKS = 64,
};

typedef struct {
    heard frames;
    double sir_db; /* the true one at 400 ns */
} place;

static place here[PLACES], next_door[PLACES], changed[PLACES];

typedef struct {
    roomtail_pool *pool;
    roomtail_tracker *tracker;
    roomtail_room_estimate room;
    int rooms;
    roomtail_estimate links[MOST_LINKS]; /* by the number of their address */
} sensor;

static void simulate_places(place places[PLACES], double tau_r_ns)
{
    for (int n = 0; n < PLACES; n++) {
        roomtail_sim_settings scene = visit(6, 1 + n % 2, 46 - n);
        scene.seed = test_seed(n) + 1000000 * (uint64_t)tau_r_ns;
        scene.transmitters[0].walk.step_m = 0;
        scene.transmitters[0].room.tau_r_ns = tau_r_ns;
        scene.transmitters[0].room.direct_db = 4 - n;
        heard_free(&places[n].frames);
        places[n] = (place){frames_of(&scene), truth_of(&scene).sir_db[0]};
    }
}

/* Each round of a test has its own. */
static void draw_places(void)
{
    static int drawn_for = -1;
    if (drawn_for == test_round)
        return;
    drawn_for = test_round;
    simulate_places(here, ROOM_NS);
    simulate_places(next_door, NEXT_DOOR_NS);
    simulate_places(changed, CHANGED_NS);
}

static int tear_down(void **state UNUSED)
{
    for (int n = 0; n < PLACES; n++) {
        heard_free(&here[n].frames);
        heard_free(&next_door[n].frames);
        heard_free(&changed[n].frames);
    }
    return 0;
}

static void keep_link(const roomtail_estimate *estimate, void *user)
{
    if (estimate->has_transmitter)
        ((sensor *)user)->links[estimate->transmitter[3] % MOST_LINKS] = *estimate;
}

static void keep_room(const roomtail_room_estimate *room, void *user)
{
    sensor *self = user;
    self->room = *room;
    self->rooms++;
}

static sensor *mount_with(roomtail_tracker_settings settings)
{
    sensor *self = calloc(1, sizeof *self);
    assert_non_null(self);
    draw_places();
    self->pool = roomtail_pool_create(NULL);
    self->tracker = roomtail_tracker_create(&settings, keep_link, self, NULL);
    roomtail_tracker_join(self->tracker, self->pool, keep_room, self);
    return self;
}

static sensor *mount(void)
{
    return mount_with(fixed_sensor());
}

static void take_down(sensor *self)
{
    roomtail_tracker_destroy(self->tracker);
    roomtail_pool_destroy(self->pool);
    free(self);
}

/* Addresses are numbered from `first`. */
static void hear(sensor *self, const place *places, int count, int first, double at_s)
{
    for (int n = 0; n < count; n++)
        hear_again(self->tracker, &places[n].frames, first + n, at_s);
}

static roomtail_room_estimate finish(sensor *self, double at_s)
{
    roomtail_tracker_finish(self->tracker, at_s);
    assert_true(self->room.final);
    return self->room;
}

static void expect_room(roomtail_room_estimate room, double tau_r_ns)
{
    usually_between(tau_r_ns, room.tau_r_ci_ns.low, room.tau_r_ci_ns.high);
    usually_between(room.tau_r_ci_ns.high / room.tau_r_ci_ns.low, 1, 1.25);
    usually_equal(room.doubt_count, 0);
}

/* How often the room's interval holds is for tests/study/rooms.py to say. */
static void still_clients_measure_their_room_and_each_gets_its_sir(void **state UNUSED)
{
    const place *rooms[] = {here, next_door, changed};
    const double truths_ns[] = {ROOM_NS, NEXT_DOOR_NS, CHANGED_NS};
    int true_intervals = 0;
    for (int r = 0; r < 3; r++) {
        sensor *wall = mount();
        hear(wall, rooms[r], PLACES, 0, 0);
        roomtail_room_estimate room = finish(wall, 10);
        usually_near(room.tau_r_ns, truths_ns[r], 0.06 * truths_ns[r]);
        /* A short tail has so few delays that two devices may pass for one. */
        usually_between(room.transmitters, PLACES - (truths_ns[r] < 100 ? 3 : 1), PLACES);
        int pooled = 0;
        for (int n = 0; n < PLACES; n++) {
            const roomtail_estimate *link = &wall->links[n];
            roomtail_interval sir_db = link->guards[0].sir_ci_db;
            assert_int_not_equal(link->state, ROOMTAIL_STATE_MEASURED);
            assert_false(link->keep_moving);
            assert_false(sir_db.high - sir_db.low < 3); /* it is still one look */
            pooled += link->pooled;
            true_intervals +=
                sir_db.low <= rooms[r][n].sir_db && !(rooms[r][n].sir_db > sir_db.high);
        }
        usually_equal(pooled, PLACES - room.left_out);
        take_down(wall);
    }
    usually_between(true_intervals / (3.0 * PLACES), 0.88, 1);
}

static void without_fixed_the_room_is_told_but_no_link_takes_it(void **state UNUSED)
{
    sensor *walker = mount_with(calibrated().tracker);
    hear(walker, here, PLACES, 0, 0);
    expect_room(finish(walker, 10), ROOM_NS);
    for (int n = 0; n < PLACES; n++)
        usually(!walker->links[n].pooled);
    take_down(walker);
}

static void one_transmitter_makes_no_room(void **state UNUSED)
{
    sensor *wall = mount();
    hear(wall, here, 1, 0, 0);
    roomtail_tracker_report(wall->tracker, 5);
    roomtail_tracker_finish(wall->tracker, 10);
    assert_int_equal(wall->rooms, 0);
    assert_true(wall->links[0].final);
    take_down(wall);
}

static void clients_next_door_are_left_out_and_counted(void **state UNUSED)
{
    sensor *wall = mount();
    hear(wall, here, PLACES, 0, 0);
    hear(wall, next_door, 4, PLACES, 0);
    roomtail_room_estimate room = finish(wall, 10);
    expect_room(room, ROOM_NS);
    usually_between(room.left_out, 3, 5); /* two of the four may pass for one device */
    for (int n = PLACES; n < PLACES + 4; n++)
        usually(!wall->links[n].pooled);
    take_down(wall);
}

static void two_like_groups_are_a_doubt_and_no_figure(void **state UNUSED)
{
    sensor *wall = mount();
    hear(wall, here, 8, 0, 0);
    hear(wall, next_door, 8, 8, 0);
    roomtail_room_estimate room = finish(wall, 10);
    usually(isnan(room.tau_r_ns));
    usually_equal(room.doubt_count, 1);
    usually(strcmp(room.doubts[0].code, "two_rooms") == 0);
    usually_between(room.tau_r_ci_ns.low, 0, NEXT_DOOR_NS);
    usually_between(room.tau_r_ci_ns.high, ROOM_NS, INFINITY);
    for (int n = 0; n < 16; n++)
        usually(!wall->links[n].pooled);
    take_down(wall);
}

static void one_device_under_many_addresses_is_one_look(void **state UNUSED)
{
    sensor *plain = mount(), *hidden = mount();
    hear(plain, here, 4, 0, 0);
    hear(hidden, here, 4, 0, 0);
    for (int n = 0; n < 20; n++)
        hear(hidden, here, 1, 4 + n, 1 + n);
    roomtail_room_estimate once = finish(plain, 30), often = finish(hidden, 30);
    usually_equal(often.transmitters, 4);
    usually_near(often.looks, once.looks, 0.01);
    usually_near(often.tau_r_ci_ns.low, once.tau_r_ci_ns.low, 0.1);
    take_down(plain);
    take_down(hidden);
}

static void a_channel_that_changes_gives_further_looks(void **state UNUSED)
{
    sensor *wall = mount();
    hear(wall, here, 2, 0, 0);
    roomtail_tracker_report(wall->tracker, 10);
    roomtail_room_estimate early = wall->room;
    for (int n = 2; n < PLACES; n += 2) { /* each keeps its number of chains */
        hear(wall, here + n, 2, 0, 100 * n);
        roomtail_tracker_report(wall->tracker, 100 * n + 10);
    }
    roomtail_room_estimate late = finish(wall, 2000);
    usually_between(ROOM_NS, late.tau_r_ci_ns.low, late.tau_r_ci_ns.high);
    usually_near(late.tau_r_ns, ROOM_NS, 0.08 * ROOM_NS);
    usually_equal(late.transmitters, 2);
    usually_between(late.looks, 3 * early.looks, PLACES);
    take_down(wall);
}

static void hear_on(sensor *self, const place *from, int number, double frequency_hz, double at_s)
{
    for (int n = 0; n < from->frames.frame_count; n++)
        from->frames.frames[n].frequency_hz = frequency_hz;
    hear_again(self->tracker, &from->frames, number, at_s);
    for (int n = 0; n < from->frames.frame_count; n++)
        from->frames.frames[n].frequency_hz = 5.18e9;
}

static void an_access_point_adds_its_other_channels_of_the_same_band(void **state UNUSED)
{
    static const struct {
        double frequency_hz, looks;
    } others[] = {{5.5e9, 4}, {2.437e9, 2}};
    for (size_t n = 0; n < 2; n++) {
        sensor *wall = mount();
        for (int number = 0; number < 3; number++) /* the third is not heard on ours */
            hear_on(wall, &here[2 + number], number, others[n].frequency_hz, 0);
        hear(wall, here, 2, 0, 10);
        roomtail_room_estimate room = finish(wall, 20);
        usually_near(room.frequency_hz, 5.18e9, 0);
        usually_equal(room.transmitters, 2);
        usually_near(room.looks, others[n].looks, 0.5);
        take_down(wall);
    }
}

static void a_changed_room_shows_once_the_memory_has_passed(void **state UNUSED)
{
    const double memory_s = fixed_sensor().memory_s;
    sensor *wall = mount();
    hear(wall, here, PLACES, 0, 0);
    roomtail_tracker_report(wall->tracker, 10);
    expect_room(wall->room, ROOM_NS);
    hear(wall, changed, PLACES, PLACES, memory_s);
    roomtail_tracker_report(wall->tracker, memory_s + 20);
    expect_room(wall->room, CHANGED_NS);
    usually_between(wall->room.left_out, 0, 1);
    take_down(wall);
}

static roomtail_result load(sensor *self, const char *text, const char *owner,
                            roomtail_error *error)
{
    return roomtail_pool_load(self->pool, text, strlen(text), owner, error);
}

static void a_saved_room_goes_on_where_it_was(void **state UNUSED)
{
    sensor *first = mount(), *second = mount();
    hear(first, here, PLACES, 0, 0);
    roomtail_room_estimate before = finish(first, 10);
    char *text = roomtail_pool_save(first->pool, "ours");
    assert_int_equal(load(second, text, "ours", NULL), ROOMTAIL_OK);
    char *again = roomtail_pool_save(second->pool, "ours");
    assert_string_equal(again, text);

    hear(second, here, 1, 40, 0); /* a known device, under a new address */
    roomtail_room_estimate after = finish(second, 10);
    assert_int_equal(after.transmitters, before.transmitters);
    assert_near(after.tau_r_ns, before.tau_r_ns, 0.01);
    assert_true(second->links[40].pooled);
    free(text);
    free(again);
    take_down(first);
    take_down(second);
}

static void assert_refused(sensor *self, const char *text, const char *owner,
                           roomtail_result result, const char *cause)
{
    roomtail_error error;
    assert_int_equal(load(self, text, owner, &error), result);
    assert_non_null(strstr(error.message, cause));
    char *left = roomtail_pool_save(self->pool, owner);
    assert_non_null(strstr(left, "\"members\":[]"));
    free(left);
}

static void a_saved_room_is_refused_if_damaged_foreign_or_newer(void **state UNUSED)
{
    sensor *wall = mount();
    hear(wall, here, 3, 0, 0);
    finish(wall, 10);
    char *text = roomtail_pool_save(wall->pool, "ours");
    assert_refused(wall, text, "theirs", ROOMTAIL_BAD_INPUT, "another radio or channel: ours");
    char *digit = strpbrk(strstr(text, "\"look\""), "12345678");
    *digit += 1;
    assert_refused(wall, text, "ours", ROOMTAIL_BAD_INPUT, "checksum");
    strstr(text, "\"version\":1")[10] = '2';
    assert_refused(wall, text, "ours", ROOMTAIL_UNSUPPORTED, "version 2");
    *digit = '\0';
    assert_refused(wall, text, "ours", ROOMTAIL_BAD_INPUT, "no valid JSON");
    assert_refused(wall, "{}", "ours", ROOMTAIL_BAD_INPUT, "not a saved room");
    free(text);
    take_down(wall);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        test_of_draws(still_clients_measure_their_room_and_each_gets_its_sir),
        test_of_draws(without_fixed_the_room_is_told_but_no_link_takes_it),
        cmocka_unit_test(one_transmitter_makes_no_room),
        test_of_draws(clients_next_door_are_left_out_and_counted),
        test_of_draws(two_like_groups_are_a_doubt_and_no_figure),
        test_of_draws(one_device_under_many_addresses_is_one_look),
        test_of_draws(a_channel_that_changes_gives_further_looks),
        test_of_draws(an_access_point_adds_its_other_channels_of_the_same_band),
        test_of_draws(a_changed_room_shows_once_the_memory_has_passed),
        cmocka_unit_test(a_saved_room_goes_on_where_it_was),
        cmocka_unit_test(a_saved_room_is_refused_if_damaged_foreign_or_newer),
    };
    return cmocka_run_group_tests(tests, NULL, tear_down);
}
