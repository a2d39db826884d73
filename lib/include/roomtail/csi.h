/* Channel estimates from a NumPy file: the rows that --csi wrote, or a Wi-Fi card's array.
 * docs/guides/csi.md describes both. */
#ifndef ROOMTAIL_CSI_H
#define ROOMTAIL_CSI_H

#include <roomtail/monitor.h>
#include <roomtail/source.h>

ROOMTAIL_BEGIN_DECLS

/* These describe a card's array. Rows describe themselves. */
typedef struct {
    const char *subcarriers; /* as "-28..-1,1..28", or one by one; NULL for rows */
    double spacing_hz;
    double frame_rate_hz; /* an array has no times of its own */
    double frequency_hz;  /* or NaN */
    bool swap_iq;
    uint64_t reserved[8];
} roomtail_csi_settings;

ROOMTAIL_API void roomtail_csi_defaults(roomtail_csi_settings *settings);

/* True for a regular file that holds a structured array. */
ROOMTAIL_API bool roomtail_csi_recognise(const char *path);

/* A source whose buffers are empty: each moves stream time on to the next frame. It changes
 * `monitor` to suit the file: rows bring the settings that they were measured with, and an array
 * gets a memory as long as itself. */
ROOMTAIL_API roomtail_source *roomtail_csi_create(const char *path,
                                                  const roomtail_csi_settings *settings,
                                                  roomtail_monitor_settings *monitor,
                                                  roomtail_error *error);

/* Gives the monitor the frame of the buffer that it has just executed. Frames that it refuses are
 * told of at the end. It does nothing for any other source. */
ROOMTAIL_API void roomtail_csi_feed(roomtail_source *source, roomtail_monitor *monitor);

ROOMTAIL_END_DECLS
#endif
