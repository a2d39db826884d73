/* What the board looks like. A measurement is bright. What rests on too few looks is yellow and
 * starts with "?", what is extrapolated starts with "≈", a bound starts with its sign, and what is
 * stale is faint and says so. Doubts and warnings start with "!". None of it needs colour. */
#include <ctype.h>
#include <math.h>

#include <roomtail/action.h>
#include <roomtail/text.h>

#include "phrases.h"
#include "terminal/board.h"
#include "terminal/table.h"

enum {
    FINAL_IN_FULL = 4, /* transmitters; the others keep their rows */
    FINAL_PLOT_ROWS = 8,
    SSID_COLUMNS = 20,
};

typedef enum {
    VERDICT_HEADLINE,
    VERDICT_FIRST_ACTION, /* without its gain */
    VERDICT_TITLES,
    VERDICT_WHOLE,
} verdict_length;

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
    phrase made = phrase_of("%s%s%.*f%s", out->column ? "   " : "", name, decimals, value, unit);
    if (isfinite(value) && out->column + screen_measure(out, made.text) <= out->width)
        screen_print(out, style, "%s", made.text);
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
    for (int n = 0; n < status->warning_count; n++)
        if (status->warnings[n].text != roomtail_status_fault(status)) /* that is the headline */
            screen_caution(out, STYLE_DOUBT, status->warnings[n].text);
}

static const char *fault_of(const board *self)
{
    return statuses_fault(self->statuses, self->status_count);
}

static void draw_fault(screen *out, const board *self)
{
    if (fault_of(self))
        screen_paragraph(out, STYLE_BAD, "%s", fault_of(self));
}

/* What the transmitters measure together. Among several, it names its channel. */
static void draw_pooled(screen *out, const roomtail_room_estimate *room, bool several)
{
    if (several)
        screen_print(out, STYLE_PLAIN, "%.0f MHz: ", room->frequency_hz / 1e6);
    screen_paragraph(out, isfinite(room->tau_r_ns) ? STYLE_STRONG : STYLE_PLAIN, "%s. %s.",
                     phrase_room(room).text, phrase_room_basis(room).text);
    for (int n = 0; n < room->doubt_count; n++)
        screen_caution(out, STYLE_DOUBT, room->doubts[n].text);
}

/* What stays in a terminal is read from its end, so there the verdict comes last. */
static bool verdict_is_last(const board *self, const screen *out)
{
    return self->ended && out->terminal;
}

static void draw_heading(screen *out, const board *self)
{
    screen_print(out, STYLE_STRONG, "roomtail %s", self->command);
    if (self->status_count > 0)
        screen_print(out, STYLE_PLAIN, " · %.*f s", self->statuses[0].stream_s < 1 ? 3 : 1,
                     self->statuses[0].stream_s);
    screen_print(out, STYLE_FAINT, " · %s", self->source);
    screen_end_line(out);
    if (!verdict_is_last(self, out))
        draw_fault(out, self);
    for (int n = 0; n < self->status_count; n++)
        draw_health(out, &self->statuses[n]);
    for (int n = 0; n < self->room_count; n++)
        draw_pooled(out, &self->rooms[n], self->room_count > 1);
}

static phrase name_of(const roomtail_estimate *estimate)
{
    return estimate->has_transmitter ? phrase_address(estimate->transmitter)
                                     : (phrase){"unknown senders"};
}

