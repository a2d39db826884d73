#include "session/outputs/report_output.h"

#include <math.h>
#include <stdlib.h>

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
    {"report", OPTION_TEXT, offsetof(report_flags, path), "FILE",
     "At the end, write the result as one HTML page, fit to print or send", 0, 0},
    {"title", OPTION_TEXT, offsetof(report_flags, title), "TEXT",
     "The report's heading, such as the site and the room", 0, 0},
    {0},
};

static void write_room(FILE *out, const roomtail_room_estimate *room)
{
    html(out, "<section><h2 class=\"headline\">%s.</h2>",
         phrase_room(room->tau_r_ns, room->tau_r_ci_ns).text);
    for (int n = 0; n < room->doubt_count; n++)
        html(out, "<p class=\"notice\"><b>Doubt: </b>%s</p>", room->doubts[n].text);
    html(out, "<p class=\"note\">%s", phrase_room_basis(room->transmitters, room->left_out).text);
    if (isfinite(room->frequency_hz))
        html(out, ", on %g&nbsp;MHz", room->frequency_hz / 1e6);
    html(out, ".</p></section>\n");
}

static void write_single(FILE *out, summary *of)
{
    char subtitle[1024];
    phrase start = phrase_start(of->epoch_ns);
    snprintf(subtitle, sizeof subtitle, "%s%s%s from %s \u00b7 sensor %s", start.text,
             start.text[0] ? " \u00b7 " : "", phrase_duration(of->stream_s).text,
             of->source.description, of->name);
    page_begin(out, flags.title ? flags.title : "What echoes cost this Wi-Fi link", subtitle);
    if (of->warning_count)
        html(out,
             "<p class=\"notice\">The receiver raised %s. See <a href=\"#conditions\">the "
             "measurement</a>.</p>\n",
             of->warning_count == 1 ? "a warning" : "warnings");
    part_trouble(out, of);
    for (int i = 0; i < of->room_count; i++)
        write_room(out, &of->rooms[i]);
    for (int i = 0; i < of->entry_count && i < IN_FULL; i++) {
        const roomtail_estimate *each = &of->entries[i].estimate;
        if (i == 0 || (each->has_transmitter && each->state != ROOMTAIL_STATE_FEW_LOOKS))
            part_result(out, &of->entries[i]);
    }
    if (of->entry_count > 1) {
        html(out, "<section><h2>All transmitters</h2>");
        part_transmitters(out, of);
        html(out, "</section>\n");
    }
    html(out, "<section id=\"conditions\" class=\"whole\"><h2>The measurement</h2>");
    part_conditions(out, of);
    html(out, "</section>\n");
}

static bool conclude(roomtail_error *error)
{
    part_caveats(file.out, summaries, summary_count);
    page_end(file.out);
    return draft_commit(&file, error);
}

bool report_compare(const session_options *given, roomtail_error *error)
{
    if (!given->json)
        comparison_print(stdout, summaries, summary_count);
    else if (!comparison_print_json(stdout, summaries, summary_count, given->sensor, error))
        return false;
    if (!file.out)
        return true;
    page_begin(file.out, flags.title ? flags.title : "What echoes cost, side by side", NULL);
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
    if (summary_count == COMPARISON_MOST ||
        !(*state = summary_create(context->options->sensor, context->source,
                                  &context->monitor->tracker)))
        return fail(error, ROOMTAIL_NO_MEMORY, "there is no room for the report");
    summaries[summary_count] = *state;
    summaries[summary_count++]->from_log = context->options->from_log;
    if (flags.path && !file.out && !draft_open_as(&file, flags.path, &REPORT_FILE, error))
        return error->result;
    return ROOMTAIL_OK;
}

static roomtail_result gather(void *state, const roomtail_record *record,
                              const roomtail_message *message, roomtail_error *error)
{
    (void)message, (void)error;
    summary_add(state, record);
    return ROOMTAIL_OK;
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
