#include "survey/survey_run.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>

#include "atomic_file.h"
#include "interrupt.h"
#include "session/output.h"
#include "survey/survey_report.h"
#include "survey/survey_routes.h"
#include "survey/survey_tables.h"
#include "web/invitation.h"

#define AT(field) offsetof(survey_flags, field)

static const long IDLE_NS = 20000000;

const option survey_page_options[] = {
    {"http", OPTION_TEXT, AT(http), "HOST:PORT",
     "Serve the survey's page (with a radio, the default is " ADDRESS_DEFAULT "). For a tablet, "
     "give 0.0.0.0:8571, and scan the code",
     0, 0},
    {"http-name", OPTION_LIST, AT(names), "NAME", HTTP_NAME_HELP, 0, 0},
    {0},
};

const option survey_result_options[] = {
    {"report", OPTION_TEXT, AT(report), "FILE", "Write one HTML page, fit to print or send", 0, 0},
    {"csv", OPTION_TEXT, AT(csv), "FILE", "Write a row for each spot, for a spreadsheet", 0, 0},
    {0},
};

const option survey_walk_options[] = {
    {"within", OPTION_NUMBER, offsetof(visit, within_db), "DB",
     "A spot is done once the walk has fixed its loss to within this, each way (default 1)", 0.1,
     10},
    {0},
};

bool survey_serve(visit *self, const survey_flags *flags, roomtail_error *error)
{
    interrupt_catch();
    const char *where = flags->http ? flags->http : ADDRESS_DEFAULT;
    /* The lock holds requests back until the survey is known to be writable. */
    pthread_mutex_lock(&self->site_lock);
    http_server *server = http_server_create(&survey_site, self, where, &flags->names, error);
    bool ready = server && survey_save(self->site, error);
    if (ready)
        visit_recall_lost_walk(self);
    pthread_mutex_unlock(&self->site_lock);
    if (ready)
        invite("the survey", server);
    while (ready && !interrupted())
        if (!visit_walk(self))
            nanosleep(&(struct timespec){.tv_nsec = IDLE_NS}, NULL);
    http_server_destroy(server);
    return ready;
}

static bool check_result(draft *trial, const char *path, const roomtail_file_kind *kind,
                         const survey *site, roomtail_error *error)
{
    struct stat old;
    /* A pipe's reader would take a trial for the whole. */
    if (!path || (stat(path, &old) == 0 && S_ISFIFO(old.st_mode)))
        return true;
    if (survey_owns(site, path))
        return fails(error, ROOMTAIL_BAD_SETTING,
                     "will not replace %s, which is part of the survey", path);
    return draft_open_as(trial, path, kind, error);
}

bool survey_check_results(const survey_flags *flags, const survey *site, roomtail_error *error)
{
    draft report = {0}, csv = {0};
    bool writable = check_result(&report, flags->report, &REPORT_FILE, site, error) &&
                    check_result(&csv, flags->csv, &SPOTS_FILE, site, error);
    draft_discard(&report);
    draft_discard(&csv);
    return writable;
}

static bool write_file(const char *path, bool (*write)(FILE *, const survey *, roomtail_error *),
                       const survey *site, roomtail_error *error)
{
    draft file = {0};
    const roomtail_file_kind *kind = write == survey_write_csv ? &SPOTS_FILE : &REPORT_FILE;
    bool written = !path || (draft_open_as(&file, path, kind, error) &&
                             write(file.out, site, error) && draft_commit(&file, error));
    draft_discard(&file);
    return written;
}

bool survey_give_results(const survey_flags *flags, const survey *site,
                         const session_options *options, roomtail_error *error)
{
    return write_file(flags->report, survey_write_report, site, error) &&
           write_file(flags->csv, survey_write_csv, site, error) &&
           (options->json ? survey_write_json(stdout, site, options->sensor, error)
                          : survey_print(stdout, site, error)) &&
           output_flush_stdout(error) <= ROOMTAIL_END;
}
