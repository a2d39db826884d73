/* --report: a page for one session, or for several side by side. */
#include <stdlib.h>

#include "files.h"
#include "report/comparison.h"
#include "report/sections.h"
#include "session/output.h"

enum {
    IN_FULL = 3, /* transmitters with a page of their own; the rest have a row each */
};

typedef struct {
    const char *path, *title;
} report_flags;

static report_flags flags;
static draft file;
static summary *summaries[COMPARISON_MOST];
static int summary_count;
static bool comparing;

static const option options[] = {
    {"report", OPTION_AT(report_flags, path), "FILE",
     "At the end, write the result as one HTML page, fit to print or send"},
    {"title", OPTION_AT(report_flags, title), "TEXT",
     "The report's heading, such as the site and the room"},
    {0},
};

static void write_single(FILE *out, summary *of)
{
    phrase start = phrase_start(of->epoch_ns);
    phrase subtitle =
        phrase_of("%s%s%s from %s \u00b7 sensor %s", start.text, start.text[0] ? " \u00b7 " : "",
                  phrase_duration(of->stream_s).text, of->source.description, of->name);
    page_begin(out, flags.title ? flags.title : "What echoes cost this Wi-Fi link", subtitle.text,
               NULL);
    if (of->warning_count)
        html(out,
             "<p class=\"notice\">The receiver raised %s. See <a href=\"#conditions\">the "
             "measurement</a>.</p>\n",
             of->warning_count == 1 ? "a warning" : "warnings");
    part_results(out, of, IN_FULL);
    html(out, "<section id=\"conditions\" class=\"whole\"><h2>The measurement</h2>");
    part_conditions(out, of);
    html(out, "</section>\n");
}

static bool conclude(roomtail_error *error)
{
    caveats needed = {0};
    for (int i = 0; i < summary_count; i++)
        caveats_add(&needed, summaries[i]);
    part_caveats(file.out, needed);
    page_end(file.out);
    return draft_commit(&file, error);
}

bool report_compare(const session_options *given, roomtail_error *error)
{
    if (!given->json)
        comparison_print(stdout, summaries, summary_count);
    else if (!comparison_print_json(summaries, summary_count, given->sensor, error))
        return false;
    if (!file.out)
        return true;
    page_begin(file.out, flags.title ? flags.title : "What echoes cost, side by side", NULL, NULL);
    comparison_write(file.out, summaries, summary_count);
    return conclude(error);
}

void report_forget(void)
{
    draft_discard(&file);
    while (summary_count)
        free(summaries[--summary_count]);
}

static roomtail_result create(const output_context *context, void **state, roomtail_error *error)
{
    comparing = context->options->repeats;
    if (!flags.path && !comparing)
        return ROOMTAIL_OK;
    *state = summaries[summary_count] =
        summary_create(context->options->sensor, context->source, &context->monitor->tracker);
    summaries[summary_count++]->from_log = context->options->from_log;
    if (flags.path && !file.out && !draft_open(&file, flags.path, &REPORT_FILE, error))
        return error->result;
    return ROOMTAIL_OK;
}

static void gather(void *state, const roomtail_record *record, const roomtail_message *message)
{
    (void)message;
    summary_add(state, record);
}

static roomtail_result finish(void *state, roomtail_error *error)
{
    summary_rank(state);
    if (comparing)
        return ROOMTAIL_OK;
    write_single(file.out, state);
    return conclude(error) ? ROOMTAIL_OK : error->result;
}

static void destroy(void *state)
{
    (void)state;
    if (!comparing)
        report_forget();
}

const output output_report = {.group = {"Report", options, &flags},
                              .repeatable = true,
                              .create = create,
                              .record = gather,
                              .finish = finish,
                              .destroy = destroy};
