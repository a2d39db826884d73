/* Command lines, parsed from tables that also print the help. */
#ifndef APPS_OPTIONS_H
#define APPS_OPTIONS_H

#include <roomtail/setting.h>

#include "command.h"

typedef enum {
    OPTION_FLAG,    /* bool */
    OPTION_TEXT,    /* const char * */
    OPTION_LIST,    /* text_list: the option may be repeated */
    OPTION_NUMBER,  /* double; takes 20e6, and k, M and G */
    OPTION_INTEGER, /* int */
} option_kind;

typedef struct {
    const char *items[256];
    int count;
} text_list;

/* A table of these ends with {0}. */
typedef struct {
    const char *name; /* without the dashes */
    option_kind kind;
    size_t offset;          /* of its variable, in the group's struct */
    const char *value_name; /* for the help; NULL for a flag */
    const char *help;
    double low, high; /* of a number or an integer */
} option;

/* An option's kind and offset, for a variable that is this member of this struct. */
#define OPTION_AT(record, member) \
    .kind = _Generic(((record *)NULL)->member, bool: OPTION_FLAG, const char *: OPTION_TEXT,      \
                     text_list: OPTION_LIST, double: OPTION_NUMBER, int: OPTION_INTEGER,          \
                     unsigned: OPTION_INTEGER),                                                   \
    offsetof(record, member)

/* A list of these ends with {0}. */
typedef struct {
    const char *title; /* NULL goes on under the last one */
    const option *options;
    void *values; /* holds the defaults, and is overwritten by what is given */
} option_group;

/* Moves the operands to the front of argv, and returns their number, which must be from `least` to
 * `most`. After an error or the help, the command ends here. */
int options_parse(const command *self, const option_group *groups, int argc, char **argv, int least,
                  int most);

/* Gives one of the tracker's settings the word that followed its flag, unless that is NULL. */
void options_choose(const roomtail_setting *which, roomtail_tracker_settings *to, const char *word);

/* Whether a flag that takes no value, such as "--survey", is among the options. */
bool options_have(int argc, char **argv, const char *flag);

/* Numbers with one of the `separators` between them, for a list of variables that ends with NULL.
 */
bool options_numbers(const char *text, const char *separators, double *const *values);

/* A finite number such as 20M, 5.18G, 5180MHz or 20e6. */
bool options_number(const char *text, double *value);

#endif
