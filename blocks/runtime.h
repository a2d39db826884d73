// All that the blocks do beyond what GNU Radio asks of a block, so that each run ends with exactly
// one set of final estimates, and that set arrives.
//
// - GNU Radio stops a block for lock() just as for stop(), and a block cannot ask which it is. So
//   one that an `intermission` covers waits, and ends only if it is not started again.
// - It tells a block's subscribers that it is done before it calls the block's stop(), may handle
//   that notice ahead of earlier messages, and ends a block at the first such notice from anyone.
//   On Ctrl-C it stops all blocks at once. So a message_reader stays until every output_port that
//   feeds it has closed.
// - A block that is taken out sends its finals at the unlock(), as release 0.2.0 promises. But it
//   can tell that it was only when the unlock() has unsubscribed its readers and not restarted it.
//   So those finals are the only messages that are posted past a port, to its former subscribers.
// - Message queues have no limit, so a sender waits while its reader's is long.
// - A frame as a PDU costs more than receiving it. So a port that only our own blocks read
//   publishes batches of records, as a PMT of the type `any`.
#ifndef BLOCKS_RUNTIME_H
#define BLOCKS_RUNTIME_H

#include <atomic>
#include <condition_variable>
#include <mutex>

#include "messages.h"

namespace gr::roomtail
{

class lock_aware_block : virtual public gr::block
{
  public:
    bool start() final;
    bool stop() final;

  protected:
    // Before any block works. `resuming` after an unlock(), when connections may have changed.
    virtual void begin(bool resuming) = 0;

    // Its thread is stopping, for an intermission or for good.
    virtual void halt()
    {
    }

    // Once for each run. `stream_ended` is false if the flowgraph was stopped.
    virtual void end(bool stream_ended) = 0;

    // For the block itself: within begin(), after each piece of input, and within end().
    virtual void prepare(bool /*resuming*/)
    {
    }
    virtual void taken() // may wait for other blocks
    {
    }
    virtual void conclude(bool /*stream_ended*/)
    {
    }

    // Whether another block has yet to end before this one can.
    virtual bool has_open_senders()
    {
        return false;
    }

    void finish(bool stream_ended);

    std::atomic<bool> running{false};

  private:
    friend intermission;
    static void finish_detached();

    bool ended = false;
};

class message_reader;

struct batch {
    void add(const roomtail_record &record); // a copy of it

    std::vector<roomtail_record> records;
    std::vector<std::shared_ptr<const void>> kept; // what they point to
};

// A message output. Its block calls open() from begin(), and close() after its last message.
class output_port
{
  public:
    enum statuses {
        NO_STATUSES,
        STATUSES,
        CLOCKED_STATUSES // that a tracker can read, whichever blocks they pass through
    };

    output_port(gr::block &owner, const char *name, statuses carried = NO_STATUSES);

    void open();
    bool is_wanted() const
    {
        return !subscribers.empty();
    }

    void send(const pmt::pmt_t &message);

    // A batch leaves with the next status, or when it is full or flushed.
    void send(const roomtail_record &record);
    void flush();

    // Flushes frames that are much older than this stream time.
    void flush_if_late(double stream_s);

    void wait_for_room() const;

    // `linger` gives other modules' blocks a moment to take what is queued for them.
    void close(bool linger);

  private:
    struct subscriber {
        std::weak_ptr<gr::basic_block> block;
        std::weak_ptr<message_reader> reader; // if it is one
        pmt::pmt_t port;
        size_t queued() const;
    };

    void publish(const pmt::pmt_t &message);
    static void close_senders(const std::vector<subscriber> &fed);

    gr::block &owner;
    const pmt::pmt_t port;
    const statuses carried;
    std::vector<subscriber> subscribers;
    pmt::pmt_t connections; // the port's own list of them, as it was opened
    bool only_ours_read = false;
    batch pending;
};

// A block whose input is the port "in".
class message_reader : public lock_aware_block
{
  protected:
    message_reader();

    // What `handle` throws is logged, and the message is dropped.
    void add_input(const char *name, const std::function<void(const pmt::pmt_t &)> &handle);

    // A record, however it came; and a dictionary, which is otherwise read into one.
    virtual void take(const roomtail_record &record) = 0;
    virtual void take_dictionary(const pmt::pmt_t &message);

    bool has_open_senders() final;

    std::atomic<bool> paced{false}; // statuses come in
    double next_pdu_s = 0;          // for one that has no time of its own
    pmt::pmt_t pdu;                 // that the record being taken came in, or null

  private:
    friend output_port;
    void begin(bool resuming) final;
    void end(bool stream_ended) final;
    void unpack(const pmt::pmt_t &message);
    void open_sender(bool with_statuses);
    void close_sender();
    void handle_done(const pmt::pmt_t &notice);

    std::mutex sender_mutex;
    std::condition_variable sender_closed;
    int open_senders = 0;
    pmt::pmt_t deferred_done; // a notice of done that came too early
    std::string last_error;
};

} // namespace gr::roomtail
#endif
