/* An estimate's doubts, wherever a person reads its figures. */
#include "support/unit.h"

#include <stdlib.h>
#include <string.h>

#include "report/comparison.h"
#include "report/sections.h"
#include "terminal/board.h"
#include "terminal/plain_lines.h"

static char written[1 << 16];

static FILE *capture(void)
{
    written[0] = 0;
    return fmemopen(written, sizeof written, "w");
}

/* Closes the capture, and joins lines that were wrapped. Returns how many there were. */
static int unwrap(FILE *out)
{
    fclose(out);
    int lines = 0;
    char *to = written;
    for (const char *at = written; *at; at++) {
        lines += *at == '\n';
        if (!strchr(" \n", *at))
            *to++ = *at;
        else if (to > written && to[-1] != ' ')
            *to++ = ' ';
    }
    *to = 0;
    return lines;
}

static int occurrences(const char *words)
{
    int count = 0;
    for (const char *at = written; (at = strstr(at, words)); at++)
        count++;
    return count;
}

/* The start of its text, which needs no escaping in a page. */
static int times_told(const roomtail_estimate *estimate, int doubt)
{
    roomtail_warning words = roomtail_doubt_describe(&estimate->doubts[doubt]);
    words.text[strcspn(words.text, "'\"<>&")] = 0;
    assert_true(strlen(words.text) > 10);
    return occurrences(words.text);
}

static roomtail_estimate doubted(int count)
{
    return (roomtail_estimate){.has_transmitter = true,
                               .transmitter = {2},
                               .final = true,
                               .ssid_length = -1,
                               .tau_r_ns = 130,
                               .tau_r_ci_ns = {110, 150},
                               .verdict = {.headline = "Echoes cost 9 dB"},
                               .doubt_count = count,
                               .doubts = {{ROOMTAIL_DOUBT_NARROW_INTERFERER, {3e6f, 14}},
                                          {ROOMTAIL_DOUBT_GAIN_CHANGED, {6}},
                                          {ROOMTAIL_DOUBT_LATE_ECHO, {3500, -20}}}};
}

static void every_line_has_the_codes_and_a_text_comes_once(UNUSED void **state)
{
    FILE *out = capture();
    roomtail_estimate before = {0};
    const int counts[] = {0, 1, 1, 2};
    for (int n = 0; n < 4; n++) {
        roomtail_estimate now = doubted(counts[n]);
        lines_estimate(out, &now, &before);
        before = now;
    }
    assert_int_equal(unwrap(out), 6);
    assert_int_equal(occurrences(" doubts narrow_interferer"), 3);
    assert_int_equal(occurrences(" doubts narrow_interferer,gain_changed "), 1);
    assert_int_equal(occurrences(" doubt 02:00:00:00:00:00 gain_changed "), 1);
    assert_true(times_told(&before, 0) == 1 && times_told(&before, 1) == 1);
}

static void a_window_of_any_height_tells_or_names_each_doubt(UNUSED void **state)
{
    static board shown = {.command = "live", .source = "a radio", .share_done = NAN};
    roomtail_estimate estimate = doubted(3);
    estimate.final = false;
    *board_estimate_for(&shown, &estimate) = estimate;
    const char *const names[] = {"narrow interferer", "gain changed", "beyond reach"};
    for (int height = 6; height <= 60; height++) {
        screen out = {.out = capture(), .width = 80, .height = height};
        board_draw_live(&shown, &out);
        assert_true(unwrap(out.out) <= height);
        assert_int_equal(occurrences("measured, 3 doubts"), 1);
        for (int n = 0; n < 3; n++)
            assert_true(times_told(&estimate, n) || (height < 40 && occurrences(names[n])));
        assert_true(height < 24 || times_told(&estimate, 0));
    }
    screen out = {.out = capture(), .width = 80, .height = 6};
    shown.ended = true;
    board_draw_final(&shown, &out);
    unwrap(out.out);
    for (int n = 0; n < 3; n++)
        assert_int_equal(times_told(&estimate, n), 1);
}

static summary *heard(const char *name, roomtail_estimate estimate)
{
    summary *made =
        summary_create(name, &(roomtail_source_info){0}, &(roomtail_tracker_settings){0});
    summary_add(made, &(roomtail_record){.estimate = &estimate});
    return made;
}

static void a_report_speaks_of_doubts_only_if_there_are_some(UNUSED void **state)
{
    for (int count = 0; count <= 2; count += 2) {
        summary *hall = heard("hall", doubted(count));
        FILE *out = capture();
        caveats needed = {0};
        caveats_add(&needed, hall);
        part_results(out, hall, 1);
        part_transmitters(out, hall);
        part_caveats(out, needed);
        unwrap(out);
        assert_int_equal(occurrences("caution\">Measured, 2 doubts"), count);
        assert_int_equal(occurrences("narrow interferer, gain changed"), count / 2);
        assert_int_equal(times_told(&hall->entries->estimate, 1), count / 2);
        assert_int_equal(occurrences("oubt") > 0, count > 0);
        free(hall);
    }
}

static void a_comparison_tells_the_doubts_of_either_side(UNUSED void **state)
{
    for (int side = 0; side < 2; side++)
        for (int page = 0; page < 2; page++) {
            summary *both[] = {heard("hall", doubted(side == 0)), heard("lab", doubted(side == 1))};
            FILE *out = capture();
            (page ? comparison_write : comparison_print)(out, both, 2);
            unwrap(out);
            assert_int_equal(occurrences("Mind the doubts"), 1);
            assert_int_equal(times_told(&both[side]->entries->estimate, 0), 1);
            assert_true(page || occurrences(side ? "! lab: " : "! hall: "));
            free(both[0]);
            free(both[1]);
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_line_has_the_codes_and_a_text_comes_once),
        cmocka_unit_test(a_window_of_any_height_tells_or_names_each_doubt),
        cmocka_unit_test(a_report_speaks_of_doubts_only_if_there_are_some),
        cmocka_unit_test(a_comparison_tells_the_doubts_of_either_side),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
