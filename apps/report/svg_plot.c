#include "report/svg_plot.h"

#include <math.h>

#include "report/page.h"

/* The drawing, in units that are about a pixel in a column of a page. */
enum {
    WIDTH = 440,
    HEIGHT = 280,
    LEFT = 54,
    RIGHT = WIDTH - 16,
    TOP = 20,
    BOTTOM = HEIGHT - 42,
    MOST_TICKS = 7,
};

/* An axis, resolved. On a logarithmic one, low, high and step are in decades. */
typedef struct {
    double low, high, step;
    bool log;
    double from, to; /* where low and high are drawn */
} scale;

static double linear(const scale *axis, double value)
{
    return axis->log ? log10(value) : value;
}

/* Kept near the drawing, where a renderer still clips a line exactly. NaN stays NaN. */
static double place(const scale *axis, double linear_value)
{
    if (!isfinite(linear_value))
        return NAN;
    double share = (linear_value - axis->low) / (axis->high - axis->low);
    return axis->from + fmax(-100, fmin(100, share)) * (axis->to - axis->from);
}

static double position(const scale *axis, double value)
{
    return place(axis, linear(axis, value));
}

static void widen(scale *axis, const double *values, size_t count)
{
    for (size_t i = 0; values && i < count; i++) {
        double value = linear(axis, values[i]);
        if (isfinite(value)) {
            axis->low = fmin(axis->low, value);
            axis->high = fmax(axis->high, value);
        }
    }
}

/* 1, 2 or 5 times a power of ten. */
static double tick_step(double span)
{
    double least = span / MOST_TICKS, decade = pow(10, floor(log10(least)));
    return decade * (least <= decade ? 1 : least <= 2 * decade ? 2 : least <= 5 * decade ? 5 : 10);
}

static scale resolve(const plot *self, const plot_axis *axis, double from, double to)
{
    scale made = {.log = axis->log, .from = from, .to = to};
    made.low = linear(&made, axis->low);
    made.high = linear(&made, axis->high);
    bool fitted = !(made.low < made.high && isfinite(made.high - made.low));
    if (fitted) {
        made.low = INFINITY;
        made.high = -INFINITY;
        for (const plot_series *each = self->series; each < self->series + PLOT_MAX_SERIES;
             each++) {
            widen(&made, axis == &self->x ? each->x : each->y, each->count);
            widen(&made, axis == &self->x ? NULL : each->y_high, each->count);
        }
    }
    if (!isfinite(made.high - made.low))
        made.low = made.high = 0;
    if (made.high - made.low <= 1e-9 * fabs(made.high)) {
        double margin = fmax(1, 0.01 * fabs(made.high));
        made.low -= margin;
        made.high += margin;
    }
    made.step = fmax(tick_step(made.high - made.low), made.log ? 1 : 0);
    if (fitted) {
        made.low = floor(made.low / made.step) * made.step;
        made.high = ceil(made.high / made.step) * made.step;
    }
    return made;
}

static void write_rule(FILE *out, const char *class, bool upright, double at)
{
    if (upright)
        html(out, "<path class=\"%s\" d=\"M%.1f %dV%d\"/>", class, at, TOP, BOTTOM);
    else
        html(out, "<path class=\"%s\" d=\"M%d %.1fH%d\"/>", class, LEFT, at, RIGHT);
}

static void write_ticks(FILE *out, const scale *axis, bool is_x)
{
    double first = ceil(axis->low / axis->step - 1e-6);
    for (int i = 0; i <= 2 * MOST_TICKS; i++) {
        double value = (first + i) * axis->step, at = place(axis, value);
        if (value > axis->high + 1e-6 * axis->step)
            break;
        if (!is_x)
            write_rule(out, "grid", false, at);
        html(out, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%g</text>", is_x ? at : LEFT - 7,
             is_x ? BOTTOM + 17 : at + 4, is_x ? "middle" : "end",
             axis->log ? pow(10, value) : value);
    }
}

static void write_marks(FILE *out, const plot_axis *axis, const scale *resolved, bool is_x)
{
    for (int i = 0; i < PLOT_MAX_MARKS && axis->marks[i].label; i++) {
        double value = linear(resolved, axis->marks[i].at), at = place(resolved, value);
        if (!(value >= resolved->low && value <= resolved->high))
            continue;
        write_rule(out, "mark", is_x, at);
        html(out, "<text class=\"mark\" x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">%s</text>",
             is_x ? at : RIGHT - 3, is_x ? TOP - 6 : at - 5, is_x ? "middle" : "end",
             axis->marks[i].label);
    }
}

