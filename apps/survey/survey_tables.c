#include "survey/survey_tables.h"

#include <stdlib.h>

#include <roomtail/csv.h>

#include "command.h"
#include "survey/site_actions.h"
#include "terminal/table.h"

void spreadsheet_write(FILE *out, file_writer *write_rows, const void *subject)
{
    char *text = NULL;
    size_t size = 0;
    FILE *rows = allocated(open_memstream(&text, &size));
    write_rows(rows, subject);
    allocated(ferror(rows) || fclose(rows) != 0 ? NULL : text);
    bool ascii = true;
    for (size_t at = 0; at < size; at++)
        ascii &= (unsigned char)text[at] < 0x80;
    fprintf(out, "%s%s", ascii ? "" : "\xef\xbb\xbf", text);
    free(text);
}

void spreadsheet_number(FILE *out, double value, int digits)
{
    fputc(',', out);
    if (isfinite(value))
        fprintf(out, "%.*g", digits, value);
}

void spreadsheet_text(FILE *out, const char *text)
{
    fputc(',', out);
    roomtail_csv_text(out, text);
}

static void add_row(table *rows, const spot *which)
{
    const roomtail_estimate *lead = lead_of(which);
    table_cell(rows, STYLE_STRONG, "%s", which->name);
    table_cell(rows, STYLE_PLAIN, "%s", lead ? roomtail_grade_name(lead->grade) : "");
    table_figure(rows, STYLE_PLAIN, "", figure_of(FIGURE_GUARD, lead));
    table_link(rows, lead ? judged_guard(lead) : NULL);
    table_figure(rows, STYLE_PLAIN, "", figure_of(FIGURE_LOSS, lead));
    table_interval(rows, figure_of(FIGURE_LOSS, lead).interval, 1);
    table_figure(rows, STYLE_PLAIN, "", figure_of(FIGURE_F_DELAY, lead));
    table_figure(rows, STYLE_PLAIN, "", figure_of(FIGURE_TAU, lead));
    table_number(rows, STYLE_PLAIN, figure_of(FIGURE_SNR, lead).value, 0, " dB");
    table_cell(rows, STYLE_PLAIN, "%s", lead ? phrase_name(lead).text : "");
    table_cell(rows, spot_is_flagged(which) ? STYLE_DOUBT : STYLE_PLAIN, "%s",
               spot_state(which).text);
}

static void print_conclusion(screen *view, const spot *const *sorted)
{
    conclusion found = site_conclusion(sorted);
    screen_paragraph(view, STYLE_STRONG, "%s", found.headline.text);
    if (found.detail.text[0])
        screen_paragraph(view, STYLE_PLAIN, "%s", found.detail.text);
    site_actions actions;
    site_actions_find(&actions, sorted);
    for (int n = 0; n < actions.count; n++) {
        screen_end_line(view);
        screen_paragraph(view, STYLE_STRONG, "%d. %s.", n + 1, actions.items[n].title);
        screen_paragraph(view, STYLE_PLAIN, "%s", actions.items[n].gain.text);
        screen_paragraph(view, STYLE_FAINT, "%s", actions.items[n].where.text);
    }
}

void survey_print(const survey *site)
{
    static const table_column columns[] = {{"Spot", 99, true},
                                           {"Grade", 9, true},
                                           {"Guard", 5, true},
                                           {"Mb/s", 8, false},
                                           {"Lost", 10, false},
                                           {"Loss", 6, false},
                                           {"95%", 2, false},
                                           {"F_delay", 3, false},
                                           {"Reverberation", 5, false},
                                           {"SNR", 2, false},
                                           {"Transmitter", 1, true},
                                           {"State", 7, true},
                                           {0}};
    int count = 0;
    const spot **sorted = spots_by_loss(site, &count);
    screen view = screen_for(stdout);
    print_conclusion(&view, sorted);
    table *rows = table_begin(columns);
    for (int i = 0; i < count; i++)
        add_row(rows, sorted[i]);
    if (count) {
        screen_end_line(&view);
        table_print(rows, &view);
    }
    free(sorted);
}

/* A take that cannot be read is left empty. If it is damaged at its start, opening the survey has
 * said so. */
