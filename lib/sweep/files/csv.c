/* A sweep as a table, from an analyser or a spreadsheet. The header says what each column holds. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/units.h"
#include "sweep/files/csv_header.h"

#define DIGITS "0123456789"

/* With no unit named, numbers this large can only be hertz: in kHz they would be 100 GHz. */
#define SURELY_HZ 1e8

/* A phase that steps by this much, and never passes 2 pi, wraps round in radians. */
#define RADIAN_WRAP 5.0

enum {
    SAMPLED_ROWS = 100, /* in which a thousands separator shows, if there is one */
    CELL_SIZE = 128,
};

/* Until the last row, the trace holds the two columns as they stand. */
typedef struct {
    rt_reader *reader;
    rt_csv_header header;
    char delimiter;
    char thousands; /* a point or a comma that is known not to be the decimal mark; or 0 */
} parser;

/* A spreadsheet's #DIV/0! or #N/A is a bad value, not a remark. */
static bool is_remark(const char *line)
{
    line += strspn(line, " \t");
    return line[0] == '!' || line[0] == '%' ||
           (line[0] == '#' && !(isupper(line[1]) && strpbrk(line, "!/?")));
}

static int split_copy(const char *line, char delimiter, char copy[RT_CSV_HEADER_SIZE],
                      char *fields[RT_CSV_FIELDS])
{
    snprintf(copy, RT_CSV_HEADER_SIZE, "%.*s", (int)strcspn(line, "\n"), line);
    return rt_csv_split(copy, delimiter, fields);
}

/* Where a unit starts after a number, or the cell's end. */
static char *unit_of(char *cell)
{
    char *unit = cell + strspn(cell, DIGITS "+-.,eE' ()");
    return unit > cell && rt_csv_column_of(unit).role != RT_ROLE_NONE ? unit : cell + strlen(cell);
}

/* Two of its fields or more look like numbers. */
static bool is_data(const char *line)
{
    char copy[RT_CSV_HEADER_SIZE], *fields[RT_CSV_FIELDS];
    int count = split_copy(line, rt_csv_delimiter(line), copy, fields), numbers = 0;
    for (int n = 0; n < count; n++) {
        *unit_of(fields[n]) = '\0';
        numbers +=
            strpbrk(fields[n], DIGITS) && fields[n][strspn(fields[n], DIGITS "+-.,eE' ()")] == '\0';
    }
    return numbers >= 2 && !is_remark(line);
}

/* "2,500" could be either, but "2,500,000" and "2,500.5" cannot. */
static char thousands_mark_of(const char *line, char delimiter)
{
    char copy[RT_CSV_HEADER_SIZE], *fields[RT_CSV_FIELDS];
    int count = is_remark(line) ? 0 : split_copy(line, delimiter, copy, fields);
    for (int n = 0; n < count; n++) {
        const char *digits = fields[n] + strspn(fields[n], "+-(");
        const char *mark = digits + strspn(digits, DIGITS);
        if (mark > digits && mark <= digits + 3 && (*mark == '.' || *mark == ',') &&
            strspn(mark + 1, DIGITS) == 3 && (mark[4] == '.' || mark[4] == ','))
            return *mark;
    }
    return 0;
}

static void find_thousands_mark(parser *self, const char *first_row)
{
    self->thousands = thousands_mark_of(first_row, self->delimiter);
    const char *line = self->reader->rest;
    for (int n = 0; line && !self->thousands && n < SAMPLED_ROWS; n++) {
        self->thousands = thousands_mark_of(line, self->delimiter);
        line = strchr(line, '\n');
        line = line ? line + 1 : NULL;
    }
}

