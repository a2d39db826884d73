#include <roomtail/writer.h>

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
#include <unistd.h>

#include <pcap/pcap.h>

#include <roomtail/csv.h>
#include <roomtail/draft.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/loading.h"
#include "base/ring.h"
#include "csi/rows.h"
#include "message/radiotap.h"

/* clang-format off */
#define FUNCTIONS(X) \
    X(pcap_close) X(pcap_dump) X(pcap_dump_close) X(pcap_dump_fopen) \
    X(pcap_open_dead_with_tstamp_precision)
/* clang-format on */
RT_DEFINE_LIBRARY("libpcap", PCAP, FUNCTIONS);

enum {
    BUFFER_BYTES = 8 << 20, /* a second of the fastest frames that we decode, back to back */
    LONGEST_PACKET = 65535,
};

static const double TICK_S = 0.1;

/* At the end, for a reader; and for a disk, which may have to spin up. */
static const double LAST_WAIT_S = 2, DISK_WAIT_S = 10;

static const roomtail_file_kind kinds[] = {
    /* In microseconds and nanoseconds, each in both byte orders; and pcapng. */
    [ROOMTAIL_WRITER_PCAP] = {"a pcap",
                              .marks = {"\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1",
                                        "\xa1\xb2\x3c\x4d", "\n\r\r\n"}},
    [ROOMTAIL_WRITER_CSV] = {"a table of estimates", .within = ",guard800_fft64_l_delay_db,"},
    [ROOMTAIL_WRITER_CSI] = {"one that --csi wrote", {"\x93NUMPY"}, .within = RT_ROWS_MARK},
};

/* A packet or a row. An empty one asks for the file to be begun. */
typedef struct {
    size_t size;
    char bytes[];
} item;

struct roomtail_writer {
    roomtail_writer_settings settings;
    char name[PATH_MAX];
    char *header;
    size_t header_size;
    rt_ring *ring;
    pthread_t thread;
    atomic_int owners; /* the caller and the thread; whichever leaves last frees it */

    /* The caller's. Each item is first written to `stage`, which is in memory. */
    FILE *stage;
    char *staged;
    size_t staged_size;
    pcap_dumper_t *dumper;
    uint64_t offered, dropped, queued;
    uint32_t aggregates;
    atomic_bool abandoned;

    /* The thread's. `ending` may be read once `stopped` is set. */
    roomtail_draft file; /* its descriptor is -1 while a FIFO has no reader */
    bool is_fifo, is_file;
    int cause; /* of the write that failed */
    roomtail_error ending;
    atomic_bool stopped;
    atomic_uint_fast64_t written, served; /* the second also counts the empty items */
};

void roomtail_writer_defaults(roomtail_writer_settings *settings, roomtail_writer_format format)
{
    *settings = (roomtail_writer_settings){.format = format};
}

/* A pipe that polls as ready takes PIPE_BUF bytes at once. So no write to one ever blocks, and
 * stdout's flags, which other processes share, stay as they are. */
static bool write_patiently(roomtail_writer *self, const char *bytes, size_t size)
{
    size_t done = 0;
    while (done < size && !self->cause && !self->abandoned) {
        struct pollfd out = {.fd = self->file.descriptor, .events = POLLOUT};
        if (!self->is_file && poll(&out, 1, (int)(1000 * TICK_S)) <= 0)
            continue;
        ssize_t taken =
            write(out.fd, bytes + done, size - done < PIPE_BUF ? size - done : PIPE_BUF);
        if (taken >= 0)
            done += taken;
        else if (errno != EINTR && errno != EAGAIN)
            self->cause = errno;
    }
    return done == size;
}

