/* One transmitter's result on a page. */
#include <math.h>

#include <roomtail/action.h>

#include "report/sections.h"

/* These are markup. */
static const char *const HEADINGS[FIGURES] = {
    [FIGURE_GUARD] = "Guard",
    [FIGURE_GOODPUT] = "Goodput",
    [FIGURE_RATE_LOST] = "Rate lost",
    [FIGURE_LOSS] = "Loss",
    [FIGURE_F_DELAY] = "F<sub>delay</sub>",
    [FIGURE_SIR] = "SIR",
    [FIGURE_TAU] = "Reverberation time",
    [FIGURE_SNR] = "SNR",
    [FIGURE_LOOKS] = "Looks",
    [FIGURE_FRAMES] = "Frames",
};

void part_headings(FILE *out, const column *columns)
{
    for (; columns->what; columns++)
        fprintf(out, "<th class=\"%s\">%s</th>", columns->wide ? "wide" : "",
                HEADINGS[columns->what]);
}

/* What must be said beside a figure, under its interval; or nothing. */
static phrase remark_on(quantity what, const roomtail_estimate *estimate,
                        const roomtail_guard *guard)
{
    if (what == FIGURE_LOSS && guard->basis == ROOMTAIL_BASIS_EXTRAPOLATED)
        return (phrase){"extrapolated"};
    return what == FIGURE_GOODPUT ? phrase_rate(estimate, guard) : (phrase){""};
}

void part_cells(FILE *out, const column *columns, const roomtail_estimate *estimate,
                const roomtail_guard *guard)
{
    for (; columns->what && !estimate; columns++)
        html(out, "<td class=\"%s\">\u2013</td>", columns->wide ? "wide" : "");
    for (; columns->what; columns++) {
        guard = guard ? guard : judged_guard(estimate);
        figure of = figure_at(columns->what, estimate, guard);
        const char *tag = isfinite(of.value) && !columns->wide ? "b" : "span";
        html(out, "<td class=\"%s\"><%s>%s</%s><small>%s</small><small>%s</small>",
             columns->wide ? "wide" : "", tag, phrase_value(of).text, tag, phrase_range(of).text,
             remark_on(columns->what, estimate, guard).text);
        if (columns->what == FIGURE_RATE_LOST && estimate->judged &&
            guard == judged_guard(estimate))
            html(out, "<small class=\"grade %s\">%s</small>", roomtail_grade_name(estimate->grade),
                 roomtail_grade_name(estimate->grade));
        if (columns->what == FIGURE_LOSS)
            html(out, "<small class=\"narrow\">F<sub>delay</sub> %s</small>",
                 phrase_value(figure_at(FIGURE_F_DELAY, estimate, guard)).text);
        html(out, "</td>");
    }
}

const char *tone_of(const roomtail_estimate *estimate)
{
    return estimate->doubt_count || is_provisional(estimate) ? "caution"
           : estimate->state == ROOMTAIL_STATE_MEASURED      ? "good"
                                                             : "";
}

void part_badge(FILE *out, const roomtail_estimate *estimate)
{
    html(out, "<span class=\"badge %s\">%s%s</span>", tone_of(estimate),
         phrase_state(estimate).text, estimate->stale ? ", then silent" : "");
}

static void write_doubts(FILE *out, const roomtail_estimate *estimate)
{
    for (int n = 0; n < estimate->doubt_count; n++)
        html(out, "<p class=\"notice\"><b>Doubt:</b> %s</p>\n",
             roomtail_estimate_doubt(estimate, n).words.text);
}

void part_advice(FILE *out, const roomtail_estimate *estimate)
{
    roomtail_action actions[ROOMTAIL_MAX_ACTIONS];
    int count = roomtail_estimate_actions(estimate, actions);
    if (count) {
        html(out, "<ol class=\"actions\">");
        for (int n = 0; n < count; n++)
            html(out, "<li><b>%s.</b> %s</li>", actions[n].title, actions[n].text);
        html(out, "</ol>\n");
    }
    write_doubts(out, estimate);
}

static void write_figure(FILE *out, quantity what, const roomtail_estimate *estimate)
{
    const roomtail_guard *guard = judged_guard(estimate);
    figure of = figure_of(what, estimate), bare = of;
    bare.unit = "";
    fprintf(out, "<div><dt>%s", HEADINGS[what]);
    if (what == FIGURE_LOSS || what == FIGURE_F_DELAY)
        html(out, " at %d ns", guard->guard_ns);
    html(out, "</dt><dd>%s <small>%s</small></dd><dd class=\"note\">%s</dd><dd class=\"note\">%s",
         phrase_value(bare).text, of.unit, phrase_range(of).text,
         remark_on(what, estimate, guard).text);
    if (what == FIGURE_RATE_LOST)
        html(out, "<span class=\"badge grade %s\">%s</span>", roomtail_grade_name(estimate->grade),
             roomtail_grade_name(estimate->grade));
    html(out, "</dd></div>");
}

