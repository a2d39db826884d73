/* Samples as text, a row each: bladeRF's "I, Q", with two more columns for a second antenna; and
 * the like from spreadsheets, scripts and analysers. They are handed on as doubles. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "recording/formats/layout.h"
#include "recording/formats/text_lines.h"

enum {
    MAX_COLUMNS = 17,      /* eight antennas, and a count or a time */
    MAX_IDLE_LINES = 1000, /* titles and blank ones, in a row */
};

typedef struct {
    rt_text_lines lines;
    roomtail_source *source; /* takes the notice */
    rt_stated stated;        /* by title lines */
    bool ended;
    /* The count of notices just after that of a bad end, which a rewind may take back. */
    unsigned told;
    int columns;        /* if they are odd, the first counts the samples or gives their time */
    bool comma_decimal; /* which semicolons or tabs between the fields allow */
    int named[2];       /* the columns that a header names I and Q, from 1; or 0 */
    int commas;         /* in that header */
    double row[MAX_COLUMNS];
    size_t given, row_bytes; /* of the row's I and Q */
} table;

/* The space comes first, since it does not end a column's title. */
static const char *gaps_of(const table *self)
{
    return self->comma_decimal ? " \t;\"" : " \t;\",";
}

static int commas_in(const char *line)
{
    int count = 0;
    for (; *line; line++)
        count += *line == ',';
    return count;
}

/* Passes over a gap, and counts the columns that start in it. Some may be empty, as the title of
 * pandas' index is. Spaces and tabs may only align, so a run of them is one separator. */
static const char *next_cell(const table *self, const char *at, bool first, int *column)
{
    int marks = 0;
    bool parted = !first;
    for (const char *end = at + strspn(at, gaps_of(self)); at < end; at++) {
        marks += *at == ',' || *at == ';';
        parted |= *at == '\t';
    }
    *column += marks ? marks : parted;
    return at;
}

/* Takes the places of I and Q from a line that names each once, alone or as in "I (V)". */
static bool read_header(table *self, const char *line)
{
    static const char *const names[2] = {"i re real inphase in-phase", "q im imag quadrature"};
    int places[2] = {0}, found = 0, column = 1;
    for (const char *at = line; *(at = next_cell(self, at, at == line, &column));
         at += strcspn(at + 1, gaps_of(self) + 1) + 1)
        for (int part = 0; part < 2; part++)
            if (rt_is_among(at, strcspn(at, " ([\",;\t"), names[part])) {
                places[part] = column;
                found++;
            }
    bool named = found == 2 && abs(places[0] - places[1]) == 1 && places[0] && places[1];
    if (named) {
        memcpy(self->named, places, sizeof places);
        self->commas = commas_in(line);
    }
    return named;
}

/* A title line such as "XDelta\t5e-8", "Ch1_Clock[Hz];2,0E+07" or "# Sample rate: 20 MHz". */
static void read_statement(table *self, const char *line)
{
    char number[40];
    size_t end = strcspn(line, "\t;,:="), unit = strcspn(line, "[(");
    snprintf(number, sizeof number, "%s", line + end + strspn(line + end, "\t;,:= \""));
    if (line[end] != ',' && strchr(number, ','))
        *strchr(number, ',') = '.';
    const char *after = NULL;
    double value = rt_parse_decimal(number, &after);
    const char *prefix = unit < end ? line + unit + 1 : after + strspn(after, " \t;,");
    rt_take_statement(&self->stated, line, unit < end ? unit : end, value, *prefix);
}

/* Returns how many numbers the line holds, up to one over the limit, or -1 for anything else. */
static int read_row(table *self, char *line)
{
    const char *gaps = gaps_of(self);
    for (char *at = line; self->comma_decimal && (at = strchr(at, ','));)
        *at = '.';
    if (self->named[0] && commas_in(line) > self->commas) /* such as "1,234" */
        return -1;
    int count = 0, column = 1;
    for (const char *at = line, *end = NULL; *(at = next_cell(self, at, at == line, &column));
         at = end) {
        if (self->named[0] && column != self->named[0] && column != self->named[1]) {
            end = at + strcspn(at, gaps);
            continue;
        }
        if (count == MAX_COLUMNS)
            return count + 1;
        self->row[self->named[0] ? column == self->named[1] : count] = rt_parse_decimal(at, &end);
        if (end == at || !strchr(gaps, *end))
            return -1;
        count++;
    }
    return count;
}

static bool fail_at_line(table *self, const char *cause)
{
    rt_input *text = self->lines.input;
    rt_fail(&text->failure, ROOMTAIL_BAD_INPUT, "%s, line %ju: %s", text->name, self->lines.number,
            cause);
    return false;
}

