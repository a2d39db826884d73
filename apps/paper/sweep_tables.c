#include "paper/sweep_output.h"

#include <math.h>

#include "paper/link_flags.h"

static void loss_row(table *rows, const roomtail_sweep_guard *row)
{
    const roomtail_guard *guard = &row->guard;
    const char *mark = guard->basis == ROOMTAIL_BASIS_EXTRAPOLATED ? "≈" : "";
    table_value(rows, *mark ? STYLE_PLAIN : STYLE_STRONG, mark, guard->l_delay_db,
                guard->l_delay_ci_db, 1, " dB");
    table_interval(rows, guard->l_delay_ci_db, 1);
    table_value(rows, STYLE_PLAIN, mark, guard->f_delay_db, guard->f_delay_ci_db, 1, " dB");
    table_interval(rows, guard->f_delay_ci_db, 1);
    table_value(rows, STYLE_PLAIN, mark, guard->sir_db, guard->sir_ci_db, 1, " dB");
    table_link(rows, &guard->link);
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

const table *sweep_table(const roomtail_sweep_result *result, int index, const char **title)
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

void sweep_headline(const roomtail_sweep_result *result, char *text, size_t size)
{
    const roomtail_link *link = &result->settings.link;
    const roomtail_guard *guard = &result->guards[0].guard;
    for (int n = link->guard_count - 1; n >= 0; n--)
        if (link->guards[n].guard_ns == roomtail_ofdm_preset(1)->guard_ns) /* the usual one */
            guard = &result->guards[n].guard;
    if (guard->basis == ROOMTAIL_BASIS_BOUND)
        snprintf(text, size, "No reverberant tail can be told from the noise in these sweeps.");
    else
        snprintf(text, size,
                 "The reverberation time is %.0f ns. At %g dBm, echoes cost %s%.1f dB with a guard "
                 "of %d ns.",
                 guard->tau_r_ns, link->tx_power_dbm,
                 guard->basis == ROOMTAIL_BASIS_MEASURED ? "" : "an extrapolated ",
                 guard->l_delay_db, guard->guard_ns);
}

void sweep_print(const roomtail_sweep_result *result)
{
    char headline[256];
    screen out = screen_for(stdout);
    sweep_headline(result, headline, sizeof headline);
    screen_paragraph(&out, STYLE_STRONG, "%s", headline);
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
