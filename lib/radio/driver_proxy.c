/* A driver in a child process: its proxy in the parent, and then the child that serves it.
 *
 * The parent asks for a step over a socket, and the child answers with the same message filled in.
 * From RT_START on, the child receives without being asked: into the lowest free slot of shared
 * memory, which is still in the cache, and then it sends that packet's header. So the radio waits
 * for neither side's turn, and the two share no lock that a dying child could leave held. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <roomtail/usrp.h>

#include "base/child.h"
#include "base/fail.h"
#include "radio/driver.h"

enum {
    SLOTS = 64, /* 0.1 s at 20 MS/s */
};

typedef struct {
    atomic_bool full[SLOTS]; /* set by the child, and cleared by the parent */
    _Alignas(64) int16_t slots[SLOTS][2 * RT_BLOCK_SAMPLES];
} shared_slots;

typedef enum {
    STEP_MESSAGE,
    PACKET_MESSAGE,  /* ends before `step` */
    FAILURE_MESSAGE, /* of receiving, which has ended */
} message_kind;

typedef struct {
    char version[16]; /* the library may have been replaced since the parent started */
    message_kind kind;
    rt_packet packet;
    unsigned slot;
    rt_step step;
    int memory; /* the System V identifier of the slots */
    rt_device device;
    roomtail_error error;
} handover;

#define PACKET_MESSAGE_SIZE offsetof(handover, step)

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
    shared_slots *shared;

    rt_child child;
    handover message;
} proxy;

static bool is_ready(int descriptor, int timeout_ms)
{
    return poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, timeout_ms) > 0;
}

static bool start_child(proxy *self, roomtail_error *error)
{
    for (int slot = 0; slot < SLOTS; slot++)
        self->shared->full[slot] = false;
    int cause = rt_child_start(&self->child, self->program, (char *[]){"roomtail", "driver", NULL},
                               SOCK_SEQPACKET);
    if (cause != 0)
        rt_fail(error, ROOMTAIL_DEVICE_ERROR, "cannot start the radio's driver, %s: %s",
                self->program, strerror(cause));
    return cause == 0;
}

static bool report_death(proxy *self, roomtail_error *error)
{
    int status = rt_child_end(&self->child, 1);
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
    if (!is_ready(self->child.socket, (int)(1000 * RT_RECEIVE_TIMEOUT_S)))
        return NOTHING_YET;
    handover *message = &self->message;
    ssize_t size = recv(self->child.socket, message, sizeof *message, 0);
    bool whole = message->kind == PACKET_MESSAGE
                     ? size == PACKET_MESSAGE_SIZE && message->packet.count <= RT_BLOCK_SAMPLES &&
                           message->slot < SLOTS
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
        if (came == GOT_MESSAGE && self->message.kind == STEP_MESSAGE) {
            self->driver.device = self->message.device;
            return pass_on_result(self, error);
        }
        if (came == GOT_MESSAGE && self->message.kind == PACKET_MESSAGE)
            self->shared->full[self->message.slot] = false;
        if (came == NOTHING_YET && can_cancel && *self->cancelled)
            break;
        waits += came == NOTHING_YET;
    }
    rt_child_end(&self->child, 0);
    rt_fail(error, ROOMTAIL_DEVICE_ERROR, "the radio's driver hung, and was killed");
    return false;
}

static bool has_child(const proxy *self, roomtail_error *error)
{
    if (!self->child.pid)
        rt_fail(error, ROOMTAIL_DEVICE_ERROR, "the radio's driver has ended");
    return self->child.pid != 0;
}

static bool perform(rt_driver *driver, rt_step step, roomtail_error *error)
{
    proxy *self = (proxy *)driver;
    if (!self->child.pid && step <= RT_OPEN && !start_child(self, error))
        return false;
    if (!has_child(self, error))
        return false;
    self->message = (handover){.step = step, .memory = self->memory, .device = driver->device};
    snprintf(self->message.version, sizeof self->message.version, "%s", roomtail_version());
    if (send(self->child.socket, &self->message, sizeof self->message, MSG_NOSIGNAL) < 0)
        return report_death(self, error);
    bool done = await_answer(self, step, error);
    /* The next open gets a new process, with nothing left over from whatever went wrong. */
    if (step == RT_CLOSE)
        rt_child_end(&self->child, 1);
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
    if (self->message.kind != PACKET_MESSAGE)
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
    self->driver = (rt_driver){perform, receive, .destroy = destroy, .device.kind = kind};
    self->cancelled = cancelled;
    if ((self->program = strdup(program)) && share_memory(self))
        return &self->driver;
    rt_fail(error, ROOMTAIL_NO_MEMORY, "cannot share memory with the radio's driver: %s",
            strerror(errno));
    rt_driver_destroy(&self->driver);
    return NULL;
}

typedef struct {
    rt_driver *driver;
    shared_slots *shared;
    bool streaming;
    handover message;
} server;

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
    int line = RT_CHILD_LIFELINE;
    return is_a(line, S_IFIFO) && fcntl(line, F_SETOWN, getpid()) == 0 &&
           fcntl(line, F_SETSIG, SIGKILL) == 0 && fcntl(line, F_SETFL, O_ASYNC) == 0 &&
           !is_ready(line, 0);
}

static bool send_message(server *self, message_kind kind)
{
    size_t size = kind == PACKET_MESSAGE ? PACKET_MESSAGE_SIZE : sizeof self->message;
    self->message.kind = kind;
    ssize_t sent = 0;
    while ((sent = send(RT_CHILD_SOCKET, &self->message, size, MSG_NOSIGNAL)) < 0 && errno == EINTR)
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
    handover *message = &self->message;
    self->streaming = false;
    if (prepare(self, &message->error)) {
        self->driver->device = message->device;
        bool done = rt_driver_perform(self->driver, message->step, &message->error);
        message->device = self->driver->device;
        self->streaming = done && message->step == RT_START;
        if (done)
            message->error.result = ROOMTAIL_OK;
    }
    return send_message(self, STEP_MESSAGE);
}

/* SLOTS if there is none. */
static unsigned free_slot(const server *self)
{
    unsigned slot = 0;
    while (slot < SLOTS && self->shared->full[slot])
        slot++;
    return slot;
}

static bool hand_over(server *self)
{
    handover *message = &self->message;
    message->slot = free_slot(self);
    self->streaming = self->driver->receive(self->driver, self->shared->slots[message->slot],
                                            &message->packet, &message->error);
    self->shared->full[message->slot] = self->streaming;
    return send_message(self, self->streaming ? PACKET_MESSAGE : FAILURE_MESSAGE);
}

/* Until the parent hangs up. False if it speaks another version. */
static bool serve(server *self)
{
    for (bool connected = true; connected;) {
        bool room = self->streaming && free_slot(self) < SLOTS;
        if (!is_ready(RT_CHILD_SOCKET, room ? 0 : self->streaming ? 1 : -1)) {
            connected = !room || hand_over(self);
            continue;
        }
        ssize_t size = recv(RT_CHILD_SOCKET, &self->message, sizeof self->message, MSG_TRUNC);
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
    if (!is_a(RT_CHILD_SOCKET, S_IFSOCK) || !die_with_parent())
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
