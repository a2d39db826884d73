#include <roomtail/pcap_writer.h>

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include <pcap/pcap.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/loading.h"
#include "base/ring.h"
#include "base/units.h"
#include "message/radiotap.h"

/* clang-format off */
#define FUNCTIONS(X) \
    X(pcap_close) X(pcap_dump) X(pcap_dump_close) X(pcap_dump_flush) X(pcap_dump_fopen) \
    X(pcap_open_dead_with_tstamp_precision)
/* clang-format on */
RT_DEFINE_LIBRARY("libpcap", PCAP, FUNCTIONS);

enum {
    BUFFER_BYTES = 8 << 20, /* a second of the fastest frames that we decode, back to back */
    LONGEST_PACKET = 65535,
};

static const double TICK_S = 0.1, LAST_WAIT_S = 2;

typedef struct {
    struct pcap_pkthdr header;
    uint8_t bytes[];
} packet;

struct roomtail_pcap_writer {
    roomtail_pcap_settings settings;
    char path[PATH_MAX];
    bool is_fifo, is_file, created;
    rt_ring *ring;
    pthread_t thread;
    atomic_int owners; /* the caller and the thread; whichever leaves last frees it */

    /* The caller's. */
    uint64_t offered, dropped;
    uint32_t aggregates;
    atomic_bool abandoned;

    /* The thread's. `ending` may be read once `stopped` is set. */
    int descriptor; /* -1 while a FIFO has no reader */
    int cause;      /* of the write that failed */
    roomtail_error ending;
    atomic_bool stopped;
    atomic_uint_fast64_t written;
};

void roomtail_pcap_writer_defaults(roomtail_pcap_settings *settings)
{
    *settings = (roomtail_pcap_settings){0};
}

/* A pipe that polls as ready takes PIPE_BUF bytes at once. So no write to one ever blocks, and
 * stdout's flags, which other processes share, stay as they are. */
static ssize_t write_patiently(void *user, const char *bytes, size_t size)
{
    roomtail_pcap_writer *self = user;
    size_t done = 0;
    while (done < size && !self->cause && !self->abandoned) {
        struct pollfd out = {.fd = self->descriptor, .events = POLLOUT};
        if (!self->is_file && poll(&out, 1, (int)(1000 * TICK_S)) <= 0)
            continue;
        ssize_t taken =
            write(out.fd, bytes + done, size - done < PIPE_BUF ? size - done : PIPE_BUF);
        if (taken >= 0)
            done += taken;
        else if (errno != EINTR && errno != EAGAIN)
            self->cause = errno;
    }
    return (ssize_t)done;
}

/* Until there is a FIFO's reader, or a reason to replace a file. */
static bool await_start(roomtail_pcap_writer *self)
{
    while (self->is_file && !rt_ring_front(self->ring, TICK_S) && !rt_ring_finished(self->ring))
        continue;
    while (self->descriptor < 0 && !self->abandoned && !self->cause) {
        self->descriptor = open(self->path, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
        if (self->descriptor < 0 && errno != ENXIO)
            self->cause = errno;
        else if (self->descriptor < 0)
            rt_sleep(TICK_S / 4);
    }
    if (self->is_file && !self->abandoned && ftruncate(self->descriptor, 0) != 0)
        self->cause = errno;
    else if (self->created && self->abandoned)
        unlink(self->path);
    return !self->abandoned && !self->cause;
}

/* One pcap from its header on, until the ring ends or a write fails. */
static void dump(roomtail_pcap_writer *self)
{
    pcap_t *format = lib.pcap_open_dead_with_tstamp_precision(DLT_IEEE802_11_RADIO, LONGEST_PACKET,
                                                              PCAP_TSTAMP_PRECISION_NANO);
    FILE *out =
        format ? fopencookie(self, "w", (cookie_io_functions_t){.write = write_patiently}) : NULL;
    pcap_dumper_t *dumper = out ? lib.pcap_dump_fopen(format, out) : NULL;
    if (!dumper)
        self->cause = ENOMEM;
    bool good = dumper && lib.pcap_dump_flush(dumper) == 0;
    while (good && !rt_ring_finished(self->ring)) {
        const packet *next = rt_ring_front(self->ring, 1);
        if (!next)
            continue;
        lib.pcap_dump((u_char *)dumper, &next->header, next->bytes);
        good = lib.pcap_dump_flush(dumper) == 0 && !ferror(out);
        if (good) {
            self->written++;
            rt_ring_pop(self->ring);
        }
    }
    if (dumper)
        lib.pcap_dump_close(dumper);
    if (format)
        lib.pcap_close(format);
}

static void leave(roomtail_pcap_writer *self)
{
    if (--self->owners > 0)
        return;
    rt_ring_destroy(self->ring);
    free(self);
}

static void close_descriptor(roomtail_pcap_writer *self)
{
    if (self->descriptor >= 0 && close(self->descriptor) != 0 && !self->cause)
        self->cause = errno;
    self->descriptor = -1;
}

static void *serve(void *user)
{
    roomtail_pcap_writer *self = user;
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL); /* a reader that leaves must not kill the host */
    while (await_start(self)) {
        dump(self);
        if (self->cause != EPIPE || !self->is_fifo || !self->settings.real_time)
            break;
        close_descriptor(self);
        self->cause = 0;
    }
    close_descriptor(self);
    if (self->cause == EPIPE)
        rt_fail(&self->ending, ROOMTAIL_END, "the reader of %s has left", self->path);
    else if (self->cause)
        rt_fail(&self->ending, ROOMTAIL_IO_ERROR, "cannot write %s: %s", self->path,
                strerror(self->cause));
    self->stopped = true;
    leave(self);
    return NULL;
}

