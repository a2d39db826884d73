/* For LD_PRELOAD: the wall clock is in 1970, until the file that CLOCK_SET_BY names exists. */
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved */
__attribute__((visibility("default"))) int clock_gettime(clockid_t clock, struct timespec *now)
{
    const char *file = getenv("CLOCK_SET_BY");
    if (clock == CLOCK_REALTIME && file && access(file, F_OK) != 0)
        clock = CLOCK_MONOTONIC;
    return (int)syscall(SYS_clock_gettime, clock, now);
}
