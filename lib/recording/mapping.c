/* A file's own pages in place of a copy of them, through a window of a few megabytes. The copy
 * would take a fifth of an idle replay's time. */
#include "recording/playback_parts.h"

#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include <roomtail/playback.h>

#include "base/fail.h"

enum {
    HUGE_PAGE = 1 << 21,
    WINDOW = 2 * HUGE_PAGE,
    MOST_MAPPINGS = 16,

    /* A window takes 2 faults where the file is cached in huge pages, and otherwise 64, which cost
     * more than a copy. The program's other faults count too, so one such window proves nothing. */
    MANY_FAULTS = 40,
    PATIENCE = 4,
};

struct rt_mapping {
    _Atomic(rt_input *) input; /* NULL if this place is free */
    _Atomic(uint8_t *) window; /* or NULL */
    uint64_t from, to;         /* the window's place in the file, as far as that reaches */
    off_t size;                /* the file's, when it was last asked */
    long faults;               /* the thread's, when the window last moved */
    int costly_windows;        /* in a row */
    atomic_bool lost;
};

/* Where a signal handler can find them. */
static rt_mapping mappings[MOST_MAPPINGS];

rt_mapping *rt_mapping_create(rt_input *input)
{
    if (!input->rewinds || input->packed || input->decoding)
        return NULL;
    for (rt_mapping *self = mappings; self < mappings + MOST_MAPPINGS; self++) {
        if (atomic_compare_exchange_strong(&self->input, &(rt_input *){NULL}, input)) {
            self->lost = false;
            self->size = self->faults = self->costly_windows = 0;
            return self;
        }
    }
    return NULL;
}

static void close_window(rt_mapping *self)
{
    uint8_t *window = atomic_exchange(&self->window, NULL);
    if (window)
        munmap(window, WINDOW);
    self->from = self->to = 0;
}

static bool is_worth_it(rt_mapping *self)
{
    struct rusage usage;
    if (self->costly_windows < PATIENCE && getrusage(RUSAGE_THREAD, &usage) == 0) {
        bool costly = usage.ru_minflt - self->faults > MANY_FAULTS;
        self->costly_windows = costly ? self->costly_windows + 1 : 0;
        self->faults = usage.ru_minflt;
    }
    return self->costly_windows < PATIENCE;
}

/* It stays closed at the file's end, and on a file system that cannot map. */
static void move_window(rt_mapping *self, int descriptor, uint64_t at)
{
    struct stat file;
    close_window(self);
    if (fstat(descriptor, &file) != 0)
        return;
    if (file.st_size < self->size && (uint64_t)file.st_size <= at)
        self->lost = true;
    self->size = file.st_size;
    if ((uint64_t)file.st_size <= at || !is_worth_it(self))
        return;
    uint64_t from = at - at % HUGE_PAGE;
    void *window = mmap(NULL, WINDOW, PROT_READ, MAP_SHARED, descriptor, (off_t)from);
    if (window == MAP_FAILED)
        return;
    madvise(window, WINDOW, MADV_SEQUENTIAL);
    self->window = window;
    self->from = from;
    self->to = (uint64_t)file.st_size < from + WINDOW ? (uint64_t)file.st_size : from + WINDOW;
}

ssize_t rt_mapping_take(rt_mapping *self, const uint8_t **bytes, size_t size, size_t unit)
{
    rt_input *input = self->input;
    uint64_t at = (uint64_t)input->origin + input->position;
    bool usable = size >= unit && at % sizeof(float) == 0; /* samples are used where they lie */
    if (usable && (at < self->from || at + unit > self->to))
        move_window(self, input->descriptor, at);
    if (self->lost) {
        rt_fail(&input->failure, ROOMTAIL_IO_ERROR,
                "cannot read %s: it was cut short while it was being read, or its disk failed",
                input->name);
        return RT_INPUT_FAILED;
    }
    if (!usable || at + unit > self->to)
        return 0;
    size = size < self->to - at ? size : self->to - at;
    size -= size % unit;
    *bytes = self->window + (at - self->from);
    rt_input_seek(input, input->position + size);
    return (ssize_t)size;
}

void rt_mapping_destroy(rt_mapping *self)
{
    if (!self)
        return;
    close_window(self);
    self->input = NULL;
}

bool roomtail_playback_rescue(const void *address)
{
    for (rt_mapping *self = mappings; self < mappings + MOST_MAPPINGS; self++) {
        uint8_t *window = self->window;
        if (window && (uintptr_t)address - (uintptr_t)window < WINDOW) {
            self->lost = true;
            return mmap(window, WINDOW, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1,
                        0) != MAP_FAILED;
        }
    }
    return false;
}
