/* roomtail sweep: the paper's method, on a network analyser's files. */
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "atomic_file.h"
#include "paper/link_flags.h"
#include "paper/sweep_files.h"
#include "paper/sweep_output.h"

#define READING_SHARE 0.5 /* of the time that a campaign takes */

typedef struct {
    study study;
    roomtail_sweep_settings settings;
    roomtail_trace_settings trace;
    const char *parameter, *report;
    bool dump;
} flags;

#define AT(field) offsetof(flags, field)

static const option sweep_options[] = {
    {"parameter", OPTION_TEXT, AT(parameter), "SNM",
     "The S-parameter between the antennas (default S21)", 0, 0},
    {"columns", OPTION_TEXT, AT(trace.columns), "NAMES",
     "What a CSV file's columns hold, where its header does not say: such as GHz,re,im or "
     "Hz,dB,deg",
     0, 0},
    {"gain", OPTION_NUMBER, AT(settings.gain_db), "DB",
     "Of amplifiers (or, negative, cables) that calibration has not taken out (default 0)", -200,
     200},
    {"window", OPTION_NUMBER, AT(settings.window_hz), "HZ",
     "Width of the moving Hann window (default: 60% of the span)", 1e3, 1e12},
    {"outage-snr", OPTION_NUMBER, AT(study.link.outage_snr_db), "DB",
     "The SNR whose outage probability is reported (default 22, for MCS 7)", -20, 80},
    {"report", OPTION_TEXT, AT(report), "FILE", "Also write an HTML page, with the paper's figures",
     0, 0},
    {"dump", OPTION_FLAG, AT(dump), NULL, "Only print the values that were read, as CSV", 0, 0},
    {0},
};

static bool apply_parameter(flags *self)
{
    const char *name = self->parameter;
    if (strlen(name) != 3 || !strchr("Ss", name[0]) || strspn(name + 1, "123456789") != 2) {
        say("--parameter needs a name such as S21 or S12, not '%s'", name);
        return false;
    }
    self->trace.to_port = name[1] - '0';
    self->trace.from_port = name[2] - '0';
    return true;
}

static void dump(const roomtail_trace *trace)
{
    puts("frequency_hz,real,imaginary");
    for (size_t n = 0; n < trace->count; n++)
        printf("%.14g,%.12g,%.12g\n", trace->frequency_hz[n], trace->value[n][0],
               trace->value[n][1]);
}

static bool read_all(const flags *self, const file_list *files, roomtail_sweep *sweep,
                     roomtail_error *error)
{
    roomtail_result result = ROOMTAIL_OK;
    for (size_t n = 0; result == ROOMTAIL_OK && n < files->count; n++) {
        roomtail_trace trace;
        result = roomtail_trace_read(&trace, files->paths[n], &self->trace, error);
        if (result == ROOMTAIL_OK && self->dump) {
            dump(&trace);
        } else if (result == ROOMTAIL_OK) {
            progress_line("Reading  ", READING_SHARE * (double)n / (double)files->count);
            result = roomtail_sweep_add(sweep, &trace, files->paths[n], error);
        }
        roomtail_trace_clear(&trace);
    }
    return result == ROOMTAIL_OK;
}

static void show_progress(double share_done, void *user)
{
    (void)user;
    progress_line("Analysing", READING_SHARE + (1 - READING_SHARE) * share_done);
}

static int present(const flags *self, const roomtail_sweep_result *result, draft *report,
                   const char *name)
{
    roomtail_error error = {ROOMTAIL_NO_MEMORY, "out of memory for the report"};
    bool reported =
        !self->report || (sweep_report(report->out, result, name) && draft_commit(report, &error));
    if (!self->study.json)
        sweep_print(result);
    int status = self->study.json
                     ? study_print_json(roomtail_sweep_json(result, self->study.sensor))
                     : study_finish();
    return reported ? status : exit_for(&error);
}

static int measure(const flags *self, const file_list *files, const char *name)
{
    roomtail_error error;
    draft report = {0};
    roomtail_sweep *sweep = roomtail_sweep_create(&self->settings, &error);
    bool read = sweep &&
                (!self->report || draft_open_as(&report, self->report, &REPORT_FILE, &error)) &&
                read_all(self, files, sweep, &error);
    const roomtail_sweep_result *result =
        read && !self->dump ? roomtail_sweep_execute(sweep, show_progress, NULL, &error) : NULL;
    progress_line(NULL, NAN);
    int status = result               ? present(self, result, &report, name)
                 : read && self->dump ? study_finish()
                                      : exit_for(&error);
    draft_discard(&report);
    roomtail_sweep_destroy(sweep);
    return status;
}

/* `--report *.s2p`, with the page's name forgotten, would put it in place of the first sweep. */
static bool check_outputs(const flags *self)
{
    const char *dot = self->report ? strrchr(self->report, '.') : NULL;
    if (self->dump && (self->report || self->study.json))
        say("--dump prints only CSV; it does not go with --json or --report");
    else if (dot && !strchr(dot, '/') && !strcasestr(dot, "htm"))
        say("--report needs the name of a page to write, ending in .html, not '%s'", self->report);
    else
        return true;
    return false;
}

static int run(const command *self, int argc, char **argv)
{
    flags given = {.parameter = "S21"};
    study_defaults(&given.study);
    roomtail_sweep_defaults(&given.settings);
    roomtail_trace_defaults(&given.trace);
    const option_group groups[] = {{"The sweeps", sweep_options, &given},
                                   {"The link to judge", study_options, &given.study},
                                   {0}};
    int count = 0, status = options_parse(self, groups, argc, argv, 1, INT_MAX, &count);
    if (status != OPTIONS_GO_ON)
        return status;
    if (!study_apply(&given.study) || !apply_parameter(&given) || !check_outputs(&given))
        return EXIT_USAGE;
    given.settings.link = given.study.link;

    char name[PATH_MAX];
    snprintf(name, sizeof name, "%s%s", argv[0], count > 1 ? " and others" : "");
    file_list files = {0};
    bool listed = true;
    for (int n = 0; listed && n < count; n++)
        listed = files_add(&files, argv[n]);
    status = listed ? measure(&given, &files, name) : EXIT_FAILURE;
    files_free(&files);
    return status;
}

const command command_sweep = {
    .name = "sweep",
    .operands = "FOLDER_OR_FILES",
    .summary = "Measure a room from network-analyser sweeps, as the paper did",
    .details =
        "Takes one Touchstone or CSV file per antenna position, all on one linear grid. The\n"
        "paper swept 2.5 to 3 GHz in 801 points, which shows delays up to 1600 ns.\n\n"
        "  roomtail sweep hall/ --report hall.html\n"
        "  roomtail sweep hall/*.csv --columns GHz,dB,deg --gain 30",
    .rank = 80,
    .run = run,
};
