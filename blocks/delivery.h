// Messages that arrive, however the flowgraph ends.
//
// GNU Radio tells a block's subscribers that it is done before it calls the block's stop(), may
// handle that notice ahead of messages that were sent earlier, and ends a block at the first such
// notice from anyone. On Ctrl-C it stops all blocks at once. Each of these would lose the final
// estimates, so a message_reader stays until every outlet that feeds it has closed.
#ifndef BLOCKS_DELIVERY_H
#define BLOCKS_DELIVERY_H

#include <atomic>
#include <condition_variable>
#include <mutex>

#include <gnuradio/block.h>

namespace gr::roomtail
{

class message_reader;

// A message output. Its block calls open() from start(), and close() after its last message.
class outlet
{
  public:
    // `paced` says that it carries statuses.
    outlet(gr::block &owner, const char *name, bool paced = false);

    void open();
    bool is_wanted() const;
    void send(const pmt::pmt_t &message);

    // Message queues have no limit, so a recording that is read at full speed would fill them.
    void wait_for_room() const;

    // Gives other modules' blocks a moment to take what is queued for them.
    void linger() const;
    void close();

  private:
    struct subscriber {
        std::weak_ptr<gr::basic_block> block;
        pmt::pmt_t port;
        std::shared_ptr<message_reader> reader() const;
        size_t queued() const;
    };

    gr::block &owner;
    pmt::pmt_t port;
    bool paced;
    std::vector<subscriber> subscribers;
};

// A block without streams, whose input is the port "in".
class message_reader : public gr::block
{
  public:
    bool start() override;
    bool stop() override;

  protected:
    explicit message_reader(const std::string &name);

    // What `handle` throws is logged, and the message is dropped.
    void add_input(const char *name, const std::function<void(const pmt::pmt_t &)> &handle);

    virtual void take(const pmt::pmt_t &message) = 0;

    // Called once after the last message. `by_itself` is false if the flowgraph was stopped.
    virtual void end(bool by_itself) = 0;

    std::atomic<bool> paced{false};   // statuses come in
    std::atomic<bool> running{false}; // false as soon as the block is stopping

  private:
    friend outlet;
    void open_feed(bool with_statuses);
    void close_feed();
    void handle_done(const pmt::pmt_t &notice);
    void drain_and_end(bool by_itself);

    std::mutex feed_mutex;
    std::condition_variable feed_closed;
    int open_feeds = 0;
    pmt::pmt_t put_off; // a notice of done that came too early
    bool ended = false;
    std::string last_complaint;
};

} // namespace gr::roomtail
#endif
