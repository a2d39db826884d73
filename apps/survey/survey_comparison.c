#include "survey/survey_comparison.h"

#include <locale.h>
#include <stdlib.h>
#include <wchar.h>

#include <roomtail/csv.h>

#include "report/comparison.h"
#include "report/sections.h"
#include "session/output.h"
#include "survey/spot_grades.h"
#include "survey/survey_run.h"
#include "survey/survey_tables.h"
#include "terminal/table.h"

#define CAVEAT                                                                                 \
    "A change is stated only where its 95% interval rules out none. The goodput and the loss " \
    "also move with the signal; the SIR and the reverberation time do not."

/* The spots of one name. */
typedef struct {
    const char *name;
    bool heard[2];
    roomtail_estimate estimates[2]; /* before and after */
    const char *remark;             /* or empty */
    roomtail_comparison found;      /* where both were heard */
} pair;

typedef struct {
    survey_flags flags;
    text_list labels;
    const char *title;
    bool json;
    survey sites[2];
    const char *names[2];
    int count;
    pair *pairs;
} pairing;

static const option options[] = {
    {"label", OPTION_LIST, offsetof(pairing, labels), "NAME",
     "What to call a survey, once for each and in their order (default: its folder)", 0, 0},
    {"title", OPTION_TEXT, offsetof(pairing, title), "TEXT", "The report's heading", 0, 0},
    {"json", OPTION_FLAG, offsetof(pairing, json), NULL,
     "Both surveys' spots as JSON Lines, with the labels as `sensor`", 0, 0},
    {0},
};

/* Replaces `estimate` by that of the transmitter `like`, if the spot measured it. */
static bool find_sender(const survey *site, const spot *which, const roomtail_estimate *like,
                        roomtail_estimate *estimate)
{
    take measured;
    roomtail_error error;
    bool found = false;
    if (take_read(&measured, survey_take_path(site, which->take, ".jsonl").text, false, &error))
        for (int i = 0; !found && i < measured.summary->entry_count; i++) {
            const roomtail_estimate *each = &measured.summary->entries[i].estimate;
            found = same_sender(each, like) && each->state != ROOMTAIL_STATE_FEW_LOOKS;
            if (found)
                *estimate = *each;
        }
    take_clear(&measured);
    return found;
}

static pair pair_up(const pairing *self, const spot *before, const spot *after)
{
    const spot *const spots[] = {before, after};
    pair made = {.name = before ? before->name : after->name, .remark = ""};
    for (int i = 0; i < 2; i++)
        if ((made.heard[i] = spots[i] && spots[i]->heard))
            made.estimates[i] = spots[i]->lead;
    if (!before || !after)
        made.remark = before ? "only in the first" : "only in the second";
    else if (!before->heard || !after->heard)
        made.remark = "not measured in both";
    else if (!same_sender(&before->lead, &after->lead) &&
             !find_sender(&self->sites[1], after, &before->lead, &made.estimates[1]))
        made.remark = "another transmitter";
    else if (before->lead.state == ROOMTAIL_STATE_FEW_LOOKS ||
             made.estimates[1].state == ROOMTAIL_STATE_FEW_LOOKS)
        made.remark = "few looks";
    else if (spot_is_flagged(before) || spot_is_flagged(after))
        made.remark = "doubts or warnings";
    if (made.heard[0] && made.heard[1])
        made.found = roomtail_compare(&made.estimates[0], &made.estimates[1], NULL, NULL);
    for (int i = 0; i < 2; i++)
        made.estimates[i].judged_guard =
            made.found.text[0] ? (uint8_t)made.found.guards[i] : made.estimates[i].judged_guard;
    if (!made.remark[0] && made.found.guards[0] != made.found.guards[1])
        made.remark = "another guard in use";
    return made;
}

/* The only spot with this name, whatever the case of its letters; or NULL. */
static const spot *only_spot_like(const survey *site, const char *name)
{
    wchar_t sought[SPOT_NAME_SIZE] = {0}, own[SPOT_NAME_SIZE] = {0};
    const spot *found = NULL;
    int count = 0;
    if (mbstowcs(sought, name, SPOT_NAME_SIZE) == (size_t)-1)
        return NULL;
    for (const spot *each = site->index.spots; each < site->index.spots + site->index.count; each++)
        if (!each->deleted && mbstowcs(own, each->name, SPOT_NAME_SIZE) != (size_t)-1 &&
            wcscasecmp(own, sought) == 0) {
            found = each;
            count++;
        }
    return count == 1 ? found : NULL;
}

