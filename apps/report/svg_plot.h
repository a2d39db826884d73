/* A plot as inline SVG, in a <figure> with its title, legend and caption. All strings are plain
 * text, and any may be NULL. Zeroed fields give sensible defaults. */
#ifndef APPS_REPORT_SVG_PLOT_H
#define APPS_REPORT_SVG_PLOT_H

#include <stdbool.h>
#include <stdio.h>

enum {
    PLOT_MAX_SERIES = 16,
    PLOT_MAX_MARKS = 8,
    PLOT_COLOURS = 6,
    PLOT_GREY = -1,
};

typedef enum {
    PLOT_LINE,
    PLOT_DASHED,
    PLOT_POINTS,
    PLOT_BAND, /* the area between y and y_high */
} plot_style;

/* A point that is not finite, or not positive on a logarithmic axis, leaves a gap. */
typedef struct {
    const char *label; /* NULL keeps it out of the legend */
    plot_style style;
    int colour; /* from 0, repeating after PLOT_COLOURS; or PLOT_GREY */
    size_t count;
    const double *x, *y, *y_high;
} plot_series;

typedef struct {
    const char *label;
    double at;
} plot_mark;

typedef struct {
    const char *label;
    double low, high; /* fitted to the data unless low < high */
    bool log;
    plot_mark marks[PLOT_MAX_MARKS]; /* lines across the plot; ends at the first without a label */
} plot_axis;

typedef struct {
    const char *title, *caption;
    plot_axis x, y;
    plot_series series[PLOT_MAX_SERIES]; /* those with a count of 0 are left out */
} plot;

void plot_write(FILE *out, const plot *self);

#endif
