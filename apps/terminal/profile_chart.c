#include "terminal/profile_chart.h"

#include <math.h>

enum {
    MARGIN = 5, /* for the level and the axis */
    LEAST_COLUMNS = 24,
    MOST_COLUMNS = ROOMTAIL_APDP_POINTS,
    FIT_EVERY = 3, /* columns: the bars' tops show between the fit's dots */
};

#define FIRST_DELAY_NS (-300.0)    /* shows the earliest cyclic shift */
#define USUAL_LAST_DELAY_NS 1900.0 /* shows the 1600 ns guard */
#define LEAST_RANGE_DB 10.0

typedef struct {
    const roomtail_estimate *estimate;
    const roomtail_apdp *apdp;
    int columns, rows; /* above the floor's own row */
    double first_ns, column_ns, floor_db;
} chart;

static double delay_of(const chart *self, double column)
{
    return self->first_ns + column * self->column_ns;
}

/* In rows over the floor; NaN where there is no value. */
static double height_at(const chart *self, const float *levels_db, int column)
{
    double place = (delay_of(self, column) - self->apdp->start_ns) / self->apdp->step_ns;
    int before = (int)fmax(0, fmin(floor(place), ROOMTAIL_APDP_POINTS - 2));
    double db = levels_db[before] + (place - before) * (levels_db[before + 1] - levels_db[before]);
    return (1 - db / self->floor_db) * self->rows;
}

/* The mark in this column: 0, or a guard interval. -1 for none. */
static int mark_at(const chart *self, int column)
{
    for (int n = -1; n < ROOMTAIL_GUARDS; n++) {
        int ns = n < 0 ? 0 : self->estimate->guards[n].guard_ns;
        if (lround((ns - self->first_ns) / self->column_ns) == column)
            return ns;
    }
    return -1;
}

static void draw_cell(screen *out, const chart *self, int row, int column)
{
    static const char *const eighths[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    double bar = fmin(height_at(self, self->apdp->power_db, column) - row, 1);
    double fit = height_at(self, self->apdp->fit_db, column) - row;
    bool doubtful = self->estimate->stale || self->estimate->state != ROOMTAIL_STATE_MEASURED ||
                    delay_of(self, column) > self->apdp->clear_until_ns;
    text_style style = doubtful ? STYLE_FAINT : STYLE_DATA;
    int eighth = isnan(height_at(self, self->apdp->power_db, column)) ? 0 : (int)lround(8 * bar);
    if (column % FIT_EVERY == 0 && delay_of(self, column) > 0 && fit >= 0 && fit < 1)
        screen_print(out, STYLE_DOUBT, "•");
    else if (eighth > 0)
        screen_print(out, style, "%s", out->unicode ? eighths[eighth] : eighth > 4 ? "#" : "_");
    else
        screen_print(out, STYLE_FAINT, "%s", mark_at(self, column) > 0 ? "┊" : " ");
}

static void draw_delay_axis(screen *out, const chart *self)
{
    screen_print(out, STYLE_FAINT, "%4.0f┤", self->floor_db);
    for (int column = 0; column < self->columns; column++)
        screen_print(out, STYLE_FAINT, "%s", mark_at(self, column) > 0 ? "┊" : "░");
    screen_end_line(out);
    for (int column = 0; column < self->columns; column++) {
        int ns = mark_at(self, column), gap = MARGIN + column - (ns >= 100) - out->column;
        if (ns >= 0 && gap > 0 && MARGIN + column + 6 <= out->width) {
            screen_repeat(out, STYLE_PLAIN, " ", gap);
            screen_print(out, STYLE_FAINT, "%d", ns);
        }
    }
    screen_print(out, STYLE_FAINT, " ns");
    screen_end_line(out);
}

static void draw_legend(screen *out)
{
    screen_print(out, STYLE_FAINT, "  dB ");
    screen_print(out, STYLE_DATA, "█");
    screen_print(out, STYLE_FAINT, out->width < 60 ? " APDP " : " power by delay   ");
    screen_print(out, STYLE_DOUBT, "•");
    screen_print(out, STYLE_FAINT,
                 out->width < 60 ? " fit ░ floor ┊ guards" : " fitted room   ░ floor   ┊ guards");
    screen_end_line(out);
}

void profile_draw(screen *out, const roomtail_estimate *estimate, int rows)
{
    const roomtail_apdp *apdp = &estimate->apdp;
    chart self = {estimate,
                  apdp,
                  (int)fmin(out->width - MARGIN, MOST_COLUMNS),
                  rows,
                  .first_ns = fmax(apdp->start_ns, FIRST_DELAY_NS),
                  .floor_db = fmin(apdp->floor_db, -LEAST_RANGE_DB)};
    if (rows < 1 || self.columns < LEAST_COLUMNS || !(apdp->step_ns > 0) ||
        !isfinite(apdp->floor_db))
        return;
    double last_ns = fmax(USUAL_LAST_DELAY_NS, 1.2 * apdp->clear_until_ns);
    for (int n = 0; n < estimate->echo_count && n < ROOMTAIL_MAX_ECHOES; n++)
        last_ns = fmax(last_ns, 1.2 * estimate->echoes[n].delay_ns);
    last_ns = fmin(last_ns, apdp->start_ns + (ROOMTAIL_APDP_POINTS - 1) * apdp->step_ns);
    self.column_ns = (last_ns - self.first_ns) / (self.columns - 1);
    draw_legend(out);
    for (int row = rows - 1; row >= 0; row--) {
        if ((rows - 1 - row) % 2 == 0)
            screen_print(out, STYLE_FAINT, "%4ld┤",
                         lround(self.floor_db * (rows - 1 - row) / rows));
        else
            screen_print(out, STYLE_FAINT, "    │");
        for (int column = 0; column < self.columns; column++)
            draw_cell(out, &self, row, column);
        screen_end_line(out);
    }
    draw_delay_axis(out, &self);
}
