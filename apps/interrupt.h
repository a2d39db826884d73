/* Ctrl-C as a request to finish, and the wall clock. */
#ifndef APPS_INTERRUPT_H
#define APPS_INTERRUPT_H

#include <stdbool.h>

/* From now on SIGINT, SIGTERM and SIGHUP only set `interrupted`. Another, over a second after the
 * first, ends the process. */
void interrupt_catch(void);

bool interrupted(void);

/* Seconds on a clock that never goes back. */
double wall_s(void);

#endif
