#include "report/csv_rows.h"

#include <string.h>

#include <roomtail/estimate.h>
#include <roomtail/theory.h>

/* An interval, such as tau_r_ci_ns, takes two columns: tau_r_low_ns and tau_r_high_ns. */
static const char *const estimate_fields[] = {
    "time",      "stream_s",    "sensor",   "transmitter", "ssid",      "frequency_hz",
    "final",     "stale",       "state",    "frames",      "looks",     "snr_db",
    "tx_chains", "calibration", "tau_r_ns", "tau_r_ci_ns", "i_diff_hz", NULL};
static const char *const guard_fields[] = {
    "basis", "sir_db",    "sir_ci_db", "f_delay_db", "f_delay_ci_db", "l_delay_db", "l_delay_ci_db",
    "mcs",   "rate_mbps", "outage",    NULL};

static void write_names(FILE *out, const char *prefix, const char *const *fields)
{
    for (; *fields; fields++) {
        const char *name = *fields, *interval = strstr(name, "_ci_");
        if (interval)
            fprintf(out, "%s%.*s_low%s,%s%.*s_high%s,", prefix, (int)(interval - name), name,
                    interval + 3, prefix, (int)(interval - name), name, interval + 3);
        else
            fprintf(out, "%s%s,", prefix, name);
    }
}

void csv_estimate_header(FILE *out)
{
    write_names(out, "", estimate_fields);
    for (int i = 0; i < ROOMTAIL_GUARDS; i++) {
        char prefix[32];
        snprintf(prefix, sizeof prefix, "guard%g_fft%d_", roomtail_ofdm_preset(i)->guard_ns,
                 roomtail_ofdm_preset(i)->fft_size);
        write_names(out, prefix, guard_fields);
    }
    fputs("verdict,doubts\r\n", out);
}

/* A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. Where the
 * locale splits at semicolons, a cell also starts after each of those, and with each line. */
static void write_text(FILE *out, const char *text)
{
    fputc('"', out);
    for (const char *at = text; *at; at++) {
        char first = at[strspn(at, " \"")];
        if ((at == text || at[-1] == ';' || at[-1] == '\n') && first && strchr("=+-@", first))
            fputc('\'', out);
        if (*at == '"')
            fputc('"', out);
        fputc(*at, out);
    }
    fputc('"', out);
}

void csv_cell(FILE *out, const json_t *value, const char *end)
{
    if (json_is_string(value))
        write_text(out, json_string_value(value));
    else if (json_is_number(value))
        fprintf(out, "%.15g", json_number_value(value));
    else if (json_is_boolean(value))
        fputs(json_is_true(value) ? "true" : "false", out);
    fputs(end, out);
}

static void write_values(FILE *out, const json_t *object, const char *const *fields)
{
    for (; *fields; fields++) {
        const json_t *value = json_object_get(object, *fields);
        if (strstr(*fields, "_ci_"))
            csv_cell(out, json_array_get(value, 0), ",");
        csv_cell(out, json_is_array(value) ? json_array_get(value, 1) : value, ",");
    }
}

void csv_estimate_row(FILE *out, const json_t *estimate)
{
    write_values(out, estimate, estimate_fields);
    for (int i = 0; i < ROOMTAIL_GUARDS; i++)
        write_values(out, json_array_get(json_object_get(estimate, "guards"), i), guard_fields);
    csv_cell(out, json_object_get(json_object_get(estimate, "verdict"), "headline"), ",");
    size_t n = 0;
    const json_t *doubt = NULL;
    json_array_foreach(json_object_get(estimate, "doubts"), n, doubt)
        fprintf(out, "%s%s", n ? " " : "", json_string_value(json_object_get(doubt, "code")));
    fputs("\r\n", out);
}
