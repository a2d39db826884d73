#include "terminal/table.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "command.h"

enum {
    GAP = 2,
};

table *table_begin(const table_column *columns)
{
    static table self;
    self.columns = columns;
    self.rows = self.cell_count = 0;
    return &self;
}

void table_cell(table *self, text_style style, const char *format, ...)
{
    if (self->rows == self->capacity) {
        self->capacity = 2 * self->capacity + 8;
        self->cells = allocated(reallocarray(self->cells, self->capacity, sizeof *self->cells));
    }
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(self->cells[self->rows][self->cell_count].text, TABLE_CELL_SIZE, format, arguments);
    va_end(arguments);
    self->cells[self->rows][self->cell_count++].style = style;
    if (!self->columns[self->cell_count].title) {
        self->rows++;
        self->cell_count = 0;
    }
}

void table_number(table *self, text_style style, double value, int decimals, const char *unit)
{
    table_figure(self, style, "", figure_plain(value, decimals, unit));
}

void table_optional(table *self, text_style style, double value, const char *unit)
{
    if (isnan(value))
        table_cell(self, style, "%s", "");
    else
        table_number(self, style, value, 1, unit);
}

void table_figure(table *self, text_style style, const char *mark, figure of)
{
    bool known = isfinite(of.value);
    table_cell(self, known ? style : STYLE_FAINT, "%s%s", known ? mark : "", phrase_tight(of).text);
}

void table_interval(table *self, roomtail_interval interval, int decimals)
{
    if (isfinite(interval.low) && isfinite(interval.high))
        table_cell(self, STYLE_FAINT, "%.*f%s%.*f", decimals, interval.low,
                   interval.low < 0 ? " to " : "–", decimals, interval.high);
    else
        table_cell(self, STYLE_FAINT, "%s", "");
}

void table_link(table *self, const roomtail_guard *guard)
{
    for (quantity what = FIGURE_GOODPUT; what <= FIGURE_RATE_LOST; what++) {
        phrase text = {""};
        if (guard && guard->link.width_mhz > 0)
            text = phrase_tight(figure_at(what, NULL, guard));
        text.text[strcspn(text.text, " ")] = '\0'; /* the column's title gives the Mb/s */
        table_cell(self, what == FIGURE_GOODPUT ? STYLE_STRONG : STYLE_PLAIN, "%s", text.text);
    }
}

void table_guard(table *self, double guard_ns, int fft_size)
{
    table_cell(self, STYLE_PLAIN, "%g ns", guard_ns);
    table_cell(self, STYLE_FAINT, "%d", fft_size);
}

/* A width of 0 leaves the column out. */
static void fit_columns(const table *self, const screen *out, int *widths)
{
    int total = -GAP;
    for (int c = 0; self->columns[c].title; c++) {
        for (int r = 0; r < self->rows; r++)
            widths[c] = (int)fmax(widths[c], screen_measure(out, self->cells[r][c].text));
        if (widths[c] > 0) {
            widths[c] = (int)fmax(widths[c], screen_measure(out, self->columns[c].title));
            total += widths[c] + GAP;
        }
    }
    while (total > out->width) {
        int least = -1;
        for (int c = 0; self->columns[c].title; c++)
            if (widths[c] && (least < 0 || self->columns[c].need < self->columns[least].need))
                least = c;
        if (least < 0)
            return;
        total -= widths[least] + GAP;
        widths[least] = 0;
    }
}

void table_print(const table *self, screen *out)
{
    int widths[TABLE_COLUMNS] = {0};
    fit_columns(self, out, widths);
    for (int r = -1; r < self->rows; r++) {
        for (int c = 0, start = 0; self->columns[c].title; c++) {
            const char *text = r < 0 ? self->columns[c].title : self->cells[r][c].text;
            int slack = self->columns[c].text ? 0 : widths[c] - screen_measure(out, text);
            if (widths[c] && *text) {
                screen_repeat(out, STYLE_PLAIN, " ", start + slack - out->column);
                screen_print(out, r < 0 ? STYLE_FAINT : self->cells[r][c].style, "%s", text);
            }
            start += widths[c] ? widths[c] + GAP : 0;
        }
        screen_end_line(out);
    }
}
