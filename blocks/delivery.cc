#include "delivery.h"

#include <thread>

#include <gnuradio/block_registry.h>
#include <gnuradio/io_signature.h>

namespace gr::roomtail
{
namespace
{

const pmt::pmt_t INPUT_PORT = pmt::intern("in"), SYSTEM_PORT = pmt::intern("system");

// About 15 MB of frames: a second of the busiest air, and far more than a survey holds up.
constexpr size_t MOST_QUEUED = 4096;
constexpr std::chrono::milliseconds POLL{1};
constexpr std::chrono::seconds LONGEST_LINGER{2};
constexpr std::chrono::seconds LONGEST_STOP{30}; // reached only if blocks feed each other in a ring

} // namespace

outlet::outlet(gr::block &owner, const char *name, bool paced)
    : owner(owner), port(pmt::intern(name)), paced(paced)
{
    owner.message_port_register_out(port);
}

std::shared_ptr<message_reader> outlet::subscriber::reader() const
{
    return pmt::eq(port, INPUT_PORT) ? std::dynamic_pointer_cast<message_reader>(block.lock())
                                     : nullptr;
}

size_t outlet::subscriber::queued() const
{
    auto held = block.lock();
    return held && held->has_msg_port(port) ? held->nmsgs(port) : 0;
}

void outlet::open()
{
    for (pmt::pmt_t rest = owner.message_subscribers(port); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        subscribers.push_back(
            {global_block_registry.block_lookup(pmt::caar(rest)), pmt::cdar(rest)});
        if (auto reader = subscribers.back().reader())
            reader->open_feed(paced);
    }
}

bool outlet::is_wanted() const
{
    return !subscribers.empty();
}

void outlet::send(const pmt::pmt_t &message)
{
    owner.message_port_pub(port, message);
}

void outlet::wait_for_room() const
{
    for (const subscriber &each : subscribers)
        for (auto reader = each.reader(); reader && reader->running && each.queued() > MOST_QUEUED;)
            std::this_thread::sleep_for(POLL);
}

void outlet::linger() const
{
    auto deadline = std::chrono::steady_clock::now() + LONGEST_LINGER;
    for (const subscriber &each : subscribers)
        while (!each.reader() && each.queued() && std::chrono::steady_clock::now() < deadline)
            std::this_thread::sleep_for(POLL);
}

void outlet::close()
{
    for (const subscriber &each : subscribers)
        if (auto reader = each.reader())
            reader->close_feed();
    subscribers.clear();
}

message_reader::message_reader(const std::string &name)
    : gr::block(name, gr::io_signature::make(0, 0, 0), gr::io_signature::make(0, 0, 0))
{
    add_input("in", [this](const pmt::pmt_t &message) { take(message); });
    set_msg_handler(SYSTEM_PORT, [this](const pmt::pmt_t &notice) { handle_done(notice); });
}

void message_reader::add_input(const char *name,
                               const std::function<void(const pmt::pmt_t &)> &handle)
{
    message_port_register_in(pmt::intern(name));
    set_msg_handler(pmt::intern(name), [this, name, handle](const pmt::pmt_t &message) {
        try {
            handle(message);
        } catch (const std::exception &error) {
            if (last_complaint != error.what())
                d_logger->error("dropped a message on '{}': {}", name, error.what());
            last_complaint = error.what();
        }
    });
}

void message_reader::open_feed(bool with_statuses)
{
    std::lock_guard lock(feed_mutex);
    open_feeds++;
    if (with_statuses)
        paced = true;
}

void message_reader::close_feed()
{
    std::lock_guard lock(feed_mutex);
    if (--open_feeds == 0 && put_off)
        _post(SYSTEM_PORT, std::exchange(put_off, nullptr));
    feed_closed.notify_all();
}

void message_reader::handle_done(const pmt::pmt_t &notice)
{
    {
        std::lock_guard lock(feed_mutex);
        if (open_feeds > 0) {
            put_off = notice;
            return;
        }
    }
    drain_and_end(true);
    system_handler(notice);
}

void message_reader::drain_and_end(bool by_itself)
{
    if (std::exchange(ended, true))
        return;
    // Only what is here now: another module's block may never stop sending.
    for (size_t left = nmsgs(INPUT_PORT); left > 0; left--)
        dispatch_msg(INPUT_PORT, delete_head_nowait(INPUT_PORT));
    end(by_itself);
}

bool message_reader::start()
{
    ended = false;
    running = true;
    return true;
}

bool message_reader::stop()
{
    running = false;
    {
        std::unique_lock lock(feed_mutex);
        feed_closed.wait_for(lock, LONGEST_STOP, [this] { return open_feeds == 0; });
        put_off = nullptr;
    }
    drain_and_end(false);
    while (delete_head_nowait(SYSTEM_PORT)) // or it would end the next run at once
        continue;
    paced = false;
    return true;
}

} // namespace gr::roomtail
