#include "fit/late_echoes.h"

#include "base/statistics.h"
#include "phy/late_paths.h"

enum {
    LEAST_FRAMES = 5,
    ENOUGH_WINDOWS = 32,
};

/* The profile ends at 2700 ns, and later paths wrap round to before the first. */
static const double REACH_NS = 2600;

/* The chains' copies of one echo lie within this of their middle. */
static const double SAME_ECHO_NS = 175;

/* Frames that repeat leave about this share of their error in the late power. */
static const double REPEATED_SHARE = 0.005;

/* A quarter or more of such an echo shows as late power, and its copies' fields may add up to four
 * times their powers. */
static const double IMAGE_OVER_LATE_POWER = 16;

/* The receiver leaves this much of the L-LTF's guard for paths after the first strong one. */
static const double TRAINING_REACH_NS = 1400;

static double first_path_ns(const rt_look *look)
{
    return look->data_window_ns - look->data_reach_ns;
}

double rt_find_late_echo(const rt_picks *picks)
{
    double delays_ns[RT_MOST_LOOKS], late = 0, error = 0;
    int count = 0, agreeing = 0;
    for (const rt_pick *pick = picks->at; pick < picks->at + picks->count; pick++) {
        if (pick->look->data_error > 0) {
            delays_ns[count++] = pick->look->late_delay_ns - first_path_ns(pick->look);
            late += pick->look->late_power;
            error += pick->look->data_error;
        }
    }
    if (count < LEAST_FRAMES || !(late > REPEATED_SHARE * error))
        return NAN;
    double median_ns = rt_median(delays_ns, count), sum_ns = 0;
    for (int n = 0; n < count; n++) {
        bool agrees = fabs(delays_ns[n] - median_ns) <= SAME_ECHO_NS;
        agreeing += agrees;
        sum_ns += agrees ? delays_ns[n] : 0;
    }
    return 2 * agreeing > count && median_ns > REACH_NS ? sum_ns / agreeing : NAN;
}

bool rt_is_wrapped_image(const rt_picks *picks, double power)
{
    double late = 0, count = 0;
    for (const rt_pick *pick = picks->at; pick < picks->at + picks->count; pick++) {
        late += pick->look->late_power;
        count += pick->look->data_error > 0;
    }
    return power * count < IMAGE_OVER_LATE_POWER * late;
}

rt_windows rt_find_windows(const rt_covariance *measured)
{
    double share = 0, reach_ns = 0, first_ns = 0, timed = 0, tapered = 0;
    for (int n = 0; n < measured->count; n++) {
        const rt_look *look = measured->picks[n].look;
        share += look->data_share;
        reach_ns += look->data_share * look->data_reach_ns;
        tapered += look->tapered;
        if (look->data_error > 0) {
            first_ns += first_path_ns(look) - measured->alignments[n].timing_ns;
            timed++;
        }
    }
    first_ns = timed > 0 ? first_ns / timed : 0;
    return (rt_windows){.training_reach_ns = first_ns + TRAINING_REACH_NS,
                        .data_reach_ns = first_ns + (share > 0 ? reach_ns / share : 0),
                        .data_share = share / measured->count,
                        .tapered_share = tapered / measured->count};
}

double rt_late_share(double late_ns)
{
    double first = rt_window_share(late_ns, 1), second = rt_window_share(late_ns, 2);
    return first * first + second * second;
}

double rt_error_share(double late_ns)
{
    double own = rt_window_share(late_ns, 0);
    return 1 - own * own;
}

static void expect(const double cells[RT_HARM_CELLS], double window_ns, rt_data_errors *sums)
{
    for (int n = (int)fmax(window_ns / RT_CELL_NS, 0); n < RT_HARM_CELLS; n++) {
        double late_ns = (n + 0.5) * RT_CELL_NS - window_ns;
        if (cells[n] < 1e-12)
            continue;

        sums->expected_error += cells[n] * rt_error_share(late_ns);
        sums->expected_late_power += cells[n] * rt_late_share(late_ns);
    }
}

rt_data_errors rt_measure_data_errors(const rt_covariance *measured, const rt_tail *tail,
                                      double looks)
{
    rt_data_errors sums = {0};
    double cells[RT_HARM_CELLS], windows_ns[RT_MOST_LOOKS], squares = 0;
    for (int n = 0; n < measured->count; n++) {
        const rt_pick *pick = &measured->picks[n];
        if (!(pick->look->data_error > 0))
            continue;
        double zero_ns = measured->alignments[n].timing_ns + tail->model->p[RT_ONSET];
        double late = pick->power * pick->look->late_power;
        sums.window_ns += windows_ns[sums.count++] = pick->look->data_window_ns - zero_ns;
        sums.first_path_ns += first_path_ns(pick->look) - zero_ns;
        sums.error += pick->power * pick->look->data_error;
        sums.late_power += late;
        squares += late * late;
    }
    if (sums.count < LEAST_FRAMES)
        return (rt_data_errors){0};
    int used = sums.count < ENOUGH_WINDOWS ? sums.count : ENOUGH_WINDOWS;
    rt_spread_out(tail, tail->model, 0, cells);
    for (int n = 0; n < used; n++)
        expect(cells, rt_select(windows_ns, sums.count, (2 * n + 1) * sums.count / (2 * used)),
               &sums);
    sums.expected_error /= used;
    sums.expected_late_power /= used;
    sums.window_ns /= sums.count;
    sums.first_path_ns /= sums.count;
    sums.error /= sums.count;
    sums.late_power /= sums.count;
    double variance = fmax(squares / sums.count - sums.late_power * sums.late_power, 0);
    sums.late_spread =
        hypot(sqrt(variance / fmin(looks, sums.count - 1)), REPEATED_SHARE * sums.error / 2);
    return sums;
}
