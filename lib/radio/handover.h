/* How a driver in a child process talks with its proxy in the parent.
 *
 * The parent asks for a step over a socket, and the child answers with the same message filled in.
 * From RT_START on, the child receives without being asked: into the lowest free slot of shared
 * memory, which is still in the cache, and then it sends that packet's header. So the radio waits
 * for neither side's turn, and the two share no lock that a dying child could leave held. */
#ifndef ROOMTAIL_RADIO_HANDOVER_H
#define ROOMTAIL_RADIO_HANDOVER_H

#include "base/child.h"
#include "radio/driver.h"

enum {
    RT_SOCKET_DESCRIPTOR = RT_CHILD_DESCRIPTOR, /* in the child */
    RT_LIFELINE_DESCRIPTOR,                     /* a pipe that only the parent holds open */
    RT_SLOTS = 64,                              /* 0.1 s at 20 MS/s */
};

typedef struct {
    atomic_bool full[RT_SLOTS]; /* set by the child, and cleared by the parent */
    _Alignas(64) int16_t slots[RT_SLOTS][2 * RT_BLOCK_SAMPLES];
} rt_shared_slots;

typedef enum {
    RT_STEP_MESSAGE,
    RT_PACKET_MESSAGE,  /* ends before `step` */
    RT_FAILURE_MESSAGE, /* of receiving, which has ended */
} rt_message_kind;

typedef struct {
    char version[16]; /* the library may have been replaced since the parent started */
    rt_message_kind kind;
    rt_packet packet;
    unsigned slot;
    rt_step step;
    int memory; /* the System V identifier of the slots */
    rt_device device;
    roomtail_error error;
} rt_handover;

#define RT_PACKET_MESSAGE_SIZE offsetof(rt_handover, step)

#endif
