#include "base/child.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <unistd.h>

bool rt_child_move_ends(int ends[2])
{
    for (int i = 0; i < 2; i++) {
        int moved = fcntl(ends[i], F_DUPFD_CLOEXEC, RT_CHILD_DESCRIPTOR + RT_CHILD_DESCRIPTORS);
        close(ends[i]);
        ends[i] = moved;
    }
    return ends[0] >= 0 && ends[1] >= 0;
}

int rt_child_start(pid_t *child, const char *program, char *const arguments[],
                   const int descriptors[RT_CHILD_DESCRIPTORS])
{
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    for (int n = 0; n < RT_CHILD_DESCRIPTORS; n++)
        if (descriptors[n] >= 0)
            posix_spawn_file_actions_adddup2(&files, descriptors[n], RT_CHILD_DESCRIPTOR + n);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    if (fcntl(STDERR_FILENO, F_GETFD) < 0)
        posix_spawn_file_actions_addopen(&files, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    /* What it prints must not get among the messages. */
    posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO);
#if __GLIBC__ > 2 || __GLIBC_MINOR__ >= 34
    posix_spawn_file_actions_addclosefrom_np(&files, RT_CHILD_DESCRIPTOR + RT_CHILD_DESCRIPTORS);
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
