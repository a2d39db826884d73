#include "options.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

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

bool options_have(int argc, char **argv, const char *flag)
{
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++)
        if (strcmp(argv[i], flag) == 0)
            return true;
    return false;
}

static void print_wrapped(const char *text, int column)
{
    enum {
        INDENT = 29,
        WIDTH = 100
    };
    if (column >= INDENT)
        column = printf("\n") - 1;
    while (*text) {
        int word = (int)strcspn(text, " ");
        if (column > INDENT && column + 1 + word > WIDTH)
            column = printf("\n") - 1;
        column += printf("%*s%.*s", column < INDENT ? INDENT - column : 1, "", word, text);
        text += word + strspn(text + word, " ");
    }
    putchar('\n');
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
            print_wrapped(each->help, printf("  --%s %s", each->name,
                                             each->value_name ? each->value_name : ""));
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

static bool store_number(const option *which, void *variable, const char *text)
{
    double value = 0;
    bool whole = which->kind == OPTION_INTEGER;
    if (!options_number(text, &value) || (whole && value != floor(value))) {
        say("--%s needs a %snumber, not '%s'", which->name, whole ? "whole " : "", text);
        return false;
    }
    if (value < which->low || value > which->high) {
        say("--%s is %s; it must be from %g to %g", which->name, text, which->low, which->high);
        return false;
    }
    if (whole)
        *(int *)variable = (int)value;
    else
        *(double *)variable = value;
    return true;
}

static bool store(const option *which, void *variable, const char *text)
{
    if (which->kind == OPTION_FLAG) {
        if (text)
            say("--%s takes no value", which->name);
        *(bool *)variable = true;
        return !text;
    }
    if (!text) {
        say("--%s needs a value: %s", which->name, which->value_name);
        return false;
    }
    if (which->kind == OPTION_TEXT) {
        *(const char **)variable = text;
        return true;
    }
    if (which->kind != OPTION_LIST)
        return store_number(which, variable, text);
    text_list *list = variable;
    if (list->count == sizeof list->items / sizeof list->items[0]) {
        say("--%s is given more than %d times", which->name, list->count);
        return false;
    }
    list->items[list->count++] = text;
    return true;
}

static int check_operands(const command *self, char **operands, int count, int least, int most)
{
    if (count < least)
        say("%s needs %s; see `roomtail %s --help`", self->name, self->operands, self->name);
    else if (count > most)
        say("%s does not expect '%s'; see `roomtail %s --help`", self->name, operands[most],
            self->name);
    return count < least || count > most ? EXIT_USAGE : OPTIONS_GO_ON;
}

int options_parse(const command *self, const option_group *groups, int argc, char **argv, int least,
                  int most, int *operand_count)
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
            return EXIT_SUCCESS;
        } else {
            size_t length = strcspn(word, "=");
            void *variable = NULL;
            const option *which =
                word[1] == '-' ? find(groups, word + 2, length - 2, &variable) : NULL;
            if (!which) {
                say("%s has no option %.*s; see `roomtail %s --help`", self->name, (int)length,
                    word, self->name);
                return EXIT_USAGE;
            }
            const char *value = word[length] ? word + length + 1 : NULL;
            if (!value && which->kind != OPTION_FLAG && i + 1 < argc &&
                strncmp(argv[i + 1], "--", 2) != 0)
                value = argv[++i];
            if (!store(which, variable, value))
                return EXIT_USAGE;
        }
    }
    if (operand_count)
        *operand_count = count;
    return check_operands(self, argv, count, least, most);
}
