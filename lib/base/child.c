#include "base/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"

/* Clear of the numbers that a child's take, and of any standard stream that was closed. */
static bool move_ends(int ends[2])
{
    for (int i = 0; i < 2; i++) {
        int moved = fcntl(ends[i], F_DUPFD_CLOEXEC, RT_CHILD_LIFELINE + 1);
        close(ends[i]);
        ends[i] = moved;
    }
    return ends[0] >= 0 && ends[1] >= 0;
}

static int spawn(pid_t *child, const char *program, char *const arguments[], int socket,
                 int lifeline)
{
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, socket, RT_CHILD_SOCKET);
    posix_spawn_file_actions_adddup2(&files, lifeline, RT_CHILD_LIFELINE);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    if (fcntl(STDERR_FILENO, F_GETFD) < 0)
        posix_spawn_file_actions_addopen(&files, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    /* What it prints must not get among the messages. */
    posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO);
#if __GLIBC__ > 2 || __GLIBC_MINOR__ >= 34
    posix_spawn_file_actions_addclosefrom_np(&files, RT_CHILD_LIFELINE + 1);
#endif

    /* Terminals and systemd signal the whole group, and the parent may still have a radio to close.
     */
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGTERM);
    sigaddset(&blocked, SIGHUP);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &blocked);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);

    int cause = posix_spawnp(child, program, &files, &attributes, arguments, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return cause;
}

int rt_child_start(rt_child *self, const char *program, char *const arguments[], int socket_type)
{
    int sockets[2] = {-1, -1}, pipes[2] = {-1, -1};
    bool made = socketpair(AF_UNIX, socket_type | SOCK_CLOEXEC, 0, sockets) == 0 &&
                move_ends(sockets) && pipe2(pipes, O_CLOEXEC) == 0 && move_ends(pipes);
    *self = (rt_child){.socket = sockets[0], .lifeline = pipes[1]};
    int cause = made ? spawn(&self->pid, program, arguments, sockets[1], pipes[0]) : errno;
    close(sockets[1]);
    close(pipes[0]);
    if (cause != 0) {
        close(self->socket);
        close(self->lifeline);
        self->pid = 0;
    }
    return cause;
}

static bool reaped(const rt_child *self, double timeout_s, int *status)
{
    for (double until_s = rt_monotonic_s() + timeout_s; waitpid(self->pid, status, WNOHANG) == 0;
         rt_sleep(1e-3))
        if (rt_monotonic_s() > until_s)
            return false;
    return true;
}

int rt_child_end(rt_child *self, double grace_s)
{
    int status = 0;
    if (!self->pid)
        return 0;
    close(self->socket);
    if (!reaped(self, grace_s, &status)) {
        kill(self->pid, SIGKILL);
        reaped(self, 2, &status); /* one that is stuck in the kernel is left behind */
    }
    close(self->lifeline);
    self->pid = 0;
    return status;
}
