/* The host's clocks. */
#ifndef ROOMTAIL_BASE_CLOCK_H
#define ROOMTAIL_BASE_CLOCK_H

#include <stdint.h>
#include <time.h>

int64_t rt_clock_ns(clockid_t clock);
double rt_monotonic_s(void);
struct timespec rt_timespec(double seconds);
void rt_sleep(double seconds);

#endif
