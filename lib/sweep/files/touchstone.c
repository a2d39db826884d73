/* Touchstone 1.1 and 2.x, as the IBIS Open Forum specifies them. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/units.h"
#include "sweep/files/reader.h"

#define SPACES " \t\f\v;\"" /* the last two are left by spreadsheets */

enum {
    MAX_PORTS = ROOMTAIL_TRACE_MAX_PORTS,
    NOISE_ROW = 5, /* numbers in a row of noise parameters */
};

typedef enum {
    IN_HEADER,
    IN_INFORMATION,
    IN_DATA,
    AFTER_DATA,
} section;

typedef struct {
    rt_reader *reader;
    section section;
    bool version_2, has_options, has_order;
    double hz_per_unit;
    char parameter; /* S, Y, Z, G or H */
    rt_pair_format format;
    int ports;
    bool by_columns; /* S11 S21 S12 S22, the order of two ports in version 1 */
    char matrix;     /* F(ull), L(ower) or U(pper) */
    double ohms[MAX_PORTS];
    int ohms_missing;
    double announced_points; /* or NaN */
    int filled;
    size_t reflections; /* records in which the wanted parameter repeats S11 or S22 */
    double record[1 + 2 * MAX_PORTS * MAX_PORTS];
} parser;

static char *next_word(char **rest)
{
    return strtok_r(*rest, SPACES, rest);
}

static int ports_by_name(const char *name)
{
    const char *dot = strrchr(name, '.');
    char *end = NULL;
    long ports = dot && isalpha((unsigned char)dot[1]) ? strtol(dot + 2, &end, 10) : 0;
    return ports >= 1 && ports <= MAX_PORTS && strcasecmp(end, "p") == 0 ? (int)ports : 2;
}

static bool take_options(parser *self, char *rest)
{
    static const char *const formats[] = {
        [RT_PAIR_RI] = "RI", [RT_PAIR_MA] = "MA", [RT_PAIR_DB] = "DB"};
    if (self->has_options) /* the specification says to ignore all but the first */
        return true;
    self->has_options = true;
    int times = 0; /* the parameter S counts as one */
    for (char *word = next_word(&rest); word; word = next_word(&rest)) {
        times += rt_is_among(word, strlen(word), "s ms us ns sec seconds time") * (word[1] ? 2 : 1);
        if (times > 1)
            return rt_reader_fail(self->reader, "its unit is one of time, so " RT_NOT_OVER_TIME);
        int format = 0;
        while (format < RT_COUNT(formats) && strcasecmp(word, formats[format]) != 0)
            format++;
        if (format < RT_COUNT(formats)) {
            self->format = (rt_pair_format)format;
        } else if (rt_hz_per_unit(word) > 0) {
            self->hz_per_unit = rt_hz_per_unit(word);
        } else if (!word[1] && strchr("SYZGH", toupper(word[0]))) {
            self->parameter = (char)toupper(word[0]);
        } else if (toupper(word[0]) == 'R' && (!word[1] || isdigit(word[1]))) {
            /* S needs no reference, so a complex one, as some tools write, does no harm. */
            const char *ohms = word[1] ? word + 1 : next_word(&rest);
            for (int port = 0; ohms && port < MAX_PORTS; port++)
                self->ohms[port] = rt_parse_decimal(ohms, &(const char *){0});
        } else if (!isdigit(word[0]) && strncasecmp(word, "ohm", 3) != 0) {
            return rt_reader_fail(self->reader,
                                  "the option line has '%.40s'; it should read like "
                                  "'# GHz S RI R 50'",
                                  word);
        }
    }
    return true;
}

static bool take_references(parser *self, char *rest)
{
    for (char *word; self->ohms_missing > 0 && (word = next_word(&rest)); self->ohms_missing--)
        if (!rt_reader_number(self->reader, word, &self->ohms[self->ports - self->ohms_missing]))
            return false;
    return true;
}

static bool take_ports(parser *self, char *word)
{
    double ports = 0;
    if (!rt_reader_number(self->reader, word, &ports))
        return false;
    if (!(ports >= 1 && ports <= MAX_PORTS) || ports != floor(ports))
        return rt_reader_fail(self->reader, "it has %g ports; from 1 to %d can be read", ports,
                              MAX_PORTS);
    self->ports = (int)ports;
    self->ohms_missing = 0;
    return true;
}

