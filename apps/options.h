/* Command lines, parsed from tables that also print the help. */
#ifndef APPS_OPTIONS_H
#define APPS_OPTIONS_H

#include <stddef.h>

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

/* A list of these ends with {0}. */
typedef struct {
    const char *title; /* NULL goes on under the last one */
    const option *options;
    void *values; /* holds the defaults, and is overwritten by what is given */
} option_group;

enum {
    OPTIONS_GO_ON = -1,
};

/* Moves the operands to the front of argv, and checks that there are `least` to `most` of them.
 * Returns OPTIONS_GO_ON, or the exit status after printing the help or an error. */
int options_parse(const command *self, const option_group *groups, int argc, char **argv, int least,
                  int most, int *operand_count);

/* Whether a flag that takes no value, such as "--survey", is among the options. */
bool options_have(int argc, char **argv, const char *flag);

/* A finite number such as 20M, 5.18G, 5180MHz or 20e6. */
bool options_number(const char *text, double *value);

#endif
