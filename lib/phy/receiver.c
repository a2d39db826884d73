/* Counts samples. It finds no frames yet. */
#include <roomtail/receiver.h>

#include <stdlib.h>

#include "base/fail.h"
#include "base/units.h"

struct roomtail_receiver {
    roomtail_status status;
};

void roomtail_receiver_defaults(roomtail_receiver_settings *settings)
{
    *settings = (roomtail_receiver_settings){.rate_hz = 20e6};
}
roomtail_receiver *roomtail_receiver_create(const roomtail_receiver_settings *settings,
                                            roomtail_frame_callback *on_frame, void *user,
                                            roomtail_error *error)
{
    (void)on_frame, (void)user;
    if (!rt_check_range(error, "the sample rate", settings->rate_hz / 1e6, 20, 250, " MS/s"))
        return NULL;
    roomtail_receiver *receiver = rt_allocate(1, sizeof *receiver, error);
    if (receiver)
        receiver->status =
            (roomtail_status){.rate_hz = settings->rate_hz, .noise_dbfs = NAN, .peak_dbfs = NAN};
    return receiver;
}
void roomtail_receiver_execute(roomtail_receiver *receiver, const roomtail_buffer *buffer)
{
    receiver->status.samples += buffer->count;
    receiver->status.samples_lost += buffer->lost;
    receiver->status.frequency_hz = buffer->frequency_hz;
    receiver->status.gain_db = buffer->gain_db;
    receiver->status.stream_s = (double)(buffer->index + buffer->count) / receiver->status.rate_hz;
}
void roomtail_receiver_flush(roomtail_receiver *receiver)
{
    (void)receiver;
}
void roomtail_receiver_shed(roomtail_receiver *receiver, bool on)
{
    (void)receiver, (void)on;
}
void roomtail_receiver_take_status(roomtail_receiver *receiver, bool final, roomtail_status *status)
{
    *status = receiver->status;
    status->final = final;
}
void roomtail_receiver_destroy(roomtail_receiver *receiver)
{
    free(receiver);
}