/* Takes out thousands separators, and puts the sign of "(5)" or "5-" in front. */
static void normalise(char out[CELL_SIZE], const char *cell, size_t length, char thousands)
{
    while (length > 0 && cell[length - 1] == ' ')
        length--;
    bool bracketed = length > 2 && cell[0] == '(' && cell[length - 1] == ')';
    if (bracketed || (length > 1 && cell[length - 1] == '-')) {
        *out++ = '-';
        length--;
    }
    for (size_t n = bracketed; n < length; n++) {
        bool separator = cell[n] == thousands || cell[n] == ' ' || cell[n] == '\'';
        if (!(separator && n > 0 && isdigit(cell[n - 1]) && strspn(cell + n + 1, DIGITS) == 3))
            *out++ = cell[n];
    }
    *out = '\0';
}

/* A unit beside the number settles one that the title left open. A frequency's is its own. */
static bool take_unit(rt_column *column, const char *unit)
{
    rt_column stated = rt_csv_column_of(unit);
    bool settles = (column->role == RT_ROLE_MAGNITUDE && stated.role == RT_ROLE_DB) ||
                   (column->role == RT_ROLE_ANGLE &&
                    (stated.role == RT_ROLE_DEGREES || stated.role == RT_ROLE_RADIANS));
    column->role = settles ? stated.role : column->role;
    column->hz_per_unit = stated.hz_per_unit;
    return stated.role == column->role ||
           (column->role == RT_ROLE_LOSS && stated.role == RT_ROLE_DB);
}

static bool take_cell(parser *self, char **fields, int count, rt_column *column, double *value)
{
    char number[CELL_SIZE];
    if (column->place >= count || !fields[column->place][0])
        return rt_reader_fail(self->reader, "column %d has no value", column->place + 1);
    char *cell = fields[column->place], *unit = unit_of(cell);
    if (*unit && !take_unit(column, unit))
        return rt_reader_fail(self->reader, "the unit of '%.40s' is not that of its column", cell);
    if (unit - cell > CELL_SIZE - 2)
        return rt_reader_fail(self->reader, "'%.40s...' is too long for a number", cell);
    normalise(number, cell, unit - cell, self->thousands);
    return rt_reader_number(self->reader, number, value);
}

static bool take_row(parser *self, char *line)
{
    rt_reader *reader = self->reader;
    rt_csv_header *header = &self->header;
    char *fields[RT_CSV_FIELDS];
    double frequency = 0, first = 0, second = 0;
    int count = rt_csv_split(line, self->delimiter, fields);
    if (count == 0 || is_remark(fields[0]) || !strcasecmp(fields[0], "END"))
        return true;
    if (count > header->field_count)
        return rt_reader_fail(reader, "the row has %d fields, and the header %d", count,
                              header->field_count);
    rt_column axis = header->frequency;
    if (!take_cell(self, fields, count, &axis, &frequency) ||
        !take_cell(self, fields, count, &header->first, &first) ||
        !take_cell(self, fields, count, &header->second, &second))
        return false;
    if (axis.hz_per_unit == 0 && !(frequency >= SURELY_HZ))
        return rt_reader_fail(reader, "the frequency %g has no unit; " RT_HOW_TO_NAME, frequency);
    if (header->first.role == RT_ROLE_DB && first == -INFINITY)
        first = -400; /* the logarithm of 0 */
    return rt_reader_add(reader, frequency * fmax(1, axis.hz_per_unit), CMPLX(first, second));
}

/* The factor that makes the first column a gain in dB; 0 if it is linear, and NaN if unclear. */
static double db_per_unit(const roomtail_trace *trace, rt_role role)
{
    size_t negatives = 0;
    for (size_t n = 0; n < trace->count; n++)
        negatives += trace->value[n][0] < 0;
    if (role == RT_ROLE_LOSS) /* people call -60 dB a loss too */
        return 2 * negatives > trace->count ? 1 : -1;
    if (role == RT_ROLE_DB || (role == RT_ROLE_MAGNITUDE && negatives == trace->count))
        return 1;
    return role == RT_ROLE_REAL || negatives == 0 ? 0 : NAN;
}