static void read_take(take *measured, const survey *site, const spot *which, bool brief)
{
    roomtail_error error;
    if (!survey_read_take(site, which, brief, measured, &error) && which->take && !which->damaged)
        say("%s has no figures: %s", which->name, error.message);
}

static void write_row(FILE *out, const survey *site, const spot *which)
{
    take measured;
    read_take(&measured, site, which, true);
    phrase warnings = {""}, actions = {""};
    for (int n = 0; measured.summary && n < measured.summary->warning_count; n++)
        phrase_add(&warnings, "%s%s", n ? " " : "", measured.summary->warnings[n].code);
    for (int n = 0; n < which->action_count; n++)
        phrase_add(&actions, "%s%s", n ? " " : "", which->actions[n].code);
    roomtail_csv_text(out, which->name);
    spreadsheet_number(out, which->at[0], 15);
    spreadsheet_number(out, which->at[1], 15);
    spreadsheet_text(out, which->note);
    spreadsheet_text(out, warnings.text);
    fprintf(out, ",%s", actions.text);
    /* Which of the columns that follow the spot goes by. */
    const roomtail_guard *guard = judged_guard(&which->lead);
    fputs(which->heard ? phrase_of(",%d,%d", guard->guard_ns, guard->fft_size).text : ",,", out);
    spreadsheet_number(out, figure_of(FIGURE_LOSS, lead_of(which)).value, 15);
    fputc(',', out);
    roomtail_csv_row(out, measured.estimates[0]);
    take_clear(&measured);
}

void survey_write_rows(FILE *out, const void *site)
{
    int count = 0;
    const spot **sorted = spots_by_loss(site, &count);
    fputs("spot,x,y,note,warnings,actions,guard_ns,fft_size,l_delay_db,", out);
    roomtail_csv_header(out);
    for (int i = 0; i < count; i++)
        write_row(out, site, sorted[i]);
    free(sorted);
}

/* The pool of unknown senders is no transmitter, and comes last. */
static int by_frames(const void *first, const void *second)
{
    const summary_entry *a = *(const summary_entry *const *)first;
    const summary_entry *b = *(const summary_entry *const *)second;
    if (a->estimate.has_transmitter != b->estimate.has_transmitter)
        return a->estimate.has_transmitter ? -1 : 1;
    if (a->estimate.frames != b->estimate.frames)
        return a->estimate.frames > b->estimate.frames ? -1 : 1;
    return a < b ? -1 : 1;
}

static json_t *estimates_of(const take *measured)
{
    const summary_entry *order[SUMMARY_ENTRIES];
    int count = measured->summary ? measured->summary->entry_count : 0;
    for (int i = 0; i < count; i++)
        order[i] = &measured->summary->entries[i];
    qsort(order, count, sizeof(const summary_entry *), by_frames);
    json_t *list = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(
            list, json_loads(measured->estimates[order[i] - measured->summary->entries], 0, NULL));
    return list;
}

/* Without its envelope. The caller frees it. */
static char *spot_message(const survey *site, const spot *which)
{
    take measured;
    read_take(&measured, site, which, false);
    bool named = which->heard && which->lead.has_transmitter;
    survey_path recording = survey_take_path(site, which->take, ".sigmf-meta");
    json_t *message = json_pack("{ss}", "type", "spot");
    int failed = json_object_update_new(message, spot_describe(which));
    failed |= json_object_update_new(
        message,
        json_pack("{ss? ss? so so}", "transmitter",
                  named ? phrase_address(which->lead.transmitter).text : NULL, "recording",
                  measured.recorded ? recording.text + strlen(site->folder) + 1 : NULL, "warnings",
                  take_warnings(&measured), "estimates", estimates_of(&measured)));
    char *text = failed ? NULL : json_dumps(message, JSON_COMPACT);
    json_decref(message);
    take_clear(&measured);
    return text;
}

bool survey_print_json(const survey *site, const char *sensor, roomtail_error *error)
{
    roomtail_formatter *formatter = roomtail_formatter_create(sensor, error);
    bool good = formatter != NULL;
    for (int i = 0; good && i < site->index.count; i++)
        if (!site->index.spots[i].deleted)
            good = print_in_envelope(formatter, spot_message(site, &site->index.spots[i]), error);
    roomtail_formatter_destroy(formatter);
    return good;
}
