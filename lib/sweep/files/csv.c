/* A sweep as a table, from an analyser or a spreadsheet. The header says what each column holds. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/units.h"
#include "sweep/files/reader.h"

#define REMARK "!#% " /* may stand before a header */
#define HOW_TO_NAME \
    "name the columns in a header or by --columns, such as 'GHz,re,im' or 'Hz,dB,deg'"

enum {
    CSV_FIELDS = 256,
    CSV_HEADER_SIZE = 8192,
    TITLE_SIZE = 256,
    CELL_SIZE = 128,
    SAMPLED_ROWS = 100, /* in which a thousands separator shows, if there is one */
};

/* In rising order of what a word proves: "magnitude (dB)" is in dB. */
typedef enum {
    ROLE_NONE,
    ROLE_MAGNITUDE, /* with no unit */
    ROLE_LINEAR,
    ROLE_DB,
    ROLE_LOSS,  /* in dB, of either sign */
    ROLE_ANGLE, /* with no unit */
    ROLE_DEGREES,
    ROLE_RADIANS,
    ROLE_REAL,
    ROLE_IMAGINARY,
    ROLE_FREQUENCY,
    ROLES,
} column_role;

typedef struct {
    int place;
    column_role role;
    double hz_per_unit; /* of a frequency; 0 if it names none */
} csv_column;

typedef struct {
    int field_count;
    csv_column frequency, first, second;
} csv_header;

/* The lines above the data. Any may be empty. */
typedef struct {
    const char *titles, *units;
    const char *parameters; /* Anritsu's remark, which says what each numbered trace measures */
} csv_heading;

/* How well a column answers to the wanted parameter. Of two with one role, the higher is taken. */
typedef enum {
    RANK_OTHER, /* it holds another S-parameter */
    RANK_UNNAMED,
    RANK_NAMED,
} rank;

typedef struct {
    csv_column column;
    int merit; /* twice its rank, and one more unless it is a second copy, such as a memory's */
} candidate;

