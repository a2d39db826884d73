#include "survey/survey_tables.h"

#include <stdlib.h>

#include <roomtail/csv.h>
#include <roomtail/message.h>
#include <roomtail/text.h>

#include "command.h"
#include "survey/site_actions.h"
#include "terminal/table.h"

bool spreadsheet_begin(spreadsheet *self, roomtail_error *error)
{
    *self = (spreadsheet){0};
    self->out = open_memstream(&self->text, &self->size);
    return self->out || fails(error, ROOMTAIL_NO_MEMORY, "out of memory");
}

bool spreadsheet_end(spreadsheet *self, FILE *to, roomtail_error *error)
{
    bool whole = !ferror(self->out), ascii = true;
    whole &= fclose(self->out) == 0;
    for (size_t at = 0; whole && at < self->size; at++)
        ascii &= (unsigned char)self->text[at] < 0x80;
    if (whole)
        fprintf(to, "%s%s", ascii ? "" : "\xef\xbb\xbf", self->text);
    free(self->text);
    return whole || fails(error, ROOMTAIL_NO_MEMORY, "out of memory");
}

/* Text stays text in a spreadsheet, and what is unknown leaves the cell empty. */
static void csv_cell(FILE *out, const json_t *value, const char *end)
{
    if (json_is_string(value))
        roomtail_csv_text(out, json_string_value(value));
    else if (json_is_number(value))
        fprintf(out, "%.15g", json_number_value(value));
    fputs(end, out);
}

static void add_row(table *rows, const spot *which)
{
    static const roomtail_interval UNKNOWN = {NAN, NAN};
    const roomtail_estimate *lead = which->heard ? &which->lead : NULL;
    const roomtail_guard *guard = judged_guard(&which->lead);
    table_cell(rows, STYLE_STRONG, "%s", which->name);
    table_cell(rows, STYLE_PLAIN, "%s", lead ? roomtail_grade_name(lead->grade) : "");
    table_cell(rows, STYLE_PLAIN, "%s", lead ? phrase_guard(guard).text : "");
    table_link(rows, lead ? &guard->link : NULL);
    table_value(rows, STYLE_PLAIN, "", lead ? guard->l_delay_db : NAN,
                lead ? guard->l_delay_ci_db : UNKNOWN, 1, " dB");
    table_interval(rows, lead ? guard->l_delay_ci_db : UNKNOWN, 1);
    table_value(rows, STYLE_PLAIN, "", lead ? guard->f_delay_db : NAN,
                lead ? guard->f_delay_ci_db : UNKNOWN, 1, " dB");
    table_value(rows, STYLE_PLAIN, "", lead ? lead->tau_r_ns : NAN,
                lead ? lead->tau_r_ci_ns : UNKNOWN, 0, " ns");
    table_number(rows, STYLE_PLAIN, lead ? lead->snr_db : NAN, 0, " dB");
    table_cell(rows, STYLE_PLAIN, "%s", lead ? phrase_name(lead).text : "");
    table_cell(rows, spot_is_flagged(which) ? STYLE_DOUBT : STYLE_PLAIN, "%s",
               spot_state(which).text);
}

static void print_conclusion(screen *view, const spot *const *sorted)
{
    conclusion found = site_conclusion(sorted);
    screen_paragraph(view, STYLE_STRONG, "%s", found.text);
    if (found.detail[0])
        screen_paragraph(view, STYLE_PLAIN, "%s", found.detail);
    site_actions actions;
    site_actions_find(&actions, sorted);
    for (int n = 0; n < actions.count; n++) {
        screen_end_line(view);
        screen_paragraph(view, STYLE_STRONG, "%d. %s.", n + 1, actions.items[n].title);
        screen_paragraph(view, STYLE_PLAIN, "%s", actions.items[n].gain.text);
        screen_paragraph(view, STYLE_FAINT, "%s", actions.items[n].where.text);
    }
}

bool survey_print(FILE *out, const survey *site, roomtail_error *error)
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
    if (!sorted)
        return fails(error, ROOMTAIL_NO_MEMORY, "out of memory");
    screen view = screen_for(out);
    print_conclusion(&view, sorted);
    for (int first = 0; first < count; first += TABLE_ROWS) {
        table *rows = table_begin(columns);
        for (int i = first; i < count && i < first + TABLE_ROWS; i++)
            add_row(rows, sorted[i]);
        screen_end_line(&view);
        table_print(rows, &view);
    }
    free(sorted);
    return true;
}

