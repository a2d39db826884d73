/* What predict and sweep share: the flags that describe a link, and the end of their output. */
#ifndef APPS_PAPER_LINK_FLAGS_H
#define APPS_PAPER_LINK_FLAGS_H

#include <roomtail/prediction.h>

#include "options.h"
#include "terminal/screen.h"

typedef struct {
    roomtail_link link;
    const char *standard, *sensor, *client, *coding;
    text_list guards;
    int fft_size, subcarriers;
    double bandwidth_hz;
    bool json;
} study;

/* For an option group whose values are a study. */
extern const option study_options[];

void study_defaults(study *self);

/* Completes the link from the flags. False, having said why, if they are wrong. */
bool study_apply(study *self);

void study_print_warnings(screen *out, const roomtail_warning *warnings, int count);

/* Prints and frees a message, which may be NULL for want of memory. Returns the exit status. */
int study_print_json(char *json);

/* The exit status, once all of stdout is written. */
int study_finish(void);

#endif
