/* A table that gives up its least needed columns on a narrow screen. */
#ifndef APPS_TERMINAL_TABLE_H
#define APPS_TERMINAL_TABLE_H

#include "phrases.h"
#include "screen.h"

enum {
    TABLE_COLUMNS = 16,
    TABLE_CELL_SIZE = 136,
};

/* A list of these ends with {0}. A column with no text in any row is left out. */
typedef struct {
    const char *title;
    int need;  /* the lowest goes first */
    bool text; /* set flush left */
} table_column;

typedef struct {
    const table_column *columns;
    int rows, cell_count, capacity;
    struct {
        char text[TABLE_CELL_SIZE];
        text_style style;
    } (*cells)[TABLE_COLUMNS];
} table;

/* The one table that can be under way. */
table *table_begin(const table_column *columns);

/* The next cell; a row ends with its last column. */
void table_cell(table *self, text_style style, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A dash for NaN. */
void table_number(table *self, text_style style, double value, int decimals, const char *unit);

/* To one decimal; nothing for NaN, so that a column of unknowns is left out. */
void table_optional(table *self, text_style style, double value, const char *unit);

/* A value, or else the one end of its interval as a bound, after an optional mark. */
void table_figure(table *self, text_style style, const char *mark, figure of);

/* "8.5–9.7", or nothing unless both ends are known. */
void table_interval(table *self, roomtail_interval interval, int decimals);

/* Two cells: its goodput, and the share of the rate that is lost. Both are empty for NULL, or if no
 * link was judged. */
void table_link(table *self, const roomtail_guard *guard);

/* The two cells that name a guard interval, for TABLE_GUARD_COLUMNS. */
void table_guard(table *self, double guard_ns, int fft_size);

#define TABLE_GUARD_COLUMNS \
    {"Guard", 99, false},   \
    {                       \
        "FFT", 98, false    \
    }

void table_print(const table *self, screen *out);

#endif
