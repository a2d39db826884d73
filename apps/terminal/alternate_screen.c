#include "terminal/alternate_screen.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

static const int SIGNALS[] = {SIGINT, SIGTERM, SIGQUIT, SIGTSTP};

enum {
    SIGNAL_COUNT = sizeof SIGNALS / sizeof SIGNALS[0],
};

static struct sigaction earlier[SIGNAL_COUNT];
static atomic_bool taken, ending;

static void send_text(const char *text)
{
    ssize_t sent = write(STDOUT_FILENO, text, strlen(text));
    (void)sent; /* a terminal that has gone needs no restoring */
}

void terminal_give_back(void)
{
    if (atomic_exchange(&taken, false))
        send_text("\033[0m\033[?25h\033[?1049l");
}

bool terminal_is_taken(void)
{
    return taken;
}

/* Gives the terminal back, and then lets the signal do what it would have done. */
static void on_signal(int number)
{
    int saved_errno = errno, n = 0;
    while (n < SIGNAL_COUNT - 1 && SIGNALS[n] != number)
        n++;
    if (number != SIGTSTP)
        ending = true;
    terminal_give_back();
    struct sigaction own;
    sigaction(number, &earlier[n], &own);
    raise(number);
    sigaction(number, &own, NULL);
    errno = saved_errno;
}

static void catch_signals(void)
{
    static bool caught;
    const struct sigaction own = {.sa_handler = on_signal, .sa_flags = SA_RESTART | SA_NODEFER};
    for (int n = 0; !caught && n < SIGNAL_COUNT; n++)
        if (sigaction(SIGNALS[n], NULL, &earlier[n]) == 0 && earlier[n].sa_handler != SIG_IGN)
            sigaction(SIGNALS[n], &own, NULL);
    caught = true;
}

bool terminal_take(void)
{
    struct pollfd output = {.fd = STDOUT_FILENO, .events = POLLOUT};
    pid_t foreground = tcgetpgrp(STDOUT_FILENO);
    if (ending || (foreground > 0 && foreground != getpgrp()) || poll(&output, 1, 0) != 1)
        return false;
    catch_signals();
    if (!atomic_exchange(&taken, true))
        send_text("\033[?1049h\033[?25l");
    return true;
}
