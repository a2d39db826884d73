/* What predict and sweep share: the flags that describe a link, and the end of their output. */
#ifndef APPS_PAPER_LINK_FLAGS_H
#define APPS_PAPER_LINK_FLAGS_H

#include <roomtail/prediction.h>

#include "options.h"
#include "screen.h"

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

/* Completes the link from the flags. If they are wrong, the command ends. */
void study_apply(study *self);

void study_print_warnings(screen *out, const roomtail_warning *warnings, int count);

#endif
