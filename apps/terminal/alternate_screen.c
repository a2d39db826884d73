#include "terminal/alternate_screen.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

static const int SIGNALS[] = {SIGINT, SIGTERM, SIGQUIT, SIGTSTP};

enum {
    SIGNAL_COUNT = sizeof SIGNALS / sizeof SIGNALS[0],
};

static struct sigaction earlier[SIGNAL_COUNT];
static atomic_bool taken, ending, reads_keys;
static struct termios earlier_modes;

static void send_text(const char *text)
{
    ssize_t sent = write(STDOUT_FILENO, text, strlen(text));
    (void)sent; /* a terminal that has gone needs no restoring */
}

void terminal_give_back(void)
{
    if (atomic_exchange(&reads_keys, false))
        tcsetattr(STDIN_FILENO, TCSANOW, &earlier_modes);
    if (atomic_exchange(&taken, false))
        send_text("\033[0m\033[?25h\033[?1049l");
}

bool terminal_is_taken(void)
{
    return taken;
}

static int next_byte(void)
{
    unsigned char byte = 0;
    return read(STDIN_FILENO, &byte, 1) == 1 ? byte : 0;
}

int terminal_key(void)
{
    if (taken && !reads_keys && tcgetpgrp(STDIN_FILENO) == getpgrp() &&
        tcgetattr(STDIN_FILENO, &earlier_modes) == 0) {
        struct termios modes = earlier_modes;
        modes.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
        modes.c_cc[VMIN] = modes.c_cc[VTIME] = 0; /* a read never waits */
        reads_keys = true;
        tcsetattr(STDIN_FILENO, TCSANOW, &modes);
    }
    int key = reads_keys ? next_byte() : 0;
    if (key != '\033' || !next_byte())
        return key;
    key = next_byte(); /* after ESC [ or ESC O: up, down, right and left are A to D */
    return key == 'A' || key == 'D' ? KEY_UP : key == 'B' || key == 'C' ? KEY_DOWN : '\033';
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
