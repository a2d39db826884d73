/* The child's side of the hand-over: runs a driver for the parent. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <roomtail/usrp.h>

#include "base/fail.h"
#include "radio/handover.h"

typedef struct {
    rt_driver *driver;
    rt_shared_slots *shared;
    bool streaming;
    rt_handover message;
} server;

static bool is_ready(int descriptor, int timeout_ms)
{
    return poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, timeout_ms) > 0;
}

static bool is_a(int descriptor, mode_t type)
{
    struct stat file;
    return fstat(descriptor, &file) == 0 && (file.st_mode & S_IFMT) == type &&
           fcntl(descriptor, F_SETFD, FD_CLOEXEC) == 0;
}

/* The kernel sends SIGKILL when the pipe closes, so this holds even if we hang or are stopped.
 * PR_SET_PDEATHSIG would fire with the end of the thread that started us, not of its process. */
static bool die_with_parent(void)
{
    int line = RT_LIFELINE_DESCRIPTOR;
    return is_a(line, S_IFIFO) && fcntl(line, F_SETOWN, getpid()) == 0 &&
           fcntl(line, F_SETSIG, SIGKILL) == 0 && fcntl(line, F_SETFL, O_ASYNC) == 0 &&
           !is_ready(line, 0);
}

static bool send_message(server *self, rt_message_kind kind)
{
    size_t size = kind == RT_PACKET_MESSAGE ? RT_PACKET_MESSAGE_SIZE : sizeof self->message;
    self->message.kind = kind;
    ssize_t sent = 0;
    while ((sent = send(RT_SOCKET_DESCRIPTOR, &self->message, size, MSG_NOSIGNAL)) < 0 &&
           errno == EINTR)
        continue;
    return sent > 0;
}

static bool prepare(server *self, roomtail_error *error)
{
    if (!self->shared) {
        void *memory = shmat(self->message.memory, NULL, 0);
        if ((intptr_t)memory == -1) {
            rt_fail(error, ROOMTAIL_NO_MEMORY, "the radio's driver cannot share memory: %s",
                    strerror(errno));
            return false;
        }
        self->shared = memory;
    }
    if (!self->driver)
        self->driver = rt_driver_create(self->message.device.kind, true, error);
    return self->driver != NULL;
}

static bool answer(server *self)
{
    rt_handover *message = &self->message;
    self->streaming = false;
    if (prepare(self, &message->error)) {
        self->driver->device = message->device;
        bool done = rt_driver_perform(self->driver, message->step, &message->error);
        message->device = self->driver->device;
        self->streaming = done && message->step == RT_START;
        if (done)
            message->error.result = ROOMTAIL_OK;
    }
    return send_message(self, RT_STEP_MESSAGE);
}

/* RT_SLOTS if there is none. */
static unsigned free_slot(const server *self)
{
    unsigned slot = 0;
    while (slot < RT_SLOTS && self->shared->full[slot])
        slot++;
    return slot;
}

static bool hand_over(server *self)
{
    rt_handover *message = &self->message;
    message->slot = free_slot(self);
    self->streaming = self->driver->receive(self->driver, self->shared->slots[message->slot],
                                            &message->packet, &message->error);
    self->shared->full[message->slot] = self->streaming;
    return send_message(self, self->streaming ? RT_PACKET_MESSAGE : RT_FAILURE_MESSAGE);
}

/* Until the parent hangs up. False if it speaks another version. */
static bool serve(server *self)
{
    for (bool connected = true; connected;) {
        bool room = self->streaming && free_slot(self) < RT_SLOTS;
        if (!is_ready(RT_SOCKET_DESCRIPTOR, room ? 0 : self->streaming ? 1 : -1)) {
            connected = !room || hand_over(self);
            continue;
        }
        ssize_t size = recv(RT_SOCKET_DESCRIPTOR, &self->message, sizeof self->message, MSG_TRUNC);
        if (size <= 0)
            break;
        if (size != sizeof self->message ||
            strncmp(self->message.version, roomtail_version(), sizeof self->message.version) != 0)
            return false;
        connected = answer(self);
    }
    return true;
}

roomtail_result roomtail_usrp_serve(roomtail_error *error)
{
    if (!is_a(RT_SOCKET_DESCRIPTOR, S_IFSOCK) || !die_with_parent())
        return rt_fail(error, ROOMTAIL_BAD_SETTING,
                       "a radio's driver is run only for the program that opens the radio");
    server self = {0};
    bool understood = serve(&self);
    rt_driver_destroy(self.driver);
    if (self.shared)
        shmdt(self.shared);
    return understood ? ROOMTAIL_OK
                      : rt_fail(error, ROOMTAIL_UNSUPPORTED,
                                "the radio's driver is roomtail %s, and its parent is another "
                                "version; start the parent again",
                                roomtail_version());
}
