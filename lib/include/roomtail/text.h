/* Text from the air or from users, made safe to show; and addresses as text. */
#ifndef ROOMTAIL_TEXT_H
#define ROOMTAIL_TEXT_H

#include <roomtail/api.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_ADDRESS_TEXT 18 /* "02:00:00:00:00:0a" and its NUL */

/* Copies `length` bytes as valid UTF-8 that cannot steer a terminal: invalid bytes, control
 * characters and direction overrides become \xNN. Cuts at a whole character if `size` is short;
 * 4 * length + 1 always suffices. Returns `text`. Markup is left as it is. */
ROOMTAIL_API char *roomtail_text_printable(char *text, size_t size, const void *bytes,
                                           size_t length);

/* Returns `text`. */
ROOMTAIL_API char *roomtail_address_format(char text[ROOMTAIL_ADDRESS_TEXT],
                                           const uint8_t address[6]);

/* Six pairs of hex digits, joined by colons or hyphens. */
ROOMTAIL_API bool roomtail_address_parse(uint8_t address[6], const char *text);

/* A figure as every output shows it. */
typedef struct {
    char value[32]; /* "9.1"; or a bound's telling end, rounded outwards, as "≤ 0.1"; or a dash */
    char range[64]; /* "8.5 to 9.7"; its one end, as "≥ 8.5"; "bound"; or nothing */
} roomtail_figure_text;

/* Any of the three may be NaN. */
ROOMTAIL_API roomtail_figure_text roomtail_text_figure(double value, double low, double high,
                                                       int decimals);

ROOMTAIL_END_DECLS
#endif