static bool take_header_keyword(parser *self, const char *name, char *rest)
{
    if (!strcasecmp(name, "Reference")) {
        self->ohms_missing = self->ports;
        return take_references(self, rest);
    }
    char none[] = "", *word = next_word(&rest);
    word = word ? word : none;
    if (!strcasecmp(name, "Version")) {
        self->version_2 = true;
    } else if (!strcasecmp(name, "Number of Ports")) {
        return take_ports(self, word);
    } else if (!strcasecmp(name, "Number of Frequencies")) {
        return rt_reader_number(self->reader, word, &self->announced_points);
    } else if (!strcasecmp(name, "Two-Port Data Order")) {
        self->by_columns = strcmp(word, "21_12") == 0;
        self->has_order = self->by_columns || strcmp(word, "12_21") == 0;
    } else if (!strcasecmp(name, "Matrix Format")) {
        self->matrix = (char)toupper(word[0]);
        if (!word[0] || !strchr("FLU", self->matrix))
            return rt_reader_fail(self->reader, "[Matrix Format] must be Full, Lower or Upper");
    } else if (!strcasecmp(name, "Mixed-Mode Order")) {
        return rt_reader_fail(self->reader, "the data are mixed-mode; export them single-ended");
    }
    return true;
}

static bool take_keyword(parser *self, char *rest)
{
    const char *name = strsep(&rest, "]");
    if (!rest)
        return rt_reader_fail(self->reader, "a keyword has no closing bracket");
    if (self->section == IN_INFORMATION)
        self->section = strcasecmp(name, "End Information") ? IN_INFORMATION : IN_HEADER;
    else if (self->section == IN_DATA)
        self->section = AFTER_DATA; /* [Noise Data] or [End] */
    else if (!strcasecmp(name, "Begin Information"))
        self->section = IN_INFORMATION;
    else
        return take_header_keyword(self, name, rest);
    return true;
}

static bool begin_data(parser *self)
{
    const roomtail_trace_settings *wanted = self->reader->settings;
    self->section = IN_DATA;
    if (!self->has_options)
        return rt_reader_fail(
            self->reader, "data come before any option line, such as '# GHz S RI R 50', so their "
                          "unit and format are unknown. If this is CSV, name it .csv");
    if (self->version_2 && self->ports == 2 && self->matrix == 'F' && !self->has_order)
        return rt_reader_fail(self->reader,
                              "[Two-Port Data Order] must be given as 12_21 or 21_12");
    if (wanted->to_port > self->ports || wanted->from_port > self->ports)
        return rt_reader_fail(self->reader,
                              "a file of %d port%s has no S%d%d; export both ports, or say which "
                              "parameter holds the sweep (--parameter)",
                              self->ports, self->ports > 1 ? "s" : "", wanted->to_port,
                              wanted->from_port);
    if (self->parameter != 'S' && self->ports != 2)
        return rt_reader_fail(self->reader, "%c-parameters are read only for two ports; export S",
                              self->parameter);
    return true;
}

static int record_length(const parser *self)
{
    return 1 + self->ports * (self->matrix == 'F' ? 2 * self->ports : self->ports + 1);
}

static double complex element(const parser *self, int row, int column)
{
    int low = row < column ? row : column, high = row + column - low, ports = self->ports;
    int place = self->matrix == 'L'              ? high * (high + 1) / 2 + low
                : self->matrix == 'U'            ? low * ports - low * (low + 1) / 2 + high
                : ports == 2 && self->by_columns ? column * ports + row
                                                 : row * ports + column;
    return rt_pair_value(self->format, self->record[1 + 2 * place], self->record[2 + 2 * place]);
}

/* S = D (M - 1) / (M + 1) for a normalised M, where D is +1 at a port whose voltage M gives, and -1
 * at one whose current it gives. Version 1 stores M normalised. */
