#include "report/comparison.h"

#include <math.h>

#include <roomtail/theory.h>

#include "report/sections.h"
#include "terminal/table.h"

typedef struct {
    summary *const *summaries;
    int count;
    bool one_transmitter;
    const roomtail_estimate *estimates[COMPARISON_MOST]; /* NULL where nothing was heard */
    const char *names[COMPARISON_MOST];
} lineup;

static lineup line_up(summary *const *summaries, int count)
{
    const summary_entry *chosen[COMPARISON_MOST];
    lineup made = {summaries, count, summary_match(summaries, count, chosen), {0}, {0}};
    for (int i = 0; i < count; i++) {
        made.estimates[i] = chosen[i] ? &chosen[i]->estimate : NULL;
        made.names[i] = summaries[i]->name;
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

static phrase difference(double base, roomtail_interval base_ci, double value, roomtail_interval ci,
                         int decimals, const char *unit)
{
    if ((isnan(ci.low) && isnan(ci.high)) || (isnan(base_ci.low) && isnan(base_ci.high)))
        return (phrase){"was not measured in both"};
    phrase made = {"cannot be told apart"};
    phrase change = comparison_change(base, base_ci, value, ci, decimals, unit);
    if (change.text[0])
        snprintf(made.text, sizeof made.text, "is %.180s", change.text);
    return made;
}

static void conclude(char *text, size_t size, const lineup *all, int index)
{
    const roomtail_estimate *base = all->estimates[0], *other = all->estimates[index];
    int used = snprintf(text, size, "%.255s against %.255s: ", all->names[index], all->names[0]);
    if (!base || !other) {
        snprintf(text + used, size - used, "no transmitter was heard in %.255s.",
                 all->names[base ? index : 0]);
        return;
    }
    const roomtail_guard *a = &base->guards[USUAL_GUARD], *b = &other->guards[USUAL_GUARD];
    bool few = base->state == ROOMTAIL_STATE_FEW_LOOKS || other->state == ROOMTAIL_STATE_FEW_LOOKS;
    snprintf(
        text + used, size - used, "the loss at 800 ns %s, and the reverberation time %s.%s%s",
        difference(a->l_delay_db, a->l_delay_ci_db, b->l_delay_db, b->l_delay_ci_db, 1, "dB").text,
        difference(base->tau_r_ns, base->tau_r_ci_ns, other->tau_r_ns, other->tau_r_ci_ns, 0, "ns")
            .text,
        few ? " This rests on few looks." : "",
        base->doubt_count || other->doubt_count ? " Mind the doubts below." : "");
}

typedef enum {
    ROW_STATE,
    ROW_TAU,
    ROW_SNR,
    ROW_LOSS,
    ROW_SIR,
    ROW_RATE,
} row_kind;

static void write_cell(FILE *out, const roomtail_estimate *estimate, row_kind kind, int guard)
{
    const roomtail_guard *at = &estimate->guards[guard];
    if (kind == ROW_STATE) {
        html(out, "<td>");
        part_badge(out, estimate);
        html(out, "<small>%.0f looks</small></td>", floor(estimate->looks));
    } else if (kind == ROW_TAU) {
        part_value_cell(out, estimate->tau_r_ns, estimate->tau_r_ci_ns, 0, " ns");
    } else if (kind == ROW_SNR) {
        html(out, "<td>%.1f dB</td>", estimate->snr_db);
    } else if (kind == ROW_RATE) {
        part_rate_cell(out, at);
    } else if (kind == ROW_SIR) {
        part_value_cell(out, at->sir_db, at->sir_ci_db, 1, " dB");
    } else {
        part_loss_cell(out, at);
    }
}

/* Ends the row whose heading has been written. */
static void write_cells(FILE *out, const lineup *all, row_kind kind, int guard)
{
    for (int i = 0; i < all->count; i++) {
        if (all->estimates[i])
            write_cell(out, all->estimates[i], kind, guard);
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
    } rows[] = {{"State", ROW_STATE},
                {"Reverberation time", ROW_TAU},
                {"Signal over noise", ROW_SNR},
                {"SIR at 800 ns", ROW_SIR},
                {"Rate left at 800 ns", ROW_RATE}};
    html(out, "<div class=\"scroll\"><table><thead><tr><td></td>");
    for (int i = 0; i < all->count; i++)
        html(out, "<th class=\"name colour%d\">%s</th>", i, all->names[i]);
    html(out, "</tr></thead><tbody>\n");
    for (size_t i = 0; i < sizeof rows / sizeof rows[0]; i++) {
        html(out, "<tr><th>%s</th>", rows[i].heading);
        write_cells(out, all, rows[i].kind, USUAL_GUARD);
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
         "<p class=\"note\">%s A difference is stated only where the 95%% intervals do not "
         "overlap.</p>",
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
        {"Recording", 99, true},      {"Transmitter", 3, true}, {"State", 6, true},
        {"Reverberation", 8, false},  {"95%", 2, false},        {"SIR", 1, false},
        {"Loss at 800 ns", 9, false}, {"95%", 4, false},        {0}};
    lineup all = line_up(summaries, count);
    screen view = screen_for(out);
    table *rows = table_begin(columns);
    for (int i = 0; i < count; i++) {
        const roomtail_estimate *each = all.estimates[i];
        if (!each)
            continue;
        const roomtail_guard *usual = &each->guards[USUAL_GUARD];
        table_cell(rows, STYLE_STRONG, "%s", all.names[i]);
        table_cell(rows, STYLE_PLAIN, "%s", phrase_name(each).text);
        table_cell(rows, STYLE_PLAIN, "%s%s", roomtail_state_name(each->state),
                   phrase_doubt_count(each->doubt_count).text);
        table_value(rows, STYLE_PLAIN, "", each->tau_r_ns, each->tau_r_ci_ns, 0, " ns");
        table_interval(rows, each->tau_r_ci_ns, 0);
        table_value(rows, STYLE_PLAIN, "", usual->sir_db, usual->sir_ci_db, 1, " dB");
        table_value(rows, STYLE_STRONG, "", usual->l_delay_db, usual->l_delay_ci_db, 1, " dB");
        table_interval(rows, usual->l_delay_ci_db, 1);
    }
    screen_end_line(&view);
    table_print(rows, &view);
    screen_end_line(&view);
    for (int i = 1; i < count; i++) {
        char text[1400];
        conclude(text, sizeof text, &all, i);
        screen_paragraph(&view, STYLE_STRONG, "%s", text);
    }
    for (int i = 0; i < count; i++)
        for (int n = 0; all.estimates[i] && n < all.estimates[i]->doubt_count; n++) {
            screen_print(&view, STYLE_DOUBT, "! ");
            screen_paragraph(&view, STYLE_DOUBT, "%s: %s", all.names[i],
                             roomtail_estimate_doubt(all.estimates[i], n).words.text);
        }
    screen_paragraph(&view, STYLE_FAINT, "%s", basis_of(&all));
}
