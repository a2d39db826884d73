/* What predictions and sweeps share about the link that they judge. */
#ifndef ROOMTAIL_THEORY_LINK_SETTINGS_H
#define ROOMTAIL_THEORY_LINK_SETTINGS_H

#include <roomtail/prediction.h>

/* Beyond this share of D_FFT, tau_r takes (13), (20) and (21) over 0.5 dB off (section III-B). */
#define RT_CLOSED_FORM_RANGE 0.2

bool rt_link_check(const roomtail_link *link, roomtail_error *error);

double rt_link_loss_db(const roomtail_link *link, double f_delay_db);

/* All that follows from F_delay, its interval, the path gain and tau_r, any of which may be NaN.
 * The basis and the outage are left for the caller. */
roomtail_guard rt_link_judge(const roomtail_link *link, const roomtail_ofdm *ofdm,
                             double f_delay_db, roomtail_interval f_delay_ci_db, double path_gain,
                             double tau_r_ns);

/* Adds to a list of ROOMTAIL_MAX_WARNINGS, unless it is full or has that code. */
void rt_add_warning(roomtail_warning *warnings, int *count, const char *code, const char *format,
                    ...) __attribute__((format(printf, 4, 5)));

#endif