static void write_looks(FILE *out, const roomtail_estimate *estimate)
{
    bool from_room = estimate->pooled && estimate->state == ROOMTAIL_STATE_FEW_LOOKS;
    html(out, "<div><dt>Independent looks</dt><dd>%.0f", floor(estimate->looks));
    if (estimate->looks < estimate->looks_needed && !from_room)
        html(out, " <small>of %.0f</small>", ceil(estimate->looks_needed));
    html(out, "</dd><dd class=\"note\">");
    if (from_room)
        html(out, "The decay is the room's");
    else
        html(out, "<progress class=\"%s\" aria-label=\"Looks\" value=\"%.2f\"></progress>%s",
             is_provisional(estimate) ? "caution" : "good",
             fmin(estimate->looks / estimate->looks_needed, 1),
             estimate->keep_moving ? "Keep moving the antenna" : "");
    html(out, "</dd></div>");
}

void part_verdict(FILE *out, const roomtail_estimate *estimate, const char *fault)
{
    static const quantity figures[] = {FIGURE_RATE_LOST, FIGURE_GOODPUT, FIGURE_LOSS,
                                       FIGURE_F_DELAY, FIGURE_TAU};
    html(out, "<div class=\"subject\"><p class=\"note\"><bdi>%s</bdi></p>",
         phrase_sender(estimate).text);
    part_badge(out, estimate);
    html(out, "</div>\n");
    if (leads_with(estimate, fault)) {
        write_doubts(out, estimate);
    } else {
        html(out, "<h2 class=\"headline graded %s\">%s</h2><p>%s</p>\n",
             roomtail_grade_name(estimate->grade), estimate->verdict.headline,
             phrase_air(estimate).text);
        part_advice(out, estimate);
    }
    html(out, "<dl class=\"figures\">");
    for (size_t n = 0; n < sizeof figures / sizeof figures[0]; n++)
        write_figure(out, figures[n], estimate);
    write_looks(out, estimate);
    html(out, "</dl>\n");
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
             "<svg class=\"range colour0 %s\"><line class=\"scale\" x2=\"100%%\"/>"
             "<line x1=\"%.1f%%\" x2=\"%.1f%%\"/><circle cx=\"%.1f%%\" r=\"5\"/></svg>",
             roomtail_basis_name(guard->basis), percent_of(interval.low, 0, full_db),
             percent_of(interval.high, full_db, full_db),
             percent_of(guard->l_delay_db, 0, full_db));
    html(out, "</td>");
}

void part_guards(FILE *out, const roomtail_estimate *estimate, bool main)
{
    const column loss[] = {{FIGURE_LOSS, false}, {0}};
    const column rest[] = {{FIGURE_F_DELAY, true},
                           {FIGURE_SIR, true},
                           {main ? FIGURE_RATE_LOST : FIGURE_NONE, false},
                           {FIGURE_GOODPUT, false},
                           {0}};
    const roomtail_guard *guards = estimate->guards, *end = guards + ROOMTAIL_GUARDS;
    double full_db = 5; /* in steps, so that a live page's scale does not move with every update */
    for (const roomtail_guard *each = guards; each < end; each++)
        full_db = fmax(full_db, 5 * ceil(fmax(each->l_delay_db, each->l_delay_ci_db.high) / 5));
    html(out,
         "<div class=\"scroll\"><table><thead><tr><th>Guard interval</th><th>Loss</th>"
         "<th class=\"text wide\">0 to %g dB</th>",
         full_db);
    part_headings(out, rest);
    html(out, "</tr></thead><tbody>\n");
    for (const roomtail_guard *each = guards; each < end; each++) {
        if (is_main_guard(estimate, each) != main)
            continue;
        html(out, "<tr class=\"%s\"><td class=\"text\">%d ns<small>%s",
             each->ruled_out ? "ruled-out" : "", each->guard_ns, phrase_standard(each->fft_size));
        if (each->guard_ns == estimate->verdict.best_guard_ns &&
            each->fft_size == estimate->verdict.best_fft_size)
            html(out, " <b class=\"good\">best\u00a0guard</b>");
        html(out, "</small><small>%s</small></td>", phrase_usage(each).text);
        part_cells(out, loss, estimate, each);
        write_gauge(out, each, full_db);
        part_cells(out, rest, estimate, each);
        html(out, "</tr>\n");
    }
    html(out, "</tbody></table></div>\n");
}

void part_all_guards(FILE *out, const roomtail_estimate *estimate)
{
    part_guards(out, estimate, true);
    html(out, "<p class=\"note\">%s</p>\n<details><summary>Other guard intervals</summary>",
         phrase_client(estimate).text);
    part_guards(out, estimate, false);
    html(out, "</details>\n");
}

void part_details(FILE *out, const roomtail_estimate *estimate)
{
    html(out, "<div class=\"columns\">");
    part_profiles(out, &estimate, (const char *[]){"Received"}, 1);
    html(out,
         "<div><h3>Behind the figures</h3><dl class=\"facts\"><dt>Frames</dt><dd>%.0f</dd>"
         "<dt>Signal over noise</dt><dd>%.1f dB</dd>"
         "<dt>Floor of the profile</dt><dd>%.0f dB</dd>",
         (double)estimate->frames, estimate->snr_db, estimate->apdp.floor_db);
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
    html(out, "</dl></div></div>\n");
}
