/* Child processes. They are spawned and never only forked: in a host with threads, a fork holds for
 * ever the locks that the other threads held. */
#ifndef ROOMTAIL_BASE_CHILD_H
#define ROOMTAIL_BASE_CHILD_H

#include <stdbool.h>
#include <sys/types.h>

enum {
    RT_CHILD_DESCRIPTOR = 3, /* the first of those that a child is given */
    RT_CHILD_DESCRIPTORS = 2,
};

/* Moves a new pipe's or socket's two ends clear of the numbers that a child's take, and of any
 * standard stream that was closed. */
bool rt_child_move_ends(int ends[2]);

/* Starts the program, which is looked up on PATH, with these descriptors and no others. Those that
 * are -1 are left out. Returns 0, or an errno. */
int rt_child_start(pid_t *child, const char *program, char *const arguments[],
                   const int descriptors[RT_CHILD_DESCRIPTORS]);

#endif
