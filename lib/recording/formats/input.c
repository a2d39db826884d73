#include "recording/formats/input.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <archive.h>
#include <archive_entry.h>
#include <zlib.h>

#include "base/fail.h"
#include "base/loading.h"

/* clang-format off */
#define FUNCTIONS(X) \
    X(archive_entry_filetype) X(archive_entry_pathname) X(archive_entry_size) \
    X(archive_entry_size_is_set) X(archive_error_string) X(archive_filter_bytes) \
    X(archive_read_data) X(archive_read_free) X(archive_read_new) X(archive_read_next_header) \
    X(archive_read_open_fd) X(archive_read_support_filter_gzip) \
    X(archive_read_support_filter_zstd) \
    X(archive_read_support_filter_xz) X(archive_read_support_format_raw) \
    X(archive_read_support_format_tar) X(archive_read_support_format_zip)
/* clang-format on */
RT_DEFINE_LIBRARY("libarchive", ARCHIVE, FUNCTIONS);

enum {
    BLOCK_BYTES = 1 << 16,
    PIPE_BYTES = 1 << 20, /* the most that Linux grants unasked: 13 ms of ci16 at 20 MS/s */
    MAX_MEMBERS = 10000,
};

static ssize_t failed(rt_input *self, const char *cause)
{
    rt_fail(&self->failure, ROOMTAIL_IO_ERROR, "cannot read %s: %s", self->name,
            cause ? cause : "it is damaged");
    return RT_INPUT_FAILED;
}

static bool refuse(rt_input *self, const char *cause)
{
    failed(self, cause);
    return false;
}

static rt_input *abandon(rt_input *self, roomtail_error *error)
{
    if (error)
        *error = self->failure;
    rt_input_close(self);
    return NULL;
}

rt_input *rt_input_open(const char *path, roomtail_error *error)
{
    rt_input *self = rt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    bool standard = strcmp(path, "-") == 0;
    self->name = strdup(standard ? "stdin" : path);
    self->descriptor =
        standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat file;
    if (!self->name) {
        rt_fail(&self->failure, ROOMTAIL_NO_MEMORY, "out of memory");
    } else if (self->descriptor < 0 || fstat(self->descriptor, &file) != 0) {
        failed(self, strerror(errno));
    } else if (S_ISDIR(file.st_mode)) {
        failed(self, "it is a folder; name a recording in it");
    } else if (isatty(self->descriptor)) {
        rt_fail(&self->failure, ROOMTAIL_BAD_SETTING, "%s is a terminal; pipe samples into it",
                self->name);
    } else {
        self->rewinds = S_ISREG(file.st_mode);
        self->origin = self->rewinds ? lseek(self->descriptor, 0, SEEK_CUR) : 0;
        self->size = self->rewinds ? (uint64_t)(file.st_size - self->origin) : RT_UNKNOWN;
        if (self->rewinds) /* which keeps any roomtail_draft from replacing it */
            flock(self->descriptor, LOCK_SH | LOCK_NB);
        if (S_ISFIFO(file.st_mode))
            fcntl(self->descriptor, F_SETPIPE_SZ, PIPE_BYTES);
        return self;
    }
    return abandon(self, error);
}

static bool restart_archive(rt_input *self)
{
    if (!rt_load_library(&library, &self->failure))
        return false;
    lib.archive_read_free(self->archive);
    gzclose(self->gzip);
    self->gzip = NULL;
    self->packed = true;
    self->archive = lib.archive_read_new();
    self->position = 0;
    if (!self->archive || lseek(self->descriptor, 0, SEEK_SET) != 0)
        return refuse(self, strerror(errno));
    if (self->member) {
        lib.archive_read_support_format_tar(self->archive);
        lib.archive_read_support_format_zip(self->archive);
    } else {
        lib.archive_read_support_format_raw(self->archive);
    }
    lib.archive_read_support_filter_gzip(self->archive);
    lib.archive_read_support_filter_xz(self->archive);
    lib.archive_read_support_filter_zstd(self->archive);
    if (lib.archive_read_open_fd(self->archive, self->descriptor, BLOCK_BYTES) != ARCHIVE_OK)
        return refuse(self, lib.archive_error_string(self->archive));
    return true;
}

static uint64_t most_unpacked(const rt_input *self)
{
    struct stat file;
    return rt_most_unpacked(fstat(self->descriptor, &file) == 0 ? file.st_size : 0);
}