static void state_cell(table *rows, const board *self, const roomtail_estimate *estimate)
{
    phrase state = phrase_state(estimate);
    state.text[0] = (char)tolower(state.text[0]);
    if (estimate->final && !self->ended)
        table_cell(rows, STYLE_FAINT, "ended");
    else if (estimate->stale)
        table_cell(rows, STYLE_FAINT, "stale %.0f s", estimate->age_s);
    else
        table_cell(rows, style_of(self, estimate, estimate->doubt_count ? STYLE_DOUBT : STYLE_GOOD),
                   "%s", state.text);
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
    text_style plain = is_old(self, estimate) ? STYLE_FAINT : STYLE_PLAIN;
    text_style strong = style_of(self, estimate, STYLE_STRONG);
    const char *mark = mark_of(estimate, judged_guard(estimate)->basis);
    char ssid[4 * ROOMTAIL_SSID_MAX + 1];
    roomtail_text_printable(ssid, self->ended ? sizeof ssid : SSID_COLUMNS + 1, estimate->ssid,
                            (size_t)fmax(0, fmin(estimate->ssid_length, ROOMTAIL_SSID_MAX)));
    table_cell(rows, plain, "%s", name_of(estimate).text);
    table_cell(rows, plain, "%s", ssid);
    if (several_frequencies(self))
        table_number(rows, plain, estimate->frequency_hz / 1e6, 0, "");
    else
        table_cell(rows, plain, "%s", "");
    table_figure(rows, plain, "", figure_of(FIGURE_FRAMES, estimate));
    table_figure(rows, plain, "", figure_of(FIGURE_LOOKS, estimate));
    table_number(rows, plain, estimate->snr_db, 0, " dB");
    table_number(rows, plain, estimate->tx_chains > 0 ? (double)estimate->tx_chains : NAN, 0, "");
    table_figure(rows, strong, mark_of(estimate, ROOMTAIL_BASIS_MEASURED),
                 figure_of(FIGURE_TAU, estimate));
    table_figure(rows, plain, "", figure_of(FIGURE_GUARD, estimate));
    table_figure(rows, strong, mark, figure_of(FIGURE_RATE_LOST, estimate));
    table_figure(rows, strong, mark, figure_of(FIGURE_LOSS, estimate));
    table_figure(rows, style_of(self, estimate, STYLE_PLAIN), mark,
                 figure_of(FIGURE_F_DELAY, estimate));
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
    const roomtail_guard *guard = &estimate->guards[n];
    figure sir = figure_at(FIGURE_SIR, estimate, guard);
    bool main = is_main_guard(estimate, guard);
    text_style plain = main ? style_of(self, estimate, STYLE_PLAIN) : STYLE_FAINT;
    text_style strong =
        n == estimate->judged_guard ? style_of(self, estimate, STYLE_STRONG) : plain;
    const char *mark = mark_of(estimate, guard->basis);
    table_guard(rows, guard->guard_ns, guard->fft_size);
    table_link(rows, main ? guard : NULL);
    table_cell(rows, plain, "%s", main ? phrase_rate(estimate, guard).text : "");
    table_figure(rows, strong, mark, figure_at(FIGURE_LOSS, estimate, guard));
    table_interval(
        rows, isnan(guard->l_delay_db) ? (roomtail_interval){NAN, NAN} : guard->l_delay_ci_db, 1);
    table_optional(rows, STYLE_DATA, self->truth ? self->truth->l_delay_db[n] : NAN, "");
    table_figure(rows, plain, mark, sir);
    table_optional(rows, STYLE_DATA,
                   self->truth && isfinite(sir.value) ? self->truth->sir_db[n] : NAN, "");
    table_figure(rows, plain, mark, figure_at(FIGURE_F_DELAY, estimate, guard));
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
    phrase words = {"No reverberation time measured"};
    if (isfinite(estimate->tau_r_ns))
        words = phrase_of("Reverberation time %.0f ns", estimate->tau_r_ns);
    else if (isfinite(range->low) && isnan(range->high))
        words = phrase_of("Reverberation time %.0f ns or more", floor(range->low));
    if (isfinite(estimate->tau_r_ns + range->low + range->high))
        phrase_add(&words, " (%.0f–%.0f)", range->low, range->high);
    if (self->truth)
        phrase_add(&words, "; the simulated room's is %.0f ns", self->truth->tau_r_ns);
    for (const roomtail_echo *each = estimate->echoes;
         each < estimate->echoes + estimate->echo_count; each++)
        phrase_add(&words, "; an echo of %.0f dB at %.0f ns (%.0f m further)", each->power_db,
                   each->delay_ns, each->extra_path_m);
    screen_paragraph(out, style_of(self, estimate, STYLE_PLAIN), "%s.", words.text);
}

static void draw_doubts(screen *out, const board *self, const roomtail_estimate *estimate,
                        int in_full)
{
    text_style style = style_of(self, estimate, STYLE_DOUBT);
    for (int n = 0; n < estimate->doubt_count && n < in_full; n++)
        screen_caution(out, style, roomtail_estimate_doubt(estimate, n).words.text);
    if (estimate->doubt_count > in_full)
        screen_caution(out, style,
                       phrase_of("%s: %s", in_full ? "Other doubts" : "Doubts",
                                 phrase_doubts(estimate, in_full).text)
                           .text);
}

