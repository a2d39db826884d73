#include "report/comparison.h"

#include <math.h>

#include <roomtail/comparison.h>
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

static phrase conclude(const lineup *all, int index)
{
    const roomtail_estimate *base = all->estimates[0], *other = all->estimates[index];
    phrase made = phrase_of("%.255s against %.255s.", all->names[index], all->names[0]);
    for (int i = 0; i <= index; i += index) {
        const char *fault =
            statuses_fault(all->summaries[i]->statuses, all->summaries[i]->status_count);
        if (fault)
            phrase_add(&made, " In %.255s: %s", all->names[i], fault);
    }
    phrase_add(&made, " %s", all->found[index].text);
    if (base && other && base->doubt_count + other->doubt_count)
        phrase_add(&made, " Mind the doubts below.");
    return made;
}

/* Ends the row whose heading has been written. A `guard` of -1 is the one that is compared. */
static void write_cells(FILE *out, const lineup *all, quantity what, int guard)
{
    for (int i = 0; i < all->count; i++) {
        const roomtail_estimate *each = all->estimates[i];
        part_cells(out, (column[]){{what, false}, {0}}, each,
                   guard < 0 || !each ? all->guards[i] : &each->guards[guard]);
    }
    html(out, "</tr>\n");
}

static void write_table(FILE *out, const lineup *all)
{
    static const struct {
        const char *heading;
        quantity what;
    } rows[] = {{"Independent looks", FIGURE_LOOKS}, {"Guard in use", FIGURE_GUARD},
                {"Goodput there", FIGURE_GOODPUT},   {"Rate lost there", FIGURE_RATE_LOST},
                {"SIR there", FIGURE_SIR},           {"Reverberation time", FIGURE_TAU},
                {"Signal over noise", FIGURE_SNR}};
    html(out, "<div class=\"scroll\"><table class=\"across\"><thead><tr><td></td>");
    for (int i = 0; i < all->count; i++) {
        html(out, "<th class=\"name colour%d\">%s<br>", i, all->names[i]);
        if (all->estimates[i])
            part_badge(out, all->estimates[i]);
        html(out, "</th>");
    }
    html(out, "</tr></thead><tbody>\n");
    for (size_t i = 0; i < sizeof rows / sizeof rows[0]; i++) {
        html(out, "<tr><th>%s</th>", rows[i].heading);
        write_cells(out, all, rows[i].what, -1);
    }
    for (int guard = 0; guard < ROOMTAIL_GUARDS; guard++) {
        const roomtail_ofdm *preset = roomtail_ofdm_preset(guard);
        html(out, "<tr><th>Loss at %g ns<small>%s</small></th>", preset->guard_ns,
             phrase_standard(preset->fft_size));
        write_cells(out, all, FIGURE_LOSS, guard);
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
    html(out, "<section>");
    for (int i = 1; i < count; i++)
        html(out, "<p class=\"%s\">%s</p>\n", count == 2 ? "headline" : "", conclude(&all, i).text);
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
            part_advice(out, estimate);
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
    for (int i = 1; i < count; i++)
        screen_paragraph(&view, STYLE_STRONG, "%s", conclude(&all, i).text);
    table *rows = table_begin(columns);
    for (int i = 0; i < count; i++) {
        const roomtail_estimate *each = all.estimates[i];
        if (!each)
            continue;
        table_cell(rows, STYLE_STRONG, "%s", all.names[i]);
        table_cell(rows, STYLE_PLAIN, "%s", phrase_name(each).text);
        table_cell(rows, STYLE_PLAIN, "%s", phrase_state(each).text);
        table_figure(rows, STYLE_PLAIN, "", figure_at(FIGURE_GUARD, each, all.guards[i]));
        table_link(rows, all.guards[i]);
        for (quantity what = FIGURE_LOSS; what <= FIGURE_TAU; what++)
            table_figure(rows, STYLE_PLAIN, "", figure_at(what, each, all.guards[i]));
        table_interval(rows, each->tau_r_ci_ns, 0);
    }
    screen_end_line(&view);
    table_print(rows, &view);
    screen_end_line(&view);
    for (int i = 0; i < count; i++)
        for (int n = 0; all.estimates[i] && n < all.estimates[i]->doubt_count; n++)
            screen_caution(&view, STYLE_DOUBT,
                           phrase_of("%s: %s", all.names[i],
                                     roomtail_estimate_doubt(all.estimates[i], n).words.text)
                               .text);
    screen_paragraph(&view, STYLE_FAINT, "%s", basis_of(&all));
}

bool comparison_print_json(summary *const *summaries, int count, const char *sensor,
                           roomtail_error *error)
{
    lineup all = line_up(summaries, count);
    roomtail_formatter *formatter = roomtail_formatter_create(sensor, error);
    bool good = formatter != NULL;
    for (int i = 1; good && i < count; i++)
        good = print_in_envelope(
            formatter, roomtail_comparison_json(&all.found[i], all.names[i], all.names[0], NULL),
            error);
    roomtail_formatter_destroy(formatter);
    return good;
}
