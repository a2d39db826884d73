// roomtail_monitor without its trackers: samples in, frames and statuses out.
#ifndef BLOCKS_CHANNEL_ESTIMATOR_H
#define BLOCKS_CHANNEL_ESTIMATOR_H

#include <roomtail/monitor.h>

#include "delivery.h"
#include "messages.h"
#include "tags.h"

namespace gr::roomtail
{

class channel_estimator : public tagged_sink
{
  public:
    channel_estimator(double sample_rate, double offset_hz, double interval_s, bool decode_all,
                      maybe frequency_hz, maybe gain_db);

    // Each ends the measurement so far, with a final status, and starts another.
    void set_offset(double offset_hz);
    void set_interval(double interval_s);

    bool start() override;

  private:
    void take(const roomtail_buffer &buffer) override;
    void end(bool by_itself) override;
    void prepare_monitor();
    void finish_monitor();
    owned<roomtail_monitor> make_monitor(const roomtail_monitor_settings &wanted);
    void send(const roomtail_record &record);

    outlet out{*this, "out", true}, frames{*this, "frames"};
    dictionary_writer to_dictionary;
    roomtail_monitor_settings settings;
    bool settled = false; // on the settings: with a monitor, or with an error
    owned<roomtail_monitor> monitor{nullptr, roomtail_monitor_destroy};
    bool unfed = false; // started, and no sample has come
};

} // namespace gr::roomtail
#endif
