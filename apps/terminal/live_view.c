/* What the board looks like. A measurement is bright. What rests on too few looks is yellow and
 * starts with "?", what is extrapolated starts with "≈", a bound starts with its sign, and what is
 * stale is faint and says so. Doubts and warnings start with "!". None of it needs colour. */
#include <inttypes.h>
#include <math.h>

#include <roomtail/text.h>

#include "phrases.h"
#include "terminal/board.h"
#include "terminal/profile_chart.h"
#include "terminal/table.h"
#include "terminal/verdict_view.h"

enum {
    FINAL_IN_FULL = 4, /* transmitters; the others keep their rows */
    FINAL_PLOT_ROWS = 8,
    SSID_COLUMNS = 20,
};

/* How much is shown. */
typedef struct {
    int transmitters, notices, plot_rows;
    int doubts; /* in full; the rest by name */
    verdict_length verdict;
    bool guards, explanation, spacing;
} layout;

static bool is_old(const board *self, const roomtail_estimate *estimate)
{
    return estimate->stale || (estimate->final && !self->ended);
}

static text_style style_of(const board *self, const roomtail_estimate *estimate, text_style sure)
{
    if (is_old(self, estimate))
        return STYLE_FAINT;
    return is_provisional(estimate) ? STYLE_DOUBT : sure;
}

static const char *mark_of(const roomtail_estimate *estimate, roomtail_basis basis)
{
    if (is_provisional(estimate))
        return "?";
    return basis == ROOMTAIL_BASIS_EXTRAPOLATED || estimate->pooled ? "≈" : "";
}

static void space(screen *out, const layout *how)
{
    if (how->spacing)
        screen_end_line(out);
}

/* Adds a fact to the line if it is known and fits; so the most needed come first. */
static void fact(screen *out, text_style style, const char *name, double value, int decimals,
                 const char *unit)
{
    char text[96];
    snprintf(text, sizeof text, "%s%s%.*f%s", out->column ? "   " : "", name, decimals, value,
             unit);
    if (isfinite(value) && out->column + screen_measure(out, text) <= out->width)
        screen_print(out, style, "%s", text);
}

static void draw_health(screen *out, const roomtail_status *status)
{
    fact(out, STYLE_PLAIN, "", status->frequency_hz / 1e6, 0, " MHz");
    if (status->samples_lost > 0)
        fact(out, STYLE_BAD, "lost ", (double)status->samples_lost, 0, " samples");
    if (status->clipped_share > 0)
        fact(out, STYLE_DOUBT, "clipped ", fmax(0.001, 100 * status->clipped_share), 3, "%");
    fact(out, STYLE_PLAIN, "", (double)status->frames, 0, " frames");
    fact(out, STYLE_PLAIN, "gain ", status->gain_db, 0, " dB");
    fact(out, STYLE_PLAIN, "noise ", status->noise_dbfs, 1, " dBFS");
    fact(out, STYLE_PLAIN, "peak ", status->peak_dbfs, 0, " dBFS");
    fact(out, STYLE_PLAIN, "load ", 100 * status->load, 0, "%");
    fact(out, STYLE_PLAIN, "air busy ", 100 * status->busy_share, 0, "%");
    screen_end_line(out);
    for (int n = 0; n < status->warning_count && n < ROOMTAIL_MAX_WARNINGS; n++) {
        screen_print(out, STYLE_BAD, "! ");
        screen_paragraph(out, STYLE_DOUBT, "%s", status->warnings[n].text);
    }
}

static void draw_heading(screen *out, const board *self)
{
    screen_print(out, STYLE_STRONG, "roomtail %s", self->command);
    if (self->status_count > 0)
        screen_print(out, STYLE_PLAIN, " · %.*f s", self->statuses[0].stream_s < 1 ? 3 : 1,
                     self->statuses[0].stream_s);
    screen_print(out, STYLE_FAINT, " · %s", self->source);
    screen_end_line(out);
    for (int n = 0; n < self->status_count; n++)
        draw_health(out, &self->statuses[n]);
    for (int n = 0; n < self->room_count; n++)
        room_draw(out, &self->rooms[n], self->room_count > 1);
}

