/* The report's plots. */
#include <math.h>

#include "report/sections.h"
#include "report/svg_plot.h"

enum {
    MAX_PROFILES = 8,
    COURSE_POINTS = 2 * HISTORY_POINTS, /* each may follow a gap */
};

void part_profiles(FILE *out, const roomtail_estimate *const *estimates, const char *const *names,
                   int count)
{
    struct {
        double delay_ns[ROOMTAIL_APDP_POINTS], power_db[ROOMTAIL_APDP_POINTS];
        double fit_db[ROOMTAIL_APDP_POINTS];
    } curves[MAX_PROFILES];
    plot drawn = {.title = "Average power delay profile",
                  .caption = "Power after a guard interval (dotted) becomes noise.",
                  .x = {"Delay after the first arrival (ns)",
                        .marks = {{"400", 400}, {"800", 800}, {"1600", 1600}}},
                  .y = {"Power (dB below the peak)", .low = -20, .high = 2}};
    for (int k = 0; k < count && k < MAX_PROFILES; k++) {
        if (!estimates[k])
            continue;
        const roomtail_apdp *apdp = &estimates[k]->apdp;
        bool fitted = false;
        for (int i = 0; i < ROOMTAIL_APDP_POINTS; i++) {
            curves[k].delay_ns[i] = apdp->start_ns + i * apdp->step_ns;
            curves[k].power_db[i] = apdp->power_db[i];
            curves[k].fit_db[i] = apdp->fit_db[i];
            fitted |= isfinite(apdp->fit_db[i]);
        }
        drawn.x.low = curves[k].delay_ns[0];
        drawn.x.high = curves[k].delay_ns[ROOMTAIL_APDP_POINTS - 1];
        drawn.y.low = fmin(drawn.y.low, 10 * floor(apdp->floor_db / 10 - 0.5));
        drawn.series[k] =
            (plot_series){names[k],           PLOT_LINE,          k,   ROOMTAIL_APDP_POINTS,
                          curves[k].delay_ns, curves[k].power_db, NULL};
        if (count > 1)
            continue;
        drawn.series[1] = (plot_series){
            "Fitted tail",      PLOT_DASHED,      1,   fitted ? ROOMTAIL_APDP_POINTS : 0,
            curves[k].delay_ns, curves[k].fit_db, NULL};
        drawn.y.marks[0] = (plot_mark){"floor", apdp->floor_db};
    }
    plot_write(out, &drawn);
}

/* The loss or else the reverberation time, into a plot that has its axes. Its y axis is widened for
 * the values and the last interval only: the first intervals would flatten the rest. */
static void write_course(FILE *out, plot drawn, const history *past, bool of_loss, double zero_s,
                         double unit_s)
{
    double time[COURSE_POINTS], value[COURSE_POINTS], bound[COURSE_POINTS];
    double low[COURSE_POINTS], high[COURSE_POINTS];
    size_t n = 0;
    bool any_value = false, any_bound = false;
    for (int i = 0; i < past->count; i++, n++) {
        const history_point *each = &past->points[i];
        history_value at = of_loss ? each->l_delay_db[HISTORY_GUARDS] : each->tau_r_ns;
        bool known = isfinite(at.value), last = i + 1 == past->count;
        time[n] = value[n] = bound[n] = low[n] = high[n] = NAN;
        n += each->after_break; /* which leaves that point as a gap */
        time[n] = (each->time_s - zero_s) / unit_s;
        value[n] = at.value;
        low[n] = known ? at.low : NAN;
        high[n] = at.high;
        bound[n] = known ? NAN : at.high;
        any_value |= known;
        any_bound |= isfinite(bound[n]);
        drawn.y.low = fmin(drawn.y.low, 0.9 * fmin(fmin(value[n], bound[n]), last ? low[n] : NAN));
        drawn.y.high = fmax(drawn.y.high, 1.1 * fmax(value[n], last ? high[n] : bound[n]));
    }
    drawn.series[0] = (plot_series){NULL, PLOT_BAND, 0, n, time, low, high};
    drawn.series[1] = (plot_series){
        "Estimate, in its 95% interval", PLOT_LINE, 0, any_value ? n : 0, time, value, NULL};
    drawn.series[2] =
        (plot_series){"At most", PLOT_DASHED, 0, any_bound ? n : 0, time, bound, NULL};
    if (any_value || any_bound)
        plot_write(out, &drawn);
}

void part_history(FILE *out, const history *past, double now_s, bool with_loss)
{
    /* A live page shows its first points too. */
    if (past->count < (isnan(now_s) ? 3 : 1))
        return;
    double zero_s = isnan(now_s) ? 0 : now_s;
    double span_s =
        isnan(now_s) ? past->points[past->count - 1].time_s : now_s - past->points->time_s;
    double unit_s = span_s > 3 * 3600 ? 3600 : span_s > 300 ? 60 : 1;
    phrase label = phrase_of("%s from the %s",
                             unit_s > 60  ? "Hours"
                             : unit_s > 1 ? "Minutes"
                                          : "Seconds",
                             isnan(now_s) ? "start" : "last message");
    plot_axis time = {label.text, .low = isnan(now_s) ? 0 : -fmax(span_s, 1) / unit_s};
    plot decay = {.title = "Reverberation over time",
                  .x = time,
                  .y = {"Reverberation time (ns)", .low = INFINITY, .high = 10}};
    plot loss = {
        .title = "Loss over time, at the guard in use", .x = time, .y = {"Loss (dB)", .high = 1}};
    html(out, "<div class=\"columns\">");
    write_course(out, decay, past, false, zero_s, unit_s);
    if (with_loss)
        write_course(out, loss, past, true, zero_s, unit_s);
    html(out, "</div>\n");
}