static bool drawable(const plot_series *series, const scale *x, const scale *y, size_t i)
{
    return !isnan(position(x, series->x[i]) + position(y, series->y[i])) &&
           (series->style != PLOT_BAND || !isnan(position(y, series->y_high[i])));
}

/* Points `start` up to `end`, all drawable. With round caps, a step of no length is a dot. */
static void write_run(FILE *out, const plot_series *series, const scale *x, const scale *y,
                      size_t start, size_t end)
{
    for (size_t i = start; i < end; i++) {
        bool alone = series->style == PLOT_POINTS || end - start == 1;
        html(out, "%s%.1f %.1f%s", alone || i == start ? "M" : "L", position(x, series->x[i]),
             position(y, series->y[i]), alone ? "h0" : "");
    }
    for (size_t i = end; series->style == PLOT_BAND && i > start; i--)
        html(out, "L%.1f %.1f", position(x, series->x[i - 1]), position(y, series->y_high[i - 1]));
}

static void open_path(FILE *out, const plot_series *series)
{
    static const char *const styles[] = {"line", "line dashed", "points", "band"};
    html(out, "<path class=\"%s colour%d\" data-label=\"%s\" d=\"", styles[series->style],
         series->colour < 0 ? PLOT_COLOURS : series->colour % PLOT_COLOURS,
         series->label ? series->label : "");
}

static void write_series(FILE *out, const plot_series *series, const scale *x, const scale *y)
{
    open_path(out, series);
    for (size_t start = 0, end = 0; start < series->count; start = ++end) {
        while (end < series->count && drawable(series, x, y, end))
            end++;
        write_run(out, series, x, y, start, end);
    }
    html(out, "\"/>\n");
}

static void write_legend(FILE *out, const plot *self)
{
    static const char *const samples[] = {"M1 6H21", "M1 6H21", "M11 6h0", "M1 1H21V11H1"};
    html(out, "<p class=\"legend\">");
    for (const plot_series *each = self->series; each < self->series + PLOT_MAX_SERIES; each++) {
        if (!each->count || !each->label)
            continue;
        html(out, "<span><svg width=\"22\" height=\"12\" aria-hidden=\"true\">");
        open_path(out, each);
        html(out, "%s\"/></svg>%s</span>", samples[each->style], each->label);
    }
    html(out, "</p>");
}

void plot_write(FILE *out, const plot *self)
{
    scale x = resolve(self, &self->x, LEFT, RIGHT), y = resolve(self, &self->y, BOTTOM, TOP);
    html(out, "<figure>");
    if (self->title)
        html(out, "<h3>%s</h3>", self->title);
    html(out, "<svg class=\"plot\" viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\">\n", WIDTH,
         HEIGHT, self->title ? self->title : "Plot");
    write_ticks(out, &x, true);
    write_ticks(out, &y, false);
    write_rule(out, "axis", false, BOTTOM);
    html(out,
         "<text x=\"%d\" y=\"%d\" text-anchor=\"middle\">%s</text>"
         "<text transform=\"translate(12 %d) rotate(-90)\" text-anchor=\"middle\">%s</text>\n",
         (LEFT + RIGHT) / 2, HEIGHT - 5, self->x.label ? self->x.label : "", (TOP + BOTTOM) / 2,
         self->y.label ? self->y.label : "");

    /* An inner <svg> clips, and unlike a clip path needs no id that is unique in the page. */
    int left = LEFT - 2, top = TOP - 2, width = RIGHT - LEFT + 4, height = BOTTOM - TOP + 4;
    html(out, "<svg x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" viewBox=\"%d %d %d %d\" ", left,
         top, width, height, left, top, width, height);
    /* Each axis's value at 0 and per unit of the drawing, by which a live page reads off points. */
    double per_x = (x.high - x.low) / (x.to - x.from), per_y = (y.high - y.low) / (y.to - y.from);
    html(out, "data-scale=\"%g %g %g %g\">", x.low - per_x * x.from, per_x, y.low - per_y * y.from,
         per_y);
    for (int i = 0; i < PLOT_MAX_SERIES; i++)
        if (self->series[i].count)
            write_series(out, &self->series[i], &x, &y);
    html(out, "</svg>");
    write_marks(out, &self->x, &x, true);
    write_marks(out, &self->y, &y, false);
    html(out, "</svg>\n");
    write_legend(out, self);
    if (self->caption)
        html(out, "<figcaption class=\"note\">%s</figcaption>", self->caption);
    html(out, "</figure>\n");
}
