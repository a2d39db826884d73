#include <roomtail/csv.h>

#include <string.h>

#include <roomtail/theory.h>

#include "message/records.h"

enum {
    LAST_COLUMN = 32, /* of the numbers in the tables */
};

typedef struct {
    FILE *out;
    bool header;
    int column, cells;
    char prefix[32]; /* of the headings of a guard's fields */
} line;

/* A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. Where the
 * locale splits at semicolons, a cell also starts after each of those, and with each line. */
void roomtail_csv_text(FILE *out, const char *text)
{
    fputc('"', out);
    for (const char *at = text; *at; at++) {
        char first = at[strspn(at, " \"")];
        if ((at == text || at[-1] == ';' || at[-1] == '\n') && first && strchr("=+-@", first))
            fputc('\'', out);
        if (*at == '"')
            fputc('"', out);
        fputc(*at, out);
    }
    fputc('"', out);
}

/* With a decimal point, whatever the host's locale. */
static void write_number(FILE *out, double value)
{
    char text[32];
    snprintf(text, sizeof text, "%.15g", value);
    for (const char *at = text; *at; at++)
        fputc(*at == ',' ? '.' : *at, out);
}

/* An interval, such as tau_r_ci_ns, takes two cells, whose `end` gives tau_r_low_ns and
 * tau_r_high_ns. */
static void write_cell(line *self, const rt_field *field, const char *end, const json_t *value)
{
    const char *name = field->heading ? field->heading : field->name, *ci = strstr(name, "_ci");
    fputs(self->cells++ ? "," : "", self->out);
    if (self->header && ci)
        fprintf(self->out, "%s%.*s_%s%s", self->prefix, (int)(ci - name), name, end, ci + 3);
    else if (self->header)
        fprintf(self->out, "%s%s", self->prefix, name);
    else if (json_is_string(value))
        roomtail_csv_text(self->out, json_string_value(value));
    else if (json_is_number(value))
        write_number(self->out, json_number_value(value));
    else if (json_is_boolean(value))
        fputs(json_is_true(value) ? "true" : "false", self->out);
}

/* The codes of a list of any length share one cell, which has no quotes. So one from a log
 * that is not a plain word is left out. */
static void write_codes(line *self, const rt_field *code, const json_t *list)
{
    write_cell(self, code, "", NULL);
    for (size_t n = 0; n < json_array_size(list); n++) {
        const char *text = json_string_value(json_object_get(json_array_get(list, n), code->name));
        if (text && !text[strspn(text, "abcdefghijklmnopqrstuvwxyz0123456789_")])
            fprintf(self->out, "%s%s", n ? " " : "", text);
    }
}

static void write_fields(line *self, const rt_field *table, const json_t *object)
{
    for (const rt_field *field = table; field->name; field++) {
        const json_t *value = json_object_get(object, field->name);
        if (field->inner == rt_guard_fields) {
            for (int g = 0; g < ROOMTAIL_GUARDS; g++) {
                snprintf(self->prefix, sizeof self->prefix, "guard%g_fft%d_",
                         roomtail_ofdm_preset(g)->guard_ns, roomtail_ofdm_preset(g)->fft_size);
                write_fields(self, field->inner, json_array_get(value, g));
            }
            self->prefix[0] = '\0';
        } else if (field->inner && !field->count) {
            write_fields(self, field->inner, value);
        } else if (field->inner && field->inner->column == self->column) {
            write_codes(self, field->inner, value);
        } else if (field->column == self->column && field->count) {
            write_cell(self, field, "low", json_array_get(value, 0));
            write_cell(self, field, "high", json_array_get(value, 1));
        } else if (field->column == self->column) {
            write_cell(self, field, "", value);
        }
    }
}

static void write_line(line *self, const json_t *estimate)
{
    for (self->column = 1; self->column <= LAST_COLUMN; self->column++) {
        write_fields(self, rt_envelope_fields, estimate);
        write_fields(self, rt_fields_of_type("estimate"), estimate);
    }
    fputs("\r\n", self->out);
}

void roomtail_csv_header(FILE *out)
{
    write_line(&(line){.out = out, .header = true}, NULL);
}

bool roomtail_csv_row(FILE *out, const char *json)
{
    json_t *estimate = json ? json_loads(json, 0, NULL) : NULL;
    bool loaded = estimate || !json;
    write_line(&(line){.out = out}, estimate);
    json_decref(estimate);
    return loaded;
}
