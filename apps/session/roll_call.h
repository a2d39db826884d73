/* Who was heard, for when --ssid or --transmitter matches nobody. */
#ifndef APPS_SESSION_ROLL_CALL_H
#define APPS_SESSION_ROLL_CALL_H

#include <roomtail/record.h>
#include <roomtail/tracker.h>

#include "phrases.h"

enum {
    ROLL_CALL_ENTRIES = 64,
};

/* A transmitter has an entry for each of its networks. */
typedef struct {
    uint8_t address[6];
    int ssid_length; /* or -1 */
    uint8_t ssid[ROOMTAIL_SSID_MAX];
    uint64_t frames;
} roll_entry;

/* Starts zeroed, but for the filters. */
typedef struct {
    const roomtail_tracker_settings *filters;
    bool matched;
    int count;
    roll_entry entries[ROLL_CALL_ENTRIES];
} roll_call;

/* A record that a monitor with these filters gave. */
void roll_call_add(roll_call *self, const roomtail_record *record);

/* An estimate that has met no filter yet, as in a log. Returns whether it passes them. */
bool roll_call_admits(roll_call *self, const roomtail_estimate *estimate);

/* Empty if there is no filter, or someone matched. */
phrase roll_call_complaint(roll_call *self);

#endif
