#include "paper/sweep_output.h"

#include <math.h>
#include <stdlib.h>

#include "command.h"
#include "paper/link_flags.h"
#include "report/page.h"
#include "report/svg_plot.h"
#include "terminal/table.h"

enum {
    SWEEP_TABLES = 3,
    LEVELS = ROOMTAIL_SWEEP_LEVELS,
    SEPARATIONS = ROOMTAIL_SWEEP_SEPARATIONS,
    MOST_FITS = 3, /* more lines would only hide the profile */
    LABEL_SIZE = 48,
};

static void loss_row(table *rows, const roomtail_sweep_guard *row)
{
    const roomtail_guard *guard = &row->guard;
    const char *mark = guard->basis == ROOMTAIL_BASIS_EXTRAPOLATED ? "≈" : "";
    table_figure(rows, *mark ? STYLE_PLAIN : STYLE_STRONG, mark,
                 (figure){guard->l_delay_db, guard->l_delay_ci_db, 1, " dB"});
    table_interval(rows, guard->l_delay_ci_db, 1);
    table_figure(rows, STYLE_PLAIN, mark,
                 (figure){guard->f_delay_db, guard->f_delay_ci_db, 1, " dB"});
    table_interval(rows, guard->f_delay_ci_db, 1);
    table_figure(rows, STYLE_PLAIN, mark, (figure){guard->sir_db, guard->sir_ci_db, 1, " dB"});
    table_link(rows, guard);
    table_cell(rows, STYLE_FAINT, "%s", roomtail_basis_name(guard->basis));
}

static void method_row(table *rows, const roomtail_sweep_guard *row)
{
    int decimals = (int)fmin(6, fmax(0, 2 - floor(log10(row->i_diff_hz))));
    table_interval(rows, row->fit_ns, 0);
    table_number(rows, STYLE_PLAIN, row->guard.tau_r_ns, 1, " ns");
    table_interval(rows, row->tau_r_ci_ns, 1);
    table_number(rows, STYLE_PLAIN, row->i_diff_hz, decimals, " Hz");
    table_interval(rows, row->i_diff_ci_hz, decimals);
    table_number(rows, STYLE_PLAIN, row->samples_db, 1, "");
    table_number(rows, STYLE_PLAIN, row->apdp_db, 1, "");
    table_number(rows, STYLE_PLAIN, row->analytical_db, 1, "");
}

static void outage_row(table *rows, const roomtail_sweep_guard *row)
{
    table_number(rows, STYLE_PLAIN, row->guard.sinr_db, 1, " dB");
    table_number(rows, STYLE_PLAIN, 100 * row->guard.outage, 2, "%");
    table_number(rows, STYLE_PLAIN, 100 * row->outage_effective, 2, "%");
    table_number(rows, STYLE_PLAIN, 100 * row->outage_two_antennas, 2, "%");
    table_number(rows, STYLE_PLAIN, row->two_antenna_gain_db, 1, " dB");
}

/* The loss; the paper's Tables I and II; outage. NULL for one with no rows. */
static const table *sweep_table(const roomtail_sweep_result *result, int index, const char **title)
{
    static const struct {
        void (*fill)(table *rows, const roomtail_sweep_guard *row);
        table_column columns[TABLE_COLUMNS];
    } tables[SWEEP_TABLES] = {
        {loss_row,
         {TABLE_GUARD_COLUMNS,
          {"Loss", 9, false},
          {"95%", 6, true},
          {"F_delay", 8, false},
          {"95%", 2, true},
          {"SIR", 5, false},
          {"Mb/s", 4, false},
          {"Lost", 4, false},
          {"Basis", 3, true}}},
        {method_row,
         {TABLE_GUARD_COLUMNS,
          {"Fitted, ns", 1, false},
          {"τr", 9, false},
          {"95%", 3, true},
          {"I_diff", 8, false},
          {"95%", 2, true},
          {"Samples", 7, false},
          {"APDP", 5, false},
          {"Analytical", 6, false}}},
        {outage_row,
         {TABLE_GUARD_COLUMNS,
          {"Mean SINR", 2, false},
          {"Outage", 9, false},
          {"By mean F_delay", 1, false},
          {"Two antennas", 5, false},
          {"Gain at 10%", 6, false}}},
    };
    static char outage_title[96];
    const roomtail_link *link = &result->settings.link;
    snprintf(outage_title, sizeof outage_title,
             "Outage: how often a subcarrier's SINR is under %g dB", link->outage_snr_db);
    *title = (const char *[]){"What the echoes cost", "The tail, and F_delay in dB by each method",
                              outage_title}[index];
    table *rows = table_begin(tables[index].columns);
    for (int n = 0; n < link->guard_count; n++)
        if (index == 0 || result->guards[n].guard.basis != ROOMTAIL_BASIS_BOUND) {
            table_guard(rows, link->guards[n].guard_ns, link->guards[n].fft_size);
            tables[index].fill(rows, &result->guards[n]);
        }
    return rows->rows > 0 ? rows : NULL;
}

