/* Holds each trace against the others, so that one stray or damaged file cannot rule the mean. */
#ifndef ROOMTAIL_SWEEP_SCREENING_H
#define ROOMTAIL_SWEEP_SCREENING_H

#include "sweep/campaign.h"

typedef struct {
    enum {
        RT_TRACE_ALIKE,
        RT_TRACE_ODD_LEVEL, /* another measurement: a calibration's thru, or an open cable */
        RT_TRACE_ODD_PROFILE,
        RT_TRACE_NO_ECHOES, /* a thru behind an attenuator */
    } kind;
    double excess_db; /* over the others: of its power, a stretch of its profile, or its echoes */
} rt_oddity;

/* Fills in one for each position. Of two, only the levels are compared. */
bool rt_screen_traces(const rt_campaign *campaign, rt_oddity *oddities, roomtail_error *error);

/* True if the trace has sharp peaks where a room's has sharp nulls, as one has whose losses in dB
 * were read as gains. */
bool rt_trace_is_inverted(const roomtail_trace *trace);

#endif
