/* Records as plain lines on stdout, for logs and for grep. */
#ifndef APPS_TERMINAL_PLAIN_LINES_H
#define APPS_TERMINAL_PLAIN_LINES_H

#include <roomtail/record.h>

void lines_frame(const roomtail_frame *frame);

void lines_estimate(const roomtail_estimate *estimate);

/* Only what is news since the channel's status before: warnings, and lost samples. */
void lines_status(const roomtail_status *status, const roomtail_status *before);

#endif
