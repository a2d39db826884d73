#include "message/backlog.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

/* On ZeroMQ's thread. */
static void release(void *text, void *backlog)
{
    free(text);
    ((rt_backlog *)backlog)->queued--;
}

bool rt_backlog_wrap(rt_backlog *self, zmq_msg_t *message, const char *text)
{
    char *copy = strdup(text);
    if (!copy || zmq_msg_init_data(message, copy, strlen(copy), release, self) != 0) {
        free(copy);
        return false;
    }
    self->queued++;
    return true;
}

void rt_backlog_note_line(rt_backlog *self, int descriptor, bool open)
{
    for (int n = self->line_count; n-- > 0;)
        if (self->lines[n] == descriptor)
            self->lines[n] = self->lines[--self->line_count];
    if (open && self->line_count < RT_BACKLOG_PEERS)
        self->lines[self->line_count++] = descriptor;
}

size_t rt_backlog_size(const rt_backlog *self)
{
    size_t size = self->queued;
    for (int n = 0, unread = 0; n < self->line_count; n++)
        if (ioctl(self->lines[n], TIOCOUTQ, &unread) == 0 && unread > 0)
            size += unread;
    return size;
}
