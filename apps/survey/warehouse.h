/* `demo --survey`: a simulated warehouse, whose echoes depend on where its plan is tapped. */
#ifndef APPS_SURVEY_WAREHOUSE_H
#define APPS_SURVEY_WAREHOUSE_H

#include "command.h"

/* Takes the command line as the command got it, and returns the exit status. */
int warehouse_demo(int argc, char **argv);

#endif
