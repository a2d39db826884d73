#include "sweep/files/csv_header.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/units.h"

enum {
    TITLE_SIZE = 256,
};

/* How well a column answers to the wanted parameter. Of two with one role, the higher is taken. */
typedef enum {
    RANK_OTHER, /* it holds another S-parameter */
    RANK_UNNAMED,
    RANK_NAMED,
} rank;

typedef struct {
    rt_column column;
    int merit; /* twice its rank, and one more unless it is a second copy, such as a memory's */
} candidate;

char rt_csv_delimiter(const char *line)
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

int rt_csv_split(char *line, char delimiter, char *fields[RT_CSV_FIELDS])
{
    const char *padding = delimiter == '\t' ? " " : " \t";
    int count = 0, used = 0;
    for (bool more = true; more && count < RT_CSV_FIELDS; line++) {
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

static rt_role role_of_word(const char *word, size_t length)
{
    static const char *const words[RT_ROLES] = {
        [RT_ROLE_MAGNITUDE] = " mag magnitude abs amplitude ",
        [RT_ROLE_LINEAR] = " lin linear linmag mlin ",
        [RT_ROLE_DB] = " db log logmag mlog gain ",
        [RT_ROLE_LOSS] = " loss il attenuation pathloss ",
        [RT_ROLE_ANGLE] = " ang angle phase arg ",
        [RT_ROLE_DEGREES] = (" deg degree degrees " RT_DEGREE_SIGN " "),
        [RT_ROLE_RADIANS] = " rad radian radians ",
        [RT_ROLE_REAL] = " re real i ",
        [RT_ROLE_IMAGINARY] = " im imag imaginary q ",
        [RT_ROLE_FREQUENCY] = " f freq frequency stimulus hz khz mhz ghz ",
    };
    char padded[16];
    if (snprintf(padded, sizeof padded, " %.*s ", (int)length, word) >= (int)sizeof padded)
        return RT_ROLE_NONE;
    for (int each = RT_ROLE_NONE + 1; each < RT_ROLES; each++)
        if (strcasestr(words[each], padded))
            return (rt_role)each;
    return RT_ROLE_NONE;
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
        if (ends && role_of_word(at, n) != RT_ROLE_NONE)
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

rt_column rt_csv_column_of(const char *title)
{
    char copy[TITLE_SIZE];
    snprintf(copy, sizeof copy, "%s", title);
    join_units(copy);
    rt_column column = {0};
    for (size_t at = 0, length = 0; copy[at]; at += length) {
        char word[TITLE_SIZE];
        length = word_length(copy + at);
        snprintf(word, sizeof word, "%.*s", (int)length, copy + at);
        rt_role role = role_of_word(word, length);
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
    char text[RT_CSV_HEADER_SIZE], *fields[RT_CSV_FIELDS];
    int count;
} row;

static void split_row(row *out, const char *line)
{
    snprintf(out->text, sizeof out->text, "%s", line + strspn(line, "!#% "));
    out->count = rt_csv_split(out->text, rt_csv_delimiter(out->text), out->fields);
}

static const char *field_of(const row *from, long place)
{
    return place >= 0 && place < from->count ? from->fields[place] : "";
}

static int list_candidates(candidate *all, const rt_csv_heading *heading,
                           const roomtail_trace_settings *wanted)
{
    row titles, units, parameters;
    split_row(&titles, heading->titles);
    split_row(&units, heading->units);
    split_row(&parameters, heading->parameters);
    for (int n = 0; n < titles.count; n++) {
        char title[TITLE_SIZE];
        long trace = strtol(titles.fields[n] + strcspn(titles.fields[n], "0123456789"), NULL, 10);
        snprintf(title, sizeof title, "%s %s %s", titles.fields[n], field_of(&units, n),
                 trace > 0 ? field_of(&parameters, trace) : "");
        rank found = rank_of(title, wanted);
        bool copy = strcasestr(title, "unwrap") || strcasestr(title, "mem");
        all[n] = (candidate){rt_csv_column_of(title), found == RANK_OTHER ? 0 : 2 * found + !copy};
        all[n].column.place = n;
    }
    return titles.count;
}

/* The first of the best with this role, or NULL. `rival` is another as good, or NULL. */
static const candidate *best_for(rt_role role, const candidate *all, int count,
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
static bool choose_frequency(rt_csv_header *header, const candidate *all, int count)
{
    bool found = false;
    for (int n = 0; n < count; n++)
        if (all[n].column.role == RT_ROLE_FREQUENCY && all[n].merit > 0 &&
            (!found || (n < header->first.place && all[n - 1].column.role != RT_ROLE_FREQUENCY))) {
            header->frequency = all[n].column;
            found = true;
        }
    return found;
}

bool rt_csv_header_parse(rt_csv_header *header, rt_reader *reader, const rt_csv_heading *heading)
{
    static const rt_role sizes[] = {RT_ROLE_DB, RT_ROLE_LINEAR, RT_ROLE_MAGNITUDE, RT_ROLE_LOSS};
    static const rt_role angles[] = {RT_ROLE_DEGREES, RT_ROLE_RADIANS, RT_ROLE_ANGLE};
    candidate all[RT_CSV_FIELDS];
    const candidate *pair[2] = {NULL, NULL}, *rivals[2] = {NULL, NULL};
    int count = header->field_count = list_candidates(all, heading, reader->settings);
    pair[0] = best_for(RT_ROLE_REAL, all, count, &rivals[0]);
    pair[1] = best_for(RT_ROLE_IMAGINARY, all, count, &rivals[1]);
    for (int n = 0; !(pair[0] && pair[1]) && n < RT_COUNT(sizes) * RT_COUNT(angles); n++) {
        pair[0] = best_for(sizes[n % RT_COUNT(sizes)], all, count, &rivals[0]);
        pair[1] = best_for(angles[n / RT_COUNT(sizes)], all, count, &rivals[1]);
    }
    if (pair[0] && pair[1]) {
        for (int n = 0; n < 2; n++)
            if (rivals[n])
                return rt_reader_fail(reader,
                                      "columns %d and %d claim the same meaning; " RT_HOW_TO_NAME,
                                      pair[n]->column.place + 1, rivals[n]->column.place + 1);
        header->first = pair[0]->column;
        header->second = pair[1]->column;
        if (choose_frequency(header, all, count))
            return true;
    }
    return rt_reader_fail(reader,
                          "the header '%.100s' does not name a frequency and both parts of S%d%d "
                          "(the phase is needed); " RT_HOW_TO_NAME,
                          heading->titles, reader->settings->to_port, reader->settings->from_port);
}