static double complex as_scattering(const parser *self, int row, int column)
{
    const double signs[2] = {strchr("ZH", self->parameter) ? 1 : -1,
                             strchr("ZG", self->parameter) ? 1 : -1};
    double complex m[2][2];
    for (int r = 0; r < 2; r++)
        for (int c = 0; c < 2; c++) {
            double scale = pow(self->ohms[r], -signs[r] / 2) * pow(self->ohms[c], -signs[c] / 2);
            m[r][c] = element(self, r, c) * (self->version_2 ? scale : 1) + (r == c);
        }
    double complex cofactor = row == column ? m[1 - row][1 - row] : -m[row][column];
    return signs[row] * ((row == column) - 2 * cofactor / (m[0][0] * m[1][1] - m[0][1] * m[1][0]));
}

static bool finish_record(parser *self)
{
    int row = self->reader->settings->to_port - 1, column = self->reader->settings->from_port - 1;
    double complex wanted = element(self, row, column);
    self->filled = 0;
    self->reflections +=
        row != column && cabs(wanted) > 1e-9 &&
        (wanted == element(self, row, row) || wanted == element(self, column, column));
    return rt_reader_add(self->reader, self->record[0] * self->hz_per_unit,
                         self->parameter == 'S' ? wanted : as_scattering(self, row, column));
}

/* In version 1 only a frequency that falls back marks the noise parameters. */
static bool starts_noise(const parser *self)
{
    const roomtail_trace *trace = self->reader->trace;
    return !self->version_2 && self->ports == 2 && self->filled == NOISE_ROW && trace->count > 0 &&
           self->record[0] * self->hz_per_unit <= trace->frequency_hz[trace->count - 1];
}

/* A record may run over several lines, but starts one. */
static bool take_data(parser *self, char *rest)
{
    if (self->section == IN_HEADER && !begin_data(self))
        return false;
    for (char *word = next_word(&rest); word; word = next_word(&rest)) {
        if (self->filled == record_length(self))
            return rt_reader_fail(self->reader,
                                  "the rows do not hold the %d numbers per frequency that %d ports "
                                  "need; check this line, the one before, and the file's extension",
                                  record_length(self), self->ports);
        if (!rt_reader_number(self->reader, word, &self->record[self->filled++]))
            return false;
    }
    if (starts_noise(self)) {
        self->section = AFTER_DATA;
        self->filled = 0;
    }
    return self->filled < record_length(self) || finish_record(self);
}

static bool take_line(parser *self, char *line)
{
    line[strcspn(line, "!")] = '\0';
    line += strspn(line, SPACES);
    if (line[0] == '[')
        return take_keyword(self, line + 1);
    if (!line[0] || self->section == IN_INFORMATION)
        return true;
    if (!self->has_options && !self->version_2 && !strchr("#+-.0123456789", line[0]))
        return true; /* a title that lacks its "!" */
    if (line[0] == '#')
        return take_options(self, line + 1);
    return self->ohms_missing ? take_references(self, line) : take_data(self, line);
}

bool rt_parse_touchstone(rt_reader *reader)
{
    parser self = {.reader = reader,
                   .hz_per_unit = 1e9,
                   .parameter = 'S',
                   .format = RT_PAIR_MA,
                   .ports = ports_by_name(reader->name),
                   .by_columns = true,
                   .matrix = 'F',
                   .ohms = {50, 50},
                   .announced_points = NAN};
    for (char *line; self.section != AFTER_DATA && (line = rt_reader_line(reader));)
        if (!take_line(&self, line))
            return false;
    if (self.filled > 0)
        return rt_reader_fail(reader,
                              "the last frequency has %d of its %d numbers; the file is cut short",
                              self.filled, record_length(&self));
    if (self.reflections > 2 && self.reflections == reader->trace->count)
        return rt_reader_fail(
            reader,
            "its S%d%d repeats a reflection, S11 or S22, at every point. Measure "
            "the transmission, and save again; or give --parameter for the other direction",
            reader->settings->to_port, reader->settings->from_port);
    if (!isnan(self.announced_points) && self.announced_points != (double)reader->trace->count)
        return rt_reader_fail(reader, "it announces %g frequencies, but holds %zu",
                              self.announced_points, reader->trace->count);
    return true;
}
