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

/* One quantity over time, as a plot takes it. */
typedef struct {
    size_t count;
    bool any_value, any_bound;
    double time[COURSE_POINTS], value[COURSE_POINTS], bound[COURSE_POINTS];
    double low[COURSE_POINTS], high[COURSE_POINTS];
} course;

static void course_append(course *self, double time, history_value at)
{
    bool known = isfinite(at.value);
    self->time[self->count] = time;
    self->value[self->count] = at.value;
    self->low[self->count] = known ? at.low : NAN;
    self->high[self->count] = at.high;
    self->bound[self->count++] = known ? NAN : at.high;
    self->any_value |= known;
    self->any_bound |= !known && isfinite(at.high);
}

/* `guard` is -1 for the reverberation time. */
static void course_fill(course *self, const history *past, int guard, double zero_s, double unit_s)
{
    *self = (course){0};
    for (const history_point *each = past->points; each < past->points + past->count; each++) {
        double time = (each->time_s - zero_s) / unit_s;
        if (each->after_break)
            course_append(self, time, (history_value){NAN, NAN, NAN});
        course_append(self, time, guard < 0 ? each->tau_r_ns : each->l_delay_db[guard]);
    }
}

/* Takes three series. The axis is widened for the values and the last interval only: the first
 * intervals are so wide that they would flatten the rest. */
static void course_plot(const course *self, plot_series *series, plot_axis *y, int colour,
                        const char *label, const char *bound_label)
{
    series[0] =
        (plot_series){NULL, PLOT_BAND, colour, self->count, self->time, self->low, self->high};
    series[1] = (plot_series){label,      PLOT_LINE,   colour, self->any_value ? self->count : 0,
                              self->time, self->value, NULL};
    series[2] = (plot_series){bound_label, PLOT_DASHED, colour, self->any_bound ? self->count : 0,
                              self->time,  self->bound, NULL};
    for (size_t i = 0; i < self->count; i++) {
        bool last = i + 1 == self->count;
        y->low = fmin(y->low,
                      0.9 * fmin(fmin(self->value[i], self->bound[i]), last ? self->low[i] : NAN));
        y->high = fmax(y->high, 1.1 * fmax(self->value[i], last ? self->high[i] : self->bound[i]));
    }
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
    course tau, usual, brief;
    course_fill(&tau, past, -1, zero_s, unit_s);
    course_fill(&brief, past, 0, zero_s, unit_s);
    course_fill(&usual, past, USUAL_GUARD, zero_s, unit_s);

    plot_axis time = {label.text, .low = isnan(now_s) ? 0 : -fmax(span_s, 1) / unit_s};
    plot decay = {.title = "Reverberation over time",
                  .x = time,
                  .y = {"Reverberation time (ns)", .low = INFINITY, .high = 10}};
    plot loss = {.title = "Loss over time", .x = time, .y = {"Loss (dB)", .high = 1}};
    course_plot(&tau, decay.series, &decay.y, 0, "Estimate, in its 95% interval", "At most");
    course_plot(&usual, loss.series, &loss.y, 0, "800 ns guard", "800 ns: at most");
    course_plot(&brief, loss.series + 3, &loss.y, 2, "400 ns guard", "400 ns: at most");
    html(out, "<div class=\"columns\">");
    if (tau.any_value || tau.any_bound)
        plot_write(out, &decay);
    if (with_loss)
        plot_write(out, &loss);
    html(out, "</div>\n");
}
