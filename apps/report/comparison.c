#include "report/comparison.h"

#include <math.h>
#include <stdlib.h>

#include <roomtail/theory.h>

#include "command.h"
#include "report/sections.h"
#include "terminal/table.h"

typedef struct {
    summary *const *summaries;
    int count;
    bool one_transmitter;
    const roomtail_estimate *estimates[COMPARISON_MOST]; /* NULL where nothing was heard */
    const char *names[COMPARISON_MOST];
    roomtail_comparison found[COMPARISON_MOST];    /* of each but the first, against the first */
    const roomtail_guard *guards[COMPARISON_MOST]; /* those compared */
} lineup;

static const roomtail_room_estimate *room_of(const summary *of, const roomtail_estimate *link)
{
    for (int n = 0; n < of->room_count; n++)
        if (same_frequency(of->rooms[n].frequency_hz, link->frequency_hz))
            return &of->rooms[n];
    return NULL;
}

static lineup line_up(summary *const *summaries, int count)
{
    const roomtail_difference unknown = {NAN, {NAN, NAN}, 0, 0};
    const summary_entry *chosen[COMPARISON_MOST];
    lineup made = {summaries, count, .one_transmitter = summary_match(summaries, count, chosen)};
    for (int i = 0; i < count; i++) {
        const roomtail_estimate *each = made.estimates[i] = chosen[i] ? &chosen[i]->estimate : NULL;
        const roomtail_estimate *first = made.estimates[0];
        roomtail_comparison *found = &made.found[i];
        made.names[i] = summaries[i]->name;
        made.guards[i] = each ? judged_guard(each) : NULL;
        if (i > 0 && each && first) {
            *found = roomtail_compare(first, each, room_of(summaries[0], first),
                                      room_of(summaries[i], each));
            made.guards[i] = &each->guards[found->guards[1]];
            made.guards[0] = count == 2 ? &first->guards[found->guards[0]] : made.guards[0];
        } else {
            *found = (roomtail_comparison){.goodput_mbps = {NAN, NAN}, unknown, unknown, unknown};
            snprintf(found->text, sizeof found->text, "No transmitter was heard in %.255s.",
                     summaries[first ? i : 0]->name);
        }
    }
    return made;
}

phrase comparison_change(double base, roomtail_interval base_ci, double value, roomtail_interval ci,
                         int decimals, const char *unit)
{
    phrase made = {""};
    bool lower = ci.high < base_ci.low;
    bool higher = ci.low > base_ci.high;
    double scale = pow(10, decimals), gap = lower ? base_ci.low - ci.high : ci.low - base_ci.high;
    if ((lower || higher) && isfinite(value - base))
        snprintf(made.text, sizeof made.text, "%.*f %s %s", decimals, fabs(value - base), unit,
                 lower ? "lower" : "higher");
    else if (lower || higher)
        snprintf(made.text, sizeof made.text, "at least %.*f %s %s", decimals,
                 floor(gap * scale) / scale, unit, lower ? "lower" : "higher");
    return made;
}

static void conclude(char *text, size_t size, const lineup *all, int index)
{
    const roomtail_estimate *base = all->estimates[0], *other = all->estimates[index];
    snprintf(text, size, "%.255s against %.255s. %s%s", all->names[index], all->names[0],
             all->found[index].text,
             base && other && base->doubt_count + other->doubt_count ? " Mind the doubts below."
                                                                     : "");
}

typedef enum {
    ROW_STATE,
    ROW_TAU,
    ROW_SNR,
    ROW_LOSS,
    ROW_SIR,
    ROW_GUARD,
    ROW_RATE,
    ROW_LOST,
} row_kind;

