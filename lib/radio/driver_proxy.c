/* The parent's side of the hand-over: a driver whose work is done in a child process. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/child.h"
#include "base/clock.h"
#include "base/fail.h"
#include "radio/handover.h"

/* Beyond these, the driver has hung. Loading an FPGA takes over a minute on USB 2, a LimeSDR
 * calibrates itself when it starts, and UHD drains its stream for up to a second. */
static const double PATIENCE_S[] = {
    [RT_DESCRIBE] = 30, [RT_FIND] = 300, [RT_OPEN] = 300, [RT_TUNE] = 30,
    [RT_SET_GAIN] = 30, [RT_START] = 30, [RT_STOP] = 2,   [RT_CLOSE] = 3,
};

typedef struct {
    rt_driver driver;
    char *program;
    const atomic_bool *cancelled;
    int memory;
    rt_shared_slots *shared;

    pid_t child; /* 0 if there is none */
    int socket, lifeline;
    rt_handover message;
} proxy;

static bool start_child(proxy *self, roomtail_error *error)
{
    int sockets[2] = {-1, -1}, pipes[2] = {-1, -1};
    bool made = socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets) == 0 &&
                rt_child_move_ends(sockets) && pipe2(pipes, O_CLOEXEC) == 0 &&
                rt_child_move_ends(pipes);
    for (int slot = 0; slot < RT_SLOTS; slot++)
        self->shared->full[slot] = false;
    int cause =
        made ? rt_child_start(&self->child, self->program, (char *[]){"roomtail", "driver", NULL},
                              (int[]){sockets[1], pipes[0]})
             : errno;
    close(sockets[1]);
    close(pipes[0]);
    self->socket = sockets[0];
    self->lifeline = pipes[1];
    if (cause == 0)
        return true;
    close(self->socket);
    close(self->lifeline);
    self->child = 0;
    rt_fail(error, ROOMTAIL_DEVICE_ERROR, "cannot start the radio's driver, %s: %s", self->program,
            strerror(cause));
    return false;
}

static bool reaped(const proxy *self, double timeout_s, int *status)
{
    for (double until_s = rt_monotonic_s() + timeout_s; waitpid(self->child, status, WNOHANG) == 0;
         rt_sleep(1e-3))
        if (rt_monotonic_s() > until_s)
            return false;
    return true;
}

/* Lets it end by itself for that long, and then kills it. Returns its wait status. */
static int end_child(proxy *self, double grace_s)
{
    int status = 0;
    close(self->socket);
    if (!reaped(self, grace_s, &status)) {
        kill(self->child, SIGKILL);
        reaped(self, 2, &status); /* one that is stuck in the kernel is left behind */
    }
    close(self->lifeline);
    self->child = 0;
    return status;
}

static bool report_death(proxy *self, roomtail_error *error)
{
    int status = end_child(self, 1);
    if (WIFSIGNALED(status))
        rt_fail(error, ROOMTAIL_DEVICE_ERROR, "the radio's driver died of signal %d (%s)",
                WTERMSIG(status), strsignal(WTERMSIG(status)));
    else
        rt_fail(error, ROOMTAIL_DEVICE_ERROR, "the radio's driver ended with status %d",
                WEXITSTATUS(status));
    return false;
}

typedef enum {
    NOTHING_YET,
    GOT_MESSAGE,
    CHILD_GONE,
} arrival;

static arrival await_message(proxy *self)
{
    if (poll(&(struct pollfd){self->socket, POLLIN, 0}, 1, (int)(1000 * RT_RECEIVE_TIMEOUT_S)) <= 0)
        return NOTHING_YET;
    rt_handover *message = &self->message;
    ssize_t size = recv(self->socket, message, sizeof *message, 0);
    bool whole = message->kind == RT_PACKET_MESSAGE
                     ? size == RT_PACKET_MESSAGE_SIZE &&
                           message->packet.count <= RT_BLOCK_SAMPLES && message->slot < RT_SLOTS
                     : size == sizeof *message;
    return whole ? GOT_MESSAGE : CHILD_GONE;
}

