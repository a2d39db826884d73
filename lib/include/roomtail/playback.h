/* A recording as a source: SigMF, raw samples, or the file of an SDR program or an instrument.
 * docs/reference/formats.md lists what is read. */
#ifndef ROOMTAIL_PLAYBACK_H
#define ROOMTAIL_PLAYBACK_H

#include <roomtail/monitor.h>
#include <roomtail/source.h>

ROOMTAIL_BEGIN_DECLS

/* The first four supply what a file does not say. Where it says otherwise they win, with a notice.
 */
typedef struct {
    const char *format;  /* such as "ci16", "cf32_be" or "cu8"; or NULL */
    double rate_hz;      /* or NaN */
    double frequency_hz; /* at the centre of the recording; or NaN */
    double full_scale;   /* of floats; NaN takes 1 if the first samples fit that, else none */
    double
        wifi_channel_hz; /* taken as the centre if that is unknown, and the rate leaves no choice */
    int channel;         /* of a file that holds several, from 0; -1 is the first, with a notice */
    bool swap_iq;
    bool loop;            /* start again at the end, while stream time runs on */
    bool follow;          /* wait at the end for as long as the file keeps growing */
    const char *variable; /* of a MAT-file; NULL takes the largest that can be samples */
    double start_s;       /* of stream time that is passed over */
    int skip_bytes;       /* passed over after that: an unknown header, or half a sample */
    int channel_count;    /* interleaved in a file that does not say so; or 0 */
    int bits;             /* of a converter that fills only the low ones of each integer; or 0 */
    bool mapped; /* faster, but the caller must handle SIGBUS: see roomtail_playback_rescue */
    uint8_t spare[3];
    /* The samples by which Q is late, from -4 to 4. NaN finds it, in a file that can be read twice.
     */
    double iq_skew;
    uint64_t reserved[11];
} roomtail_playback_settings;

ROOMTAIL_API void roomtail_playback_defaults(roomtail_playback_settings *settings);

/* "-" is stdin. Stream time starts at 0. Reads give ROOMTAIL_CI16 for integers of up to 16 bits,
 * and ROOMTAIL_CF32 for everything else. */
ROOMTAIL_API roomtail_source *roomtail_playback_create(const char *path,
                                                       const roomtail_playback_settings *settings,
                                                       roomtail_error *error);

/* Starts again, as if nothing had been read. False, and nothing changes, for a pipe. */
ROOMTAIL_API bool roomtail_playback_rewind(roomtail_source *source);

/* If a roomtail recorder wrote the file: overwrites the channels, schedule and calibration in
 * `settings` with those that it was measuring with, and returns true. */
ROOMTAIL_API bool roomtail_playback_recall(const roomtail_source *source,
                                           roomtail_monitor_settings *settings);

/* With `mapped`, buffers point into the file itself. If it is cut short or its disk fails, using
 * one raises SIGBUS. Call this from that signal's handler, with its si_addr. If it returns true,
 * the handler can return: that buffer now holds zeros, and the source's next read fails. */
ROOMTAIL_API bool roomtail_playback_rescue(const void *address);

ROOMTAIL_END_DECLS
#endif
