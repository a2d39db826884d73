/* The checks behind roomtail_diagnose. Each fills in a check that starts as skipped. */
#ifndef ROOMTAIL_MONITOR_DOCTOR_CHECKS_H
#define ROOMTAIL_MONITOR_DOCTOR_CHECKS_H

#include <roomtail/diagnosis.h>

/* Adds a finding, and its cure unless that is NULL. The check keeps its worst outcome. */
void rt_check_note(roomtail_check *check, roomtail_check_outcome outcome, const char *cure,
                   const char *format, ...) __attribute__((format(printf, 4, 5)));

void rt_check_figure(roomtail_check *check, const char *name, double value);

/* Streams, for both checks. Returns the radio's rate, or NaN if it could not be opened. */
double rt_check_stream(roomtail_check *stream, roomtail_check *noise,
                       const roomtail_usrp_settings *settings, double duration_s);

void rt_check_speed(roomtail_check *check, double rate_hz);

#endif
