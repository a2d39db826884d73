/* --csv: a row per estimate. Rows reach the file round by round, and so outlast a crash. */
#include <roomtail/csv.h>

#include "atomic_file.h"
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
    roomtail_csv_header(file.out);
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
    if (record->estimate && !roomtail_csv_row(file.out, message->json))
        return fail(error, ROOMTAIL_NO_MEMORY, "out of memory while writing %s", path);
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