static char csv_delimiter(const char *line)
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
static int csv_split(char *line, char delimiter, char *fields[CSV_FIELDS])
{
    const char *padding = delimiter == '\t' ? " " : " \t";
    int count = 0, used = 0;
    for (bool more = true; more && count < CSV_FIELDS; line++) {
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

static column_role role_of_word(const char *word, size_t length)
{
    static const char *const words[ROLES] = {
        [ROLE_MAGNITUDE] = "mag magnitude abs amplitude",
        [ROLE_LINEAR] = "lin linear linmag mlin",
        [ROLE_DB] = "db log logmag mlog gain",
        [ROLE_LOSS] = "loss il attenuation pathloss",
        [ROLE_ANGLE] = "ang angle phase arg",
        [ROLE_DEGREES] = ("deg degree degrees " RT_DEGREE_SIGN),
        [ROLE_RADIANS] = "rad radian radians",
        [ROLE_REAL] = "re real i",
        [ROLE_IMAGINARY] = "im imag imaginary q",
        [ROLE_FREQUENCY] = "f freq frequency stimulus hz khz mhz ghz",
    };
    for (int each = ROLE_NONE + 1; each < ROLES; each++)
        if (rt_is_among(word, length, words[each]))
            return (column_role)each;
    return ROLE_NONE;
}

/* The length of the word that starts a run of letters. Words may follow each other with nothing
 * between: "freqGHz", or a ZVA's "reTrc1". */
static size_t word_length(const char *at)
{
    size_t run = 0;
    while (isalpha(at[run]))
        run++;
    if (run == 0)
        return 1;
    for (size_t n = run; n > 1; n--) {
        bool ends = n == run || (islower(at[n - 1]) && isupper(at[n])) ||
                    strncasecmp(at + n, "trc", 3) == 0;
        if (ends && role_of_word(at, n) != ROLE_NONE)
            return n;
    }
    size_t n = 1;
    while (n < run && !(islower(at[n - 1]) && isupper(at[n])))
        n++;
    return n;
}

/* Spreadsheets that turn names into words make "d B" and "G Hz". */
static void join_units(char *title)
{
    for (char *at = title; *at; at++) {
        bool lone = (at == title || !isalpha(at[-1])) && (at[1] == ' ' || at[1] == '_');
        if (lone && ((tolower(*at) == 'd' && tolower(at[2]) == 'b' && !isalpha(at[3])) ||
                     (strchr("kmg", tolower(*at)) && strncasecmp(at + 2, "hz", 2) == 0))) {
            at[1] = at[0];
            at[0] = ' ';
        }
    }
}

/* Of a title, or of a unit that stands beside a number. */
static csv_column csv_column_of(const char *title)
{
    char copy[TITLE_SIZE];
    snprintf(copy, sizeof copy, "%s", title);
    join_units(copy);
    csv_column column = {0};
    for (size_t at = 0, length = 0; copy[at]; at += length) {
        char word[TITLE_SIZE];
        length = word_length(copy + at);
        snprintf(word, sizeof word, "%.*s", (int)length, copy + at);
        column_role role = role_of_word(word, length);
        column.role = role > column.role ? role : column.role;
        column.hz_per_unit = fmax(column.hz_per_unit, rt_hz_per_unit(word));
    }
    return column;
}

/* Blanks out the parameter's name: "S21", "S[2,1]" or "S(2,1)". */
static rank rank_of(char *title, const roomtail_trace_settings *wanted)
{
    if (strcasestr(title, "return") && wanted->to_port != wanted->from_port)
        return RANK_OTHER; /* a return loss */
    for (char *at = title; *at; at++) {
        if (toupper(at[0]) != 'S')
            continue;
        bool bracketed = (at[1] == '[' || at[1] == '(') && isdigit(at[2]) && at[3] == ',';
        const char *to = at + 1 + bracketed, *from = to + 1 + bracketed;
        if (!isdigit(*to) || !isdigit(*from))
            continue;
        bool same = *to - '0' == wanted->to_port && *from - '0' == wanted->from_port;
        memset(at, ' ', from + 1 - at);
        return same ? RANK_NAMED : RANK_OTHER;
    }
    return RANK_UNNAMED;
}

typedef struct {
    char text[CSV_HEADER_SIZE], *fields[CSV_FIELDS];
    int count;
} row;

/* A copy of one line. With a delimiter of 0, that is found from the line. */
static void split_row(row *out, const char *line, char delimiter)
{
    snprintf(out->text, sizeof out->text, "%.*s", (int)strcspn(line, "\n"), line);
    out->count =
        csv_split(out->text, (char)(delimiter ? delimiter : csv_delimiter(out->text)), out->fields);
}

static const char *field_of(const row *from, long place)
{
    return place >= 0 && place < from->count ? from->fields[place] : "";
}

static int list_candidates(candidate *all, const csv_heading *heading,
                           const roomtail_trace_settings *wanted)
{
    row titles, units, parameters;
    split_row(&titles, heading->titles + strspn(heading->titles, REMARK), 0);
    split_row(&units, heading->units + strspn(heading->units, REMARK), 0);
    split_row(&parameters, heading->parameters + strspn(heading->parameters, REMARK), 0);
    for (int n = 0; n < titles.count; n++) {
        char title[TITLE_SIZE];
        long trace = strtol(titles.fields[n] + strcspn(titles.fields[n], "0123456789"), NULL, 10);
        snprintf(title, sizeof title, "%s %s %s", titles.fields[n], field_of(&units, n),
                 trace > 0 ? field_of(&parameters, trace) : "");
        rank found = rank_of(title, wanted);
        bool copy = strcasestr(title, "unwrap") || strcasestr(title, "mem");
        all[n] = (candidate){csv_column_of(title), found == RANK_OTHER ? 0 : 2 * found + !copy};
        all[n].column.place = n;
    }
    return titles.count;
}

/* The first of the best with this role, or NULL. `rival` is another as good, or NULL. */
static const candidate *best_for(column_role role, const candidate *all, int count,
                                 const candidate **rival)
{
    const candidate *best = *rival = NULL;
    for (const candidate *each = all; each < all + count; each++) {
        if (each->column.role != role || each->merit == 0 || (best && each->merit < best->merit))
            continue;
        bool better = !best || each->merit > best->merit;
        *rival = better ? NULL : *rival ? *rival : each;
        best = better ? each : best;
    }
    return best;
}

/* Of several, the last before the values: each trace may have its own. */
static bool choose_frequency(csv_header *header, const candidate *all, int count)
{
    bool found = false;
    for (int n = 0; n < count; n++)
        if (all[n].column.role == ROLE_FREQUENCY && all[n].merit > 0 &&
            (!found || (n < header->first.place && all[n - 1].column.role != ROLE_FREQUENCY))) {
            header->frequency = all[n].column;
            found = true;
        }
    return found;
}

static bool csv_header_parse(csv_header *header, rt_reader *reader, const csv_heading *heading)
{
    static const column_role sizes[] = {ROLE_DB, ROLE_LINEAR, ROLE_MAGNITUDE, ROLE_LOSS};
    static const column_role angles[] = {ROLE_DEGREES, ROLE_RADIANS, ROLE_ANGLE};
    candidate all[CSV_FIELDS];
    const candidate *pair[2] = {NULL, NULL}, *rivals[2] = {NULL, NULL};
    int count = header->field_count = list_candidates(all, heading, reader->settings);
    pair[0] = best_for(ROLE_REAL, all, count, &rivals[0]);
    pair[1] = best_for(ROLE_IMAGINARY, all, count, &rivals[1]);
    for (int n = 0; !(pair[0] && pair[1]) && n < RT_COUNT(sizes) * RT_COUNT(angles); n++) {
        pair[0] = best_for(sizes[n % RT_COUNT(sizes)], all, count, &rivals[0]);
        pair[1] = best_for(angles[n / RT_COUNT(sizes)], all, count, &rivals[1]);
    }
    if (pair[0] && pair[1]) {
        for (int n = 0; n < 2; n++)
            if (rivals[n])
                return rt_reader_fail(reader,
                                      "columns %d and %d claim the same meaning; " HOW_TO_NAME,
                                      pair[n]->column.place + 1, rivals[n]->column.place + 1);
        header->first = pair[0]->column;
        header->second = pair[1]->column;
        if (choose_frequency(header, all, count))
            return true;
    }
    return rt_reader_fail(reader,
                          "the header '%.100s' does not name a frequency and both parts of S%d%d "
                          "(the phase is needed); " HOW_TO_NAME,
                          heading->titles, reader->settings->to_port, reader->settings->from_port);
}

#define DIGITS "0123456789"

/* With no unit named, numbers this large can only be hertz: in kHz they would be 100 GHz. */
#define SURELY_HZ 1e8

/* A phase that steps by this much, and never passes 2 pi, wraps round in radians. */
#define RADIAN_WRAP 5.0

/* Until the last row, the trace holds the two columns as they stand. */
typedef struct {
    rt_reader *reader;
    csv_header header;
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

/* Where a unit starts after a number, or the cell's end. */
static char *unit_of(char *cell)
{
    char *unit = cell + strspn(cell, DIGITS "+-.,eE' ()");
    return unit > cell && csv_column_of(unit).role != ROLE_NONE ? unit : cell + strlen(cell);
}

/* Two of its fields or more look like numbers. */
static bool is_data(const char *line)
{
    row cells;
    split_row(&cells, line, 0);
    int numbers = 0;
    for (char **cell = cells.fields; cell < cells.fields + cells.count; cell++) {
        *unit_of(*cell) = '\0';
        numbers += strpbrk(*cell, DIGITS) && !(*cell)[strspn(*cell, DIGITS "+-.,eE' ()")];
    }
    return numbers >= 2 && !is_remark(line);
}

/* "2,500" could be either, but "2,500,000" and "2,500.5" cannot. */
static char thousands_mark_of(const char *line, char delimiter)
{
    row cells;
    split_row(&cells, is_remark(line) ? "" : line, delimiter);
    for (int n = 0; n < cells.count; n++) {
        const char *digits = cells.fields[n] + strspn(cells.fields[n], "+-(");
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
static bool take_unit(csv_column *column, const char *unit)
{
    csv_column stated = csv_column_of(unit);
    bool settles = (column->role == ROLE_MAGNITUDE && stated.role == ROLE_DB) ||
                   (column->role == ROLE_ANGLE &&
                    (stated.role == ROLE_DEGREES || stated.role == ROLE_RADIANS));
    column->role = settles ? stated.role : column->role;
    column->hz_per_unit = stated.hz_per_unit;
    return stated.role == column->role || (column->role == ROLE_LOSS && stated.role == ROLE_DB);
}

static bool take_cell(parser *self, char **fields, int count, csv_column *column, double *value)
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
    csv_header *header = &self->header;
    char *fields[CSV_FIELDS];
    double frequency = 0, first = 0, second = 0;
    int count = csv_split(line, self->delimiter, fields);
    if (count == 0 || is_remark(fields[0]) || !strcasecmp(fields[0], "END"))
        return true;
    if (count > header->field_count)
        return rt_reader_fail(reader, "the row has %d fields, and the header %d", count,
                              header->field_count);
    csv_column axis = header->frequency;
    if (!take_cell(self, fields, count, &axis, &frequency) ||
        !take_cell(self, fields, count, &header->first, &first) ||
        !take_cell(self, fields, count, &header->second, &second))
        return false;
    if (axis.hz_per_unit == 0 && !(frequency >= SURELY_HZ))
        return rt_reader_fail(reader, "the frequency %g has no unit; " HOW_TO_NAME, frequency);
    if (header->first.role == ROLE_DB && first == -INFINITY)
        first = -400; /* the logarithm of 0 */
    return rt_reader_add(reader, frequency * fmax(1, axis.hz_per_unit), CMPLX(first, second));
}

/* The factor that makes the first column a gain in dB; 0 if it is linear, and NaN if unclear. */
static double db_per_unit(const roomtail_trace *trace, column_role role)
{
    size_t negatives = 0;
    for (size_t n = 0; n < trace->count; n++)
        negatives += trace->value[n][0] < 0;
    if (role == ROLE_LOSS) /* people call -60 dB a loss too */
        return 2 * negatives > trace->count ? 1 : -1;
    if (role == ROLE_DB || (role == ROLE_MAGNITUDE && negatives == trace->count))
        return 1;
    return role == ROLE_REAL || negatives == 0 ? 0 : NAN;
}

/* NaN if unclear. */
static double degrees_per_unit(const roomtail_trace *trace, column_role role)
{
    double largest = 0, step = 0;
    if (role != ROLE_ANGLE)
        return role == ROLE_RADIANS ? 180 / M_PI : 1;
    for (size_t n = 0; n < trace->count; n++) {
        largest = fmax(largest, fabs(trace->value[n][1]));
        step = fmax(step, fabs(trace->value[n][1] - trace->value[n - (n > 0)][1]));
    }
    if (largest <= RT_TWO_PI)
        return step > RADIAN_WRAP && trace->count > SAMPLED_ROWS ? 180 / M_PI : NAN;
    bool unwrapped = largest > 360 && trace->count > SAMPLED_ROWS;
    return unwrapped && step <= RT_TWO_PI ? NAN : 1;
}

static bool convert(rt_reader *reader, const csv_header *header)
{
    roomtail_trace *trace = reader->trace;
    double db = db_per_unit(trace, header->first.role);
    double degrees = degrees_per_unit(trace, header->second.role);
    reader->line = 0;
    if (isnan(db))
        return rt_reader_fail(reader,
                              "some magnitudes are negative, so they may be in dB; " HOW_TO_NAME);
    if (isnan(degrees))
        return rt_reader_fail(reader,
                              "the phase has no unit, and could be in radians; " HOW_TO_NAME);
    for (size_t n = 0; header->first.role != ROLE_REAL && n < trace->count; n++) {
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
static char *read_heading(rt_reader *reader, csv_heading *heading)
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
        rt_reader_fail(reader, "no header names the frequency; " HOW_TO_NAME
                               ". If the first column is a time, " RT_NOT_OVER_TIME);
    return NULL;
}

bool rt_parse_trace_csv(rt_reader *reader)
{
    parser self = {.reader = reader};
    csv_heading heading = {"", "", ""};
    char *line = read_heading(reader, &heading);
    if (!line)
        return reader->result == ROOMTAIL_OK;
    if (reader->settings->columns)
        heading = (csv_heading){reader->settings->columns, "", ""};
    if (!csv_header_parse(&self.header, reader, &heading))
        return false;
    self.delimiter = csv_delimiter(line);
    find_thousands_mark(&self, line);
    for (; line; line = rt_reader_line(reader))
        if (!take_row(&self, line))
            return false;
    return reader->trace->count == 0 || convert(reader, &self.header);
}
