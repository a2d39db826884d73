/* A sweep as a table, from an analyser or a spreadsheet. The header says what each column holds. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/units.h"
#include "sweep/reader.h"

#define HOW_TO_NAME \
    "name the columns in a header or by --columns, such as 'GHz,re,im' or 'Hz,dB,deg'"

/* With no unit named, numbers this large can only be hertz: in kHz they would be 100 GHz. */
#define SURELY_HZ 1e8

enum {
    MAX_FIELDS = 256,
    HEADER_SIZE = 8192,
    TITLE_SIZE = 256,
};

/* In rising order of what a word proves: "magnitude (dB)" is in dB. */
typedef enum {
    ROLE_NONE,
    ROLE_MAGNITUDE,
    ROLE_DB,
    ROLE_ANGLE, /* with no unit */
    ROLE_DEGREES,
    ROLE_RADIANS,
    ROLE_REAL,
    ROLE_IMAGINARY,
    ROLE_FREQUENCY,
    ROLES,
} role;

typedef struct {
    rt_reader *reader;
    char delimiter;
    int field_count;
    int places[ROLES];  /* -1 for none */
    double hz_per_unit; /* 0 until known */
    role first, second;
    double largest_second;
} parser;

static char delimiter_of(const char *line)
{
    for (const char *each = ";\t|,"; *each; each++) {
        bool quoted = false;
        for (const char *at = line; *at; at++) {
            quoted ^= *at == '"';
            if (*at == *each && !quoted)
                return *each;
        }
    }
    return ' ';
}

/* Cuts the line into fields without their quotes and padding. Empty ones at the end are left out.
 */
static int split(char *line, char delimiter, char *fields[MAX_FIELDS])
{
    const char *padding = delimiter == '\t' ? " " : " \t";
    int count = 0, used = 0;
    for (bool more = true; more && count < MAX_FIELDS; line++) {
        line += strspn(line, padding);
        char *out = fields[count++] = line;
        for (bool quoted = false; *line && (quoted || *line != delimiter); line++)
            if (*line == '"')
                quoted = !quoted;
            else
                *out++ = *line;
        more = *line != '\0';
        while (out > fields[count - 1] && strchr(padding, out[-1]))
            out--;
        *out = '\0';
        used = *fields[count - 1] ? count : used;
    }
    return used;
}

static role role_of_word(const char *word)
{
    static const char *const words[ROLES] = {
        [ROLE_MAGNITUDE] = " mag magnitude lin linmag abs amplitude ",
        [ROLE_DB] = " db log logmag ",
        [ROLE_ANGLE] = " ang angle phase arg ",
        [ROLE_DEGREES] = " deg degree degrees ",
        [ROLE_RADIANS] = " rad radian radians ",
        [ROLE_REAL] = " re real i ",
        [ROLE_IMAGINARY] = " im imag imaginary q ",
        [ROLE_FREQUENCY] = " f freq frequency stimulus hz khz mhz ghz ",
    };
    char padded[16];
    if (snprintf(padded, sizeof padded, " %s ", word) >= (int)sizeof padded)
        return ROLE_NONE;
    for (int each = ROLE_NONE + 1; each < ROLES; each++)
        if (strcasestr(words[each], padded))
            return (role)each;
    return ROLE_NONE;
}

/* A column of another S-parameter has no role. */
static role role_of_title(parser *self, char *title)
{
    const roomtail_trace_settings *wanted = self->reader->settings;
    for (char *at = title; *at; at++)
        if (toupper(at[0]) == 'S' && isdigit(at[1]) && isdigit(at[2])) {
            if (at[1] - '0' != wanted->to_port || at[2] - '0' != wanted->from_port)
                return ROLE_NONE;
            memset(at, ' ', 3);
        }
    role best = ROLE_NONE;
    for (char *word; (word = strtok_r(title, " \t()[]{}<>:_-/.,;!#%?=", &title));) {
        best = role_of_word(word) > best ? role_of_word(word) : best;
        self->hz_per_unit = fmax(self->hz_per_unit, rt_hz_per_unit(word));
    }
    return best;
}

static bool choose_pair(parser *self)
{
    static const role pairs[][2] = {{ROLE_REAL, ROLE_IMAGINARY},    {ROLE_DB, ROLE_DEGREES},
                                    {ROLE_DB, ROLE_RADIANS},        {ROLE_MAGNITUDE, ROLE_DEGREES},
                                    {ROLE_MAGNITUDE, ROLE_RADIANS}, {ROLE_DB, ROLE_ANGLE},
                                    {ROLE_MAGNITUDE, ROLE_ANGLE}};
    for (int n = 0; n < RT_COUNT(pairs); n++)
        if (self->places[pairs[n][0]] >= 0 && self->places[pairs[n][1]] >= 0) {
            self->first = pairs[n][0];
            self->second = pairs[n][1];
            return true;
        }
    return false;
}

static int split_header(const char *line, char copy[HEADER_SIZE], char *titles[MAX_FIELDS])
{
    snprintf(copy, HEADER_SIZE, "%s", line + strspn(line, "!#% "));
    return split(copy, delimiter_of(copy), titles);
}

