/* The pieces that a single report and a comparison are both made of. */
#ifndef APPS_REPORT_SECTIONS_H
#define APPS_REPORT_SECTIONS_H

#include "phrases.h"
#include "report/page.h"
#include "report/summary.h"

void part_badge(FILE *out, const roomtail_estimate *estimate);

/* The headline, in its grade's colour, and what is heard on the air. */
void part_headline(FILE *out, const roomtail_estimate *estimate, const char *tag);

/* A notice for each: what was seen, and what to try. */
void part_doubts(FILE *out, const roomtail_estimate *estimate);

/* What to change, as a list; nothing if there is nothing. */
void part_actions(FILE *out, const roomtail_estimate *estimate);

/* A <td> with a value over its interval. */
void part_value_cell(FILE *out, double value, roomtail_interval interval, int decimals,
                     const char *unit);

/* A <td> with a guard's loss over its F_delay, and one with the goodput that it leaves. */
void part_loss_cell(FILE *out, const roomtail_guard *guard);
void part_rate_cell(FILE *out, const roomtail_estimate *estimate, const roomtail_guard *guard);

/* A table of the guard intervals of the link that is judged, or else of the others. */
void part_guards(FILE *out, const roomtail_estimate *estimate, bool main);

/* The verdict, the loss per guard and the plots, as one <section>. */
void part_result(FILE *out, const summary_entry *entry);

/* Several profiles in one plot, under these names; a NULL estimate is left out. */
void part_profiles(FILE *out, const roomtail_estimate *const *estimates, const char *const *names,
                   int count);

void part_history(FILE *out, const history *past);

/* A <section> that leads with the radio's fault, or with the fact that nobody was heard; or
 * nothing. */
void part_trouble(FILE *out, const summary *of);

/* Every transmitter, then the settings, the receiver's health and its warnings. */
void part_transmitters(FILE *out, const summary *of);
void part_conditions(FILE *out, const summary *of);

/* How to read the figures, and what they do not say. */
void part_caveats(FILE *out, summary *const *summaries, int count);

/* The same, for more summaries than are held at once. Starts zeroed. */
typedef struct {
    bool assumed, doubted;
    int count;
} caveats;

void caveats_add(caveats *self, const summary *of);
void caveats_add_estimate(caveats *self, const roomtail_estimate *estimate);
void part_caveats_for(FILE *out, caveats needed);

#endif
