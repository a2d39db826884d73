/* Records as plain lines, for logs and for grep. */
#ifndef APPS_TERMINAL_PLAIN_LINES_H
#define APPS_TERMINAL_PLAIN_LINES_H

#include <stdio.h>

#include <roomtail/record.h>

void lines_room(FILE *to, const roomtail_room_estimate *room);
void lines_frame(FILE *to, const roomtail_frame *frame);

/* With a line for each doubt that the transmitter's estimate before did not have. */
void lines_estimate(FILE *to, const roomtail_estimate *estimate, const roomtail_estimate *before);

/* Only what is news since the channel's status before: warnings, and lost samples. */
void lines_status(FILE *to, const roomtail_status *status, const roomtail_status *before);

#endif