static phrase sweep_headline(const roomtail_sweep_result *result)
{
    const roomtail_link *link = &result->settings.link;
    const roomtail_guard *guard = &result->guards[0].guard;
    for (int n = link->guard_count - 1; n >= 0; n--)
        if (link->guards[n].guard_ns == roomtail_ofdm_preset(1)->guard_ns) /* the usual one */
            guard = &result->guards[n].guard;
    if (guard->basis == ROOMTAIL_BASIS_BOUND)
        return phrase_of("No reverberant tail can be told from the noise in these sweeps.");
    return phrase_of(
        "The reverberation time is %.0f ns. At %g dBm, echoes cost %s%.1f dB with a guard "
        "of %d ns.",
        guard->tau_r_ns, link->tx_power_dbm,
        guard->basis == ROOMTAIL_BASIS_MEASURED ? "" : "an extrapolated ", guard->l_delay_db,
        guard->guard_ns);
}

void sweep_print(const roomtail_sweep_result *result)
{
    screen out = screen_for(stdout);
    screen_paragraph(&out, STYLE_STRONG, "%s", sweep_headline(result).text);
    screen_paragraph(
        &out, STYLE_PLAIN,
        "%zu position%s, %zu points from %g to %g MHz, under a window of %g MHz. First arrival "
        "at %.1f ns; path loss %.1f dB; device noise figure %g dB.",
        result->positions, result->positions > 1 ? "s" : "", result->points, result->start_hz / 1e6,
        (result->start_hz + result->step_hz * (double)(result->points - 1)) / 1e6,
        result->settings.window_hz / 1e6, result->tau_min_ns, result->path_loss_db,
        result->settings.link.device_noise_figure_db);
    for (int n = 0; n < SWEEP_TABLES; n++) {
        const char *title = NULL;
        const table *rows = sweep_table(result, n, &title);
        if (!rows)
            continue;
        screen_end_line(&out);
        screen_paragraph(&out, STYLE_STRONG, "%s", title);
        table_print(rows, &out);
    }
    study_print_warnings(&out, result->warnings, result->warning_count);
}

static void write_table(FILE *out, const table *rows, const char *title)
{
    html(out, "<section><h2>%s</h2><div class=\"scroll\"><table>\n<tr>", title);
    for (const table_column *column = rows->columns; column->title; column++)
        html(out, "<th class=\"%s\">%s</th>", column->text ? "text" : "", column->title);
    for (int r = 0; r < rows->rows; r++) {
        html(out, "</tr>\n<tr>");
        for (int c = 0; rows->columns[c].title; c++)
            html(out, "<td class=\"%s\">%s</td>", rows->columns[c].text ? "text" : "",
                 rows->cells[r][c].text);
    }
    html(out, "</tr>\n</table></div></section>\n");
}

