// What the test radios share: air played from recordings, and faults on cue. Device arguments:
//
//   file=PATH           Raw ci16, played in a loop at whatever rate is set.
//   air=FOLDER          Instead: FOLDER/5180.ci16 when tuned to 5180 MHz, and so on.
//                       Where there is no file, there is noise.
//   silent_until=N      Noise before sample N, whatever the file holds.
//   file_gain=40        The gain in dB at which samples come out as stored. Others scale and clip.
//   ceiling=-10         It clips at these dBFS, as a converter does before a decimator.
//   overload=30         Above this gain, bursts on a neighbouring channel splatter at -20 dBFS.
//   dc=-20              A DC offset of these dBFS.
//   floor=-68           The converter's own noise, in dBFS, which no gain changes.
//   pace=1              Times real time; 0 is as fast as they are read. A slow reader loses none.
//   open_s=5            Opening takes this long, as loading an FPGA does.
//   log=PATH            Appends a line for each setting made.
//   absent=1            It cannot be found.
//   bench=PATH          Keeps its place in the air and in its faults in this file. Without one, a
//                       new driver process starts from the beginning.
//   faults=A/B/...      Each is KIND@SAMPLE:AMOUNT, in rising order of SAMPLE, by its own count:
//       overflow@N:M    M samples are lost, with the driver's overflow code.
//       drop@N:M        The same, flagged by UHD as packets out of sequence.
//       skip@N:M        The same, and only the time stamps show it.
//       stall@N:M       Only timeouts until the stream is restarted; M samples are lost.
//       hang@N:0        Only timeouts until the device is opened again.
//       freeze@N:0      The call never returns.
//       unplug@N:S      Calls throw. It can be found again after S seconds, with its clock at 0.
//       abort@N:S       The same, but a thread of the driver's own throws, which kills the process.
//       pace@N:P        No fault: the pace changes to P.
//       A fault followed by xCOUNT repeats, N samples after the end of the last:
//       overflow@5000:70x100.
#ifndef TESTS_USRP_SCRIPTED_AIR_H
#define TESTS_USRP_SCRIPTED_AIR_H

#include <atomic>
#include <chrono>
#include <cmath>
#include <map>
#include <string>
#include <vector>

namespace test_radio
{

using arguments = std::map<std::string, std::string>;
using host_clock = std::chrono::steady_clock;

std::string text(const arguments &args, const std::string &key, const std::string &usual = "");
double number(const arguments &args, const std::string &key, double usual);
std::vector<std::string> split(const std::string &list); // at each slash
bool is_present(const arguments &args);
arguments from_environment();             // ROOMTAIL_TEST_RADIO, for a library that is given none
int16_t rounded(int16_t value, int bits); // to a converter's steps

// What outlives an unplugging.
struct bench {
    long long position; // samples of air so far
    size_t faults_done;
    host_clock::time_point back_at;
};

class scripted_air
{
  public:
    enum event {
        NONE,
        TIMEOUT,
        OVERFLOW,
        DROP,
    };

    explicit scripted_air(arguments given);

    const arguments args;
    std::atomic<double> rate_hz{1e6}, rf_hz{2.4e9}, dsp_hz{0}, gain_db{0};

    void note(const std::string &name, const std::string &value) const;
    void note(const std::string &name, double value) const;

    void stop() // from any thread: a read that keeps its pace then returns
    {
        streaming = false;
    }

    // These throw once it is unplugged.
    void set_streaming(bool on);
    event await(double timeout_s); // suffers the faults that are due

    // After an await that gave NONE: up to `most` samples, as I and Q, until the next read.
    const std::vector<int16_t> &read(size_t most);

    bool flowing() const;
    long long ticks() const; // of the next sample, since it was opened
    void skip(long long count);

  private:
    struct fault {
        std::string kind;
        long long sample;
        double amount;
    };

    bench &kept;
    std::vector<fault> faults;
    long long opened_at;
    std::atomic<bool> streaming{false}, stalled{false}, hung{false}, unplugged{false};
    std::atomic<bool> restarted{true};
    double pace;
    host_clock::time_point due;
    std::vector<int16_t> values, silence, out; // the first two at the present tuning and gain
    double loaded_hz = NAN, loaded_gain_db = NAN;

    void check_plug() const;
    event suffer(const fault &next);
    void follow_settings();
    void amplify(std::vector<int16_t> &samples) const;
    void keep_pace(size_t count);
};

} // namespace test_radio
#endif
