#include "base/clock.h"

int64_t rt_clock_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

double rt_monotonic_s(void)
{
    return 1e-9 * (double)rt_clock_ns(CLOCK_MONOTONIC);
}

struct timespec rt_timespec(double seconds)
{
    time_t whole = (time_t)seconds;
    return (struct timespec){whole, (long)(999999999 * (seconds - (double)whole))};
}

void rt_sleep(double seconds)
{
    struct timespec span = rt_timespec(seconds);
    nanosleep(&span, NULL);
}