/* Stops at the next file whose name has the member's ending. macOS adds a "._" twin to each. */
static bool next_match(rt_input *self)
{
    struct archive_entry *entry = NULL;
    for (int i = 0; i < MAX_MEMBERS; i++) {
        int status = lib.archive_read_next_header(self->archive, &entry);
        if (status == ARCHIVE_EOF)
            return false;
        if (status < ARCHIVE_WARN)
            return refuse(self, lib.archive_error_string(self->archive));
        /* Even passing over a member unpacks it. */
        if (self->expansion_limited &&
            (uint64_t)lib.archive_entry_size(entry) > most_unpacked(self))
            return refuse(self, "it " RT_EXPANDS_TOO_FAR);
        const char *name = lib.archive_entry_pathname(entry);
        if (!self->member ||
            (name && lib.archive_entry_filetype(entry) == AE_IFREG &&
             strlen(name) >= strlen(self->member) &&
             !strcasecmp(name + strlen(name) - strlen(self->member), self->member) &&
             strncmp(rt_base_name(name), "._", 2) != 0)) {
            self->size = lib.archive_entry_size_is_set(entry)
                             ? (uint64_t)lib.archive_entry_size(entry)
                             : RT_UNKNOWN;
            return true;
        }
    }
    return refuse(self, "it has over 10000 members");
}

static void drop_ahead(rt_input *self)
{
    free(self->ahead);
    self->ahead = NULL;
    self->ahead_used = self->ahead_size = 0;
}

bool rt_input_enter_member(rt_input *self, const char *ending, roomtail_error *error)
{
    drop_ahead(self);
    free(self->member);
    self->member = strdup(ending);
    int matches = 0;
    if (!self->rewinds)
        refuse(self, "an archive must be a file, and not a pipe");
    else if (self->member && restart_archive(self))
        while (matches < 2 && next_match(self))
            matches++;
    /* An archive that was cut short still gives what comes before the cut. */
    if (matches == 1 && restart_archive(self) && next_match(self)) {
        self->failure.result = ROOMTAIL_OK;
        return true;
    }
    if (self->failure.result == ROOMTAIL_OK)
        rt_fail(&self->failure, ROOMTAIL_BAD_INPUT,
                matches ? "%s holds several %s files; unpack it, and name one recording"
                        : "%s holds no %s file",
                self->name, ending);
    return !rt_fail(error, self->failure.result, "%s", self->failure.message);
}

bool rt_input_decode(rt_input *self, const rt_decoding *decoding, void *state)
{
    rt_input *inner = malloc(sizeof *inner);
    char *name = strdup(self->name);
    if (!inner || !name) {
        free(inner);
        free(name);
        decoding->destroy(state);
        return false;
    }
    *inner = *self;
    *self = (rt_input){.name = name,
                       .rewinds = inner->rewinds,
                       .size = RT_UNKNOWN,
                       .descriptor = -1,
                       .decoding = decoding,
                       .state = state,
                       .inner = inner};
    return true;
}

bool rt_is_packed(const uint8_t *head, size_t size)
{
    /* gzip, xz, zstd, and the frame that pzstd puts first. */
    static const char *const marks[] = {"\x1f\x8b\x08", "\3757zXZ", "\x28\xb5\x2f\xfd", "P*M\x18"};
    bool found = false;
    for (size_t n = 0; n < sizeof marks / sizeof *marks && size >= 5; n++)
        found |= memcmp(head, marks[n], strlen(marks[n])) == 0;
    return found;
}

size_t rt_unpacked_length(const char *name)
{
    return strlen(name) - rt_ending(name, ".gz .xz .zst .zstd");
}

rt_input *rt_input_open_unpacked(const char *path, roomtail_error *error)
{
    rt_input *self = rt_input_open(path, error);
    uint8_t head[5] = {0};
    if (!self || !self->rewinds || self->origin != 0 ||
        pread(self->descriptor, head, sizeof head, 0) < 0 || !rt_is_packed(head, sizeof head))
        return self;
    self->expansion_limited = self->packed = true;
    self->size = RT_UNKNOWN;
    if (head[0] == 0x1f
            ? (self->gzip = gzdopen(fcntl(self->descriptor, F_DUPFD_CLOEXEC, 0), "r")) != NULL
            : restart_archive(self) && next_match(self))
        return self;
    if (self->failure.result == ROOMTAIL_OK)
        failed(self, NULL);
    return abandon(self, error);
}

static ssize_t read_unpacked(rt_input *self, void *bytes, size_t size)
{
    int fault = Z_OK;
    ssize_t got = self->gzip ? gzread(self->gzip, bytes, size < PIPE_BYTES ? size : PIPE_BYTES)
                             : lib.archive_read_data(self->archive, bytes, size);
    if (self->gzip && got == 0)
        gzerror(self->gzip, &fault);
    self->damaged = got < 0 || fault != Z_OK;
    if (self->damaged)
        return failed(self, self->gzip ? "it is cut short or damaged"
                                       : lib.archive_error_string(self->archive));
    /* libarchive's filter 0 gives the unpacked bytes, and filter -1 takes the file's. */
    uint64_t given = self->gzip ? gztell(self->gzip) : lib.archive_filter_bytes(self->archive, 0);
    uint64_t taken =
        self->gzip ? gzoffset(self->gzip) : lib.archive_filter_bytes(self->archive, -1);
    if (self->expansion_limited && given > rt_most_unpacked(taken))
        return failed(self, "it " RT_EXPANDS_TOO_FAR);
    return got;
}