static void write_cell(FILE *out, const roomtail_estimate *estimate, row_kind kind,
                       const roomtail_guard *at)
{
    if (kind == ROW_STATE) {
        html(out, "<td>");
        part_badge(out, estimate);
        html(out, "<small>%.0f looks</small></td>", floor(estimate->looks));
    } else if (kind == ROW_TAU) {
        part_value_cell(out, estimate->tau_r_ns, estimate->tau_r_ci_ns, 0, " ns");
    } else if (kind == ROW_SNR) {
        html(out, "<td>%.1f dB</td>", estimate->snr_db);
    } else if (kind == ROW_RATE) {
        part_rate_cell(out, estimate, at);
    } else if (kind == ROW_LOST) {
        part_value_cell(out, FIGURE_RATE_LOST(at->link), "%");
    } else if (kind == ROW_GUARD) {
        html(out, "<td>%s</td>", phrase_guard(at).text);
    } else if (kind == ROW_SIR) {
        part_value_cell(out, at->sir_db, at->sir_ci_db, 1, " dB");
    } else {
        part_loss_cell(out, at);
    }
}

/* Ends the row whose heading has been written. A `guard` of -1 is the one that is compared. */
static void write_cells(FILE *out, const lineup *all, row_kind kind, int guard)
{
    for (int i = 0; i < all->count; i++) {
        if (all->estimates[i])
            write_cell(out, all->estimates[i], kind,
                       guard < 0 ? all->guards[i] : &all->estimates[i]->guards[guard]);
        else
            html(out, "<td>\u2013</td>");
    }
    html(out, "</tr>\n");
}

static void write_table(FILE *out, const lineup *all)
{
    static const struct {
        const char *heading;
        row_kind kind;
    } rows[] = {{"State", ROW_STATE},          {"Guard in use", ROW_GUARD},
                {"Goodput there", ROW_RATE},   {"Rate lost there", ROW_LOST},
                {"SIR there", ROW_SIR},        {"Reverberation time", ROW_TAU},
                {"Signal over noise", ROW_SNR}};
    html(out, "<div class=\"scroll\"><table><thead><tr><td></td>");
    for (int i = 0; i < all->count; i++)
        html(out, "<th class=\"name colour%d\">%s</th>", i, all->names[i]);
    html(out, "</tr></thead><tbody>\n");
    for (size_t i = 0; i < sizeof rows / sizeof rows[0]; i++) {
        html(out, "<tr><th>%s</th>", rows[i].heading);
        write_cells(out, all, rows[i].kind, -1);
    }
    for (int guard = 0; guard < ROOMTAIL_GUARDS; guard++) {
        const roomtail_ofdm *preset = roomtail_ofdm_preset(guard);
        html(out, "<tr><th>Loss at %g ns<small>%s</small></th>", preset->guard_ns,
             phrase_standard(preset->fft_size));
        write_cells(out, all, ROW_LOSS, guard);
    }
    html(out, "</tbody></table></div>\n");
}

static const char *basis_of(const lineup *all)
{
    return all->one_transmitter ? "All recordings are compared by the same transmitter."
                                : "No transmitter was measured in all recordings, so each is "
                                  "represented by the one that it measured best.";
}

void comparison_write(FILE *out, summary *const *summaries, int count)
{
    lineup all = line_up(summaries, count);
    char text[1400];
    html(out, "<section>");
    for (int i = 1; i < count; i++) {
        conclude(text, sizeof text, &all, i);
        html(out, "<p class=\"%s\">%s</p>\n", count == 2 ? "headline" : "", text);
    }
    html(out,
         "<p class=\"note\">%s A change is stated only where its 95%% interval rules out none. "
         "A calibration that both share cancels.</p>",
         basis_of(&all));
    for (int i = 0; i < count; i++)
        if (summaries[i]->warning_count)
            html(out, "<p class=\"notice\">The receiver raised a warning in %s; see below.</p>\n",
                 all.names[i]);
    write_table(out, &all);
    part_profiles(out, all.estimates, all.names, count);
    html(out, "</section>\n");
    for (int i = 0; i < count; i++) {
        const roomtail_estimate *estimate = all.estimates[i];
        html(out, "<section class=\"whole\"><h2 class=\"colour%d\">%s</h2>", i, all.names[i]);
        if (estimate) {
            html(out, "<p class=\"note\">%s</p><p><b>%s</b></p>\n", phrase_sender(estimate).text,
                 estimate->verdict.headline);
            part_actions(out, estimate);
            part_doubts(out, estimate);
            html(out, "<p>%s</p>\n", estimate->verdict.text);
            part_transmitters(out, summaries[i]);
        }
        part_conditions(out, summaries[i]);
        html(out, "</section>\n");
    }
}

