/* What one transmitter offers and what it sends, gathered from its frames. */
#ifndef ROOMTAIL_VERDICT_ACTIVITY_H
#define ROOMTAIL_VERDICT_ACTIVITY_H

#include <roomtail/estimate.h>

#include "theory/mcs.h"

enum {
    RT_MOST_STREAMS = 8,
    RT_WIDTHS = 5, /* 20 to 320 MHz */
};

/* Data frames at one guard interval. Those whose header leaves a value out are not in its list. */
typedef struct {
    float frames;
    float by_mcs[RT_EHT_TOP_MCS + 1], by_streams[RT_MOST_STREAMS], by_width[RT_WIDTHS];
    float tries, retries; /* of MAC frames, as far as retry bits and block acks show them */
    /* By MCS, of those sent on one stream and not steered: read to their end here, and found good.
     */
    float read[RT_HT_TOP_MCS + 1], good[RT_HT_TOP_MCS + 1];
} rt_tally;

/* Starts as zeros. */
typedef struct {
    roomtail_network network;
    roomtail_network_features features;
    roomtail_hosted hosted;
    double gain_db;

    double halved_s; /* when the counts below last lost half their weight */
    rt_tally tallies[ROOMTAIL_GUARDS];
    /* Of clean frames in 20 MHz, to single receivers and to groups: their number, and their SNRs'
     * sum. */
    double level_frames[2], level_sum[2];
} rt_activity;

void rt_activity_add(rt_activity *activity, const roomtail_frame *frame, double memory_s);

/* Adds to the list, since a beacon may have room for only some of them. */
void rt_activity_add_hosted(rt_activity *activity, const roomtail_hosted *listed);

bool rt_activity_hosts(const rt_activity *activity, const char *ssid);

/* The mean of its beacons, or else of its other frames; NaN without either. */
double rt_activity_snr_db(const rt_activity *activity);

/* The highest MCS at which most frames with this guard decode here, and enough of them; or -1. */
int rt_activity_decoded_mcs(const rt_activity *activity, int guard);

/* Fills in the network, the gain and each guard's traffic, in an estimate that has its time. */
void rt_activity_describe(const rt_activity *activity, double memory_s,
                          roomtail_estimate *estimate);

#endif