static const char *name_of(const roomtail_estimate *estimate, char text[ROOMTAIL_ADDRESS_TEXT])
{
    return estimate->has_transmitter ? roomtail_address_format(text, estimate->transmitter)
                                     : "unknown senders";
}

static void state_cell(table *rows, const board *self, const roomtail_estimate *estimate)
{
    static const char *const names[] = {[ROOMTAIL_STATE_MEASURED] = "measured",
                                        [ROOMTAIL_STATE_FEW_LOOKS] = "few looks",
                                        [ROOMTAIL_STATE_BELOW_FLOOR] = "below floor"};
    if (estimate->final && !self->ended)
        table_cell(rows, STYLE_FAINT, "ended");
    else if (estimate->stale)
        table_cell(rows, STYLE_FAINT, "stale %.0f s", estimate->age_s);
    else
        table_cell(rows, style_of(self, estimate, estimate->doubt_count ? STYLE_DOUBT : STYLE_GOOD),
                   "%s%s",
                   estimate->pooled && estimate->state == ROOMTAIL_STATE_FEW_LOOKS
                       ? "from the room"
                       : names[estimate->state],
                   phrase_doubt_count(estimate->doubt_count).text);
}

static bool several_frequencies(const board *self)
{
    for (int n = 1; n < self->estimate_count; n++)
        if (islessgreater(self->estimates[n].frequency_hz, self->estimates[0].frequency_hz))
            return true;
    return self->status_count > 1;
}

static void transmitter_row(table *rows, const board *self, const roomtail_estimate *estimate)
{
    char name[ROOMTAIL_ADDRESS_TEXT], ssid[4 * ROOMTAIL_SSID_MAX + 1];
    const roomtail_guard shown = guard_as_shown(*judged_guard(estimate)), *guard = &shown;
    text_style plain = is_old(self, estimate) ? STYLE_FAINT : STYLE_PLAIN;
    text_style strong = style_of(self, estimate, STYLE_STRONG);
    int length = (int)fmax(0, fmin(estimate->ssid_length, ROOMTAIL_SSID_MAX));
    table_cell(rows, plain, "%s", name_of(estimate, name));
    roomtail_text_printable(ssid, self->ended ? sizeof ssid : SSID_COLUMNS + 1, estimate->ssid,
                            length);
    table_cell(rows, plain, "%s", ssid);
    if (several_frequencies(self))
        table_number(rows, plain, estimate->frequency_hz / 1e6, 0, "");
    else
        table_cell(rows, plain, "%s", "");
    table_cell(rows, plain, "%" PRIu64, estimate->frames);
    table_number(rows, plain, floor(estimate->looks), 0, "");
    table_number(rows, plain, estimate->snr_db, 0, " dB");
    table_number(rows, plain, estimate->tx_chains > 0 ? (double)estimate->tx_chains : NAN, 0, "");
    table_value(rows, strong, mark_of(estimate, ROOMTAIL_BASIS_MEASURED), estimate->tau_r_ns,
                estimate->tau_r_ci_ns, 0, " ns");
    table_cell(rows, plain, "%s", phrase_guard(guard).text);
    table_value(rows, strong, mark_of(estimate, guard->basis), FIGURE_RATE_LOST(guard->link), "%");
    table_value(rows, strong, mark_of(estimate, guard->basis), guard->l_delay_db,
                guard->l_delay_ci_db, 1, " dB");
    table_value(rows, style_of(self, estimate, STYLE_PLAIN), mark_of(estimate, guard->basis),
                guard->f_delay_db, guard->f_delay_ci_db, 1, " dB");
    state_cell(rows, self, estimate);
}

