/* One transmitter's result in a report. */
#include <math.h>

#include <roomtail/action.h>

#include "report/sections.h"

void part_badge(FILE *out, const roomtail_estimate *estimate)
{
    const char *state = phrase_state_of(roomtail_state_name(estimate->state), estimate->pooled);
    html(out, "<span class=\"badge %s\">%s%s</span>", phrase_tone(state, estimate->doubt_count),
         phrase_state(state, estimate->doubt_count).text, estimate->stale ? ", then silent" : "");
}

void part_headline(FILE *out, const roomtail_estimate *estimate, const char *tag)
{
    html(out, "<%s class=\"headline graded %s\">%s</%s>\n", tag,
         roomtail_grade_name(estimate->grade), estimate->verdict.headline, tag);
    if (estimate->judged && phrase_air(estimate).text[0])
        html(out, "<p>%s</p>\n", phrase_air(estimate).text);
}

void part_doubts(FILE *out, const roomtail_estimate *estimate)
{
    for (int n = 0; n < estimate->doubt_count; n++)
        html(out, "<p class=\"notice\"><b>Doubt:</b> %s</p>\n",
             roomtail_estimate_doubt(estimate, n).words.text);
}

void part_actions(FILE *out, const roomtail_estimate *estimate)
{
    roomtail_action actions[ROOMTAIL_MAX_ACTIONS];
    int count = roomtail_estimate_actions(estimate, actions);
    if (count == 0)
        return;
    html(out, "<ol class=\"actions\">");
    for (int n = 0; n < count; n++)
        html(out, "<li><b>%s.</b> %s</li>", actions[n].title, actions[n].text);
    html(out, "</ol>\n");
}

static void open_value_cell(FILE *out, double value, roomtail_interval interval, int decimals,
                            const char *unit)
{
    const char *tag = isfinite(value) ? "b" : "span";
    html(out, "<td><%s>%s</%s><small>%s</small>", tag,
         phrase_value(value, interval, decimals, unit).text, tag,
         phrase_range(value, interval, decimals).text);
}

void part_value_cell(FILE *out, double value, roomtail_interval interval, int decimals,
                     const char *unit)
{
    open_value_cell(out, value, interval, decimals, unit);
    html(out, "</td>");
}

static void write_loss_cell(FILE *out, const roomtail_guard *guard, const char *f_delay_class)
{
    open_value_cell(out, guard->l_delay_db, guard->l_delay_ci_db, 1, " dB");
    if (guard->basis == ROOMTAIL_BASIS_EXTRAPOLATED)
        html(out, "<small>extrapolated</small>");
    html(out, "<small class=\"%s\">F<sub>delay</sub> %s</small></td>", f_delay_class,
         phrase_value(guard->f_delay_db, guard->f_delay_ci_db, 1, " dB").text);
}

void part_loss_cell(FILE *out, const roomtail_guard *guard)
{
    roomtail_guard shown = guard_as_shown(*guard);
    write_loss_cell(out, &shown, "");
}

void part_rate_cell(FILE *out, const roomtail_estimate *estimate, const roomtail_guard *guard)
{
    open_value_cell(out, FIGURE_GOODPUT(guard->link), " Mb/s");
    html(out, "<small>%s</small></td>", phrase_rate(estimate, guard).text);
}

static double percent_of(double db, double otherwise_db, double full_scale_db)
{
    return fmin(100, fmax(0, 100 * (isfinite(db) ? db : otherwise_db) / full_scale_db));
}

static void write_gauge(FILE *out, const roomtail_guard *guard, double full_db)
{
    roomtail_interval interval = guard->l_delay_ci_db;
    html(out, "<td class=\"gauge text wide\">");
    if (isfinite(guard->l_delay_db) || isfinite(interval.high))
        html(out,
             "<div class=\"range colour0 %s\" "
             "style=\"--low:%.1f%%;--high:%.1f%%;--value:%.1f%%\"></div>",
             roomtail_basis_name(guard->basis), percent_of(interval.low, 0, full_db),
             percent_of(interval.high, full_db, full_db),
             percent_of(guard->l_delay_db, 0, full_db));
    html(out, "</td>");
}

void part_guards(FILE *out, const roomtail_estimate *estimate, bool main)
{
    const roomtail_guard *guards = estimate->guards, *end = guards + ROOMTAIL_GUARDS;
    double full_db = 5;
    for (const roomtail_guard *each = guards; each < end; each++)
        full_db = fmax(full_db, 5 * ceil(fmax(each->l_delay_db, each->l_delay_ci_db.high) / 5));
    html(out,
         "<div class=\"scroll\"><table><thead><tr><th>Guard interval</th><th>Loss</th>"
         "<th class=\"text wide\">0 to %g dB</th><th class=\"wide\">F<sub>delay</sub></th><th "
         "class=\"wide\">SIR</th>",
         full_db);
    if (main)
        html(out, "<th>Rate lost</th><th>Goodput</th>");
    html(out, "</tr></thead><tbody>\n");
    for (int n = 0; n < ROOMTAIL_GUARDS; n++) {
        const roomtail_guard shown = guard_as_shown(guards[n]), *each = &shown;
        if (is_main_guard(estimate, each) != main)
            continue;
        html(out, "<tr class=\"%s\"><td class=\"text\">%d ns<small>%s",
             each->ruled_out ? "ruled-out" : "", each->guard_ns, phrase_standard(each->fft_size));
        if (each->guard_ns == estimate->verdict.best_guard_ns &&
            each->fft_size == estimate->verdict.best_fft_size)
            html(out, " <b class=\"good\">best\u00a0guard</b>");
        html(out, "</small><small>%s</small></td>", phrase_usage(each).text);
        write_loss_cell(out, each, "narrow");
        write_gauge(out, each, full_db);
        html(out, "<td class=\"wide\">%s<small>%s</small></td>",
             phrase_value(each->f_delay_db, each->f_delay_ci_db, 1, " dB").text,
             phrase_range(each->f_delay_db, each->f_delay_ci_db, 1).text);
        html(out, "<td class=\"wide\">%s</td>",
             phrase_value(each->sir_db, each->sir_ci_db, 1, " dB").text);
        if (main) {
            part_value_cell(out, FIGURE_RATE_LOST(each->link), "%");
            part_rate_cell(out, estimate, each);
        }
        html(out, "</tr>\n");
    }
    html(out, "</tbody></table></div>\n");
}

