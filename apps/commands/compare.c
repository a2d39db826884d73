/* roomtail compare: several recordings, measured alike and set side by side. */
#include <stdlib.h>
#include <string.h>

#include <roomtail/csi.h>
#include <roomtail/log.h>
#include <roomtail/playback.h>

#include "interrupt.h"
#include "report/comparison.h"
#include "session/output.h"
#include "session/session.h"
#include "survey/survey_run.h"

typedef struct {
    roomtail_playback_settings playback;
    text_list labels;
    session_options session;
    int count;
    roomtail_source *sources[COMPARISON_MOST]; /* NULL for a log */
    session_options sessions[COMPARISON_MOST]; /* with the settings that each brings */
    char names[COMPARISON_MOST][256];
} comparison;

#define AT(field) OPTION_AT(comparison, field)

static const option options[] = {
    {"label", AT(labels), "NAME",
     "What to call a recording, once for each and in their order (default: the file's name)"},
    {"format", AT(playback.format), "TYPE", "Of raw files whose names do not say"},
    {"rate", AT(playback.rate_hz), "HZ", "The sample rate of raw files", 0, 1e12},
    {0},
};

static bool names_differ(const comparison *self)
{
    for (int i = 0; i < self->count; i++)
        for (int k = 0; k < i; k++)
            if (strcmp(self->names[i], self->names[k]) == 0)
                return false;
    return true;
}

/* The labels; or the files' names without folder and extension; or where those collide, their
 * paths. */
static void name_recordings(comparison *self, char **paths)
{
    if (self->labels.count && self->labels.count != self->count)
        usage_error("there are %d recordings, and %d of --label", self->count, self->labels.count);
    for (int i = 0; i < self->count; i++) {
        const char *slash = strrchr(paths[i], '/'), *name = slash ? slash + 1 : paths[i];
        const char *dot = strrchr(name, '.');
        int length = dot && dot > name ? (int)(dot - name) : (int)strlen(name);
        if (self->labels.count)
            snprintf(self->names[i], sizeof self->names[i], "%s", self->labels.items[i]);
        else
            snprintf(self->names[i], sizeof self->names[i], "%.*s", length, name);
    }
    bool collide = !self->labels.count && !names_differ(self);
    for (int i = 0; collide && i < self->count; i++)
        snprintf(self->names[i], sizeof self->names[i], "%s", paths[i]);
    if (!names_differ(self))
        usage_error("two recordings have the same name; tell them apart with --label");
}

/* All are opened first, so that a mistyped last one does not show only after the rest is done. */
static int measure_all(comparison *self, char **paths)
{
    roomtail_error error;
    roomtail_csi_settings rows;
    roomtail_csi_defaults(&rows);
    for (int i = 0; i < self->count; i++) {
        roomtail_monitor_settings recorded = self->session.monitor;
        self->sessions[i] = self->session;
        if (roomtail_log_recognise(paths[i]))
            continue;
        bool are_rows = roomtail_csi_recognise(paths[i]);
        self->sources[i] = are_rows ? roomtail_csi_create(paths[i], &rows, &recorded, &error)
                                    : roomtail_playback_create(paths[i], &self->playback, &error);
        if (!self->sources[i])
            return exit_for(&error);
        if (are_rows || roomtail_playback_recall(self->sources[i], &recorded))
            session_inherit(&self->sessions[i], &recorded);
    }
    for (int i = 0; i < self->count; i++) {
        session_options each = self->sessions[i];
        each.sensor = self->names[i];
        int status = self->sources[i] ? session_run(&each, self->sources[i])
                                      : session_run_log(&each, paths[i], NULL);
        if (status != EXIT_SUCCESS)
            return status;
        if (interrupted()) {
            say("interrupted, so nothing was compared");
            return EXIT_FAILURE;
        }
    }
    return report_compare(&self->session, &error) ? EXIT_SUCCESS : exit_for(&error);
}

/* What follows one of these may be the name of a folder by chance. */
static bool takes_name(const char *flag)
{
    return strcmp(flag, "--label") == 0 || strcmp(flag, "--title") == 0 ||
           strcmp(flag, "--ssid") == 0;
}

static int run(const command *about, int argc, char **argv)
{
    for (int i = 1; i < argc; i++)
        if (survey_recognise(argv[i]) && !takes_name(argv[i - 1]))
            return survey_compare(about, argc, argv);
    comparison self = {0};
    roomtail_playback_defaults(&self.playback);
    session_defaults(&self.session);
    self.session.repeats = true;
    const option_group groups[] = {{"The recordings", options, &self}, {0}};
    self.count = session_parse(about, &self.session, groups, argc, argv, 2, argc);
    if (self.count > COMPARISON_MOST)
        usage_error("at most %d recordings fit side by side, not %d", COMPARISON_MOST, self.count);
    name_recordings(&self, argv);
    int status = measure_all(&self, argv);
    for (int i = 0; i < self.count; i++)
        roomtail_source_destroy(self.sources[i]);
    report_forget();
    return status;
}

const command command_compare = {
    .name = "compare",
    .operands = "FILE FILE...",
    .summary = "Set recordings side by side: two rooms, or before and after a change",
    .details =
        "Each is measured as `replay` would, and set against the first. A log that --json wrote\n"
        "serves as well, and so do the rows of --csi. In messages and CSV, `sensor` is the label.\n"
        "Two surveys' folders are compared spot by spot, by the spots' names.\n\n"
        "  roomtail compare before.sigmf-meta after.sigmf-meta --report change.html\n"
        "  roomtail compare depot depot-after --report change.html\n"
        "  roomtail compare a b --label Hall --label Office --csv rooms.csv",
    .rank = 35,
    .run = run,
};