static void draw_transmitters(screen *out, const board *self, int most)
{
    static const table_column columns[] = {{"Transmitter", 8, true}, {"SSID", 4, true},
                                           {"MHz", 5, false},        {"Frames", 2, false},
                                           {"Looks", 3, false},      {"SNR", 3, false},
                                           {"Chains", 1, false},     {"τr", 6, false},
                                           {"Guard", 2, false},      {"Rate lost", 9, false},
                                           {"Loss", 7, false},       {"F_delay", 2, false},
                                           {"State", 7, true},       {0}};
    table *rows = table_begin(columns);
    int first = self->ended ? 0 : (int)fmax(board_shown(self) - most + 1, 0);
    for (int n = first; n < self->estimate_count && n < first + most; n++)
        transmitter_row(rows, self, &self->estimates[n]);
    table_print(rows, out);
    if (self->estimate_count > rows->rows)
        screen_paragraph(out, STYLE_FAINT, "and %d more; --transmitter or --ssid picks one",
                         self->estimate_count - rows->rows);
}

static void guard_row(table *rows, const board *self, const roomtail_estimate *estimate, int n)
{
    const roomtail_guard shown = guard_as_shown(estimate->guards[n]), *guard = &shown;
    bool main = is_main_guard(estimate, guard);
    text_style plain = main ? style_of(self, estimate, STYLE_PLAIN) : STYLE_FAINT;
    text_style strong =
        n == estimate->judged_guard ? style_of(self, estimate, STYLE_STRONG) : plain;
    const char *mark = mark_of(estimate, guard->basis);
    table_guard(rows, guard->guard_ns, guard->fft_size);
    table_link(rows, main ? &guard->link : NULL);
    table_cell(rows, plain, "%s", main ? phrase_rate(estimate, guard).text : "");
    table_value(rows, strong, mark, guard->l_delay_db, guard->l_delay_ci_db, 1, " dB");
    table_interval(
        rows, isnan(guard->l_delay_db) ? (roomtail_interval){NAN, NAN} : guard->l_delay_ci_db, 1);
    table_optional(rows, STYLE_DATA, self->truth ? self->truth->l_delay_db[n] : NAN, "");
    table_value(rows, plain, mark, guard->sir_db, guard->sir_ci_db, 1, " dB");
    table_optional(rows, STYLE_DATA,
                   self->truth && isfinite(guard->sir_db) ? self->truth->sir_db[n] : NAN, "");
    table_value(rows, plain, mark, guard->f_delay_db, guard->f_delay_ci_db, 1, " dB");
    table_optional(rows, plain, 100 * guard->outage, "%");
    table_cell(rows, STYLE_FAINT, "%s", roomtail_basis_name(guard->basis));
    if (guard->traffic.share > 0)
        table_cell(rows, plain, "%.0f%%", fmax(1, 100 * guard->traffic.share));
    else
        table_cell(rows, plain, "%s", guard->ruled_out ? "n/a" : "");
}

/* Those of the link that is judged, or else the others. */
static void draw_guards(screen *out, const board *self, const roomtail_estimate *estimate,
                        bool main)
{
    static const table_column columns[] = {TABLE_GUARD_COLUMNS,  {"Mb/s", 91, false},
                                           {"Lost", 10, false},  {"Rate", 3, true},
                                           {"Loss", 90, false},  {"95%", 8, true},
                                           {"true", 9, false},   {"SIR", 7, false},
                                           {"true", 4, false},   {"F_delay", 6, false},
                                           {"Outage", 2, false}, {"Basis", 1, true},
                                           {"In use", 5, true},  {0}};
    table *rows = table_begin(columns);
    for (int n = 0; n < ROOMTAIL_GUARDS; n++)
        if (is_main_guard(estimate, &estimate->guards[n]) == main)
            guard_row(rows, self, estimate, n);
    table_print(rows, out);
}

static void draw_looks(screen *out, const roomtail_estimate *estimate)
{
    screen_print(out, STYLE_PLAIN, "Looks ");
    screen_bar(out, STYLE_DOUBT, estimate->looks / estimate->looks_needed,
               out->width < 60 ? 8 : 20);
    screen_print(out, STYLE_PLAIN, " ");
    screen_paragraph(out, STYLE_DOUBT, "%.0f of %.0f", floor(estimate->looks),
                     estimate->looks_needed);
}