/* In the other survey. Case counts only where one of the two tells spots apart by it. */
static const spot *partner_of(const pairing *self, int side, const char *name)
{
    const spot *found = survey_spot_named(&self->sites[!side], name);
    locale_t unicode = found ? NULL : newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t usual = uselocale(unicode);
    if (!found && only_spot_like(&self->sites[side], name))
        found = only_spot_like(&self->sites[!side], name);
    uselocale(usual);
    if (unicode)
        freelocale(unicode);
    return found;
}

/* The worst of before come first. */
static bool match(pairing *self, roomtail_error *error)
{
    self->pairs = calloc(self->sites[0].index.count + self->sites[1].index.count + 1, sizeof(pair));
    for (int side = 0; side < 2; side++) {
        int count = 0;
        const spot **sorted = self->pairs ? spots_by_loss(&self->sites[side], &count) : NULL;
        if (!sorted)
            return fails(error, ROOMTAIL_NO_MEMORY, "out of memory");
        for (int i = 0; i < count; i++) {
            const spot *other = partner_of(self, side, sorted[i]->name);
            if (side == 0)
                self->pairs[self->count++] = pair_up(self, sorted[i], other);
            else if (!other)
                self->pairs[self->count++] = pair_up(self, NULL, sorted[i]);
        }
        free(sorted);
    }
    return true;
}

typedef enum {
    LOSS, /* at the guard in use, so that a change of that shows */
    F_DELAY,
    SIR,
    TAU,
    GOODPUT,
    QUANTITIES,
} quantity;

static const struct {
    const char *heading, *field, *unit, *suffix;
    int decimals;
} quantities[QUANTITIES] = {{"Loss at the guard in use", "l_delay", " dB", "db", 1},
                            {"F_delay at that guard", "f_delay", " dB", "db", 1},
                            {"SIR at 800 ns", "sir", " dB", "db", 1},
                            {"Reverberation", "tau_r", " ns", "ns", 0},
                            {"Goodput at the guard in use", "goodput", " Mb/s", "mbps", 0}};

/* The goodput is shown first. It is last in the CSV, whose older columns keep their places. */
static quantity shown(int place)
{
    return (place + GOODPUT) % QUANTITIES;
}

typedef struct {
    double value;
    roomtail_interval interval;
} figure;

static figure figure_of(const pair *which, int side, quantity kind)
{
    const roomtail_estimate *estimate = &which->estimates[side];
    const roomtail_guard *guard =
        kind == SIR ? &estimate->guards[USUAL_GUARD] : judged_guard(estimate);
    const roomtail_goodput *link = &guard->link;
    if (!which->heard[side])
        return (figure){NAN, {NAN, NAN}};
    if (kind == GOODPUT)
        return (figure){link->goodput_mbps, {link->goodput_ci_mbps[0], link->goodput_ci_mbps[1]}};
    return kind == TAU       ? (figure){estimate->tau_r_ns, estimate->tau_r_ci_ns}
           : kind == F_DELAY ? (figure){guard->f_delay_db, guard->f_delay_ci_db}
           : kind == SIR     ? (figure){guard->sir_db, guard->sir_ci_db}
                             : (figure){guard->l_delay_db, guard->l_delay_ci_db};
}

/* Such as "4.2 dB lower" or "better, 1.52 times as much"; empty unless a change is sure. */
static phrase change_of(const pair *which, quantity kind)
{
    const roomtail_comparison *found = &which->found;
    phrase made = {""};
    if (!found->text[0] || !which->estimates[0].judged || !which->estimates[1].judged)
        return made;
    if (kind == GOODPUT && found->change >= ROOMTAIL_CHANGE_BETTER)
        snprintf(
            made.text, sizeof made.text, "%s, %.20s", roomtail_change_name(found->change),
            phrase_value(found->goodput_ratio.value, found->goodput_ratio.interval, 2, " times")
                .text);
    figure a = figure_of(which, 0, kind), b = figure_of(which, 1, kind);
    return kind == GOODPUT
               ? made
               : comparison_change(a.value, a.interval, b.value, b.interval,
                                   quantities[kind].decimals, quantities[kind].unit + 1);
}

