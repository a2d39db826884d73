#include "web/event_streams.h"

#include <stdlib.h>
#include <string.h>

#include "interrupt.h"

enum {
    BLOCK_BYTES = 32768,
};

static bool write_event(event_stream *self)
{
    free(self->event);
    self->event = NULL;
    self->sent = self->size = 0;
    FILE *out = open_memstream(&self->event, &self->size);
    if (!out)
        return false;
    self->last = self->all->ending;
    self->due_s = wall_s() + self->all->period_s;
    fputs("data: ", out);
    self->all->write(self->all->user, self->connection, out);
    fputs("\n\n", out);
    bool whole = !ferror(out);
    return fclose(out) == 0 && whole;
}

static bool is_due(const event_stream *self)
{
    return self->all->ending || wall_s() >= self->due_s;
}

static ssize_t read_stream(void *context, uint64_t position, char *buffer, size_t room)
{
    (void)position;
    event_stream *self = context;
    if (self->sent == self->size) {
        if (self->last)
            return MHD_CONTENT_READER_END_OF_STREAM;
        if (!is_due(self)) {
            self->suspended = true;
            MHD_suspend_connection(self->connection);
            return 0;
        }
        if (!write_event(self))
            return MHD_CONTENT_READER_END_WITH_ERROR;
    }
    size_t count = self->size - self->sent < room ? self->size - self->sent : room;
    memcpy(buffer, self->event + self->sent, count);
    self->sent += count;
    return (ssize_t)count;
}

static void close_stream(void *context)
{
    event_stream *self = context;
    free(self->event);
    *self = (event_stream){0};
}

struct MHD_Response *event_streams_open(event_streams *self, struct MHD_Connection *connection)
{
    event_stream *place = self->places;
    while (place < self->places + MAX_STREAMS && place->connection)
        place++;
    if (place == self->places + MAX_STREAMS)
        return NULL;
    struct MHD_Response *response = MHD_create_response_from_callback(
        MHD_SIZE_UNKNOWN, BLOCK_BYTES, read_stream, place, close_stream);
    if (response)
        *place = (event_stream){.all = self, .connection = connection};
    return response;
}

int event_streams_wake(event_streams *self)
{
    int open = 0;
    for (event_stream *each = self->places; each < self->places + MAX_STREAMS; each++) {
        open += each->connection != NULL;
        if (each->suspended && is_due(each)) {
            each->suspended = false;
            MHD_resume_connection(each->connection);
        }
    }
    return open;
}
