/* `compare` on two surveys: before and after a change, spot by spot. */
#ifndef APPS_SURVEY_SURVEY_COMPARISON_H
#define APPS_SURVEY_SURVEY_COMPARISON_H

#include "command.h"

/* Takes the command line as the command got it, and returns the exit status. */
int survey_compare(const command *about, int argc, char **argv);

#endif
