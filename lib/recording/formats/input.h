/* Bytes from a file, a pipe or a member of an archive, with a look ahead. */
#ifndef ROOMTAIL_RECORDING_FORMATS_INPUT_H
#define ROOMTAIL_RECORDING_FORMATS_INPUT_H

#include <sys/types.h>

#include <roomtail/error.h>

#include "base/words.h"

#define RT_UNKNOWN UINT64_MAX /* a size or count that only the end of the input will tell */

enum {
    RT_INPUT_FAILED = -1,
    RT_INPUT_IDLE = -2, /* a pipe stayed silent for 0.1 s */
};

typedef struct rt_input rt_input;

/* For a container whose samples are not stored as plain bytes. Failures go into `failure`. */
typedef struct {
    ssize_t (*read)(rt_input *input, void *bytes, size_t size);
    bool (*restart)(rt_input *input);
    void (*destroy)(void *state);
} rt_decoding;

/* Noise packs to a tenth at best, and the log of an unchanging room to a hundredth. */
#define RT_EXPANDS_TOO_FAR "unpacks to more than the limit of 64 MiB and 200 times its size"
static inline uint64_t rt_most_unpacked(uint64_t packed_bytes)
{
    return (UINT64_C(1) << 26) + 200 * packed_bytes;
}

struct rt_input {
    char *name; /* for messages */
    bool rewinds;
    uint64_t size; /* when it was opened, or RT_UNKNOWN */
    uint64_t position;
    roomtail_error failure; /* why a read or seek failed; ROOMTAIL_OK if the input merely ended */

    int descriptor;
    off_t origin; /* stdin may start in the middle of a file */
    bool packed;  /* or a member of an archive: its bytes are not the file's */
    bool damaged; /* `failure` is that it could be unpacked no further */
    struct archive *archive;
    /* In its place: libarchive drops the last 64 KiB of a file that is cut. */
    struct gzFile_s *gzip;
    char *member;
    uint8_t *ahead;
    size_t ahead_used, ahead_size;
    bool expansion_limited; /* by rt_most_unpacked */

    const rt_decoding *decoding; /* or NULL */
    void *state;
    rt_input *inner; /* what it decodes */
};

/* "-" is stdin. */
rt_input *rt_input_open(const char *path, roomtail_error *error);

/* The same, but a file that gzip, xz or zstd has packed gives its contents. */
rt_input *rt_input_open_unpacked(const char *path, roomtail_error *error);

/* By its first bytes; and the length of a name without such an ending. */
bool rt_is_packed(const uint8_t *head, size_t size);
size_t rt_unpacked_length(const char *name);

/* Turns the input of a tar or zip archive, or of a member, into that of the one member whose name
 * ends so. */
bool rt_input_enter_member(rt_input *input, const char *ending, roomtail_error *error);

/* From now on, the input gives what `decoding` makes of its `inner` one. It takes the state. */
bool rt_input_decode(rt_input *input, const rt_decoding *decoding, void *state);

/* Up to `size` bytes. Returns their number, 0 at the end, or one of the codes above. */
ssize_t rt_input_read(rt_input *input, void *bytes, size_t size);

/* Waits for `size` bytes, and returns fewer only at the end or on failure. */
size_t rt_input_fill(rt_input *input, void *bytes, size_t size);

/* As rt_input_fill, but leaves them unread. They are valid until the next call on the input. */
size_t rt_input_peek(rt_input *input, const uint8_t **bytes, size_t size);

/* Backwards only if the input rewinds. Past the end is no failure: reads then give 0. */
bool rt_input_seek(rt_input *input, uint64_t position);

void rt_input_close(rt_input *input);

/* Fails with "NAME: ...", or with the input's own failure if it has one. Returns false. */
bool rt_malformed(const rt_input *input, roomtail_error *error, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