/* A take that cannot be read is left empty: opening the survey has said so. */
static void read_take(take *measured, const survey *site, const spot *which, bool brief)
{
    roomtail_error error;
    *measured = (take){0};
    if (!which->take || which->damaged)
        return;
    if (!take_read(measured, survey_take_path(site, which->take, ".jsonl").text, brief, &error)) {
        say("%s has no figures: %s", which->name, error.message);
        take_clear(measured);
    }
}

static void write_action_codes(FILE *out, const spot *which)
{
    for (int n = 0; n < which->action_count; n++)
        fprintf(out, "%s%s", n ? " " : "", which->actions[n].code);
    fputc(',', out);
}

/* Which of the columns that follow the spot goes by. */
static void write_judged(FILE *out, const spot *which)
{
    const roomtail_guard *guard = judged_guard(&which->lead);
    if (which->heard)
        fprintf(out, "%d,%d,", guard->guard_ns, guard->fft_size);
    else
        fputs(",,", out);
    json_t *loss = which->heard ? json_real(guard->l_delay_db) : NULL;
    csv_cell(out, loss, ",");
    json_decref(loss);
}

static void write_row(FILE *out, const survey *site, const spot *which)
{
    take measured;
    read_take(&measured, site, which, true);
    json_t *described = spot_describe(which), *at = json_object_get(described, "at");
    csv_cell(out, json_object_get(described, "name"), ",");
    csv_cell(out, json_array_get(at, 0), ",");
    csv_cell(out, json_array_get(at, 1), ",");
    csv_cell(out, json_object_get(described, "note"), ",");
    char codes[SUMMARY_WARNINGS * sizeof measured.summary->warnings->code] = "";
    for (int n = 0; measured.summary && n < measured.summary->warning_count; n++)
        snprintf(codes + strlen(codes), sizeof codes - strlen(codes), "%s%s", n ? " " : "",
                 measured.summary->warnings[n].code);
    json_t *warnings = json_string(codes);
    csv_cell(out, warnings, ",");
    write_action_codes(out, which);
    write_judged(out, which);
    roomtail_csv_row(out, measured.estimates[0]);
    json_decref(warnings);
    json_decref(described);
    take_clear(&measured);
}

bool survey_write_csv(FILE *out, const survey *site, roomtail_error *error)
{
    int count = 0;
    const spot **sorted = spots_by_loss(site, &count);
    if (!sorted)
        return fails(error, ROOMTAIL_NO_MEMORY, "out of memory");
    spreadsheet sheet;
    bool begun = spreadsheet_begin(&sheet, error);
    if (begun) {
        fputs("spot,x,y,note,warnings,actions,guard_ns,fft_size,l_delay_db,", sheet.out);
        roomtail_csv_header(sheet.out);
        for (int i = 0; i < count; i++)
            write_row(sheet.out, site, sorted[i]);
    }
    free(sorted);
    return begun && spreadsheet_end(&sheet, out, error);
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
    char address[ROOMTAIL_ADDRESS_TEXT];
    bool named = which->heard && which->lead.has_transmitter;
    survey_path recording = survey_take_path(site, which->take, ".sigmf-meta");
    json_t *message = json_pack("{ss}", "type", "spot");
    int failed = json_object_update_new(message, spot_describe(which));
    failed |= json_object_update_new(
        message,
        json_pack("{ss? ss? so so}", "transmitter",
                  named ? roomtail_address_format(address, which->lead.transmitter) : NULL,
                  "recording", measured.recorded ? recording.text + strlen(site->folder) + 1 : NULL,
                  "warnings", take_warnings(&measured), "estimates", estimates_of(&measured)));
    char *text = failed ? NULL : json_dumps(message, JSON_COMPACT);
    json_decref(message);
    take_clear(&measured);
    return text;
}

bool survey_write_json(FILE *out, const survey *site, const char *sensor, roomtail_error *error)
{
    roomtail_formatter *formatter = roomtail_formatter_create(sensor, error);
    bool good = formatter != NULL;
    for (int i = 0; good && i < site->index.count; i++) {
        if (site->index.spots[i].deleted)
            continue;
        char *body = spot_message(site, &site->index.spots[i]);
        roomtail_message message;
        if (!body)
            fail(error, ROOMTAIL_NO_MEMORY, "out of memory");
        good = body && roomtail_formatter_adopt(formatter, body, &message, error) == ROOMTAIL_OK;
        if (good)
            fprintf(out, "%s\n", message.json);
        free(body);
    }
    roomtail_formatter_destroy(formatter);
    return good;
}
