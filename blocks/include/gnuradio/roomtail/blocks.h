// GNU Radio blocks that measure what a room's echoes cost a Wi-Fi link:
//
//     source -> channel_estimator -> tail_tracker -> meter, publisher or json_sink
//
// docs/reference/gnuradio.md gives their ports, messages and tags, and each block's page in GNU
// Radio Companion its parameters. A bad parameter throws std::invalid_argument, and any other
// failure std::runtime_error.
#ifndef GNURADIO_ROOMTAIL_BLOCKS_H
#define GNURADIO_ROOMTAIL_BLOCKS_H

#include <limits>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include <gnuradio/attributes.h>
#include <gnuradio/sync_block.h>
#include <roomtail/monitor.h>
#include <roomtail/publisher.h>

#define GR_ROOMTAIL_API __GR_ATTR_EXPORT

namespace gr::roomtail
{

// A number that is not given: None in Python.
inline constexpr double NONE = std::numeric_limits<double>::quiet_NaN();

// A stream's items: gr_complex with a full scale of 1, or two int16_t with one of 32768.
enum class item {
    fc32,
    sc16
};

// GNU Radio stops every block for lock() just as it does for stop(). While one of these lives, a
// block that is stopped keeps its averages and its files for the unlock(). Those that have not been
// started again when the last one goes send their finals then. Python needs none.
//
//     { gr::roomtail::intermission carry_on; top->lock(); ...; top->unlock(); }
class GR_ROOMTAIL_API intermission
{
  public:
    intermission(); // for every block in the process
    explicit intermission(const std::set<long> &unique_ids);
    ~intermission();
    intermission(const intermission &) = delete;
    intermission &operator=(const intermission &) = delete;
};

// A block that takes a stream, and follows its tags.
class GR_ROOMTAIL_API stream_sink : virtual public gr::block
{
  public:
    // Each describes the stream as it reaches this block.
    virtual void set_sample_rate(double rate_hz) = 0;
    virtual void set_frequency(double frequency_hz) = 0;
    virtual void set_gain(double gain_db) = 0;
};

// Finds 802.11 frames, and sends each one's channel.
class GR_ROOMTAIL_API channel_estimator : virtual public stream_sink
{
  public:
    using sptr = std::shared_ptr<channel_estimator>;
    static sptr make(double sample_rate = 20e6, double offset_hz = 0, double interval_s = 0.5,
                     bool decode_all = false, double frequency_hz = NONE, double gain_db = NONE,
                     item item_type = item::fc32, bool trust_tags = true);

    // Each ends the measurement so far, with a final status, and starts another.
    virtual void set_offset(double offset_hz) = 0;
    virtual void set_interval(double interval_s) = 0;
};

// Writes a stream as SigMF, with its gaps and its tuning.
class GR_ROOMTAIL_API recorder : virtual public stream_sink
{
  public:
    using sptr = std::shared_ptr<recorder>;
    static sptr make(const std::string &name, double sample_rate = 20e6,
                     const std::string &description = "", bool overwrite = false,
                     bool real_time = false, double max_duration_s = NONE,
                     double frequency_hz = NONE, double gain_db = NONE, item item_type = item::fc32,
                     bool trust_tags = true);

    // Why samples went unrecorded; empty if none did, or only those past the duration.
    virtual std::string failure() = 0;
};

// Averages an estimator's frames by transmitter, and estimates the room.
class GR_ROOMTAIL_API tail_tracker : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<tail_tracker>;
    static sptr make(bool pass_frames = false);

    // A dictionary or one pair, with the names of roomtail_tracker_settings. It keeps the averages.
    // With "rooms" or "fixed", `out` also carries the room. If it throws, nothing has changed.
    virtual void configure(const pmt::pmt_t &changes) = 0;

    void set(const std::string &name, double value)
    {
        configure(pmt::cons(pmt::intern(name), pmt::from_double(value)));
    }

    void set(const std::string &name, const std::string &value)
    {
        configure(pmt::cons(pmt::intern(name), pmt::intern(value)));
    }

    // Forgets every transmitter.
    virtual void reset() = 0;
};

// Messages as streams. An empty transmitter is the most heard one, or every frame's.
class GR_ROOMTAIL_API meter : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<meter>;

    // From a tracker: floats of the reverberation time, F_delay, L_delay and the goodput.
    static sptr make(int guard_ns = 800, const std::string &transmitter = "", int fft_size = 0);

    // From a tracker: vectors of 112 floats, of the power delay profile and its fit.
    static sptr make_profile(const std::string &transmitter = "");

    // From an estimator: a vector of 52 gr_complex for each frame.
    static sptr make_channel(const std::string &transmitter = "");
};

// Sends the command's JSON messages over ZeroMQ. An empty sensor is the host's name. The keys are
// Z85, and both empty for no encryption.
class GR_ROOMTAIL_API publisher : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<publisher>;
    static sptr make(const std::string &endpoint = ROOMTAIL_DEFAULT_ENDPOINT, bool bind = true,
                     const std::string &sensor = "", double wait_s = 0,
                     const std::string &secret_key = "", const std::string &subscriber_key = "");
};

// Adds them to a file as JSON Lines; "-" is stdout.
class GR_ROOMTAIL_API json_sink : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<json_sink>;
    static sptr make(const std::string &path = "-", const std::string &sensor = "");
};

// Keeps the latest thousand estimates and statuses, as JSON, for a window to fetch.
class GR_ROOMTAIL_API mailbox : virtual public gr::block
{
  public:
    using sptr = std::shared_ptr<mailbox>;
    static sptr make();

    // Those that came since the last call, the oldest first.
    virtual std::vector<std::string> fetch() = 0;
};

// A block that gives a stream, and tags it as a USRP Source does.
class GR_ROOMTAIL_API stream_source : virtual public gr::sync_block
{
  public:
    virtual double sample_rate() = 0;

    // Why the stream ended early; empty if it did not.
    virtual std::string failure() = 0;
};

// Plays any recording that `roomtail replay` reads.
class GR_ROOMTAIL_API player : virtual public stream_source
{
  public:
    using sptr = std::shared_ptr<player>;
    static sptr make(const std::string &path, bool loop = false, const std::string &datatype = "",
                     double sample_rate = NONE, double frequency_hz = NONE, bool swap_iq = false,
                     item item_type = item::fc32);

    // What `roomtail --record` was measuring with, if it wrote the file.
    virtual std::optional<roomtail_monitor_settings> recorded_settings() = 0;

    // The type that carries a recording unconverted; fc32 for a pipe, which cannot be read twice.
    static item item_type_of(const std::string &path, double sample_rate = NONE);
};

// An access point's beacons in a simulated room.
class GR_ROOMTAIL_API room_source : virtual public stream_source
{
  public:
    using sptr = std::shared_ptr<room_source>;
    static sptr make(const std::string &room = "a", double tau_r_ns = NONE, double snr_db = 50,
                     int chains = 1, int frames_per_position = 2, double gap_s = 0.01,
                     double sample_rate = 20e6, double frequency_hz = 5.18e9,
                     double duration_s = NONE, uint64_t seed = 1, double walk_m_s = NONE,
                     item item_type = item::fc32);

    virtual void set_tau_r(double tau_r_ns) = 0;
    virtual void set_snr(double snr_db) = 0;
};

} // namespace gr::roomtail
#endif