static void draw_room(screen *out, const board *self, const roomtail_estimate *estimate)
{
    const roomtail_interval *range = &estimate->tau_r_ci_ns;
    char text[512] = "";
    FILE *words = fmemopen(text, sizeof text - 1, "w");
    if (!words)
        return;
    if (isfinite(estimate->tau_r_ns))
        fprintf(words, "Reverberation time %.0f ns", estimate->tau_r_ns);
    else if (isfinite(range->low) && isnan(range->high))
        fprintf(words, "Reverberation time %.0f ns or more", floor(range->low));
    else
        fputs("No reverberation time measured", words);
    if (isfinite(estimate->tau_r_ns + range->low + range->high))
        fprintf(words, " (%.0f–%.0f)", range->low, range->high);
    if (self->truth)
        fprintf(words, "; the simulated room's is %.0f ns", self->truth->tau_r_ns);
    for (int n = 0; n < estimate->echo_count && n < ROOMTAIL_MAX_ECHOES; n++)
        fprintf(words, "; an echo of %.0f dB at %.0f ns (%.0f m further)",
                estimate->echoes[n].power_db, estimate->echoes[n].delay_ns,
                estimate->echoes[n].extra_path_m);
    fclose(words);
    screen_paragraph(out, style_of(self, estimate, STYLE_PLAIN), "%s.", text);
}

static void draw_doubts(screen *out, const board *self, const roomtail_estimate *estimate,
                        int in_full)
{
    text_style style = style_of(self, estimate, STYLE_DOUBT);
    for (int n = 0; n < estimate->doubt_count && n <= in_full; n++) {
        screen_print(out, style, "! ");
        if (n < in_full)
            screen_paragraph(out, style, "%s", roomtail_estimate_doubt(estimate, n).words.text);
        else
            screen_paragraph(out, style, "%s: %s", n ? "Other doubts" : "Doubts",
                             phrase_doubts(estimate, n).text);
    }
}

static void draw_verdict(screen *out, const board *self, const roomtail_estimate *estimate,
                         const layout *how)
{
    char name[ROOMTAIL_ADDRESS_TEXT];
    space(out, how);
    if (self->estimate_count > 1)
        screen_print(out, STYLE_STRONG, "%s: ", name_of(estimate, name));
    verdict_draw(out, estimate, how->verdict, is_old(self, estimate));
}

/* What stays in a terminal is read from its end, so there the verdict comes last. */
static void draw_in_full(screen *out, const board *self, const roomtail_estimate *estimate,
                         const layout *how)
{
    text_style plain = style_of(self, estimate, STYLE_PLAIN);
    bool verdict_last = self->ended && out->terminal;
    if (!verdict_last) {
        draw_verdict(out, self, estimate, how);
        draw_doubts(out, self, estimate, how->doubts);
    }
    if (estimate->keep_moving && estimate->looks_needed > 0)
        draw_looks(out, estimate);
    if (how->plot_rows > 0)
        space(out, how);
    profile_draw(out, estimate, how->plot_rows);
    if (how->guards) {
        space(out, how);
        draw_room(out, self, estimate);
        if (how->spacing && phrase_fading(estimate).text[0])
            screen_paragraph(out, plain, "%s.", phrase_fading(estimate).text);
        if (how->spacing && estimate->network.standard != ROOMTAIL_STANDARD_UNKNOWN)
            screen_paragraph(out, plain, "The network offers %s.", phrase_network(estimate).text);
        space(out, how);
        draw_guards(out, self, estimate, true);
        if (how->spacing && phrase_client(estimate).text[0])
            screen_paragraph(out, STYLE_FAINT, "%s", phrase_client(estimate).text);
    }
    if (how->explanation && estimate->verdict.text[0]) {
        space(out, how);
        screen_paragraph(out, plain, "%s", estimate->verdict.text);
    }
    if (how->explanation) {
        space(out, how);
        screen_paragraph(out, STYLE_FAINT, "Other guard intervals:");
        draw_guards(out, self, estimate, false);
    }
    if (verdict_last) {
        draw_doubts(out, self, estimate, how->doubts);
        draw_verdict(out, self, estimate, how);
    }
}