static void draw_verdict(screen *out, const board *self, const roomtail_estimate *estimate,
                         const layout *how)
{
    if (leads_with(estimate, fault_of(self)))
        return;
    text_style graded = estimate->grade == ROOMTAIL_GRADE_BAD    ? STYLE_BAD
                        : estimate->grade == ROOMTAIL_GRADE_FINE ? STYLE_GOOD
                                                                 : STYLE_DOUBT;
    text_style plain = style_of(self, estimate, STYLE_PLAIN);
    text_style strong = style_of(self, estimate, STYLE_STRONG);
    space(out, how);
    if (self->estimate_count > 1)
        screen_print(out, STYLE_STRONG, "%s: ", name_of(estimate).text);
    screen_paragraph(out, style_of(self, estimate, graded), "%s", estimate->verdict.headline);
    if (how->verdict == VERDICT_WHOLE && phrase_air(estimate).text[0])
        screen_paragraph(out, plain, "%s", phrase_air(estimate).text);
    roomtail_action actions[ROOMTAIL_MAX_ACTIONS];
    int count = how->verdict == VERDICT_HEADLINE ? 0 : roomtail_estimate_actions(estimate, actions);
    for (int n = 0; n < count && (n == 0 || how->verdict > VERDICT_FIRST_ACTION); n++) {
        screen_print(out, strong, "%d. ", n + 1);
        screen_paragraph(out, strong, "%s.", actions[n].title);
        if (how->verdict < VERDICT_WHOLE)
            continue;
        screen_print(out, STYLE_PLAIN, "   ");
        screen_paragraph(out, plain, "%s", actions[n].text);
    }
}

/* The power delay profile, drawn in characters. */
enum {
    MARGIN = 5, /* for the level and the axis */
    LEAST_COLUMNS = 24,
    MOST_COLUMNS = ROOMTAIL_APDP_POINTS,
    FIT_EVERY = 3, /* columns: the bars' tops show between the fit's dots */
};

#define FIRST_DELAY_NS (-300.0)    /* shows the earliest cyclic shift */
#define USUAL_LAST_DELAY_NS 1900.0 /* shows the 1600 ns guard */
#define LEAST_RANGE_DB 10.0

typedef struct {
    const roomtail_estimate *estimate;
    const roomtail_apdp *apdp;
    int columns, rows; /* above the floor's own row */
    double first_ns, column_ns, floor_db;
} chart;

static double delay_of(const chart *self, double column)
{
    return self->first_ns + column * self->column_ns;
}

/* In rows over the floor; NaN where there is no value. */
static double height_at(const chart *self, const float *levels_db, int column)
{
    double place = (delay_of(self, column) - self->apdp->start_ns) / self->apdp->step_ns;
    int before = (int)fmax(0, fmin(floor(place), ROOMTAIL_APDP_POINTS - 2));
    double db = levels_db[before] + (place - before) * (levels_db[before + 1] - levels_db[before]);
    return (1 - db / self->floor_db) * self->rows;
}

/* The mark in this column: 0, or a guard interval. -1 for none. */
static int mark_at(const chart *self, int column)
{
    for (int n = -1; n < ROOMTAIL_GUARDS; n++) {
        int ns = n < 0 ? 0 : self->estimate->guards[n].guard_ns;
        if (lround((ns - self->first_ns) / self->column_ns) == column)
            return ns;
    }
    return -1;
}

