// roomtail_tracker: frames and statuses in, estimates out.
#ifndef BLOCKS_TAIL_TRACKER_H
#define BLOCKS_TAIL_TRACKER_H

#include <roomtail/tracker.h>

#include "delivery.h"
#include "messages.h"

namespace gr::roomtail
{

class tail_tracker : public message_reader
{
  public:
    // `changes` is as for configure().
    tail_tracker(const pmt::pmt_t &changes, bool pass_frames);

    // A dictionary or one pair, with the names of roomtail_tracker_settings. It keeps the averages.
    // If it throws, nothing has changed.
    void configure(const pmt::pmt_t &changes);
    void reset();

    bool start() override;

  private:
    void take(const pmt::pmt_t &message) override;
    void end(bool by_itself) override;
    void take_frame(const pmt::pmt_t &pdu);
    void take_status(const pmt::pmt_t &status);
    void send(const roomtail_estimate &estimate);
    void show_leader();
    std::array<outlet *, 5> outlets();

    outlet out{*this, "out", true}, estimates{*this, "estimates"}, apdp{*this, "apdp"},
        fit{*this, "fit"}, summary{*this, "summary"};
    const bool pass_frames;
    dictionary_writer to_dictionary;

    std::mutex tracker_mutex;
    roomtail_tracker_settings settings;
    owned<roomtail_tracker> tracker{nullptr, roomtail_tracker_destroy};
    int64_t epoch_ns = 0;
    double stream_s = 0;
    std::optional<roomtail_estimate> leader; // of this round: the one that the plots show
    bool showing = false;
};

} // namespace gr::roomtail
#endif