static conclusion conclude(const pairing *self)
{
    int both = 0, changes[ROOMTAIL_CHANGE_WORSE + 1] = {0};
    for (const pair *each = self->pairs; each < self->pairs + self->count; each++) {
        both += each->heard[0] && each->heard[1];
        changes[each->found.change]++;
    }
    conclusion made = {.text = "No spot of one name was measured in both surveys."};
    if (both)
        snprintf(made.text, sizeof made.text,
                 "Of %d spot%s measured in both, the link is better at %d and worse at %d.", both,
                 both == 1 ? "" : "s", changes[ROOMTAIL_CHANGE_BETTER],
                 changes[ROOMTAIL_CHANGE_WORSE]);
    return made;
}

static void print_table(const pairing *self, FILE *out)
{
    static const table_column columns[] = {{"Spot", 99, true},   {"Mb/s before", 8, false},
                                           {"After", 8, false},  {"The link is", 9, true},
                                           {"Loss is", 6, true}, {"F_delay is", 2, true},
                                           {"SIR is", 4, true},  {"Reverberation is", 3, true},
                                           {"Mind", 5, true},    {0}};
    screen view = screen_for(out);
    screen_paragraph(&view, STYLE_STRONG, "%s against %s. %s", self->names[1], self->names[0],
                     conclude(self).text);
    for (int first = 0; first < self->count; first += TABLE_ROWS) {
        table *rows = table_begin(columns);
        for (int i = first; i < self->count && i < first + TABLE_ROWS; i++) {
            const pair *each = &self->pairs[i];
            table_cell(rows, STYLE_STRONG, "%s", each->name);
            for (int side = 0; side < 2; side++) {
                figure rate = figure_of(each, side, GOODPUT);
                table_value(rows, STYLE_PLAIN, "", rate.value, rate.interval, 0, "");
            }
            for (int n = 0; n < QUANTITIES; n++)
                table_cell(rows, STYLE_PLAIN, "%s", change_of(each, shown(n)).text);
            table_cell(rows, STYLE_DOUBT, "%s", each->remark);
        }
        screen_end_line(&view);
        table_print(rows, &view);
    }
    screen_end_line(&view);
    screen_paragraph(&view, STYLE_FAINT, "%s", CAVEAT);
}

static bool write_page(const pairing *self, FILE *out, roomtail_error *error)
{
    (void)error;
    char subtitle[1024];
    snprintf(subtitle, sizeof subtitle, "Before: %.400s \u00b7 after: %.400s", self->names[0],
             self->names[1]);
    page_begin_styled(out, self->title ? self->title : "The site, before and after", subtitle,
                      "markers.css");
    html(out, "<section><h2 class=\"headline\">%s</h2><p class=\"note\">%s</p></section>\n",
         conclude(self).text, CAVEAT);
    for (int n = 0; n < QUANTITIES; n++) {
        quantity kind = shown(n);
        html(out,
             "<section><h2>%s</h2><div class=\"scroll\"><table "
             "class=\"pairs\"><thead><tr><th>Spot</th>"
             "<th>Before</th><th>After</th><th>Change</th></tr></thead><tbody>\n",
             quantities[kind].heading);
        for (const pair *each = self->pairs; each < self->pairs + self->count; each++) {
            html(out, "<tr><td class=\"text\">%s<small class=\"caution\">%s</small></td>",
                 each->name, each->remark);
            for (int side = 0; side < 2; side++) {
                figure one = figure_of(each, side, kind);
                part_value_cell(out, one.value, one.interval, quantities[kind].decimals,
                                quantities[kind].unit);
            }
            phrase change = change_of(each, kind);
            html(out, "<td><b>%s</b><small>%s</small></td></tr>\n", change.text,
                 !change.text[0] && each->heard[0] && each->heard[1] ? "cannot be told apart" : "");
        }
        html(out, "</tbody></table></div></section>\n");
    }
    caveats needed = {.count = 2};
    for (const pair *each = self->pairs; each < self->pairs + self->count; each++)
        for (int side = 0; side < 2; side++)
            if (each->heard[side])
                caveats_add_estimate(&needed, &each->estimates[side]);
    part_caveats_for(out, needed);
    page_end(out);
    return true;
}

/* Each starts a cell. */
static void write_number(FILE *out, double value)
{
    fputc(',', out);
    if (isfinite(value))
        fprintf(out, "%.7g", value);
}

