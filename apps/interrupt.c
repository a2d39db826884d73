#include "interrupt.h"

#include <signal.h>
#include <stdatomic.h>
#include <time.h>

/* timeout(1) and terminals deliver one request twice, so only a later signal means impatience. */
static const long REPEAT_MS = 1000;

static atomic_long first_ms; /* 0 until a signal comes; any thread may take it */

double wall_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void on_signal(int number)
{
    long now_ms = (long)(1000 * wall_s()) | 1, before_ms = 0;
    if (!atomic_compare_exchange_strong(&first_ms, &before_ms, now_ms) &&
        now_ms - before_ms > REPEAT_MS) {
        signal(number, SIG_DFL);
        raise(number);
    }
}

void interrupt_catch(void)
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART}, hangup;
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler != SIG_IGN) /* nohup */
        sigaction(SIGHUP, &action, NULL);
}

bool interrupted(void)
{
    return first_ms != 0;
}