static void draw_live(screen *out, const board *self, const layout *how)
{
    draw_heading(out, self);
    for (int n = (int)fmin(how->notices, self->notice_count); n > 0; n--)
        screen_paragraph(out, STYLE_FAINT, "%s",
                         self->notices[(self->notice_count - n) % BOARD_NOTICES]);
    space(out, how);
    if (self->estimate_count > 0) {
        draw_transmitters(out, self, how->transmitters);
        draw_in_full(out, self, &self->estimates[board_shown(self)], how);
    } else if (self->status_count == 0 || !roomtail_status_fault(self->statuses)) {
        screen_paragraph(out, STYLE_PLAIN,
                         "Listening for Wi-Fi frames. An access point at 5 GHz sends ten a second; "
                         "`roomtail scan` finds its channel.");
    }
    if (self->has_keys && how->plot_rows > 0)
        screen_paragraph(out, STYLE_FAINT, "q ends   r starts a new spot%s",
                         self->estimate_count > 1 ? "   arrows pick a transmitter" : "");
    if (!isnan(self->share_done)) {
        space(out, how);
        screen_bar(out, STYLE_DATA, self->share_done, (int)fmin(out->width - 5, 60));
        screen_print(out, STYLE_PLAIN, " %3.0f%%", floor(100 * self->share_done));
        screen_end_line(out);
    }
}

void board_draw_live(const board *self, screen *out)
{
    /* From the fullest to the barest; the first that fits is drawn. */
    static const layout layouts[] = {
        {16, 3, 14, 5, VERDICT_WHOLE, true, true, true},
        {8, 3, 10, 5, VERDICT_WHOLE, true, true, true},
        {6, 2, 8, 5, VERDICT_WHOLE, true, true, true},
        {6, 2, 10, 5, VERDICT_WHOLE, true, false, true},
        {4, 2, 7, 5, VERDICT_WHOLE, true, false, true},
        {4, 1, 8, 3, VERDICT_WHOLE, true, false, false},
        {3, 1, 6, 2, VERDICT_WHOLE, true, false, false},
        {2, 1, 5, 1, VERDICT_TITLES, true, false, false},
        {2, 1, 4, 1, VERDICT_FIRST_ACTION, true, false, false},
        {2, 1, 4, 1, VERDICT_FIRST_ACTION, false, false, false},
        {1, 0, 4, 0, VERDICT_FIRST_ACTION, false, false, false},
        {1, 1, 0, 0, VERDICT_FIRST_ACTION, true, false, false},
        {2, 0, 0, 0, VERDICT_FIRST_ACTION, false, false, false},
        {1, 0, 0, 0, VERDICT_HEADLINE, false, false, false},
    };
    const layout *how = layouts, *last = layouts + sizeof layouts / sizeof layouts[0] - 1;
    for (; how < last; how++) {
        screen dry = *out;
        dry.out = NULL;
        draw_live(&dry, self, how);
        if (dry.row <= out->height)
            break;
    }
    draw_live(out, self, how);
}

void board_draw_final(const board *self, screen *out)
{
    const layout how = {TABLE_ROWS,
                        0,
                        out->terminal ? FINAL_PLOT_ROWS : 0,
                        ROOMTAIL_MAX_DOUBTS,
                        VERDICT_WHOLE,
                        true,
                        true,
                        true};
    draw_heading(out, self);
    if (self->estimate_count == 0)
        return;
    space(out, &how);
    draw_transmitters(out, self, how.transmitters);
    /* Those that need more looks, and the unknown pool, are in full only if there is no other. */
    int count = (int)fmin(self->estimate_count, FINAL_IN_FULL);
    for (int i = 0; i < count; i++) {
        int n = out->terminal ? count - 1 - i : i;
        const roomtail_estimate *each = &self->estimates[n];
        if (n == 0 || (each->has_transmitter && each->state != ROOMTAIL_STATE_FEW_LOOKS))
            draw_in_full(out, self, each, &how);
    }
}
