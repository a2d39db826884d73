/* Small pieces of text, as the readers of files and the drivers need them. */
#ifndef ROOMTAIL_BASE_WORDS_H
#define ROOMTAIL_BASE_WORDS_H

#include <roomtail/text.h>

/* The length of the well-formed UTF-8 character at `bytes` (RFC 3629), or 0. */
size_t rt_utf8_decode(const uint8_t *bytes, size_t left, uint32_t *code);

/* Whether a list such as "re real i" has the word's first `length` bytes, in any letter case. */
bool rt_is_among(const char *word, size_t length, const char *list);

/* The length of the longest word in the list that ends the text, or 0. */
size_t rt_ending(const char *text, const char *list);

/* What follows the last slash. */
const char *rt_base_name(const char *path);

/* Adds to a text, as far as there is room. */
void rt_append(char *text, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A number with a decimal point, in every locale. `end` is `text` if none is there. */
double rt_parse_decimal(const char *text, const char **end);

#endif
