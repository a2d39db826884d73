/* A thread that runs one channel's receiver, and holds its frames back for the caller's thread. */
#ifndef ROOMTAIL_MONITOR_CHANNEL_WORKER_H
#define ROOMTAIL_MONITOR_CHANNEL_WORKER_H

#include <roomtail/receiver.h>

typedef struct rt_channel_worker rt_channel_worker;

typedef void rt_held_frame_callback(const roomtail_frame *frame, const roomtail_body *body,
                                    void *user);

/* NULL if this process has only one core, or no thread can be had. */
rt_channel_worker *rt_channel_worker_create(roomtail_receiver *receiver);

/* The buffer is borrowed until rt_channel_worker_finish. */
void rt_channel_worker_start(rt_channel_worker *worker, const roomtail_buffer *buffer);

/* For the receiver's callback. False if the worker, which may be NULL, has not been started. */
bool rt_channel_worker_hold(rt_channel_worker *worker, const roomtail_frame *frame,
                            const roomtail_body *body);

/* Waits for the buffer's end, and calls back with the frames in their order. */
void rt_channel_worker_finish(rt_channel_worker *worker, rt_held_frame_callback *on_frame,
                              void *user);

void rt_channel_worker_destroy(rt_channel_worker *worker);

#endif
