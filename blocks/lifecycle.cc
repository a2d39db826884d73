#include "lifecycle.h"

#include <map>
#include <mutex>
#include <utility>

namespace gr::roomtail
{
namespace
{

// A block cannot tell which flowgraph it is in, so an intermission holds for the whole process.
struct interval {
    std::mutex mutex;
    int intermissions = 0;
    std::map<lasting_block *, std::weak_ptr<gr::basic_block>> waiting;
};

interval &the_interval()
{
    static auto *one = new interval; // blocks may stop after static objects are destroyed
    return *one;
}

} // namespace

intermission::intermission()
{
    std::lock_guard lock(the_interval().mutex);
    the_interval().intermissions++;
}

intermission::~intermission()
{
    {
        std::lock_guard lock(the_interval().mutex);
        the_interval().intermissions--;
    }
    lasting_block::finish_the_abandoned();
}

// Those that were taken out of their flowgraph, or whose flowgraph was stopped while locked.
void lasting_block::finish_the_abandoned()
{
    interval &all = the_interval();
    std::unique_lock lock(all.mutex);
    for (auto at = all.waiting.begin(); all.intermissions == 0 && at != all.waiting.end();) {
        lasting_block *block = at->first;
        auto alive = at->second.lock();
        if (alive && block->is_fed()) {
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

bool lasting_block::start()
{
    bool carries_on = false;
    {
        std::lock_guard lock(the_interval().mutex);
        bool waited = the_interval().waiting.erase(this) > 0;
        carries_on = has_run && (waited || the_interval().intermissions > 0);
    }
    has_run = true;
    ended = false;
    begin(carries_on);
    return true;
}

bool lasting_block::stop()
{
    halt();
    {
        std::lock_guard lock(the_interval().mutex);
        if (!ended && the_interval().intermissions > 0) {
            the_interval().waiting[this] = weak_from_this();
            return true;
        }
    }
    finish(false);
    finish_the_abandoned();
    return true;
}

void lasting_block::finish(bool by_itself)
{
    if (!std::exchange(ended, true))
        end(by_itself);
}

} // namespace gr::roomtail
