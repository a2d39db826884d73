// Messages that arrive, however the flowgraph ends.
//
// GNU Radio tells a block's subscribers that it is done before it calls the block's stop(), may
// handle that notice ahead of messages that were sent earlier, and ends a block at the first such
// notice from anyone. On Ctrl-C it stops all blocks at once. Each of these would lose the final
// estimates, so a message_reader stays until every output_port that feeds it has closed.
#ifndef BLOCKS_DELIVERY_H
#define BLOCKS_DELIVERY_H

#include <atomic>
#include <condition_variable>
#include <mutex>

#include "lifecycle.h"
#include "messages.h"

namespace gr::roomtail
{

class message_reader;

// Records as they are, for one of our own blocks: the frames first, and the status last.
struct batch {
    int64_t epoch_ns = 0;
    std::vector<roomtail_frame> frames;
    std::vector<roomtail_estimate> estimates;
    std::vector<roomtail_room_estimate> rooms;
    std::vector<roomtail_status> statuses;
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
    bool is_wanted() const;
    void send(const pmt::pmt_t &message);

    // Other modules' blocks get it as a PMT. Ours get it in a batch, which leaves with the next
    // status, or when it is full or flushed.
    void send(const roomtail_record &record);
    void flush();

    // Flushes frames that are much older than this stream time.
    void flush_if_late(double stream_s);

    // Message queues have no limit, so a recording that is read at full speed would fill them.
    void wait_for_room() const;

    // `linger` gives other modules' blocks a moment to take what is queued for them.
    void close(bool linger);

  private:
    struct subscriber {
        std::weak_ptr<gr::basic_block> block;
        std::weak_ptr<message_reader> reader; // if it is one
        bool is_ours;
        pmt::pmt_t port;
        size_t queued() const;
    };

    void post(const pmt::pmt_t &message, bool to_ours) const;
    pmt::pmt_t to_pmt(const roomtail_record &record);
    static void close_senders(const std::vector<subscriber> &fed);

    gr::block &owner;
    const pmt::pmt_t port;
    const statuses carried;
    std::vector<subscriber> subscribers;
    bool ours_listen = false, others_listen = false;
    batch pending;
    dictionary_writer to_dictionary;
};

// A block without streams, whose input is the port "in".
class message_reader : public lock_aware_block
{
  protected:
    message_reader();

    // What `handle` throws is logged, and the message is dropped.
    void add_input(const char *name, const std::function<void(const pmt::pmt_t &)> &handle);

    // A record from one of our blocks, or in a frame's PDU; and any other message.
    virtual void take(const roomtail_record &record) = 0;
    virtual void take(const pmt::pmt_t &message) = 0;

    // After each message or batch.
    virtual void taken()
    {
    }

    virtual void prepare(bool resuming) = 0;

    // Called once after the last message. `stream_ended` is false if the flowgraph was stopped.
    virtual void conclude(bool stream_ended) = 0;

    std::atomic<bool> paced{false}; // statuses come in
    double next_pdu_s = 0;          // for one that has no time of its own
    pmt::pmt_t pdu;                 // that the record being taken came in, or null

  private:
    friend output_port;
    void begin(bool resuming) final;
    void halt() final;
    void end(bool stream_ended) final;
    bool has_open_senders() final;
    void unpack(const pmt::pmt_t &message);
    void open_sender(bool with_statuses);
    void close_sender();
    void handle_done(const pmt::pmt_t &notice);

    std::atomic<bool> running{false};
    std::mutex sender_mutex;
    std::condition_variable sender_closed;
    int open_senders = 0;
    pmt::pmt_t deferred_done; // a notice of done that came too early
    std::string last_error;
};

} // namespace gr::roomtail
#endif
