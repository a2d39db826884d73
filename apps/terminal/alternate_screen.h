/* The terminal's alternate screen, which is given back however the process is stopped. */
#ifndef APPS_TERMINAL_ALTERNATE_SCREEN_H
#define APPS_TERMINAL_ALTERNATE_SCREEN_H

#include <stdbool.h>

/* Call before each picture. False if none should be drawn now: the process is in the background
 * or told to end, or the terminal is not taking output and would hold up the radio. */
bool terminal_take(void);

bool terminal_is_taken(void);

enum {
    KEY_UP = 256,
    KEY_DOWN,
};

/* The next key that was pressed while the screen is taken, or 0. The first call after the screen
 * was taken stops the terminal's echo and its line editing, until it is given back. */
int terminal_key(void);

void terminal_give_back(void);

#endif