static void plot_apdp(FILE *out, const roomtail_sweep_result *result)
{
    double *delays_ns = allocated(calloc(result->apdp.count, sizeof *delays_ns));
    for (size_t n = 0; n < result->apdp.count; n++)
        delays_ns[n] = result->apdp.start_ns + (double)n * result->apdp.step_ns;
    plot drawn = {
        .title = "Average power delay profile",
        .caption =
            "Each fit is drawn over the delays that it took. Its height at delay 0 is I_diff.",
        .x = {"Delay after the first arrival (ns)", delays_ns[0],
              delays_ns[result->apdp.count - 1]},
        .y = {"Power density (dB over 1 Hz)"},
        .series = {{"Measured", PLOT_LINE, 0, result->apdp.count, delays_ns,
                    result->apdp.power_db}},
    };
    char labels[MOST_FITS][2][LABEL_SIZE];
    double ends_ns[MOST_FITS][2], ends_db[MOST_FITS][2];
    for (int n = 0, fits = 0; n < result->settings.link.guard_count && fits < MOST_FITS; n++) {
        const roomtail_sweep_guard *row = &result->guards[n];
        if (n > 0 && row->guard.guard_ns == row[-1].guard.guard_ns)
            continue;
        snprintf(labels[fits][0], LABEL_SIZE, "%d ns guard", row->guard.guard_ns);
        drawn.x.marks[fits] = (plot_mark){labels[fits][0], row->guard.guard_ns};
        snprintf(labels[fits][1], LABEL_SIZE, "Fit for %d ns: τr %.0f ns", row->guard.guard_ns,
                 row->guard.tau_r_ns);
        ends_ns[fits][0] = row->fit_ns.low;
        ends_ns[fits][1] = row->fit_ns.high;
        for (int end = 0; end < 2; end++)
            ends_db[fits][end] = 10 * log10(roomtail_tail_hz(row->guard.tau_r_ns, row->i_diff_hz,
                                                             ends_ns[fits][end]));
        if (row->has_evidence || (n == 0 && isfinite(row->i_diff_hz)))
            drawn.series[1 + fits] = (plot_series){labels[fits][1], PLOT_DASHED,   1 + fits, 2,
                                                   ends_ns[fits],   ends_db[fits], NULL};
        fits++;
    }
    if (isfinite(result->apdp.floor_db))
        drawn.y.marks[0] = (plot_mark){"noise floor", result->apdp.floor_db};
    plot_write(out, &drawn);
    free(delays_ns);
}

static void plot_sinr(FILE *out, const roomtail_sweep_guard *row)
{
    const roomtail_sweep_evidence *e = &row->evidence;
    const double *share = e->sinr.probability;
    plot_write(
        out,
        &(plot){
            .title = "SINR over positions and frequencies",
            .caption = "The paper's Figure 4. Where the first two agree, multipath noise acts as "
                       "plain noise of factor F_delay.",
            .x = {"SINR (dB)", .marks = {{"required", row->guard.outage_snr_db}}},
            .y = {"Share of packets below", .log = true},
            .series = {{"Exact", PLOT_LINE, 0, LEVELS, e->sinr.exact_db, share},
                       {"Effective noise", PLOT_DASHED, 1, LEVELS, e->sinr.effective_db, share},
                       {"Decorrelated", PLOT_POINTS, 2, LEVELS, e->sinr.decorrelated_db, share},
                       {"Better of two antennas", PLOT_LINE, 3, LEVELS, e->sinr.two_antennas_db,
                        share}},
        });
}

static void plot_packets(FILE *out, const roomtail_sweep_evidence *e)
{
    plot_write(
        out,
        &(plot){
            .title = "F_delay from packet to packet",
            .caption = "Figure 5. The effective noise rests on this law being roughly exponential.",
            .x = {"A packet's F_delay over the mean"},
            .y = {"Share of packets above", .log = true},
            .series = {{"Measured", PLOT_LINE, 0, LEVELS, e->packets.ratio, e->packets.measured},
                       {"Exponential", PLOT_DASHED, 1, LEVELS, e->packets.ratio,
                        e->packets.exponential}},
        });
}

static void plot_frequency(FILE *out, const roomtail_sweep_evidence *e)
{
    char labels[ROOMTAIL_SWEEP_TRACED][LABEL_SIZE];
    double mhz[ROOMTAIL_SWEEP_CENTRES];
    size_t count = e->frequency.count;
    for (size_t n = 0; n < count; n++)
        mhz[n] = e->frequency.frequency_hz[n] / 1e6;
    plot_style style = count > 1 ? PLOT_LINE : PLOT_POINTS;
    plot drawn = {
        .title = "Interference over frequency",
        .caption = "Figure 6. The APDP and analytical methods take these to be flat.",
        .x = {"Frequency (MHz)"},
        .y = {"Interference power (dB)"},
        .series = {[ROOMTAIL_SWEEP_TRACED] = {"y_corr", style, PLOT_GREY, count, mhz,
                                              e->frequency.corr_db}},
    };
    for (int n = 0; n < ROOMTAIL_SWEEP_TRACED; n++) {
        snprintf(labels[n], LABEL_SIZE, "y_Four, %d apart", n * ROOMTAIL_SWEEP_TRACED_STEP);
        drawn.series[n] =
            (plot_series){labels[n], style, n, count, mhz, e->frequency.four_db[n], NULL};
    }
    plot_write(out, &drawn);
}

