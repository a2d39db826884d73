/* Preloaded, this makes the disk go bad once a write reaches beyond BAD_DISK_AT bytes of a file.
 * With BAD_DISK_STALL_UNTIL that write hangs until that file exists. Without, the disk is full from
 * then on: no file can grow, though what it has can still be overwritten.
 * With BAD_DISK_SYNC_S, the first fsync takes that many seconds. */
#include <dlfcn.h>
#include <errno.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static atomic_bool gone_bad;

__attribute__((visibility("default"))) ssize_t pwrite64(int descriptor, const void *bytes,
                                                        size_t size, off64_t offset)
{
    ssize_t (*real)(int, const void *, size_t, off64_t) = NULL;
    void *found = dlsym(RTLD_NEXT, "pwrite64");
    memcpy(&real, &found, sizeof found);
    const char *at = getenv("BAD_DISK_AT"), *stall = getenv("BAD_DISK_STALL_UNTIL");
    off64_t limit = at ? strtoll(at, NULL, 10) : 0, end = offset + (off64_t)size;

    struct stat file;
    if (at && end > limit && !atomic_exchange(&gone_bad, true)) {
        while (stall && access(stall, F_OK) != 0)
            usleep(10000);
        if (!stall && offset < limit)
            return real(descriptor, bytes, limit - offset, offset);
    }
    if (gone_bad && !stall && fstat(descriptor, &file) == 0 && end > file.st_size) {
        errno = ENOSPC;
        return -1;
    }
    return real(descriptor, bytes, size, offset);
}

__attribute__((visibility("default"))) int fsync(int descriptor)
{
    static atomic_bool synced;
    const char *seconds = getenv("BAD_DISK_SYNC_S");
    if (seconds && !atomic_exchange(&synced, true)) {
        sleep(strtol(seconds, NULL, 10));
        fputs("the disk has synced\n", stderr);
    }
    return (int)syscall(SYS_fsync, descriptor);
}