/* `units` is a second row of the header, or empty. */
static bool take_header(parser *self, const char *header, const char *units)
{
    rt_reader *reader = self->reader;
    char copies[2][HEADER_SIZE], *titles[MAX_FIELDS], *under[MAX_FIELDS];
    int unit_count = split_header(units, copies[1], under);
    self->field_count = split_header(header, copies[0], titles);
    memset(self->places, -1, sizeof self->places);
    for (int n = 0; n < self->field_count; n++) {
        char title[TITLE_SIZE];
        snprintf(title, sizeof title, "%s %s", titles[n], n < unit_count ? under[n] : "");
        role found = role_of_title(self, title);
        if (found != ROLE_NONE && self->places[found] >= 0)
            return rt_reader_fail(reader, "columns %d and %d claim the same meaning; " HOW_TO_NAME,
                                  self->places[found] + 1, n + 1);
        self->places[found] = n;
    }
    if (self->places[ROLE_FREQUENCY] >= 0 && choose_pair(self))
        return true;
    if (!header[0])
        return rt_reader_fail(reader, "no header names the frequency; " HOW_TO_NAME);
    return rt_reader_fail(
        reader,
        "the header '%.100s' does not name a frequency and both parts of S%d%d (the "
        "phase is needed); " HOW_TO_NAME,
        header, reader->settings->to_port, reader->settings->from_port);
}

/* A spreadsheet's #DIV/0! or #N/A is a bad value, not a remark. */
static bool is_remark(const char *line)
{
    line += strspn(line, " \t");
    return line[0] == '!' || line[0] == '%' ||
           (line[0] == '#' && !(isupper(line[1]) && strpbrk(line, "!/?")));
}

/* Two of its fields or more look like numbers. */
static bool is_data(const char *line)
{
    char copy[HEADER_SIZE], *fields[MAX_FIELDS];
    snprintf(copy, sizeof copy, "%s", line);
    int count = split(copy, delimiter_of(copy), fields), numbers = 0;
    for (int n = 0; n < count; n++)
        numbers += strpbrk(fields[n], "0123456789") &&
                   fields[n][strspn(fields[n], "0123456789+-.,eE ")] == '\0';
    return numbers >= 2 && !is_remark(line);
}

static bool take_row(parser *self, char *line)
{
    rt_reader *reader = self->reader;
    char *fields[MAX_FIELDS];
    double frequency = 0, first = 0, second = 0;
    int count = split(line, self->delimiter, fields), at_frequency = self->places[ROLE_FREQUENCY];
    if (count == 0 || is_remark(fields[0]) || !strcasecmp(fields[0], "END"))
        return true;
    if (count > self->field_count || count <= at_frequency || count <= self->places[self->first] ||
        count <= self->places[self->second])
        return rt_reader_fail(reader, "the row has %d fields, and the header %d", count,
                              self->field_count);
    if (!rt_reader_number(reader, fields[at_frequency], &frequency) ||
        !rt_reader_number(reader, fields[self->places[self->first]], &first) ||
        !rt_reader_number(reader, fields[self->places[self->second]], &second))
        return false;
    if (self->hz_per_unit == 0 && !(frequency >= SURELY_HZ))
        return rt_reader_fail(reader, "the frequency %g has no unit; " HOW_TO_NAME, frequency);
    if (self->first == ROLE_MAGNITUDE && first < 0)
        return rt_reader_fail(
            reader, "the magnitude %g is negative, so it may be in dB; " HOW_TO_NAME, first);
    self->largest_second = fmax(self->largest_second, fabs(second));
    rt_pair_format format = self->first == ROLE_REAL ? RT_PAIR_RI
                            : self->first == ROLE_DB ? RT_PAIR_DB
                                                     : RT_PAIR_MA;
    return rt_reader_add(
        reader, frequency * fmax(1, self->hz_per_unit),
        rt_pair_value(format, first, self->second == ROLE_RADIANS ? second * 180 / M_PI : second));
}

static bool names_frequency(const char *line)
{
    return strcasestr(line, "freq") || strcasestr(line, "hz") || strcasestr(line, "stimulus") ||
           (tolower(line[0]) == 'f' && !isalpha(line[1]));
}

bool rt_parse_trace_csv(rt_reader *reader)
{
    parser self = {.reader = reader};
    const char *header = "", *units = "";
    char *line = NULL;
    for (int header_line = -1; (line = rt_reader_line(reader)) && !is_data(line);)
        if (reader->line == header_line + 1 && strcasestr(line, "hz") &&
            !strcasestr(line, "freq")) {
            units = line;
        } else if (names_frequency(line)) {
            header = line;
            header_line = reader->line;
            units = "";
        }
    if (!line)
        return true;
    self.delimiter = delimiter_of(line);
    const char *columns = reader->settings->columns;
    if (!take_header(&self, columns ? columns : header, columns ? "" : units))
        return false;
    for (; line; line = rt_reader_line(reader))
        if (!take_row(&self, line))
            return false;
    reader->line = 0;
    if (self.second == ROLE_ANGLE && self.largest_second <= RT_TWO_PI)
        return rt_reader_fail(reader,
                              "the phase has no unit, and could be in radians; " HOW_TO_NAME);
    return true;
}
