/* The pieces that the reports, the comparisons and the live pages are made of. */
#ifndef APPS_REPORT_SECTIONS_H
#define APPS_REPORT_SECTIONS_H

#include "phrases.h"
#include "report/page.h"
#include "report/summary.h"

/* A list of these ends with {0}. */
typedef struct {
    quantity what;
    bool wide; /* left out at the width of a phone */
} column;

/* A <th>, or a <td>, for each. The estimate may be NULL, and a guard that is NULL is the one in
 * use. */
void part_headings(FILE *out, const column *columns);
void part_cells(FILE *out, const column *columns, const roomtail_estimate *estimate,
                const roomtail_guard *guard);

/* The class of its badge: "good", "caution" or none. */
const char *tone_of(const roomtail_estimate *estimate);

void part_badge(FILE *out, const roomtail_estimate *estimate);

/* What to change, and a notice for each doubt. */
void part_advice(FILE *out, const roomtail_estimate *estimate);

/* Who was heard, the verdict and the main figures. The headline is left out where it only repeats
 * the radio's `fault`, which may be NULL. */
void part_verdict(FILE *out, const roomtail_estimate *estimate, const char *fault);

/* A table of the guard intervals of the link that is judged, or else of the others. */
void part_guards(FILE *out, const roomtail_estimate *estimate, bool main);

/* Both tables, the second of them folded away. */
void part_all_guards(FILE *out, const roomtail_estimate *estimate);

/* The profile, beside what else is known. */
void part_details(FILE *out, const roomtail_estimate *estimate);

/* Several profiles in one plot, under these names; a NULL estimate is left out. */
void part_profiles(FILE *out, const roomtail_estimate *const *estimates, const char *const *names,
                   int count);

/* The reverberation time over time, and the loss if wanted. Times count back from `now_s`; or if
 * that is NaN, from the start. */
void part_history(FILE *out, const history *past, double now_s, bool with_loss);

/* The room's headline, its doubts and what it rests on. */
void part_room(FILE *out, const roomtail_room_estimate *room);

/* A <section> with the radio's fault as its headline; nothing for NULL. */
void part_fault(FILE *out, const char *fault);

/* As <section>s: any fault, the rooms, up to `in_full` transmitters, and a table of them all. */
void part_results(FILE *out, const summary *of, int in_full);

/* A table of every transmitter, whose figures are in these columns. */
extern const column TRANSMITTER_COLUMNS[];
void part_transmitters(FILE *out, const summary *of);

void part_health(FILE *out, const roomtail_status *status);

/* The settings, the receiver's health and its warnings. */
void part_conditions(FILE *out, const summary *of);

/* Which of the notes on how to read the figures are needed. Starts zeroed. */
typedef struct {
    bool assumed, doubted;
    int count;
} caveats;

void caveats_add(caveats *self, const summary *of);
void caveats_add_estimate(caveats *self, const roomtail_estimate *estimate);
void part_caveats(FILE *out, caveats needed);

#endif
