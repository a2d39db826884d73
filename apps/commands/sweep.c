/* roomtail sweep: the paper's method, on a network analyser's files. */
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "files.h"
#include "paper/link_flags.h"
#include "paper/sweep_output.h"

#define READING_SHARE 0.5 /* of the time that a campaign takes */

typedef struct {
    study study;
    roomtail_sweep_settings settings;
    roomtail_trace_settings trace;
    const char *parameter, *report;
    bool dump;
} flags;

typedef struct {
    char **paths;
    size_t count;
} file_list;

#define AT(field) OPTION_AT(flags, field)

static const option sweep_options[] = {
    {"parameter", AT(parameter), "SNM", "The S-parameter between the antennas (default S21)"},
    {"columns", AT(trace.columns), "NAMES",
     "What a CSV file's columns hold, where its header does not say: such as GHz,re,im or "
     "Hz,dB,deg"},
    {"gain", AT(settings.gain_db), "DB",
     "Of amplifiers (or, negative, cables) that calibration has not taken out (default 0)", -200,
     200},
    {"window", AT(settings.window_hz), "HZ",
     "Width of the moving Hann window (default: 60% of the span)", 1e3, 1e12},
    {"outage-snr", AT(study.link.outage_snr_db), "DB",
     "The SNR whose outage probability is reported (default 22, for MCS 7)", -20, 80},
    {"report", AT(report), "FILE", "Also write an HTML page, with the paper's figures"},
    {"dump", AT(dump), NULL, "Only print the values that were read, as CSV"},
    {0},
};

static void apply_parameter(flags *self)
{
    const char *name = self->parameter;
    if (strlen(name) != 3 || !strchr("Ss", name[0]) || strspn(name + 1, "123456789") != 2)
        usage_error("--parameter needs a name such as S21 or S12, not '%s'", name);
    self->trace.to_port = name[1] - '0';
    self->trace.from_port = name[2] - '0';
}

static void append(file_list *self, const char *folder, const char *name)
{
    const char *slash = *folder && folder[strlen(folder) - 1] != '/' ? "/" : "";
    char *path = NULL;
    self->paths = allocated(reallocarray(self->paths, self->count + 1, sizeof *self->paths));
    self->paths[self->count++] =
        allocated(asprintf(&path, "%s%s%s", folder, slash, name) < 0 ? NULL : path);
}

/* Adds a file; or in the order of their numbers, a folder's files of the first kind that it has.
 * Hidden files, such as the "._" twins that macOS leaves on a memory stick, match nothing. False,
 * having said why, if there are none. */
static bool add_files(file_list *self, const char *path)
{
    static const char *const kinds[] = {"*.@(s+([0-9])p|ts)", "*.[ct]sv", "*.@(dat|prn|txt)"};
    struct dirent **entries = NULL;
    size_t before = self->count;
    int count = scandir(path, &entries, NULL, versionsort);
    if (count < 0 && errno != ENOTDIR)
        return complain("cannot read %s: %s", path, strerror(errno));
    if (count < 0)
        append(self, "", path);
    for (size_t kind = 0; kind < sizeof kinds / sizeof kinds[0] && self->count == before; kind++)
        for (int n = 0; n < count; n++)
            if (fnmatch(kinds[kind], entries[n]->d_name,
                        FNM_EXTMATCH | FNM_CASEFOLD | FNM_PERIOD) == 0)
                append(self, path, entries[n]->d_name);
    while (count > 0)
        free(entries[--count]);
    free(entries);
    return self->count > before || complain("%s holds no sweeps: no file in it ends in .s2p (or "
                                            ".sNp), .ts, .csv, .tsv, .dat, .prn or .txt",
                                            path);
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
    roomtail_error error;
    if (self->report)
        sweep_report(report->out, result, name);
    bool reported = !self->report || draft_commit(report, &error);
    if (self->study.json)
        print_json_line(roomtail_sweep_json(result, self->study.sensor));
    else
        sweep_print(result);
    int status = exit_after_output();
    return reported ? status : exit_for(&error);
}

static int measure(const flags *self, const file_list *files, const char *name)
{
    roomtail_error error;
    draft report = {0};
    roomtail_sweep *sweep = roomtail_sweep_create(&self->settings, &error);
    bool read = sweep &&
                (!self->report || draft_open(&report, self->report, &REPORT_FILE, &error)) &&
                read_all(self, files, sweep, &error);
    const roomtail_sweep_result *result =
        read && !self->dump ? roomtail_sweep_execute(sweep, show_progress, NULL, &error) : NULL;
    progress_line(NULL, NAN);
    int status = result               ? present(self, result, &report, name)
                 : read && self->dump ? exit_after_output()
                                      : exit_for(&error);
    draft_discard(&report);
    roomtail_sweep_destroy(sweep);
    return status;
}

/* `--report *.s2p`, with the page's name forgotten, would put it in place of the first sweep. */
static void check_outputs(const flags *self)
{
    const char *dot = self->report ? strrchr(self->report, '.') : NULL;
    if (self->dump && (self->report || self->study.json))
        usage_error("--dump prints only CSV; it does not go with --json or --report");
    if (dot && !strchr(dot, '/') && !strcasestr(dot, "htm"))
        usage_error("--report needs the name of a page to write, ending in .html, not '%s'",
                    self->report);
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
    int count = options_parse(self, groups, argc, argv, 1, INT_MAX);
    study_apply(&given.study);
    apply_parameter(&given);
    check_outputs(&given);
    given.settings.link = given.study.link;

    char name[PATH_MAX];
    snprintf(name, sizeof name, "%s%s", argv[0], count > 1 ? " and others" : "");
    file_list files = {0};
    bool listed = true;
    for (int n = 0; listed && n < count; n++)
        listed = add_files(&files, argv[n]);
    int status = listed ? measure(&given, &files, name) : EXIT_FAILURE;
    while (files.count)
        free(files.paths[--files.count]);
    free(files.paths);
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
