/* The shell of a report: one page that needs no other file and no script, and that prints.
 *
 *     draft file;
 *     if (!draft_open(&file, path, &REPORT_FILE, &error)) ...
 *     page_begin(file.out, "Room A", "529 sweeps", NULL);
 *     html(file.out, "<section><h2>Result</h2><p>%s</p></section>", text);
 *     page_end(file.out);
 *     if (!draft_commit(&file, &error)) ...
 *
 * assets/page.css styles <section> as a card, and has these classes:
 *
 *   div.columns   its children side by side where there is room, such as plots
 *   div.scroll    around a wide table
 *   dl.figures    large numbers: <div><dt>name</dt><dd>131 <small>ns</small></dd></div>
 *   dl.facts      settings: <dt>name</dt><dd>value</dd>
 *   p.headline    the conclusion;  .note  small print;  .notice  a warning
 *   th.text, td.text   a column of words; the others are set as numbers
 *   .wide         left out at the width of a phone */
#ifndef APPS_REPORT_PAGE_H
#define APPS_REPORT_PAGE_H

#include <stdio.h>

/* printf whose format is markup and whose arguments never are.
 *
 *   %s        any bytes, escaped for an element or a quoted attribute; NULL is a dash
 *   %d, %zu   as in printf
 *   %f, %g    with a precision (%.1f or %.*f) if wanted; NaN and infinities are a dash
 *
 * It takes no flags and no widths. */
void html(FILE *out, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Both titles are plain text. The subtitle may be NULL, and so may the name of a further style
 * sheet among the assets. */
void page_begin(FILE *out, const char *title, const char *subtitle, const char *sheet);

void page_end(FILE *out);

#endif
