#include "lifecycle.h"

#include <map>
#include <mutex>
#include <utility>

namespace gr::roomtail
{
namespace
{

// A block cannot tell which flowgraph it is in, so an intermission holds for the whole process.
struct lock_state {
    std::mutex mutex;
    int intermissions = 0;
    std::map<lock_aware_block *, std::weak_ptr<gr::basic_block>> waiting;
};

lock_state &the_locks()
{
    static auto *one = new lock_state; // blocks may stop after static objects are destroyed
    return *one;
}

} // namespace

intermission::intermission()
{
    std::lock_guard lock(the_locks().mutex);
    the_locks().intermissions++;
}

intermission::~intermission()
{
    {
        std::lock_guard lock(the_locks().mutex);
        the_locks().intermissions--;
    }
    lock_aware_block::finish_detached();
}

// Those that were taken out of their flowgraph, or whose flowgraph was stopped while locked.
void lock_aware_block::finish_detached()
{
    lock_state &all = the_locks();
    std::unique_lock lock(all.mutex);
    for (auto at = all.waiting.begin(); all.intermissions == 0 && at != all.waiting.end();) {
        lock_aware_block *block = at->first;
        auto alive = at->second.lock();
        if (alive && block->has_open_senders()) {
            ++at;
            continue;
        }
        all.waiting.erase(at);
        lock.unlock();
        if (alive)
            block->finish(false);
        alive.reset();
        lock.lock();
        at = all.waiting.begin();
    }
}

bool lock_aware_block::start()
{
    bool resuming = false;
    {
        std::lock_guard lock(the_locks().mutex);
        bool waited = the_locks().waiting.erase(this) > 0;
        resuming = has_run && (waited || the_locks().intermissions > 0);
    }
    has_run = true;
    ended = false;
    begin(resuming);
    return true;
}

bool lock_aware_block::stop()
{
    halt();
    {
        std::lock_guard lock(the_locks().mutex);
        if (!ended && the_locks().intermissions > 0) {
            the_locks().waiting[this] = weak_from_this();
            return true;
        }
    }
    finish(false);
    finish_detached();
    return true;
}

void lock_aware_block::finish(bool stream_ended)
{
    if (!std::exchange(ended, true))
        end(stream_ended);
}

} // namespace gr::roomtail