/* NaN if unclear. */
static double degrees_per_unit(const roomtail_trace *trace, rt_role role)
{
    double largest = 0, step = 0;
    if (role != RT_ROLE_ANGLE)
        return role == RT_ROLE_RADIANS ? 180 / M_PI : 1;
    for (size_t n = 0; n < trace->count; n++) {
        largest = fmax(largest, fabs(trace->value[n][1]));
        step = fmax(step, fabs(trace->value[n][1] - trace->value[n - (n > 0)][1]));
    }
    if (largest <= RT_TWO_PI)
        return step > RADIAN_WRAP && trace->count > SAMPLED_ROWS ? 180 / M_PI : NAN;
    bool unwrapped = largest > 360 && trace->count > SAMPLED_ROWS;
    return unwrapped && step <= RT_TWO_PI ? NAN : 1;
}

static bool convert(rt_reader *reader, const rt_csv_header *header)
{
    roomtail_trace *trace = reader->trace;
    double db = db_per_unit(trace, header->first.role);
    double degrees = degrees_per_unit(trace, header->second.role);
    reader->line = 0;
    if (isnan(db))
        return rt_reader_fail(
            reader, "some magnitudes are negative, so they may be in dB; " RT_HOW_TO_NAME);
    if (isnan(degrees))
        return rt_reader_fail(reader,
                              "the phase has no unit, and could be in radians; " RT_HOW_TO_NAME);
    for (size_t n = 0; header->first.role != RT_ROLE_REAL && n < trace->count; n++) {
        double *pair = trace->value[n];
        double complex value = db == 0 ? rt_pair_value(RT_PAIR_MA, pair[0], degrees * pair[1])
                                       : rt_pair_value(RT_PAIR_DB, db * pair[0], degrees * pair[1]);
        if (!isfinite(creal(value) + cimag(value)))
            return rt_reader_fail(reader, "the value at %.12g Hz is not finite",
                                  trace->frequency_hz[n]);
        pair[0] = creal(value);
        pair[1] = cimag(value);
    }
    return true;
}

static bool names_frequency(const char *line)
{
    return strcasestr(line, "freq") || strcasestr(line, "hz") || strcasestr(line, "stimulus") ||
           (tolower(line[0]) == 'f' && !isalpha(line[1]));
}

/* Returns the first row of data. Numbers above the header are the analyser's settings. */
static char *read_heading(rt_reader *reader, rt_csv_heading *heading)
{
    int titles_line = -1, first_numbers = 0;
    for (char *line = NULL; (line = rt_reader_line(reader));) {
        if (is_data(line)) {
            if (heading->titles[0] || reader->settings->columns)
                return line;
            first_numbers = first_numbers ? first_numbers : reader->line;
        } else if (strncasecmp(line + strspn(line, "!\" "), "PARAMETER", 9) == 0) {
            heading->parameters = line;
        } else if (reader->line == titles_line + 1 && strcasestr(line, "hz") &&
                   !strcasestr(line, "freq")) {
            heading->units = line;
        } else if (names_frequency(line)) {
            heading->titles = line;
            heading->units = "";
            titles_line = reader->line;
        }
    }
    reader->line = first_numbers;
    if (first_numbers)
        rt_reader_fail(reader, "no header names the frequency; " RT_HOW_TO_NAME);
    return NULL;
}

bool rt_parse_trace_csv(rt_reader *reader)
{
    parser self = {.reader = reader};
    rt_csv_heading heading = {"", "", ""};
    char *line = read_heading(reader, &heading);
    if (!line)
        return reader->result == ROOMTAIL_OK;
    if (reader->settings->columns)
        heading = (rt_csv_heading){reader->settings->columns, "", ""};
    if (!rt_csv_header_parse(&self.header, reader, &heading))
        return false;
    self.delimiter = rt_csv_delimiter(line);
    find_thousands_mark(&self, line);
    for (; line; line = rt_reader_line(reader))
        if (!take_row(&self, line))
            return false;
    return reader->trace->count == 0 || convert(reader, &self.header);
}