static bool pass_on_result(const proxy *self, roomtail_error *error)
{
    const roomtail_error *given = &self->message.error;
    if (given->result != ROOMTAIL_OK && error)
        *error = *given;
    return given->result == ROOMTAIL_OK;
}

/* Waits are counted, not timed, so that a suspension of both processes is no hang. */
static bool await_answer(proxy *self, rt_step step, roomtail_error *error)
{
    bool can_cancel = self->cancelled && step != RT_STOP && step != RT_CLOSE;
    for (int waits = 0; waits * RT_RECEIVE_TIMEOUT_S < PATIENCE_S[step];) {
        arrival came = await_message(self);
        if (came == CHILD_GONE)
            return report_death(self, error);
        if (came == GOT_MESSAGE && self->message.kind == RT_STEP_MESSAGE) {
            self->driver.device = self->message.device;
            return pass_on_result(self, error);
        }
        if (came == GOT_MESSAGE && self->message.kind == RT_PACKET_MESSAGE)
            self->shared->full[self->message.slot] = false;
        if (came == NOTHING_YET && can_cancel && *self->cancelled)
            break;
        waits += came == NOTHING_YET;
    }
    end_child(self, 0);
    rt_fail(error, ROOMTAIL_DEVICE_ERROR, "the radio's driver hung, and was killed");
    return false;
}

static bool has_child(const proxy *self, roomtail_error *error)
{
    if (!self->child)
        rt_fail(error, ROOMTAIL_DEVICE_ERROR, "the radio's driver has ended");
    return self->child != 0;
}

static bool perform(rt_driver *driver, rt_step step, roomtail_error *error)
{
    proxy *self = (proxy *)driver;
    if (!self->child && step <= RT_OPEN && !start_child(self, error))
        return false;
    if (!has_child(self, error))
        return false;
    self->message = (rt_handover){.step = step, .memory = self->memory, .device = driver->device};
    snprintf(self->message.version, sizeof self->message.version, "%s", roomtail_version());
    if (send(self->socket, &self->message, sizeof self->message, MSG_NOSIGNAL) < 0)
        return report_death(self, error);
    bool done = await_answer(self, step, error);
    /* The next open gets a new process, with nothing left over from whatever went wrong. */
    if (step == RT_CLOSE && self->child)
        end_child(self, 1);
    return done;
}

static bool receive(rt_driver *driver, int16_t *samples, rt_packet *packet, roomtail_error *error)
{
    proxy *self = (proxy *)driver;
    *packet = (rt_packet){0};
    if (!has_child(self, error))
        return false;
    arrival came = await_message(self);
    if (came != GOT_MESSAGE)
        return came == NOTHING_YET || report_death(self, error);
    if (self->message.kind != RT_PACKET_MESSAGE)
        return pass_on_result(self, error);
    *packet = self->message.packet;
    memcpy(samples, self->shared->slots[self->message.slot], packet->count * RT_SAMPLE_BYTES);
    self->shared->full[self->message.slot] = false;
    return true;
}

static void destroy(rt_driver *driver)
{
    proxy *self = (proxy *)driver;
    if (self->shared)
        shmdt(self->shared);
    free(self->program);
}

/* Not a memfd, which would count against `ulimit -f`. Linux lets the child attach a segment that
 * is already marked for removal, so none is ever left behind. */
static bool share_memory(proxy *self)
{
    self->memory = shmget(IPC_PRIVATE, sizeof *self->shared, 0600);
    if (self->memory < 0)
        return false;
    void *memory = shmat(self->memory, NULL, 0);
    shmctl(self->memory, IPC_RMID, NULL);
    self->shared = (intptr_t)memory == -1 ? NULL : memory;
    return self->shared != NULL;
}

rt_driver *rt_driver_create_proxy(rt_driver_kind kind, const char *program,
                                  const atomic_bool *cancelled, roomtail_error *error)
{
    proxy *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->driver = (rt_driver){perform, receive, destroy, {.kind = kind}};
    self->cancelled = cancelled;
    if ((self->program = strdup(program)) && share_memory(self))
        return &self->driver;
    rt_fail(error, ROOMTAIL_NO_MEMORY, "cannot share memory with the radio's driver: %s",
            strerror(errno));
    rt_driver_destroy(&self->driver);
    return NULL;
}
