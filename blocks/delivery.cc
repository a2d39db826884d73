#include "delivery.h"

#include <any>
#include <thread>

#include <gnuradio/block_registry.h>

namespace gr::roomtail
{
namespace
{

const pmt::pmt_t INPUT_PORT = pmt::intern("in"), SYSTEM_PORT = pmt::intern("system");

// Waking a block costs more than most frames do. But a reset should not be followed by old frames.
constexpr size_t BATCH_FRAMES = 64;
constexpr double BATCH_S = 0.05;

// Up to 20 MB of frames: seconds of the busiest air, and far more than a survey holds up.
constexpr size_t MOST_QUEUED = 512;
constexpr std::chrono::milliseconds POLL{1};
constexpr std::chrono::seconds LONGEST_LINGER{2};
constexpr std::chrono::seconds LONGEST_STOP{30}; // reached only if blocks feed each other in a ring

} // namespace

output_port::output_port(gr::block &owner, const char *name, statuses carried)
    : owner(owner), port(pmt::intern(name)), carried(carried)
{
    owner.message_port_register_out(port);
}

size_t output_port::subscriber::queued() const
{
    auto held = block.lock();
    return held && held->has_msg_port(port) ? held->nmsgs(port) : 0;
}

void output_port::open()
{
    std::vector<subscriber> before = std::exchange(subscribers, {});
    ours_listen = others_listen = false;
    for (pmt::pmt_t rest = owner.message_subscribers(port); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        auto block = global_block_registry.block_lookup(pmt::caar(rest));
        auto reader = pmt::eq(pmt::cdar(rest), INPUT_PORT)
                          ? std::dynamic_pointer_cast<message_reader>(block)
                          : nullptr;
        subscribers.push_back({block, reader, reader != nullptr, pmt::cdar(rest)});
        (reader ? ours_listen : others_listen) = true;
        if (reader)
            reader->open_sender(carried != NO_STATUSES);
    }
    close_senders(before);
}

bool output_port::is_wanted() const
{
    return !subscribers.empty();
}

void output_port::post(const pmt::pmt_t &message, bool to_ours) const
{
    for (const subscriber &each : subscribers)
        if (auto block = each.is_ours == to_ours ? each.block.lock() : nullptr)
            block->_post(each.port, message);
}

void output_port::send(const pmt::pmt_t &message)
{
    flush();
    post(message, true);
    post(message, false);
}

pmt::pmt_t output_port::to_pmt(const roomtail_record &record)
{
    if (record.frame)
        return frame_to_pdu(*record.frame, record.epoch_ns);
    if (!record.status || carried != CLOCKED_STATUSES)
        return to_dictionary(record);
    pmt::pmt_t clock =
        pmt::make_tuple(pmt::from_long(record.epoch_ns), pmt::from_double(record.status->stream_s));
    return pmt::acons(pmt::intern(CLOCK_KEY), clock, to_dictionary(record));
}

void output_port::send(const roomtail_record &record)
{
    if (others_listen)
        post(to_pmt(record), false);
    if (!ours_listen)
        return;
    if (record.epoch_ns != pending.epoch_ns || (record.frame && !pending.estimates.empty()) ||
        (!record.status && !pending.rooms.empty()))
        flush();
    pending.epoch_ns = record.epoch_ns;
    if (record.frame)
        pending.frames.push_back(*record.frame);
    if (record.estimate)
        pending.estimates.push_back(*record.estimate);
    if (record.room)
        pending.rooms.push_back(*record.room);
    if (record.status)
        pending.statuses.push_back(*record.status);
    if (record.status || pending.frames.size() == BATCH_FRAMES)
        flush();
}

void output_port::flush()
{
    if (!pending.frames.empty() || !pending.estimates.empty() || !pending.rooms.empty() ||
        !pending.statuses.empty())
        post(pmt::make_any(std::make_shared<const batch>(std::exchange(pending, {}))), true);
}

void output_port::flush_if_late(double stream_s)
{
    if (!pending.frames.empty() && stream_s - pending.frames.front().stream_s > BATCH_S)
        flush();
}

void output_port::wait_for_room() const
{
    for (const subscriber &each : subscribers)
        for (auto reader = each.reader.lock();
             reader && reader->running && each.queued() > MOST_QUEUED;)
            std::this_thread::sleep_for(POLL);
}

void output_port::close_senders(const std::vector<subscriber> &fed)
{
    for (const subscriber &each : fed)
        if (auto reader = each.reader.lock())
            reader->close_sender();
}

void output_port::close(bool linger)
{
    flush();
    auto deadline = std::chrono::steady_clock::now() + LONGEST_LINGER;
    for (const subscriber &each : subscribers)
        while (linger && !each.is_ours && each.queued() &&
               std::chrono::steady_clock::now() < deadline)
            std::this_thread::sleep_for(POLL);
    close_senders(std::exchange(subscribers, {}));
}

message_reader::message_reader()
{
    add_input("in", [this](const pmt::pmt_t &message) {
        unpack(message);
        taken();
    });
    set_msg_handler(SYSTEM_PORT, [this](const pmt::pmt_t &notice) { handle_done(notice); });
}

void message_reader::unpack(const pmt::pmt_t &message)
{
    using std::any_cast; // or Boost's, in some releases of GNU Radio
    roomtail_record record{};
    pdu = pmt::is_pdu(message) ? message : nullptr;
    if (pdu) {
        roomtail_frame frame = frame_from_pdu(pdu, next_pdu_s, record.epoch_ns);
        next_pdu_s = frame.stream_s + 0.01;
        record.frame = &frame;
        return take(record);
    }
    if (!pmt::is_any(message))
        return take(message);
    auto held = any_cast<std::shared_ptr<const batch>>(pmt::any_ref(message));
    record.epoch_ns = held->epoch_ns;
    auto take_each = [&](const auto &items, auto &pointer) {
        for (const auto &item : items) {
            pointer = &item;
            take(record);
        }
        pointer = nullptr;
    };
    take_each(held->frames, record.frame);
    take_each(held->estimates, record.estimate);
    take_each(held->rooms, record.room);
    take_each(held->statuses, record.status);
}

void message_reader::add_input(const char *name,
                               const std::function<void(const pmt::pmt_t &)> &handle)
{
    message_port_register_in(pmt::intern(name));
    set_msg_handler(pmt::intern(name), [this, name, handle](const pmt::pmt_t &message) {
        try {
            handle(message);
        } catch (const std::exception &error) {
            if (last_error != error.what())
                d_logger->error("dropped a message on '{}': {}", name, error.what());
            last_error = error.what();
        }
    });
}

void message_reader::open_sender(bool with_statuses)
{
    std::lock_guard lock(sender_mutex);
    open_senders++;
    if (with_statuses)
        paced = true;
}

void message_reader::close_sender()
{
    std::lock_guard lock(sender_mutex);
    if (--open_senders == 0 && deferred_done)
        _post(SYSTEM_PORT, std::exchange(deferred_done, nullptr));
    sender_closed.notify_all();
}

void message_reader::handle_done(const pmt::pmt_t &notice)
{
    {
        std::lock_guard lock(sender_mutex);
        if (open_senders > 0) {
            deferred_done = notice;
            return;
        }
    }
    finish(true);
    system_handler(notice);
}

bool message_reader::has_open_senders()
{
    std::lock_guard lock(sender_mutex);
    return open_senders > 0;
}

void message_reader::begin(bool resuming)
{
    // No block works yet, so any notice of done is the last run's, and would end this one at once.
    while (!resuming && delete_head_nowait(SYSTEM_PORT))
        continue;
    prepare(resuming);
    running = true;
}

void message_reader::halt()
{
    running = false;
}

void message_reader::end(bool stream_ended)
{
    {
        std::unique_lock lock(sender_mutex);
        sender_closed.wait_for(lock, LONGEST_STOP, [this] { return open_senders == 0; });
        deferred_done = nullptr;
    }
    // Only what is here now: another module's block may never stop sending.
    for (size_t left = nmsgs(INPUT_PORT); left > 0; left--)
        dispatch_msg(INPUT_PORT, delete_head_nowait(INPUT_PORT));
    conclude(stream_ended);
    paced = false;
}

} // namespace gr::roomtail