static void write_text(FILE *out, const char *text)
{
    fputc(',', out);
    roomtail_csv_text(out, text);
}

static bool write_csv(const pairing *self, FILE *to, roomtail_error *error)
{
    static const char *const sides[] = {"before", "after"}, *const ends[] = {"", "_low", "_high"};
    spreadsheet sheet;
    if (!spreadsheet_begin(&sheet, error))
        return false;
    FILE *out = sheet.out;
    fputs("spot", out);
    for (quantity kind = 0; kind < QUANTITIES; kind++) {
        fputs(kind == GOODPUT ? ",remark" : "", out);
        for (int n = 0; n < 6; n++)
            fprintf(out, ",%s_%s%s_%s", sides[n / 3], quantities[kind].field, ends[n % 3],
                    quantities[kind].suffix);
        fprintf(out, ",%s_change", quantities[kind].field);
    }
    fputs("\r\n", out);
    for (const pair *each = self->pairs; each < self->pairs + self->count; each++) {
        roomtail_csv_text(out, each->name);
        for (quantity kind = 0; kind < QUANTITIES; kind++) {
            if (kind == GOODPUT)
                write_text(out, each->remark);
            for (int side = 0; side < 2; side++) {
                figure one = figure_of(each, side, kind);
                write_number(out, one.value);
                write_number(out, one.interval.low);
                write_number(out, one.interval.high);
            }
            write_text(out, change_of(each, kind).text);
        }
        fputs("\r\n", out);
    }
    return spreadsheet_end(&sheet, to, error);
}

static bool write_json(const pairing *self, roomtail_error *error)
{
    roomtail_formatter *formatter = roomtail_formatter_create(host_name(), error);
    bool good = formatter && survey_write_json(stdout, &self->sites[0], self->names[0], error) &&
                survey_write_json(stdout, &self->sites[1], self->names[1], error);
    for (const pair *each = self->pairs; good && each < self->pairs + self->count; each++)
        if (each->found.text[0])
            good = comparison_print_message(stdout, formatter, &each->found, self->names[1],
                                            self->names[0], each->name, error);
    roomtail_formatter_destroy(formatter);
    return good;
}

static bool write_file(const pairing *self, const char *path,
                       bool (*write)(const pairing *, FILE *, roomtail_error *),
                       roomtail_error *error)
{
    draft file;
    if (!path)
        return true;
    if (!draft_open_as(&file, path, write == write_csv ? &SPOTS_FILE : &REPORT_FILE, error))
        return false;
    bool written = write(self, file.out, error) && draft_commit(&file, error);
    draft_discard(&file);
    return written;
}

static bool compare(pairing *self, char **folders, roomtail_error *error)
{
    if (self->labels.count && self->labels.count != 2)
        return fails(error, ROOMTAIL_BAD_SETTING, "there are 2 surveys, and %d of --label",
                     self->labels.count);
    for (int i = 0; i < 2; i++) {
        self->names[i] = self->labels.count ? self->labels.items[i] : folders[i];
        if (!survey_recognise(folders[i]))
            return fails(error, ROOMTAIL_BAD_SETTING,
                         "%s is not a survey's folder, and a survey is compared only with another",
                         folders[i]);
        if (!survey_open(&self->sites[i], folders[i], false, error) ||
            !survey_check_results(&self->flags, &self->sites[i], error))
            return false;
    }
    if (!match(self, error) || !write_file(self, self->flags.report, write_page, error) ||
        !write_file(self, self->flags.csv, write_csv, error))
        return false;
    if (!self->json)
        print_table(self, stdout);
    else if (!write_json(self, error))
        return false;
    return output_flush_stdout(error) <= ROOMTAIL_END;
}

int survey_compare(const command *about, int argc, char **argv)
{
    pairing self = {0};
    const option_group groups[] = {
        {"The two surveys", options, &self}, {"Results", survey_result_options, &self.flags}, {0}};
    int status = options_parse(about, groups, argc, argv, 2, 2, NULL);
    if (status != OPTIONS_GO_ON)
        return status;
    roomtail_error error;
    status = compare(&self, argv, &error) ? EXIT_SUCCESS : exit_for(&error);
    free(self.pairs);
    survey_close(&self.sites[0]);
    survey_close(&self.sites[1]);
    return status;
}
