/* --json: every message as a line on stdout. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "session/output.h"

roomtail_result output_flush_stdout(roomtail_error *error)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return ROOMTAIL_OK;
    if (errno == EPIPE)
        return ROOMTAIL_END;
    return fail(error, ROOMTAIL_IO_ERROR, "cannot write to stdout: %s", strerror(errno));
}

static roomtail_result create(const output_context *context, void **state, roomtail_error *error)
{
    (void)error;
    *state = context->options->json ? stdout : NULL;
    return ROOMTAIL_OK;
}

static roomtail_result print(void *state, const roomtail_record *record,
                             const roomtail_message *message, roomtail_error *error)
{
    (void)record;
    if (!message)
        return ROOMTAIL_OK;
    fputs(message->json, state);
    fputc('\n', state);
    return output_flush_stdout(error);
}

const output output_json = {.create = create, .record = print};
