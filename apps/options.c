#include "options.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "screen.h"

bool options_number(const char *text, double *value)
{
    char *end = NULL;
    *value = strtod(text, &end);
    if (end == text)
        return false;
    const char *prefixes = "kKMG", *prefix = *end ? strchr(prefixes, *end) : NULL;
    if (prefix) {
        /* Parsed again with the exponent, since 5.18 * 1e9 need not round to 5.18e9. */
        static const int exponents[] = {3, 3, 6, 9};
        char scaled[64];
        snprintf(scaled, sizeof scaled, "%.15ge%d", *value, exponents[prefix - prefixes]);
        char *rest = NULL;
        *value = strtod(scaled, &rest);
        if (*rest)
            return false;
        end++;
    }
    return isfinite(*value) && (*end == '\0' || strcasecmp(end, "Hz") == 0);
}

bool options_numbers(const char *text, const char *separators, double *const *values)
{
    for (; *values; values++) {
        char word[64];
        size_t length = strcspn(text, separators);
        snprintf(word, sizeof word, "%.*s", (int)length, text);
        if (length >= sizeof word || !options_number(word, *values) || !text[length] != !values[1])
            return false;
        text += length + 1;
    }
    return true;
}

void options_choose(const roomtail_setting *which, roomtail_tracker_settings *to, const char *word)
{
    if (word && roomtail_setting_choose(which, to, word, NULL) != ROOMTAIL_OK)
        usage_error("--%s is '%s'; it must be %s", which->flag, word, which->value_name);
}

bool options_have(int argc, char **argv, const char *flag)
{
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++)
        if (strcmp(argv[i], flag) == 0)
            return true;
    return false;
}

static void print_option(const option *which)
{
    const int indent = 29;
    screen out = {.out = stdout, .width = 100, .unicode = true};
    screen_print(&out, STYLE_PLAIN, "  --%s %s", which->name,
                 which->value_name ? which->value_name : "");
    if (out.column >= indent)
        screen_end_line(&out);
    screen_repeat(&out, STYLE_PLAIN, " ", indent - out.column);
    screen_paragraph(&out, STYLE_PLAIN, "%s", which->help);
}

static void print_help(const command *self, const option_group *groups)
{
    printf("Usage: roomtail %s [options]%s%s\n\n%s.\n", self->name, self->operands ? " " : "",
           self->operands ? self->operands : "", self->summary);
    if (self->details)
        printf("\n%s\n", self->details);
    for (const option_group *group = groups; group->options; group++) {
        if (group->title)
            printf("\n%s:\n", group->title);
        for (const option *each = group->options; each->name; each++)
            print_option(each);
    }
}

static const option *find(const option_group *groups, const char *name, size_t length,
                          void **variable)
{
    for (const option_group *group = groups; group->options; group++)
        for (const option *each = group->options; each->name; each++)
            if (strlen(each->name) == length && strncmp(each->name, name, length) == 0) {
                *variable = (char *)group->values + each->offset;
                return each;
            }
    return NULL;
}

static void store_number(const option *which, void *variable, const char *text)
{
    double value = 0;
    bool whole = which->kind == OPTION_INTEGER;
    if (!options_number(text, &value) || (whole && value != floor(value)))
        usage_error("--%s needs a %snumber, not '%s'", which->name, whole ? "whole " : "", text);
    if (value < which->low || value > which->high)
        usage_error("--%s is %s; it must be from %g to %g", which->name, text, which->low,
                    which->high);
    if (whole)
        *(int *)variable = (int)value;
    else
        *(double *)variable = value;
}

static void store(const option *which, void *variable, const char *text)
{
    text_list *list = variable;
    if (which->kind == OPTION_FLAG && text)
        usage_error("--%s takes no value", which->name);
    else if (which->kind == OPTION_FLAG)
        *(bool *)variable = true;
    else if (!text)
        usage_error("--%s needs a value: %s", which->name, which->value_name);
    else if (which->kind == OPTION_TEXT)
        *(const char **)variable = text;
    else if (which->kind != OPTION_LIST)
        store_number(which, variable, text);
    else if (list->count == sizeof list->items / sizeof list->items[0])
        usage_error("--%s is given more than %d times", which->name, list->count);
    else
        list->items[list->count++] = text;
}

int options_parse(const command *self, const option_group *groups, int argc, char **argv, int least,
                  int most)
{
    int count = 0;
    bool only_operands = false;
    for (int i = 1; i < argc; i++) {
        char *word = argv[i];
        if (only_operands || word[0] != '-' || word[1] == '\0') {
            argv[count++] = word;
        } else if (strcmp(word, "--") == 0) {
            only_operands = true;
        } else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            print_help(self, groups);
            exit(EXIT_SUCCESS);
        } else {
            size_t length = strcspn(word, "=");
            void *variable = NULL;
            const option *which =
                word[1] == '-' ? find(groups, word + 2, length - 2, &variable) : NULL;
            if (!which)
                usage_error("%s has no option %.*s; see `roomtail %s --help`", self->name,
                            (int)length, word, self->name);
            const char *value = word[length] ? word + length + 1 : NULL;
            if (!value && which->kind != OPTION_FLAG && i + 1 < argc &&
                strncmp(argv[i + 1], "--", 2) != 0)
                value = argv[++i];
            store(which, variable, value);
        }
    }
    if (count < least)
        usage_error("%s needs %s; see `roomtail %s --help`", self->name, self->operands,
                    self->name);
    if (count > most)
        usage_error("%s does not expect '%s'; see `roomtail %s --help`", self->name, argv[most],
                    self->name);
    return count;
}