static void draw_cell(screen *out, const chart *self, int row, int column)
{
    static const char *const eighths[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    double bar = fmin(height_at(self, self->apdp->power_db, column) - row, 1);
    double fit = height_at(self, self->apdp->fit_db, column) - row;
    bool doubtful = self->estimate->stale || self->estimate->state != ROOMTAIL_STATE_MEASURED ||
                    delay_of(self, column) > self->apdp->clear_until_ns;
    text_style style = doubtful ? STYLE_FAINT : STYLE_DATA;
    int eighth = isnan(height_at(self, self->apdp->power_db, column)) ? 0 : (int)lround(8 * bar);
    if (column % FIT_EVERY == 0 && delay_of(self, column) > 0 && fit >= 0 && fit < 1)
        screen_print(out, STYLE_DOUBT, "•");
    else if (eighth > 0)
        screen_print(out, style, "%s", out->unicode ? eighths[eighth] : eighth > 4 ? "#" : "_");
    else
        screen_print(out, STYLE_FAINT, "%s", mark_at(self, column) > 0 ? "┊" : " ");
}

static void draw_delay_axis(screen *out, const chart *self)
{
    screen_print(out, STYLE_FAINT, "%4.0f┤", self->floor_db);
    for (int column = 0; column < self->columns; column++)
        screen_print(out, STYLE_FAINT, "%s", mark_at(self, column) > 0 ? "┊" : "░");
    screen_end_line(out);
    for (int column = 0; column < self->columns; column++) {
        int ns = mark_at(self, column), gap = MARGIN + column - (ns >= 100) - out->column;
        if (ns >= 0 && gap > 0 && MARGIN + column + 6 <= out->width) {
            screen_repeat(out, STYLE_PLAIN, " ", gap);
            screen_print(out, STYLE_FAINT, "%d", ns);
        }
    }
    screen_print(out, STYLE_FAINT, " ns");
    screen_end_line(out);
}

static void draw_legend(screen *out)
{
    screen_print(out, STYLE_FAINT, "  dB ");
    screen_print(out, STYLE_DATA, "█");
    screen_print(out, STYLE_FAINT, out->width < 60 ? " APDP " : " power by delay   ");
    screen_print(out, STYLE_DOUBT, "•");
    screen_print(out, STYLE_FAINT,
                 out->width < 60 ? " fit ░ floor ┊ guards" : " fitted room   ░ floor   ┊ guards");
    screen_end_line(out);
}

/* Takes `rows` and three lines more, or none if there is nothing to draw or no room for it. */
static void draw_profile(screen *out, const roomtail_estimate *estimate, int rows)
{
    const roomtail_apdp *apdp = &estimate->apdp;
    chart self = {estimate,
                  apdp,
                  (int)fmin(out->width - MARGIN, MOST_COLUMNS),
                  rows,
                  .first_ns = fmax(apdp->start_ns, FIRST_DELAY_NS),
                  .floor_db = fmin(apdp->floor_db, -LEAST_RANGE_DB)};
    if (rows < 1 || self.columns < LEAST_COLUMNS || !(apdp->step_ns > 0) ||
        !isfinite(apdp->floor_db))
        return;
    double last_ns = fmax(USUAL_LAST_DELAY_NS, 1.2 * apdp->clear_until_ns);
    for (int n = 0; n < estimate->echo_count && n < ROOMTAIL_MAX_ECHOES; n++)
        last_ns = fmax(last_ns, 1.2 * estimate->echoes[n].delay_ns);
    last_ns = fmin(last_ns, apdp->start_ns + (ROOMTAIL_APDP_POINTS - 1) * apdp->step_ns);
    self.column_ns = (last_ns - self.first_ns) / (self.columns - 1);
    draw_legend(out);
    for (int row = rows - 1; row >= 0; row--) {
        if ((rows - 1 - row) % 2 == 0)
            screen_print(out, STYLE_FAINT, "%4ld┤",
                         lround(self.floor_db * (rows - 1 - row) / rows));
        else
            screen_print(out, STYLE_FAINT, "    │");
        for (int column = 0; column < self.columns; column++)
            draw_cell(out, &self, row, column);
        screen_end_line(out);
    }
    draw_delay_axis(out, &self);
}

static void draw_in_full(screen *out, const board *self, const roomtail_estimate *estimate,
                         const layout *how)
{
    text_style plain = style_of(self, estimate, STYLE_PLAIN);
    bool verdict_last = verdict_is_last(self, out);
    if (!verdict_last) {
        draw_verdict(out, self, estimate, how);
        draw_doubts(out, self, estimate, how->doubts);
    }
    if (estimate->keep_moving && estimate->looks_needed > 0)
        draw_looks(out, estimate);
    if (how->plot_rows > 0)
        space(out, how);
    draw_profile(out, estimate, how->plot_rows);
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
    } else if (!fault_of(self)) {
        screen_paragraph(out, STYLE_PLAIN,
                         "Listening for Wi-Fi frames. An access point at 5 GHz sends ten a second; "
                         "`roomtail scan` finds its channel.");
    }
    if (self->has_keys && how->plot_rows > 0)
        screen_paragraph(out, STYLE_FAINT, "q ends, r starts a new spot%s",
                         self->estimate_count > 1 ? ", arrows pick a transmitter" : "");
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
    const layout how = {BOARD_TRANSMITTERS,
                        0,
                        out->terminal ? FINAL_PLOT_ROWS : 0,
                        ROOMTAIL_MAX_DOUBTS,
                        VERDICT_WHOLE,
                        true,
                        true,
                        true};
    draw_heading(out, self);
    if (self->estimate_count > 0) {
        space(out, &how);
        draw_transmitters(out, self, how.transmitters);
    }
    /* Those that need more looks, and the unknown pool, are in full only if there is no other. */
    int count = (int)fmin(self->estimate_count, FINAL_IN_FULL);
    for (int i = 0; i < count; i++) {
        int n = out->terminal ? count - 1 - i : i;
        const roomtail_estimate *each = &self->estimates[n];
        if (n == 0 || (each->has_transmitter && each->state != ROOMTAIL_STATE_FEW_LOOKS))
            draw_in_full(out, self, each, &how);
    }
    if (verdict_is_last(self, out) && fault_of(self)) {
        space(out, &how);
        draw_fault(out, self);
    }
}
