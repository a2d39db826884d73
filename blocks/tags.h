// Stream tags to the library's buffers, and back. docs/gnuradio.md lists the tags.
#ifndef BLOCKS_TAGS_H
#define BLOCKS_TAGS_H

#include <gnuradio/block.h>
#include <roomtail/source.h>
#include <roomtail/timeline.h>

#include "library.h"

namespace gr::roomtail
{

// The tags that describe a buffer's first sample, without their offsets.
std::vector<gr::tag_t> tags_of(const roomtail_buffer &buffer, const roomtail_source_info &source);

// A block with one complex input, which it takes as buffers: cut at the tags, and placed by them.
class tagged_sink : public gr::block
{
  public:
    // For sources that do not tag them. A tag overrides these.
    void set_sample_rate(double rate_hz);
    void set_frequency(maybe frequency_hz);
    void set_gain(maybe gain_db);

    void forecast(int, gr_vector_int &required) override;
    int general_work(int, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &) override;
    bool stop() override;

  protected:
    tagged_sink(const std::string &name, double rate_hz, maybe frequency_hz, maybe gain_db);

    // Both are called with the mutex held. `end` may come twice; `by_itself` is false if the
    // flowgraph was stopped.
    virtual void take(const roomtail_buffer &buffer) = 0;
    virtual void end(bool by_itself) = 0;

    std::mutex settings_mutex;
    double rate_hz;
    bool unscaled = false;

  private:
    bool input_is_over() const;
    void change_rate(double new_rate_hz);
    void apply(const gr::tag_t &tag, roomtail_stamp &stamp, bool &stamped);

    owned<roomtail_timeline> timeline;
    double frequency_hz, gain_db;
};

} // namespace gr::roomtail
#endif
