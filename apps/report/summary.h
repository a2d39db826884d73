/* All that a report needs of one stream, gathered from its records in bounded memory. */
#ifndef APPS_REPORT_SUMMARY_H
#define APPS_REPORT_SUMMARY_H

#include <roomtail/monitor.h>
#include <roomtail/source.h>

#include "report/history.h"

enum {
    SURVEY_ENTRIES = 128, /* then the least heard makes room */
    SURVEY_WARNINGS = 24,
    USUAL_GUARD = 1, /* 800 ns at FFT size 64 */
};

typedef struct {
    roomtail_estimate estimate; /* the newest */
    history history;
} survey_entry;

typedef struct {
    const char *name; /* the sensor's; borrowed */
    roomtail_source_info source;
    roomtail_tracker_settings settings;
    int64_t epoch_ns;
    double stream_s;
    bool crowded; /* some transmitters had to make room */
    int entry_count, status_count, warning_count;
    survey_entry entries[SURVEY_ENTRIES];
    roomtail_status statuses[ROOMTAIL_MAX_CHANNELS];
    roomtail_warning warnings[SURVEY_WARNINGS]; /* each that was ever raised */
} survey;

/* NULL if out of memory. Freed with free. */
survey *survey_create(const char *name, const roomtail_source_info *source,
                      const roomtail_tracker_settings *settings);

void survey_add(survey *self, const roomtail_record *record);

/* Puts the entries in order, the most telling first. */
void survey_rank(survey *self);

/* Chooses the entry by which each of these ranked surveys is compared: one transmitter's, if all
 * measured it, and otherwise the first of each. NULL where a survey has none. Returns true in the
 * first case. */
bool survey_match(survey *const *surveys, int count, const survey_entry **chosen);

#endif