/* Ends the figure whose name has been written. */
static void write_figure(FILE *out, double value, roomtail_interval interval, int decimals,
                         const char *unit)
{
    html(out, "<dd>%s <small>%s</small></dd><dd class=\"note\">%s</dd></div>",
         phrase_value(value, interval, decimals, "").text, unit,
         phrase_range(value, interval, decimals).text);
}

static void write_details(FILE *out, const roomtail_estimate *estimate)
{
    html(out,
         "<div><h3>Behind the figures</h3><dl class=\"facts\"><dt>Frames</dt><dd>%.0f</dd>"
         "<dt>Independent looks</dt><dd>%.0f (%.0f are needed)</dd>"
         "<dt>Floor of the profile</dt><dd>%.0f dB</dd>",
         (double)estimate->frames, floor(estimate->looks), ceil(estimate->looks_needed),
         estimate->apdp.floor_db);
    if (isfinite(estimate->apdp.clear_until_ns))
        html(out, "<dt>Tail above the floor</dt><dd>up to %.0f ns</dd>",
             estimate->apdp.clear_until_ns);
    if (phrase_fading(estimate).text[0])
        html(out, "<dt>Fading</dt><dd>%s</dd>", phrase_fading(estimate).text);
    if (estimate->network.standard != ROOMTAIL_STANDARD_UNKNOWN)
        html(out, "<dt>The network offers</dt><dd>%s</dd>", phrase_network(estimate).text);
    if (estimate->tx_chains > 0)
        html(out, "<dt>Transmit chains</dt><dd>%d</dd>", estimate->tx_chains);
    if (isfinite(estimate->i_diff_hz))
        html(out, "<dt>Diffuse intensity, I<sub>diff</sub></dt><dd>%.3g Hz</dd>",
             estimate->i_diff_hz);
    if (estimate->stale)
        html(out, "<dt>Last heard</dt><dd>%s from the start</dd>",
             phrase_duration(estimate->stream_s - estimate->age_s).text);
    for (int i = 0; i < estimate->echo_count; i++)
        html(out, "<dt>Strong late echo</dt><dd>at %.0f ns (%.0f m further), %.0f dB</dd>",
             estimate->echoes[i].delay_ns, estimate->echoes[i].extra_path_m,
             estimate->echoes[i].power_db);
    html(out, "</dl></div>");
}

void part_result(FILE *out, const summary_entry *entry)
{
    const roomtail_estimate *estimate = &entry->estimate;
    const roomtail_guard shown = guard_as_shown(*judged_guard(estimate)), *guard = &shown;
    html(out, "<section class=\"result\"><div class=\"subject\"><p class=\"note\">%s</p>",
         phrase_sender(estimate).text);
    part_badge(out, estimate);
    html(out, "</div>\n");
    part_headline(out, estimate, "h2");
    part_actions(out, estimate);
    part_doubts(out, estimate);
    html(out, "<dl class=\"figures\"><div><dt>Rate lost: %s</dt>",
         roomtail_grade_name(estimate->grade));
    write_figure(out, FIGURE_RATE_LOST(guard->link), "%");
    html(out, "<div><dt>Goodput</dt>");
    write_figure(out, FIGURE_GOODPUT(guard->link), "Mb/s");
    html(out, "<div><dt>Loss at %d ns</dt>", guard->guard_ns);
    write_figure(out, guard->l_delay_db, guard->l_delay_ci_db, 1, "dB");
    html(out, "<div><dt>F<sub>delay</sub> at %d ns</dt>", guard->guard_ns);
    write_figure(out, guard->f_delay_db, guard->f_delay_ci_db, 1, "dB");
    html(out, "<div><dt>Reverberation time</dt>");
    write_figure(out, estimate->tau_r_ns, estimate->tau_r_ci_ns, 0, "ns");
    html(out, "<div><dt>Signal over noise</dt>");
    write_figure(out, estimate->snr_db, (roomtail_interval){NAN, NAN}, 1, "dB");
    html(out, "</dl>\n<h3 class=\"fold\">In detail</h3>");
    html(out, "<p>%s</p>\n", estimate->verdict.text);
    part_guards(out, estimate, true);
    html(out, "<p class=\"note\">%s</p>\n", phrase_client(estimate).text);
    html(out, "<div class=\"columns\">");
    part_profiles(out, &estimate, (const char *[]){"Received"}, 1);
    write_details(out, estimate);
    html(out, "</div>\n");
    part_history(out, &entry->history);
    html(out, "<details><summary>Other guard intervals</summary>");
    part_guards(out, estimate, false);
    html(out, "</details>");
    html(out, "</section>\n");
}
