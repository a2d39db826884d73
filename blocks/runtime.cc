#include "runtime.h"

#include <any>
#include <map>
#include <thread>

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <roomtail/log.h>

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

struct lock_state {
    std::mutex mutex;
    std::map<const intermission *, std::optional<std::set<long>>> open; // and whom each covers
    std::map<lock_aware_block *, std::weak_ptr<gr::basic_block>> waiting;

    bool covers(const gr::block &block) const
    {
        return std::any_of(open.begin(), open.end(), [&](const auto &each) {
            return !each.second || each.second->count(block.unique_id());
        });
    }
};

lock_state &locks = *new lock_state; // blocks may stop after static objects are destroyed

} // namespace

intermission::intermission()
{
    std::lock_guard lock(locks.mutex);
    locks.open[this] = std::nullopt;
}

intermission::intermission(const std::set<long> &unique_ids)
{
    std::lock_guard lock(locks.mutex);
    locks.open[this] = unique_ids;
}

intermission::~intermission()
{
    {
        std::lock_guard lock(locks.mutex);
        locks.open.erase(this);
    }
    lock_aware_block::finish_detached();
}

// Those that were taken out of their flowgraph, or whose flowgraph was stopped while locked.
void lock_aware_block::finish_detached()
{
    std::unique_lock lock(locks.mutex);
    for (auto at = locks.waiting.begin(); at != locks.waiting.end();) {
        lock_aware_block *block = at->first;
        auto alive = at->second.lock();
        if (alive && (locks.covers(*block) || block->has_open_senders())) {
            ++at;
            continue;
        }
        locks.waiting.erase(at);
        lock.unlock();
        if (alive)
            block->finish(false);
        alive.reset();
        lock.lock();
        at = locks.waiting.begin();
    }
}

bool lock_aware_block::start()
{
    std::unique_lock lock(locks.mutex);
    bool resuming = locks.waiting.erase(this) > 0;
    lock.unlock();
    ended = false;
    begin(resuming);
    running = true;
    return true;
}

bool lock_aware_block::stop()
{
    running = false;
    halt();
    std::unique_lock lock(locks.mutex);
    if (!ended && !detail()->done() && locks.covers(*this)) {
        locks.waiting[this] = weak_from_this();
        return true;
    }
    lock.unlock();
    finish(false);
    finish_detached();
    return true;
}

void lock_aware_block::finish(bool stream_ended)
{
    if (!std::exchange(ended, true))
        end(stream_ended);
}

void batch::add(const roomtail_record &record)
{
    auto copy = [this](const auto *part) {
        auto copied = part ? std::make_shared<std::decay_t<decltype(*part)>>(*part) : nullptr;
        kept.push_back(copied);
        return copied.get();
    };
    roomtail_record &added = records.emplace_back();
    added.frame = copy(record.frame);
    added.estimate = copy(record.estimate);
    added.status = copy(record.status);
    added.room = copy(record.room);
    added.epoch_ns = record.epoch_ns;
}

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
    flush();
    std::vector<subscriber> before = std::exchange(subscribers, {});
    only_ours_read = true;
    for (pmt::pmt_t rest = connections = owner.message_subscribers(port); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        auto block = global_block_registry.block_lookup(pmt::caar(rest));
        auto reader = pmt::eq(pmt::cdar(rest), INPUT_PORT)
                          ? std::dynamic_pointer_cast<message_reader>(block)
                          : nullptr;
        subscribers.push_back({block, reader, pmt::cdar(rest)});
        only_ours_read &= reader != nullptr;
        if (reader)
            reader->open_sender(carried != NO_STATUSES);
    }
    close_senders(before);
}

void output_port::publish(const pmt::pmt_t &message)
{
    if (owner.message_subscribers(port) == connections)
        return owner.message_port_pub(port, message);
    for (const subscriber &each : subscribers)
        if (auto block = each.block.lock())
            block->_post(each.port, message);
}

void output_port::send(const pmt::pmt_t &message)
{
    flush();
    publish(message);
}

void output_port::send(const roomtail_record &record)
{
    if (!is_wanted())
        return;
    if (!only_ours_read)
        return send(to_message(record, carried == CLOCKED_STATUSES));
    pending.add(record);
    if (record.status || pending.records.size() == BATCH_FRAMES)
        flush();
}

void output_port::flush()
{
    if (!pending.records.empty())
        publish(pmt::make_any(std::make_shared<const batch>(std::exchange(pending, {}))));
}

void output_port::flush_if_late(double stream_s)
{
    const roomtail_frame *first = pending.records.empty() ? nullptr : pending.records[0].frame;
    if (first && stream_s - first->stream_s > BATCH_S)
        flush();
}

void output_port::wait_for_room() const
{
    for (const subscriber &each : subscribers)
        for (auto reader = each.reader.lock();
             reader && reader->running &&
             each.queued() > MOST_QUEUED * (only_ours_read ? 1 : BATCH_FRAMES);)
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
        while (linger && each.reader.expired() && each.queued() &&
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
        return take_dictionary(message);
    auto held = any_cast<std::shared_ptr<const batch>>(pmt::any_ref(message));
    for (const roomtail_record &each : held->records)
        take(each);
}

void message_reader::take_dictionary(const pmt::pmt_t &message)
{
    batch read;
    auto keep = [](const roomtail_record *record, void *to) noexcept {
        static_cast<batch *>(to)->add(*record);
    };
    call(roomtail_message_parse, dictionary_to_json(message).c_str(), +keep, &read);
    for (roomtail_record &record : read.records) {
        if (pmt::pmt_t clock = pmt::dict_ref(message, pmt::intern(CLOCK_KEY), pmt::PMT_NIL);
            record.status && pmt::is_tuple(clock)) {
            record.epoch_ns = pmt::to_long(pmt::tuple_ref(clock, 0));
            const_cast<double &>(record.status->stream_s) =
                pmt::to_double(pmt::tuple_ref(clock, 1));
        }
        take(record);
    }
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