void comparison_print(FILE *out, summary *const *summaries, int count)
{
    static const table_column columns[] = {
        {"Recording", 99, true},     {"Transmitter", 1, true}, {"State", 4, true},
        {"Guard", 9, false},         {"Mb/s", 10, false},      {"Lost", 8, false},
        {"Loss", 6, false},          {"F_delay", 3, false},    {"SIR", 5, false},
        {"Reverberation", 7, false}, {"95%", 2, false},        {0}};
    lineup all = line_up(summaries, count);
    screen view = screen_for(out);
    for (int i = 1; i < count; i++) {
        char text[1400];
        conclude(text, sizeof text, &all, i);
        screen_paragraph(&view, STYLE_STRONG, "%s", text);
    }
    table *rows = table_begin(columns);
    for (int i = 0; i < count; i++) {
        const roomtail_estimate *each = all.estimates[i];
        if (!each)
            continue;
        const roomtail_guard guard = guard_as_shown(*all.guards[i]);
        table_cell(rows, STYLE_STRONG, "%s", all.names[i]);
        table_cell(rows, STYLE_PLAIN, "%s", phrase_name(each).text);
        table_cell(rows, STYLE_PLAIN, "%s%s", roomtail_state_name(each->state),
                   phrase_doubt_count(each->doubt_count).text);
        table_cell(rows, STYLE_PLAIN, "%s", phrase_guard(&guard).text);
        table_link(rows, &guard.link);
        table_value(rows, STYLE_PLAIN, "", guard.l_delay_db, guard.l_delay_ci_db, 1, " dB");
        table_value(rows, STYLE_PLAIN, "", guard.f_delay_db, guard.f_delay_ci_db, 1, " dB");
        table_value(rows, STYLE_PLAIN, "", guard.sir_db, guard.sir_ci_db, 1, " dB");
        table_value(rows, STYLE_PLAIN, "", each->tau_r_ns, each->tau_r_ci_ns, 0, " ns");
        table_interval(rows, each->tau_r_ci_ns, 0);
    }
    screen_end_line(&view);
    table_print(rows, &view);
    screen_end_line(&view);
    for (int i = 0; i < count; i++)
        for (int n = 0; all.estimates[i] && n < all.estimates[i]->doubt_count; n++) {
            screen_print(&view, STYLE_DOUBT, "! ");
            screen_paragraph(&view, STYLE_DOUBT, "%s: %s", all.names[i],
                             roomtail_estimate_doubt(all.estimates[i], n).words.text);
        }
    screen_paragraph(&view, STYLE_FAINT, "%s", basis_of(&all));
}

bool comparison_print_message(FILE *out, roomtail_formatter *formatter,
                              const roomtail_comparison *found, const char *label,
                              const char *against, const char *spot, roomtail_error *error)
{
    char *body = roomtail_comparison_json(found, label, against, spot);
    roomtail_message message;
    bool good = body ? roomtail_formatter_adopt(formatter, body, &message, error) == ROOMTAIL_OK
                     : fails(error, ROOMTAIL_NO_MEMORY, "out of memory");
    if (good)
        fprintf(out, "%s\n", message.json);
    free(body);
    return good;
}

bool comparison_print_json(FILE *out, summary *const *summaries, int count, const char *sensor,
                           roomtail_error *error)
{
    lineup all = line_up(summaries, count);
    roomtail_formatter *formatter = roomtail_formatter_create(sensor, error);
    bool good = formatter != NULL;
    for (int i = 1; good && i < count; i++)
        good = comparison_print_message(out, formatter, &all.found[i], all.names[i], all.names[0],
                                        NULL, error);
    roomtail_formatter_destroy(formatter);
    return good;
}