static bool holds_a_pcap(int descriptor)
{
    static const uint32_t magics[] = {0xa1b2c3d4, 0xa1b23c4d, 0x0a0d0d0a}; /* us, ns and pcapng */
    uint32_t first = 0;
    bool found = false;
    if (pread(descriptor, &first, sizeof first, 0) == sizeof first)
        for (int n = 0; n < RT_COUNT(magics); n++)
            found |= first == magics[n] || __builtin_bswap32(first) == magics[n];
    return found;
}

static bool open_path(roomtail_pcap_writer *self, const char *path, roomtail_error *error)
{
    struct stat old;
    bool standard = strcmp(path, "-") == 0, exists = !standard && stat(path, &old) == 0;
    snprintf(self->path, sizeof self->path, "%s", standard ? "stdout" : path);
    self->is_fifo = exists && S_ISFIFO(old.st_mode);
    self->created = !standard && !exists;
    self->is_file = self->created || (exists && S_ISREG(old.st_mode));
    self->descriptor = standard        ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)
                       : self->is_fifo ? -1
                                       : open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOCTTY, 0666);
    if (self->is_fifo ? access(path, W_OK) != 0 : self->descriptor < 0)
        rt_fail(error, ROOMTAIL_IO_ERROR, "cannot write %s: %s", self->path, strerror(errno));
    else if (isatty(self->descriptor))
        rt_fail(error, ROOMTAIL_BAD_SETTING,
                "%s is a terminal, and a pcap is not text; pipe it, as to `wireshark -k -i -`",
                self->path);
    else if (exists && self->is_file && old.st_size > 0 && !holds_a_pcap(self->descriptor))
        rt_fail(error, ROOMTAIL_IO_ERROR, "will not replace %s, which is not a pcap", path);
    else
        return true;
    return false;
}

roomtail_pcap_writer *roomtail_pcap_writer_create(const char *path,
                                                  const roomtail_pcap_settings *settings,
                                                  roomtail_error *error)
{
    if (!rt_load_library(&library, error))
        return NULL;
    roomtail_pcap_writer *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->settings = *settings;
    self->descriptor = -1;
    self->owners = 2;
    self->ring = rt_ring_create(BUFFER_BYTES, false, error);
    if (self->ring && open_path(self, path, error)) {
        int cause = pthread_create(&self->thread, NULL, serve, self);
        if (cause == 0)
            return self;
        rt_fail(error, ROOMTAIL_NO_MEMORY, "cannot start writing %s: %s", path, strerror(cause));
    }
    close_descriptor(self);
    rt_ring_destroy(self->ring);
    free(self);
    return NULL;
}

static bool is_patient(const roomtail_pcap_writer *self)
{
    return !self->settings.real_time &&
           !(self->settings.stop_waiting && self->settings.stop_waiting());
}

static packet *reserve(roomtail_pcap_writer *self, size_t size)
{
    packet *next = NULL;
    for (bool patient = true; !next && patient && !self->stopped && !self->abandoned;) {
        patient = is_patient(self);
        next = rt_ring_reserve(self->ring, size, patient ? TICK_S : 0);
    }
    return next;
}

void roomtail_pcap_writer_add(roomtail_pcap_writer *self, const roomtail_record *record)
{
    if (!record->frame || !record->body)
        return;
    const int64_t per_s = 1000000000;
    int64_t time_ns = record->epoch_ns + llround(1e9 * record->frame->stream_s);
    uint32_t reference = record->body->aggregate ? ++self->aggregates : 0;
    const uint8_t *bytes;
    for (size_t place = 0, length = 0;
         (bytes = roomtail_body_next(record->body, &place, &length));) {
        self->offered++;
        packet *next = reserve(self, sizeof *next + RT_RADIOTAP_MOST + length);
        if (!next) {
            self->dropped++;
            continue;
        }
        size_t size = rt_radiotap_write(next->bytes, record->frame, reference);
        memcpy(next->bytes + size, bytes, length);
        size += length;
        next->header = (struct pcap_pkthdr){.ts = {time_ns / per_s, time_ns % per_s},
                                            .caplen = size < LONGEST_PACKET ? size : LONGEST_PACKET,
                                            .len = size};
        rt_ring_commit(self->ring, sizeof *next + size);
    }
}

void roomtail_pcap_writer_get_status(const roomtail_pcap_writer *self, roomtail_pcap_status *status)
{
    bool stopped = self->stopped;
    *status = (roomtail_pcap_status){.frames_written = self->written};
    status->frames_dropped =
        stopped || self->abandoned ? self->offered - status->frames_written : self->dropped;
    if (stopped)
        status->ending = self->ending;
}

/* The thread sees that within a tick, unless a disk holds it. */
static void abandon(roomtail_pcap_writer *self)
{
    if (self->abandoned)
        return;
    self->abandoned = true;
    rt_ring_close(self->ring);
    for (double until_s = rt_monotonic_s() + LAST_WAIT_S;
         !self->stopped && rt_monotonic_s() < until_s;)
        rt_sleep(1e-3);
}

void roomtail_pcap_writer_finish(roomtail_pcap_writer *self)
{
    rt_ring_close(self->ring);
    double until_s = rt_monotonic_s() + LAST_WAIT_S;
    while (!self->stopped && (is_patient(self) || rt_monotonic_s() < until_s))
        rt_sleep(1e-3);
    abandon(self);
}

void roomtail_pcap_writer_destroy(roomtail_pcap_writer *self)
{
    if (!self)
        return;
    abandon(self);
    if (self->stopped)
        pthread_join(self->thread, NULL);
    else /* a write cannot be cancelled, so the thread is left to it */
        pthread_detach(self->thread);
    leave(self);
}