static void plot_spectrum(FILE *out, const roomtail_sweep_evidence *e)
{
    double apart[SEPARATIONS];
    for (int k = 0; k < SEPARATIONS; k++)
        apart[k] = k;
    plot_write(
        out, &(plot){
                 .title = "Spectral interference profile",
                 .caption = "Figure 7. What one subcarrier leaks into another; far apart it falls "
                            "with the square.",
                 .x = {"Subcarriers apart"},
                 .y = {"Power of y_Four (dB)"},
                 .series = {{"Samples", PLOT_POINTS, 0, SEPARATIONS, apart, e->spectrum.samples_db},
                            {"APDP", PLOT_LINE, 1, SEPARATIONS, apart, e->spectrum.apdp_db},
                            {"Analytical", PLOT_DASHED, 2, SEPARATIONS, apart,
                             e->spectrum.analytical_db},
                            {"Quadratic law", PLOT_DASHED, PLOT_GREY, SEPARATIONS, apart,
                             e->spectrum.quadratic_db}},
             });
}

static void write_settings(FILE *out, const roomtail_sweep_result *result)
{
    const roomtail_sweep_settings *settings = &result->settings;
    html(out,
         "<dl class=\"facts\"><dt>Positions</dt><dd>%zu</dd>"
         "<dt>Sweep</dt><dd>%zu points from %g MHz, %g kHz apart</dd>"
         "<dt>Moving Hann window</dt><dd>%g MHz</dd><dt>First arrival</dt><dd>%.1f ns</dd>"
         "<dt>Path loss</dt><dd>%.1f dB</dd><dt>Gain taken out</dt><dd>%g dB</dd>"
         "<dt>Transmit power</dt><dd>%g dBm</dd><dt>Device noise figure</dt><dd>%g dB</dd></dl>\n",
         result->positions, result->points, result->start_hz / 1e6, result->step_hz / 1e3,
         settings->window_hz / 1e6, result->tau_min_ns, result->path_loss_db, settings->gain_db,
         settings->link.tx_power_dbm, settings->link.device_noise_figure_db);
}

void sweep_report(FILE *out, const roomtail_sweep_result *result, const char *name)
{
    page_begin(out, "Multipath noise, from network-analyser sweeps", name, NULL);
    html(out, "<section><p class=\"headline\">%s</p>\n", sweep_headline(result).text);
    for (int n = 0; n < result->warning_count; n++)
        html(out, "<p class=\"notice\">%s</p>\n", result->warnings[n].text);
    html(out,
         "<p class=\"note\">The loss is fade margin that an ideal receiver gives up, so it is a "
         "lower "
         "limit for a real one. It holds only if S21 is calibrated to the antennas. The method and "
         "the figure numbers are those of Heereman et al., IEEE Trans. Wireless Commun. 14(3), "
         "2015.</p>"
         "</section>\n<section><h2>The measurement</h2><div class=\"columns\">");
    plot_apdp(out, result);
    write_settings(out, result);
    html(out, "</div></section>\n");
    for (int n = 0; n < SWEEP_TABLES; n++) {
        const char *title = NULL;
        const table *rows = sweep_table(result, n, &title);
        if (rows)
            write_table(out, rows, title);
    }
    for (int n = 0; n < result->settings.link.guard_count; n++) {
        const roomtail_sweep_guard *row = &result->guards[n];
        if (!row->has_evidence)
            continue;
        html(out,
             "<section><h2>Evidence for the %d ns guard at FFT size %d</h2><div class=\"columns\">",
             row->guard.guard_ns, row->guard.fft_size);
        plot_sinr(out, row);
        plot_packets(out, &row->evidence);
        plot_frequency(out, &row->evidence);
        plot_spectrum(out, &row->evidence);
        html(out, "</div></section>\n");
    }
    page_end(out);
}
