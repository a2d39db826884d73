/* Writing HTML and SVG in which text from users or from the air stays text. */
#ifndef APPS_REPORT_HTML_H
#define APPS_REPORT_HTML_H

#include <stdio.h>

/* printf whose format is markup and whose arguments never are.
 *
 *   %s        any bytes, escaped for an element or a quoted attribute; NULL is a dash
 *   %d, %zu   as in printf
 *   %f, %g    with a precision (%.1f or %.*f) if wanted; NaN and infinities are a dash
 *
 * It takes no flags and no widths. */
void html(FILE *out, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
