// A roomtail_source as a tagged complex stream: a recording, or the simulator.
#ifndef BLOCKS_SOURCES_H
#define BLOCKS_SOURCES_H

#include <gnuradio/sync_block.h>
#include <roomtail/playback.h>
#include <roomtail/simulator.h>

#include "library.h"

namespace gr::roomtail
{

class tagged_source : public gr::sync_block
{
  public:
    double sample_rate();

    // Why the stream ended early; empty if it did not.
    std::string failure();

    int work(int room, gr_vector_const_void_star &, gr_vector_void_star &outputs) override;

  protected:
    explicit tagged_source(const std::string &name);

    // Stream time runs on from where the source before it was.
    void use(owned<roomtail_source> next);

    std::mutex source_mutex;
    owned<roomtail_source> source{nullptr, roomtail_source_destroy};
    uint64_t end_index = UINT64_MAX;

  private:
    roomtail_result refill();

    roomtail_buffer buffer{}; // what is left of the last one read
    uint64_t first_index = 0;
    bool tagged = false;
    std::string failure_text;
};

class player : public tagged_source
{
  public:
    player(const std::string &path, bool loop, const std::string &datatype, maybe sample_rate,
           maybe frequency_hz, bool swap_iq);

    // What a roomtail recorder was measuring with, if one wrote the file.
    std::optional<roomtail_monitor_settings> recall();
};

class room_source : public tagged_source
{
  public:
    room_source(const std::string &room, maybe tau_r_ns, double snr_db, int chains,
                int frames_per_position, double gap_s, double sample_rate, double frequency_hz,
                maybe duration_s, uint64_t seed);

    void set_tau_r(maybe tau_r_ns);
    void set_snr(double snr_db);

  private:
    void restart(const roomtail_sim_transmitter &sender);

    roomtail_sim_settings settings;
    double preset_tau_r_ns;
};

} // namespace gr::roomtail
#endif
