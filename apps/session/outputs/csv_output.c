/* --csv: a row per estimate (RFC 4180). It is made from the message, so the two have the same names
 * and the same values. Rows reach the file round by round, and so outlast a crash. */
#include <string.h>

#include <jansson.h>

#include <roomtail/theory.h>

#include "atomic_file.h"
#include "session/output.h"

static const char *path;
static draft file;
static bool begun; /* by an earlier session of this process, which the next one continues */

static const option options[] = {
    {"csv", OPTION_TEXT, 0, "FILE", "Write every estimate as a row, for a spreadsheet", 0, 0},
    {0},
};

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

static void write_header(FILE *out)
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
 * locale splits at semicolons, a cell also starts after each of those. */
static void write_text(FILE *out, const char *text)
{
    fputc('"', out);
    for (const char *at = text; *at; at++) {
        char first = at[strspn(at, " \"")];
        if ((at == text || at[-1] == ';') && first && strchr("=+-@", first))
            fputc('\'', out);
        if (*at == '"')
            fputc('"', out);
        fputc(*at, out);
    }
    fputc('"', out);
}

/* What is unknown leaves its cell empty. */
static void write_cell(FILE *out, const json_t *value, const char *end)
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
        if (json_is_array(value))
            write_cell(out, json_array_get(value, 0), ",");
        write_cell(out, json_is_array(value) ? json_array_get(value, 1) : value, ",");
    }
}

static roomtail_result create(const output_context *context, void **state, roomtail_error *error)
{
    (void)context;
    if (!path)
        return ROOMTAIL_OK;
    *state = &file;
    if (begun)
        return ROOMTAIL_OK;
    if (!draft_open(&file, path, error))
        return error->result;
    write_header(file.out);
    return ROOMTAIL_OK;
}

static roomtail_result write_row(void *state, const roomtail_record *record,
                                 const roomtail_message *message, roomtail_error *error)
{
    (void)state;
    if (record->status) {
        begun = draft_publish(&file, error);
        return begun ? ROOMTAIL_OK : error->result;
    }
    if (!record->estimate)
        return ROOMTAIL_OK;
    json_t *estimate = json_loads(message->json, 0, NULL);
    if (!estimate)
        return fail(error, ROOMTAIL_NO_MEMORY, "out of memory while writing %s", path);
    write_values(file.out, estimate, estimate_fields);
    for (int i = 0; i < ROOMTAIL_GUARDS; i++)
        write_values(file.out, json_array_get(json_object_get(estimate, "guards"), i),
                     guard_fields);
    write_cell(file.out, json_object_get(json_object_get(estimate, "verdict"), "headline"), ",");
    for (int n = 0; n < record->estimate->doubt_count; n++)
        fprintf(file.out, "%s%s", n ? " " : "",
                roomtail_doubt_describe(&record->estimate->doubts[n]).code);
    fputs("\r\n", file.out);
    json_decref(estimate);
    return ROOMTAIL_OK;
}

/* A file that was begun stays open for the next session. A status ends every stream, so its last
 * row has been flushed and checked. */
static void destroy(void *state)
{
    if (!begun)
        draft_discard(state);
}

const output output_csv = {.group = {"Spreadsheet", options, &path},
                           .repeatable = true,
                           .create = create,
                           .record = write_row,
                           .destroy = destroy};