static bool await_reader(roomtail_writer *self)
{
    while (self->file.descriptor < 0 && !self->abandoned && !self->cause) {
        self->file.descriptor = open(self->name, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
        if (self->file.descriptor < 0 && errno != ENXIO)
            self->cause = errno;
        else if (self->file.descriptor < 0)
            rt_sleep(TICK_S / 4);
    }
    return !self->abandoned && !self->cause;
}

/* The count follows its row, so that NumPy opens the file at any moment. */
static bool count_row(const roomtail_writer *self)
{
    char digits[32];
    snprintf(digits, sizeof digits, "%*ju", RT_ROWS_COUNT_DIGITS, (uintmax_t)self->written + 1);
    return pwrite(self->file.descriptor, digits, RT_ROWS_COUNT_DIGITS, RT_ROWS_COUNT_AT) > 0;
}

/* One file from its header on, until the ring ends or a write fails. */
static void dump(roomtail_writer *self)
{
    bool counts = self->settings.format == ROOMTAIL_WRITER_CSI;
    if (!write_patiently(self, self->header, self->header_size))
        return;
    for (const item *next; !self->abandoned && (next = rt_ring_front(self->ring, RT_FOR_EVER_S));) {
        if (!write_patiently(self, next->bytes, next->size))
            return;
        if ((counts && next->size && !count_row(self)) || !roomtail_draft_publish(&self->file)) {
            self->cause = errno;
            return;
        }
        self->written += next->size > 0;
        self->served++;
        rt_ring_pop(self->ring);
    }
}

static void leave(roomtail_writer *self)
{
    if (--self->owners > 0)
        return;
    roomtail_draft_close(&self->file);
    if (self->dumper)
        lib.pcap_dump_close(self->dumper);
    else if (self->stage)
        fclose(self->stage);
    rt_ring_destroy(self->ring);
    free(self->staged);
    free(self->header);
    free(self);
}

static void *serve(void *user)
{
    roomtail_writer *self = user;
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL); /* a reader that leaves must not kill the host */
    while (await_reader(self)) {
        dump(self);
        if (self->cause != EPIPE || !self->is_fifo || !self->settings.real_time)
            break;
        close(self->file.descriptor);
        self->file.descriptor = -1;
        self->cause = 0;
    }
    if (self->cause == EPIPE)
        rt_fail(&self->ending, ROOMTAIL_END, "the reader of %s has left", self->name);
    else if (self->cause)
        rt_fail(&self->ending, ROOMTAIL_IO_ERROR, "cannot write %s: %s", self->name,
                strerror(self->cause));
    self->stopped = true;
    leave(self);
    return NULL;
}

static bool open_path(roomtail_writer *self, const char *path, roomtail_error *error)
{
    roomtail_writer_format format = self->settings.format;
    bool standard = strcmp(path, "-") == 0;
    snprintf(self->name, sizeof self->name, "%s", standard ? "stdout" : path);
    if (standard)
        self->file = (roomtail_draft){.descriptor = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0),
                                      .path = strdup(path)};
    else if (!roomtail_draft_open(&self->file, path, &kinds[format], error))
        return false;
    self->is_fifo = !standard && self->file.descriptor < 0;
    self->is_file = self->file.temporary != NULL;
    if (standard && self->file.descriptor < 0)
        rt_fail(error, ROOMTAIL_IO_ERROR, "cannot write stdout: %s", strerror(errno));
    else if (format == ROOMTAIL_WRITER_CSI && (standard || lseek(self->file.descriptor, 0, 0) < 0))
        rt_fail(error, ROOMTAIL_BAD_SETTING,
                "channel estimates need a file, whose header can count them, and %s is none",
                self->name);
    else if (format == ROOMTAIL_WRITER_PCAP && isatty(self->file.descriptor))
        rt_fail(error, ROOMTAIL_BAD_SETTING,
                "%s is a terminal, and a pcap is not text; pipe it, as to `wireshark -k -i -`",
                self->name);
    else
        return true;
    return false;
}

static bool make_header(roomtail_writer *self)
{
    self->stage = open_memstream(&self->staged, &self->staged_size);
    if (!self->stage)
        return false;
    if (self->settings.format == ROOMTAIL_WRITER_CSV) {
        roomtail_csv_header(self->stage);
    } else if (self->settings.format == ROOMTAIL_WRITER_CSI) {
        rt_rows_write_header(self->stage, self->settings.monitor);
    } else {
        pcap_t *format = lib.pcap_open_dead_with_tstamp_precision(
            DLT_IEEE802_11_RADIO, LONGEST_PACKET, PCAP_TSTAMP_PRECISION_NANO);
        if (!format)
            return false;
        self->dumper = lib.pcap_dump_fopen(format, self->stage);
        lib.pcap_close(format);
    }
    if (fflush(self->stage) != 0 || !self->staged_size ||
        !(self->header = malloc(self->staged_size)))
        return false;
    memcpy(self->header, self->staged, self->header_size = self->staged_size);
    rewind(self->stage);
    return true;
}

