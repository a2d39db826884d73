/* `compare` on two surveys: before and after a change, spot by spot. */
#include <locale.h>
#include <stdlib.h>
#include <wchar.h>

#include <roomtail/comparison.h>
#include <roomtail/csv.h>

#include "report/sections.h"
#include "survey/spot_grades.h"
#include "survey/survey_run.h"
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
    {"label", OPTION_AT(pairing, labels), "NAME",
     "What to call a survey, once for each and in their order (default: its folder)"},
    {"title", OPTION_AT(pairing, title), "TEXT", "The report's heading"},
    {"json", OPTION_AT(pairing, json), NULL,
     "Both surveys' spots as JSON Lines, with the labels as `sensor`"},
    {0},
};

/* Replaces `estimate` by that of the transmitter `like`, if the spot measured it. */
static bool find_sender(const survey *site, const spot *which, const roomtail_estimate *like,
                        roomtail_estimate *estimate)
{
    take measured;
    roomtail_error error;
    bool found = false;
    if (survey_read_take(site, which, false, &measured, &error))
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
    for (int i = 0; i < 2 && made.found.text[0]; i++)
        made.estimates[i].judged_guard = (uint8_t)made.found.guards[i];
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
static void match(pairing *self)
{
    self->pairs = allocated(
        calloc(self->sites[0].index.count + self->sites[1].index.count + 1, sizeof(pair)));
    for (int side = 0; side < 2; side++) {
        int count = 0;
        const spot **sorted = spots_by_loss(&self->sites[side], &count);
        for (int i = 0; i < count; i++) {
            const spot *other = partner_of(self, side, sorted[i]->name);
            if (side == 0)
                self->pairs[self->count++] = pair_up(self, sorted[i], other);
            else if (!other)
                self->pairs[self->count++] = pair_up(self, NULL, sorted[i]);
        }
        free(sorted);
    }
}

/* The goodput is shown first. The loss is at the guard in use, so that a change of that shows. */
static const struct {
    quantity what;
    const char *heading, *field, *suffix;
} compared[] = {{FIGURE_GOODPUT, "Goodput at the guard in use", "goodput", "mbps"},
                {FIGURE_LOSS, "Loss at the guard in use", "l_delay", "db"},
                {FIGURE_F_DELAY, "F_delay at that guard", "f_delay", "db"},
                {FIGURE_SIR, "SIR at 800 ns", "sir", "db"},
                {FIGURE_TAU, "Reverberation", "tau_r", "ns"}};

enum {
    COMPARED = sizeof compared / sizeof compared[0],
};

static const roomtail_guard *guard_for(const roomtail_estimate *estimate, quantity what)
{
    return what == FIGURE_SIR ? &estimate->guards[USUAL_GUARD] : judged_guard(estimate);
}

static figure side_of(const pair *which, int side, quantity what)
{
    const roomtail_estimate *estimate = &which->estimates[side];
    return which->heard[side] ? figure_at(what, estimate, guard_for(estimate, what))
                              : figure_of(what, NULL);
}

/* Such as "4.2 dB lower". Empty where the two intervals meet: no difference is claimed there. */
static phrase difference(figure base, figure other)
{
    bool lower = other.interval.high < base.interval.low;
    if (!lower && !(other.interval.low > base.interval.high))
        return (phrase){""};
    double gap =
        lower ? base.interval.low - other.interval.high : other.interval.low - base.interval.high;
    double scale = pow(10, base.decimals), apart = fabs(other.value - base.value);
    return phrase_of("%s%.*f%s %s", isfinite(apart) ? "" : "at least ", base.decimals,
                     isfinite(apart) ? apart : floor(gap * scale) / scale, base.unit,
                     lower ? "lower" : "higher");
}

/* That, or for the goodput "better, 1.52 times"; empty unless a change is sure. */
static phrase change_of(const pair *which, quantity what)
{
    const roomtail_comparison *found = &which->found;
    figure ratio = {found->goodput_ratio.value, found->goodput_ratio.interval, 2, " times"};
    if (!found->text[0] || !which->estimates[0].judged || !which->estimates[1].judged)
        return (phrase){""};
    if (what != FIGURE_GOODPUT)
        return difference(side_of(which, 0, what), side_of(which, 1, what));
    return found->change < ROOMTAIL_CHANGE_BETTER
               ? (phrase){""}
               : phrase_of("%s, %s", roomtail_change_name(found->change), phrase_value(ratio).text);
}

static phrase conclude(const pairing *self)
{
    int both = 0, changes[ROOMTAIL_CHANGE_WORSE + 1] = {0};
    for (const pair *each = self->pairs; each < self->pairs + self->count; each++) {
        both += each->heard[0] && each->heard[1];
        changes[each->found.change]++;
    }
    if (!both)
        return (phrase){"No spot of one name was measured in both surveys."};
    return phrase_of("Of %s measured in both, the link is better at %d and worse at %d.",
                     phrase_count(both, "spot").text, changes[ROOMTAIL_CHANGE_BETTER],
                     changes[ROOMTAIL_CHANGE_WORSE]);
}

static void print_table(const pairing *self)
{
    static const table_column columns[] = {{"Spot", 99, true},   {"Mb/s before", 8, false},
                                           {"After", 8, false},  {"The link is", 9, true},
                                           {"Loss is", 6, true}, {"F_delay is", 2, true},
                                           {"SIR is", 4, true},  {"Reverberation is", 3, true},
                                           {"Mind", 5, true},    {0}};
    screen view = screen_for(stdout);
    screen_paragraph(&view, STYLE_STRONG, "%s against %s. %s", self->names[1], self->names[0],
                     conclude(self).text);
    table *rows = table_begin(columns);
    for (const pair *each = self->pairs; each < self->pairs + self->count; each++) {
        table_cell(rows, STYLE_STRONG, "%s", each->name);
        for (int side = 0; side < 2; side++) {
            figure rate = side_of(each, side, FIGURE_GOODPUT);
            rate.unit = "";
            table_figure(rows, STYLE_PLAIN, "", rate);
        }
        for (int n = 0; n < COMPARED; n++)
            table_cell(rows, STYLE_PLAIN, "%s", change_of(each, compared[n].what).text);
        table_cell(rows, STYLE_DOUBT, "%s", each->remark);
    }
    screen_end_line(&view);
    table_print(rows, &view);
    screen_end_line(&view);
    screen_paragraph(&view, STYLE_FAINT, "%s", CAVEAT);
}

static void write_page(FILE *out, const void *subject)
{
    const pairing *self = subject;
    page_begin(
        out, self->title ? self->title : "The site, before and after",
        phrase_of("Before: %.400s \u00b7 after: %.400s", self->names[0], self->names[1]).text,
        "markers.css");
    html(out, "<section><h2 class=\"headline\">%s</h2><p class=\"note\">%s</p></section>\n",
         conclude(self).text, CAVEAT);
    for (int n = 0; n < COMPARED; n++) {
        html(out,
             "<section><h2>%s</h2><div class=\"scroll\"><table "
             "class=\"pairs\"><thead><tr><th>Spot</th>"
             "<th>Before</th><th>After</th><th>Change</th></tr></thead><tbody>\n",
             compared[n].heading);
        for (const pair *each = self->pairs; each < self->pairs + self->count; each++) {
            html(out, "<tr><td class=\"text\">%s<small class=\"caution\">%s</small></td>",
                 each->name, each->remark);
            for (int side = 0; side < 2; side++)
                part_cells(out, (column[]){{compared[n].what, false}, {0}},
                           each->heard[side] ? &each->estimates[side] : NULL,
                           guard_for(&each->estimates[side], compared[n].what));
            phrase change = change_of(each, compared[n].what);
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
    part_caveats(out, needed);
    page_end(out);
}

/* The goodput comes last, after the remark, so that the older columns keep their places. */
static void write_rows(FILE *out, const void *subject)
{
    static const char *const sides[] = {"before", "after"}, *const ends[] = {"", "_low", "_high"};
    const pairing *self = subject;
    fputs("spot", out);
    for (int n = 1; n <= COMPARED; n++) {
        const char *field = compared[n % COMPARED].field, *suffix = compared[n % COMPARED].suffix;
        fputs(n == COMPARED ? ",remark" : "", out);
        for (int k = 0; k < 6; k++)
            fprintf(out, ",%s_%s%s_%s", sides[k / 3], field, ends[k % 3], suffix);
        fprintf(out, ",%s_change", field);
    }
    fputs("\r\n", out);
    for (const pair *each = self->pairs; each < self->pairs + self->count; each++) {
        roomtail_csv_text(out, each->name);
        for (int n = 1; n <= COMPARED; n++) {
            quantity what = compared[n % COMPARED].what;
            if (n == COMPARED)
                spreadsheet_text(out, each->remark);
            for (int side = 0; side < 2; side++) {
                figure one = side_of(each, side, what);
                spreadsheet_number(out, one.value, 7);
                spreadsheet_number(out, one.interval.low, 7);
                spreadsheet_number(out, one.interval.high, 7);
            }
            spreadsheet_text(out, change_of(each, what).text);
        }
        fputs("\r\n", out);
    }
}

static bool print_json(const pairing *self, roomtail_error *error)
{
    roomtail_formatter *formatter = roomtail_formatter_create(host_name(), error);
    bool good = formatter && survey_print_json(&self->sites[0], self->names[0], error) &&
                survey_print_json(&self->sites[1], self->names[1], error);
    for (const pair *each = self->pairs; good && each < self->pairs + self->count; each++)
        if (each->found.text[0])
            good = print_in_envelope(
                formatter,
                roomtail_comparison_json(&each->found, self->names[1], self->names[0], each->name),
                error);
    roomtail_formatter_destroy(formatter);
    return good;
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
    match(self);
    if (!survey_write_files(&self->flags, write_page, write_rows, self, error))
        return false;
    if (!self->json)
        print_table(self);
    return (!self->json || print_json(self, error)) && flush_stdout(error) <= ROOMTAIL_END;
}

int survey_compare(const command *about, int argc, char **argv)
{
    pairing self = {0};
    const option_group groups[] = {
        {"The two surveys", options, &self}, {"Results", survey_result_options, &self.flags}, {0}};
    options_parse(about, groups, argc, argv, 2, 2);
    roomtail_error error;
    int status = compare(&self, argv, &error) ? EXIT_SUCCESS : exit_for(&error);
    free(self.pairs);
    survey_close(&self.sites[0]);
    survey_close(&self.sites[1]);
    return status;
}
