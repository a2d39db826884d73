/* --csv: a row per estimate. Rows reach the file round by round, and so outlast a crash. */
#include "atomic_file.h"
#include "report/csv_rows.h"
#include "session/output.h"

static const char *path;
static draft file;
static bool begun; /* by an earlier session of this process, which the next one continues */

static const option options[] = {
    {"csv", OPTION_TEXT, 0, "FILE", "Write every estimate as a row, for a spreadsheet", 0, 0},
    {0},
};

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
    csv_estimate_header(file.out);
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
    csv_estimate_row(file.out, estimate);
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
