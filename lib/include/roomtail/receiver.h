/* A streaming 802.11 receiver for one 20 MHz channel: samples in, frames out. */
#ifndef ROOMTAIL_RECEIVER_H
#define ROOMTAIL_RECEIVER_H

#include <roomtail/buffer.h>
#include <roomtail/error.h>
#include <roomtail/frame.h>
#include <roomtail/status.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_MIN_RATE_HZ 20e6
#define ROOMTAIL_MAX_RATE_HZ 250e6        /* of a radio */
#define ROOMTAIL_MAX_INPUT_RATE_HZ 1000e6 /* of a receiver, and so of an instrument's recording */

/* Drivers report 20 MS/s as 19999999, or as their clock's nearest step. A rate that is under it by
 * no more than two Wi-Fi clocks may differ is taken for it. */
#define ROOMTAIL_RATE_TOLERANCE 40e-6

typedef struct roomtail_receiver roomtail_receiver;

typedef struct {
    double rate_hz;
    double offset_hz; /* of the Wi-Fi channel from the stream's centre */
    bool decode_all;  /* read every body to its FCS; otherwise a known sender's header is enough */
    bool unscaled;    /* floats in unknown units: only a limit that they show is clipping */
    uint64_t reserved[16];
} roomtail_receiver_settings;

/* The frame is borrowed for the length of the call. */
typedef void roomtail_frame_callback(const roomtail_frame *frame, void *user);

ROOMTAIL_API void roomtail_receiver_defaults(roomtail_receiver_settings *settings);

ROOMTAIL_API roomtail_receiver *roomtail_receiver_create(const roomtail_receiver_settings *settings,
                                                         roomtail_frame_callback *on_frame,
                                                         void *user, roomtail_error *error);

/* Calls back for each frame, in order, once enough of it is read: within 6 ms of stream time after
 * its start, and often before its end. An 802.11b frame that is longer may take until its end. A
 * gap, or a new frequency or gain, first flushes what came before it. */
ROOMTAIL_API void roomtail_receiver_execute(roomtail_receiver *receiver,
                                            const roomtail_buffer *buffer);

/* During the callback, the frame's body if that has a good FCS; otherwise NULL. */
ROOMTAIL_API const roomtail_body *roomtail_receiver_get_body(const roomtail_receiver *receiver);

/* Ends the run of samples: frames still waiting for more are reported as they stand. */
ROOMTAIL_API void roomtail_receiver_flush(roomtail_receiver *receiver);

/* While on, frames give their channel and header, but no whole body is read. For a host that has
 * fallen behind. */
ROOMTAIL_API void roomtail_receiver_shed(roomtail_receiver *receiver, bool on);

/* Fills in the status with its warnings, and starts the next period for its shares. */
ROOMTAIL_API void roomtail_receiver_take_status(roomtail_receiver *receiver, bool final,
                                                roomtail_status *status);

ROOMTAIL_API void roomtail_receiver_destroy(roomtail_receiver *receiver);

ROOMTAIL_END_DECLS
#endif
