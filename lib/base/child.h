/* Child processes. They are spawned and never only forked: in a host with threads, a fork holds for
 * ever the locks that the other threads held. */
#ifndef ROOMTAIL_BASE_CHILD_H
#define ROOMTAIL_BASE_CHILD_H

#include <stdbool.h>
#include <sys/types.h>

enum {
    RT_CHILD_SOCKET = 3, /* a child's descriptors */
    RT_CHILD_LIFELINE,   /* a pipe that only the parent holds open */
};

typedef struct {
    pid_t pid; /* 0 if there is none */
    int socket, lifeline;
} rt_child;

/* Starts the program, which is looked up on PATH, with a socket of this type. Returns 0, or an
 * errno. */
int rt_child_start(rt_child *child, const char *program, char *const arguments[], int socket_type);

/* Hangs up, lets it end by itself for that long, and then kills it. Returns its wait status. */
int rt_child_end(rt_child *child, double grace_s);

#endif
