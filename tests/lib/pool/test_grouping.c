/* How often links are taken for one room or for two, from decay curves that are drawn at random. */
#include "support/unit.h"

#include "pool/grouping.h"
#include "sim/random.h"
#include "support/scene.h"

enum {
    ROOMS = 60,
    MOST_LINKS = 16,
};

static const double ROOM_NS = 90, WALKED = 0.02, STILL = 0.13; /* a curve's standard error */

typedef struct {
    int here, next_door;
    double error, spread, ratio; /* the last is of the decay next door */
} site;

typedef struct {
    double two_rooms, held, left_out; /* means over the rooms */
} rates;

static rates group_many(site links)
{
    static rt_odds odds[MOST_LINKS];
    const rt_odds *members[MOST_LINKS];
    rt_random random = rt_random_stream(test_seed(0), 0);
    rates found = {0};
    for (int draw = 0; draw < ROOMS; draw++) {
        for (int n = 0; n < links.here + links.next_door; n++) {
            double off =
                hypot(links.error, links.spread) * M_SQRT2 * creal(rt_random_gaussian(&random));
            double seen_ns = ROOM_NS * (n < links.here ? 1 : links.ratio) * exp(off);
            rt_decay_curve curve = {.looks = 1, .common_error = 0.01F};
            for (int k = 0; k < RT_DECAYS; k++)
                curve.deviance[k] = (float)pow(log(rt_decay_ns(k) / seen_ns) / links.error, 2);
            rt_find_odds(&curve, &odds[n]);
            members[n] = &odds[n];
        }
        rt_grouping grouping;
        roomtail_room_estimate room;
        rt_group(members, links.here + links.next_door, &grouping, &room);
        found.two_rooms += isnan(room.tau_r_ns) / (double)ROOMS;
        found.held +=
            (room.tau_r_ci_ns.low < ROOM_NS && ROOM_NS < room.tau_r_ci_ns.high) / (double)ROOMS;
        found.left_out += room.left_out / (double)ROOMS;
    }
    return found;
}

/* Under 2 rooms in 100 are split, and 95 intervals hold. */
static void links_that_differ_as_a_real_rooms_do_are_one_room(UNUSED void **state)
{
    const site sites[] = {
        {6, 0, WALKED, 0.06, 1}, {6, 0, WALKED, 0.13, 1}, {12, 0, STILL, 0.13, 1}};
    for (int n = 0; n < RT_COUNT(sites); n++) {
        rates found = group_many(sites[n]);
        assert_between(found.two_rooms, 0, 0.1);
        assert_between(found.held, 0.83, 1.001);
        assert_between(found.left_out, 0, 0.7);
    }
}

/* With as many links on each side, nine sites in ten get the doubt. */
static void a_room_next_door_with_half_or_twice_the_decay_is_still_told(UNUSED void **state)
{
    assert_between(group_many((site){3, 3, WALKED, 0.1, 2}).two_rooms, 0.75, 1.001);
    assert_between(group_many((site){6, 6, STILL, 0.1, 0.5}).two_rooms, 0.75, 1.001);
    rates few = group_many((site){12, 3, STILL, 0.12, 2});
    assert_between(few.left_out, 2.2, 3.6);
    assert_between(few.held, 0.83, 1.001);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(links_that_differ_as_a_real_rooms_do_are_one_room),
        cmocka_unit_test(a_room_next_door_with_half_or_twice_the_decay_is_still_told),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