static ssize_t read_beneath(rt_input *self, void *bytes, size_t size)
{
    if (self->decoding)
        return self->decoding->read(self, bytes, size);
    if (self->packed)
        return read_unpacked(self, bytes, size);
    struct pollfd wanted = {.fd = self->descriptor, .events = POLLIN};
    if (!self->rewinds && poll(&wanted, 1, 100) <= 0)
        return RT_INPUT_IDLE;
    ssize_t got = read(self->descriptor, bytes, size);
    if (got >= 0)
        return got;
    return errno == EINTR || errno == EAGAIN ? RT_INPUT_IDLE : failed(self, strerror(errno));
}

ssize_t rt_input_read(rt_input *self, void *bytes, size_t size)
{
    size_t waiting = self->ahead_size - self->ahead_used;
    ssize_t got = 0;
    if (waiting) {
        got = (ssize_t)(waiting < size ? waiting : size);
        memcpy(bytes, self->ahead + self->ahead_used, got);
        self->ahead_used += got;
        if (self->ahead_used == self->ahead_size)
            drop_ahead(self);
    } else {
        got = self->failure.result ? RT_INPUT_FAILED : read_beneath(self, bytes, size);
    }
    self->position += got > 0 ? got : 0;
    return got;
}

static size_t fill_with(ssize_t (*reader)(rt_input *, void *, size_t), rt_input *self,
                        uint8_t *bytes, size_t size)
{
    size_t have = 0;
    while (have < size) {
        ssize_t got = reader(self, bytes + have, size - have);
        if (got == 0 || got == RT_INPUT_FAILED)
            break;
        have += got > 0 ? got : 0;
    }
    return have;
}

size_t rt_input_fill(rt_input *self, void *bytes, size_t size)
{
    return fill_with(rt_input_read, self, bytes, size);
}

size_t rt_input_peek(rt_input *self, const uint8_t **bytes, size_t size)
{
    size_t waiting = self->ahead_size - self->ahead_used;
    uint8_t *more = waiting < size ? realloc(self->ahead, self->ahead_used + size) : NULL;
    if (more) {
        self->ahead = more;
        waiting += fill_with(read_beneath, self, more + self->ahead_size, size - waiting);
        self->ahead_size = self->ahead_used + waiting;
    }
    *bytes = self->ahead ? self->ahead + self->ahead_used : NULL;
    return waiting < size ? waiting : size;
}

bool rt_input_seek(rt_input *self, uint64_t position)
{
    if (position == self->position)
        return true;
    if (self->rewinds && !self->packed && !self->decoding) {
        drop_ahead(self);
        self->position = position;
        /* File systems refuse offsets that no file of theirs can reach. */
        if (position > INT64_MAX / 2 ||
            lseek(self->descriptor, self->origin + (off_t)position, SEEK_SET) < 0)
            lseek(self->descriptor, 0, SEEK_END);
        return true;
    }
    if (position < self->position) {
        drop_ahead(self);
        if (!self->rewinds)
            return refuse(self, "a pipe cannot be read twice");
        self->position = 0;
        self->failure.result = ROOMTAIL_OK; /* what lies before a fault can be read again */
        if (self->decoding ? !self->decoding->restart(self)
            : self->gzip   ? gzrewind(self->gzip) != 0
                           : !restart_archive(self) || !next_match(self))
            return false;
    }
    uint8_t skipped[4096];
    for (uint64_t left = 0; (left = position - self->position) > 0;)
        if (rt_input_fill(self, skipped, left < sizeof skipped ? left : sizeof skipped) == 0)
            break;
    return self->failure.result == ROOMTAIL_OK;
}

void rt_input_close(rt_input *self)
{
    if (!self)
        return;
    if (self->decoding)
        self->decoding->destroy(self->state);
    rt_input_close(self->inner);
    if (self->archive)
        lib.archive_read_free(self->archive);
    gzclose(self->gzip);
    if (self->descriptor >= 0)
        close(self->descriptor);
    free(self->ahead);
    free(self->member);
    free(self->name);
    free(self);
}

bool rt_malformed(const rt_input *input, roomtail_error *error, const char *format, ...)
{
    char cause[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (input->failure.result != ROOMTAIL_OK)
        rt_fail(error, input->failure.result, "%s", input->failure.message);
    else
        rt_fail(error, ROOMTAIL_BAD_INPUT, "%s: %s", input->name, cause);
    return false;
}