roomtail_writer *roomtail_writer_create(const char *path, const roomtail_writer_settings *settings,
                                        roomtail_error *error)
{
    if (!rt_check_range(error, "the format", settings->format, 0, ROOMTAIL_WRITER_CSI, "") ||
        (settings->format == ROOMTAIL_WRITER_PCAP && !rt_load_library(&library, error)))
        return NULL;
    roomtail_writer *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->settings = *settings;
    self->owners = 2;
    self->ring = rt_ring_create(BUFFER_BYTES, false, error);
    if (self->ring && open_path(self, path, error)) {
        int cause = make_header(self) ? pthread_create(&self->thread, NULL, serve, self) : ENOMEM;
        if (cause == 0)
            return self;
        rt_fail(error, ROOMTAIL_NO_MEMORY, "cannot start writing %s: %s", path, strerror(cause));
    }
    self->owners = 1;
    leave(self);
    return NULL;
}

static bool is_patient(const roomtail_writer *self)
{
    return !self->settings.real_time &&
           !(self->settings.stop_waiting && self->settings.stop_waiting());
}

/* Queues what is on the stage. */
static void queue(roomtail_writer *self, bool whole)
{
    whole &= fflush(self->stage) == 0;
    size_t size = self->staged_size;
    item *next = NULL;
    for (bool patient = whole; !next && patient && !self->stopped && !self->abandoned;) {
        patient = is_patient(self);
        next = rt_ring_reserve(self->ring, sizeof *next + size, patient ? TICK_S : 0);
    }
    self->offered += size > 0;
    self->dropped += size > 0 && !next;
    self->queued += next != NULL;
    if (next) {
        memcpy(next->bytes, self->staged, next->size = size);
        rt_ring_commit(self->ring, sizeof *next + size);
    }
    rewind(self->stage);
}

static void add_packets(roomtail_writer *self, const roomtail_record *record)
{
    const int64_t per_s = 1000000000;
    int64_t time_ns = record->epoch_ns + llround(1e9 * record->frame->stream_s);
    uint32_t reference = record->body->aggregate ? ++self->aggregates : 0;
    uint8_t packet[LONGEST_PACKET];
    const uint8_t *bytes;
    for (size_t place = 0, length = 0;
         (bytes = roomtail_body_next(record->body, &place, &length));) {
        size_t size = rt_radiotap_write(packet, record->frame, reference);
        size_t kept = length < sizeof packet - size ? length : sizeof packet - size;
        memcpy(packet + size, bytes, kept);
        struct pcap_pkthdr header = {
            .ts = {time_ns / per_s, time_ns % per_s}, .caplen = size + kept, .len = size + length};
        lib.pcap_dump((u_char *)self->dumper, &header, packet);
        queue(self, true);
    }
}

void roomtail_writer_add(roomtail_writer *self, const roomtail_record *record,
                         const roomtail_message *message)
{
    roomtail_writer_format format = self->settings.format;
    if (format == ROOMTAIL_WRITER_PCAP && record->frame && record->body) {
        add_packets(self, record);
    } else if (format == ROOMTAIL_WRITER_CSV && record->estimate && message) {
        queue(self, roomtail_csv_row(self->stage, message->json));
    } else if (format == ROOMTAIL_WRITER_CSI && record->frame) {
        rt_rows_write(self->stage, record);
        queue(self, true);
    }
}

void roomtail_writer_get_status(const roomtail_writer *self, roomtail_writer_status *status)
{
    bool stopped = self->stopped;
    *status = (roomtail_writer_status){.written = self->written};
    status->dropped = stopped || self->abandoned ? self->offered - status->written : self->dropped;
    if (stopped)
        status->ending = self->ending;
}

/* The thread sees that within a tick, unless a disk holds it. */
static void abandon(roomtail_writer *self)
{
    if (self->abandoned)
        return;
    self->abandoned = true;
    rt_ring_close(self->ring);
    for (double until_s = rt_monotonic_s() + LAST_WAIT_S;
         !self->stopped && rt_monotonic_s() < until_s;)
        rt_sleep(1e-3);
}

void roomtail_writer_flush(roomtail_writer *self)
{
    queue(self, true);
    double until_s = rt_monotonic_s() + (self->is_file ? DISK_WAIT_S : LAST_WAIT_S);
    while (!self->stopped && self->served < self->queued &&
           (is_patient(self) || rt_monotonic_s() < until_s))
        rt_sleep(1e-3);
    if (self->served < self->queued)
        abandon(self);
}

void roomtail_writer_destroy(roomtail_writer *self)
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
