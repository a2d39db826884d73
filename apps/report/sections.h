/* The pieces that a single report and a comparison are both made of. */
#ifndef APPS_REPORT_SECTIONS_H
#define APPS_REPORT_SECTIONS_H

#include "report/page.h"
#include "report/summary.h"

/* Text that lasts to the end of the expression that asked for it. */
typedef struct {
    char text[192];
} phrase;

/* "9.1 dB"; or for a bound its telling end, rounded outwards; or a dash. */
phrase phrase_value(double value, roomtail_interval interval, int decimals, const char *unit);

/* "8.5 to 9.7", "bound", or nothing. */
phrase phrase_range(double value, roomtail_interval interval, int decimals);

/* The network's name if it has one, or else the address. */
phrase phrase_name(const roomtail_estimate *estimate);

/* The name, the address and the frequency. */
phrase phrase_sender(const roomtail_estimate *estimate);

phrase phrase_duration(double seconds);

/* When the stream began; empty if it has no clock. */
phrase phrase_start(const summary *of);

void part_badge(FILE *out, const roomtail_estimate *estimate);

/* A <td> with a value over its interval. */
void part_value_cell(FILE *out, double value, roomtail_interval interval, int decimals,
                     const char *unit);

/* A <td> with a guard's loss, and one with the rate that it leaves. */
void part_loss_cell(FILE *out, const roomtail_guard *guard);
void part_rate_cell(FILE *out, const roomtail_guard *guard);

const char *part_standard(int fft_size);

/* The verdict, the loss per guard and the plots, as one <section>. */
void part_result(FILE *out, const summary_entry *entry);

/* Several profiles in one plot, under these names; a NULL estimate is left out. */
void part_profiles(FILE *out, const roomtail_estimate *const *estimates, const char *const *names,
                   int count);

void part_history(FILE *out, const history *past);

/* Every transmitter, then the settings, the receiver's health and its warnings. */
void part_transmitters(FILE *out, const summary *of);
void part_conditions(FILE *out, const summary *of);

/* How to read the figures, and what they do not say. */
void part_caveats(FILE *out, summary *const *summaries, int count);

#endif
