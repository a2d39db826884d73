#include "survey/survey_run.h"

#include <netinet/in.h>
#include <sys/stat.h>
#include <time.h>

#include <qrencode.h>

#include "files.h"
#include "interrupt.h"
#include "screen.h"
#include "survey/survey_report.h"

#define AT(field) OPTION_AT(survey_flags, field)

static const long IDLE_NS = 20000000;

const option survey_page_options[] = {
    {"http", AT(http), "HOST:PORT",
     "Serve the survey's page (with a radio, the default is " ADDRESS_DEFAULT "). For a tablet, "
     "give 0.0.0.0:8571, and scan the code"},
    {"http-name", AT(names), "NAME", HTTP_NAME_HELP},
    {0},
};

const option survey_result_options[] = {
    {"report", AT(report), "FILE", "Write one HTML page, fit to print or send"},
    {"csv", AT(csv), "FILE", "Write a row for each spot, for a spreadsheet"},
    {0},
};

const option survey_walk_options[] = {
    {"within", OPTION_AT(visit, within_db), "DB",
     "A spot is done once the walk has fixed its loss to within this, each way (default 1)", 0.1,
     10},
    {0},
};

enum {
    QUIET_MODULES = 4, /* the margin that ISO/IEC 18004 asks for */
};

static bool is_dark(const QRcode *code, int row, int column)
{
    return row >= 0 && row < code->width && column >= 0 && column < code->width &&
           code->data[row * code->width + column] & 1;
}

/* A character is about twice as high as wide, so it holds two modules, or two of them hold one. A
 * terminal's own colours may be either way round, so they are set. */
static void print_code(const QRcode *code)
{
    static const char *const halves[] = {" ", "\u2584", "\u2580", "\u2588"};
    screen view = screen_for(stderr);
    bool compact = view.terminal && view.unicode;
    int end = code->width + QUIET_MODULES;
    for (int row = -QUIET_MODULES; row < end; row += compact ? 2 : 1) {
        fputs(view.terminal ? "\033[30;107m" : "", stderr);
        for (int column = -QUIET_MODULES; column < end; column++) {
            bool dark = is_dark(code, row, column);
            if (compact)
                fputs(halves[2 * dark + is_dark(code, row + 1, column)], stderr);
            else if (view.terminal)
                fputs(dark ? "\033[40m  " : "\033[107m  ", stderr);
            else
                fputs(dark ? "##" : "  ", stderr);
        }
        fputs(view.terminal ? "\033[0m\n" : "\n", stderr);
    }
}

/* Says where the page is. One that needs a token gets it in its link, and that link as a QR code.
 */
static void invite(const http_server *server)
{
    const address *where = http_server_address(server);
    const char *token = http_server_token(server);
    if (!token[0]) {
        say("the survey is at %s, for this host only. Ctrl-C ends it", where->url);
        return;
    }
    /* A tablet seldom knows this host by its name. */
    char link[sizeof where->url + 64], number[INET_ADDRSTRLEN];
    struct ifaddrs *interfaces = NULL;
    if (where->everywhere && getifaddrs(&interfaces) == 0 &&
        address_for_visitors(interfaces, number, sizeof number))
        snprintf(link, sizeof link, "http://%s:%d/?token=%s", number, where->port, token);
    else
        snprintf(link, sizeof link, "%s?token=%s", where->url, token);
    if (interfaces)
        freeifaddrs(interfaces);
    QRcode *code = QRcode_encodeString8bit(link, 0, QR_ECLEVEL_L);
    if (code)
        print_code(code);
    QRcode_free(code);
    say("the survey is at %s", link);
    say("whoever has this link can change it. Ctrl-C ends it");
}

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
        invite(server);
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
    return draft_open(trial, path, kind, error);
}

/* Both are open at once, which finds two names for one file. */
bool survey_check_results(const survey_flags *flags, const survey *site, roomtail_error *error)
{
    draft report = {0}, csv = {0};
    bool writable = check_result(&report, flags->report, &REPORT_FILE, site, error) &&
                    check_result(&csv, flags->csv, &SPOTS_FILE, site, error);
    draft_discard(&report);
    draft_discard(&csv);
    return writable;
}

bool survey_write_files(const survey_flags *flags, file_writer *write_page, file_writer *write_rows,
                        const void *subject, roomtail_error *error)
{
    draft file;
    if (flags->report) {
        if (!draft_open(&file, flags->report, &REPORT_FILE, error))
            return false;
        write_page(file.out, subject);
        if (!draft_commit(&file, error))
            return false;
    }
    if (!flags->csv || !draft_open(&file, flags->csv, &SPOTS_FILE, error))
        return !flags->csv;
    spreadsheet_write(file.out, write_rows, subject);
    return draft_commit(&file, error);
}

bool survey_give_results(const survey_flags *flags, const survey *site,
                         const session_options *options, roomtail_error *error)
{
    if (!survey_write_files(flags, survey_write_report, survey_write_rows, site, error))
        return false;
    if (!options->json)
        survey_print(site);
    return (!options->json || survey_print_json(site, options->sensor, error)) &&
           flush_stdout(error) <= ROOMTAIL_END;
}
