/* All that a report needs of one stream, gathered from its records in bounded memory. */
#ifndef APPS_REPORT_SUMMARY_H
#define APPS_REPORT_SUMMARY_H

#include <roomtail/monitor.h>
#include <roomtail/source.h>

#include "estimates.h"
#include "report/history.h"

enum {
    SUMMARY_ENTRIES = 128, /* then the least heard makes room */
    SUMMARY_WARNINGS = 24,
};

typedef struct {
    roomtail_estimate estimate; /* the newest */
    history history;
} summary_entry;

typedef struct {
    const char *name; /* the sensor's; borrowed */
    roomtail_source_info source;
    roomtail_tracker_settings settings;
    int64_t epoch_ns;
    double stream_s;
    bool from_log; /* so of the settings, only the filters are known */
    bool crowded;  /* some transmitters had to make room */
    int entry_count, status_count, warning_count;
    summary_entry entries[SUMMARY_ENTRIES];
    roomtail_status statuses[ROOMTAIL_MAX_CHANNELS];
    int room_count;
    roomtail_room_estimate rooms[ROOMTAIL_MAX_CHANNELS];
    roomtail_warning warnings[SUMMARY_WARNINGS]; /* each that was ever raised */
} summary;

/* Freed with free. */
summary *summary_create(const char *name, const roomtail_source_info *source,
                        const roomtail_tracker_settings *settings);

/* Returns the entry that took an estimate; otherwise NULL. */
const summary_entry *summary_add(summary *self, const roomtail_record *record);

/* For qsort on entries: the more telling comes first. */
int summary_order(const void *first, const void *second);

/* Puts the entries in order, the most telling first. */
void summary_rank(summary *self);

/* Chooses the entry by which each of these ranked summaries is compared: one transmitter's, if all
 * measured it, and otherwise the first of each. NULL where a summary has none. Returns true in the
 * first case. */
bool summary_match(summary *const *summaries, int count, const summary_entry **chosen);

#endif
