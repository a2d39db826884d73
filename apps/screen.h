/* Lines of text for a terminal or a pipe. Whatever is printed is made harmless, cut to the width,
 * and spelled in ASCII where the terminal has no UTF-8. */
#ifndef APPS_SCREEN_H
#define APPS_SCREEN_H

#include <stdbool.h>
#include <stdio.h>

typedef enum {
    STYLE_PLAIN,
    STYLE_STRONG,
    STYLE_FAINT,
    STYLE_GOOD,
    STYLE_DOUBT,
    STYLE_BAD,
    STYLE_DATA,
} text_style;

typedef struct {
    FILE *out; /* NULL only counts the rows */
    int width, height;
    bool terminal, unicode, colour;
    bool repaint; /* over an older picture: lines are erased first, and stop at the height */
    int row, column;
    text_style style;
} screen;

/* As `out` is now. A pipe is ASCII without colour, and its tables are never cut. */
screen screen_for(FILE *out);

void screen_print(screen *self, text_style style, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

void screen_repeat(screen *self, text_style style, const char *text, int count);

void screen_end_line(screen *self);

/* Goes on from the present column, breaks between words, and ends the line. */
void screen_paragraph(screen *self, text_style style, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A doubt or a warning: a paragraph after "! ". */
void screen_caution(screen *self, text_style style, const char *text);

void screen_bar(screen *self, text_style style, double share, int width);

/* The columns that the text would take. */
int screen_measure(const screen *self, const char *text);

/* Redraws a line of progress on stderr, if that is a terminal. A share of NaN erases it. */
void progress_line(const char *label, double share);

#endif
