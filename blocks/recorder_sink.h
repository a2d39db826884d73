// roomtail_recorder: a tagged complex stream to SigMF.
#ifndef BLOCKS_RECORDER_SINK_H
#define BLOCKS_RECORDER_SINK_H

#include <roomtail/recorder.h>

#include "tags.h"

namespace gr::roomtail
{

class recorder : public tagged_sink
{
  public:
    recorder(const std::string &name, double sample_rate, const std::string &description,
             bool overwrite, bool real_time, maybe max_duration_s, maybe frequency_hz,
             maybe gain_db);

    // Why samples went unrecorded; empty if none did, or only those past the duration.
    std::string failure();

  private:
    void open();
    void fail(const std::string &reason);
    void take(const roomtail_buffer &buffer) override;
    void end(bool) override;

    const std::string stem, description;
    roomtail_recorder_settings settings;
    owned<roomtail_recorder> files{nullptr, roomtail_recorder_destroy};
    int part = 1;      // a SigMF recording has one rate and one end, so NAME-2 follows NAME
    bool used = false; // this part holds samples
    bool over = false; // at the limit, or after a failure
    std::string failure_text;
};

} // namespace gr::roomtail
#endif