static bool find_first_row(table *self)
{
    char *line = NULL;
    bool of_frequencies = false;
    self->named[0] = self->named[1] = 0;
    self->ended = false;
    for (int n = 0; n < MAX_IDLE_LINES && (line = rt_text_lines_next(&self->lines)); n++) {
        self->comma_decimal = strpbrk(line, ";\t") && !strstr(line, ",\t");
        of_frequencies |= strcasestr(line, "s21") != NULL;
        read_statement(self, line);
        if (read_header(self, line))
            continue;
        self->columns = read_row(self, line);
        if (self->columns >= 2 && of_frequencies)
            return fail_at_line(self,
                                "this is a network analyser's table; `roomtail sweep` reads it");
        if (self->columns > MAX_COLUMNS)
            return fail_at_line(self, "it has more than the limit of 17 columns");
        if (self->columns >= 2) {
            self->row_bytes = (size_t)(self->columns - self->columns % 2) * sizeof(double);
            self->given = 0;
            return true;
        }
    }
    return self->lines.input->failure.result == ROOMTAIL_OK &&
           fail_at_line(
               self,
               line ? "no row holds I and Q as two numbers, within the limit of 1000 title lines"
                    : "no row so far holds I and Q as two numbers, such as '-12, 40'");
}

/* A bad row among good ones may mean that all are misread. One at the end is a footer, or what a
 * recorder that was stopped leaves. */
static bool next_row(table *self)
{
    uint64_t bad_line = 0;
    int bad_count = 0;
    for (int n = 0; n < MAX_IDLE_LINES; n++) {
        char *line = rt_text_lines_next(&self->lines);
        int count = !line ? 0 : line[0] == '#' || line[0] == '`' ? 0 : read_row(self, line);
        if (count == self->columns && !bad_line) {
            self->given = 0;
            return true;
        }
        if (!line && bad_line && (!self->told || self->source->notices_written < self->told)) {
            rt_source_notice(self->source,
                             "%s holds no samples from line %ju on; the rest was read",
                             self->lines.input->name, (uintmax_t)bad_line);
            self->told = self->source->notices_written;
        }
        if (!line)
            return false;
        if (count == self->columns) {
            self->lines.number = bad_line;
            return fail_at_line(self, bad_count < 0
                                          ? "it holds something else than numbers"
                                          : "it has not as many numbers as the first row");
        }
        bad_count = bad_line ? bad_count : count;
        bad_line = bad_line || !count ? bad_line : self->lines.number;
    }
    return fail_at_line(self, "the limit of 1000 lines in a row without samples is passed");
}

static ssize_t read_samples(rt_input *input, void *bytes, size_t size)
{
    table *self = input->state;
    size_t done = 0;
    while (done < size && !self->ended) {
        if (self->given == self->row_bytes && (self->ended = !next_row(self)))
            break;
        size_t left = self->row_bytes - self->given, part = left < size - done ? left : size - done;
        memcpy((char *)bytes + done, (const char *)(self->row + self->columns % 2) + self->given,
               part);
        self->given += part;
        done += part;
    }
    if (done > 0 || input->inner->failure.result == ROOMTAIL_OK)
        return (ssize_t)done;
    input->failure = input->inner->failure;
    return RT_INPUT_FAILED;
}

static bool start(rt_input *input)
{
    table *self = input->state;
    input->inner->failure.result = ROOMTAIL_OK;
    if (rt_input_seek(input->inner, 0)) {
        rt_text_lines_start(&self->lines, input->inner);
        if (find_first_row(self))
            return true;
    }
    input->failure = input->inner->failure;
    return false;
}

bool rt_is_text(const uint8_t *head, size_t size)
{
    rt_encoding encoding = rt_encoding_of(head, size);
    size_t digits = 0;
    for (size_t at = 0; at + encoding.width <= size; at += encoding.width) {
        uint32_t unit = (uint32_t)rt_load(head + at, encoding.width, encoding.big_endian);
        if (unit < ' ' && !isspace((int)unit))
            return false;
        digits += unit >= '0' && unit <= '9';
    }
    return digits > 0;
}

bool rt_parse_sample_table(rt_layout *layout, rt_input *input, roomtail_error *error)
{
    static const rt_decoding methods = {read_samples, start, free};
    table *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return false;
    self->source = layout->source;
    self->stated = (rt_stated){NAN, NAN};
    if (!rt_input_decode(input, &methods, self) || !start(input))
        return rt_malformed(input, error, "out of memory");
    layout->type = (rt_datatype){.kind = 'f', .width = 8, .big_endian = RT_HOST_BIG_ENDIAN};
    layout->channels = self->columns / 2;
    layout->rate_hz = self->stated.rate_hz;
    layout->unscaled = !isnan(layout->rate_hz); /* an analyser's volts */
    layout->segments->frequency_hz = self->stated.frequency_hz;
    return true;
}
