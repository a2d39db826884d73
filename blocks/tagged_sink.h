// A block with one stream input, which it takes as the library's buffers: cut at the tags, and
// placed by them.
#ifndef BLOCKS_TAGGED_SINK_H
#define BLOCKS_TAGGED_SINK_H

#include "runtime.h"
#include "tag_resolver.h"
#include "tags.h"

namespace gr::roomtail
{

struct stream_settings {
    double rate_hz, frequency_hz, gain_db;
    item item_type;
    bool trust_tags;
};

class tagged_sink : virtual public stream_sink, public lock_aware_block
{
  public:
    void set_sample_rate(double rate_hz) final;
    void set_frequency(double frequency_hz) final;
    void set_gain(double gain_db) final;

    bool check_topology(int, int) final;
    void forecast(int, gr_vector_int &required) final;
    int general_work(int, gr_vector_int &available, gr_vector_const_void_star &,
                     gr_vector_void_star &) final;

  protected:
    // With `settles`, the samples that may be older than an untagged change of a radio's tuning
    // are left out.
    tagged_sink(const stream_settings &stream, bool settles);

    // These, prepare() and conclude() are called with the mutex held.
    virtual void take(const roomtail_buffer &buffer) = 0;
    virtual void warn(const char * /*code*/, const std::string & /*text*/)
    {
    }

    std::mutex settings_mutex;
    double rate_hz;
    bool unscaled = false;

  private:
    void begin(bool resuming) final;
    void halt() final;
    void end(bool stream_ended) final;
    void say(const char *topic, const std::string &text, const char *code);
    void adopt_rate();
    void apply(const tag_values &tags);
    void apply_time(roomtail_stamp stamp);
    void break_run();
    void poll_radio();
    void consume_input(int count);
    void pass_on(const void *samples, size_t count);
    int items_waiting() const;

    const item item_type;
    const bool settles;
    tag_resolver tuning;
    double gain_db;
    owned<roomtail_timeline> timeline;
    std::set<std::string> said;

    bool working = false;   // between begin() and end()
    bool flowing = false;   // samples have come since the last begin()
    bool unsettled = false; // a change has yet to be given its samples to leave out
    uint64_t to_leave_out = 0, lost_meanwhile = 0;
    std::optional<roomtail_stamp> last_stamp;
    uint64_t since_stamp = 0, since_asking = 0; // samples
    unsigned overflows = 0, pauses = 0;
};

} // namespace gr::roomtail
#endif
