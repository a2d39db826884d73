/* One measurement of one spot, and the file that keeps it.
 *
 * That file is a log, as --json writes them and `replay` reads them. Its first line says how the
 * measurement was made. The final estimates follow, led by the one that stands for the spot, and
 * then the final statuses. */
#ifndef APPS_SURVEY_STORE_TAKE_H
#define APPS_SURVEY_STORE_TAKE_H

#include <jansson.h>

#include "report/summary.h"

typedef enum {
    ENDING_RECORDING, /* it was all read */
    ENDING_NARROW,
    ENDING_LOOKS,
    ENDING_TIME,
    ENDING_HAND,
    ENDING_CUT,
    ENDINGS,
} take_ending;

/* Starts zeroed. */
typedef struct {
    summary *summary;
    char *estimates[SUMMARY_ENTRIES]; /* the message of each of its entries */
    char *statuses[ROOMTAIL_MAX_CHANNELS];
    take_ending ending;
    bool recorded; /* all its frames are in its recording */
} take;

void take_add(take *self, const roomtail_record *record, const char *message);

/* The place of the entry that stands for the spot; -1 if nobody was heard. That is the access point
 * which a client would join: the strongest of those that were heard throughout. */
int take_lead(const summary *heard);

bool take_write(const take *self, const char *path, roomtail_error *error);

/* The lead is then the first entry. `brief` stops after it. Clear the take after a failure too. */
bool take_read(take *self, const char *path, bool brief, roomtail_error *error);

/* Each that was ever raised, as a status lists them. */
json_t *take_warnings(const take *self);

/* Such as "by itself, once the interval was narrow enough". */
const char *take_ending_text(take_ending ending);

void take_clear(take *self);

#endif
