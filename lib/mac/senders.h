/* The addresses that have come with a good FCS. */
#ifndef ROOMTAIL_MAC_SENDERS_H
#define ROOMTAIL_MAC_SENDERS_H

#include "phy/data_channel.h"

enum {
    RT_SENDERS = 128,
};

typedef struct {
    uint64_t frames;
    double heard_s;
    double named_s;      /* when a beacon was last read in full, or -infinity */
    double studied_s[2]; /* when a frame was last decoded for its channel: to one, and to a group */
    int studies;
    rt_distortion distortion;
} rt_sender;

typedef struct {
    int count;
    uint64_t keys[RT_SENDERS];
    rt_sender senders[RT_SENDERS];
} rt_senders;

/* NULL if it is not known. */
rt_sender *rt_senders_find(rt_senders *table, const uint8_t address[6]);

/* Finds it, or adds it, if need be in place of another. */
rt_sender *rt_senders_admit(rt_senders *table, const uint8_t address[6]);

#endif
