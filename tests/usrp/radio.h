// The test USRP: a UHD device that plays recordings and fails on cue. Load it with
// UHD_MODULE_PATH=build/tests/usrp/module, and open it with these device arguments:
//
//   type=roomtail_test  Required. With it UHD opens no socket.
//   file=PATH           Raw ci16, played in a loop at whatever rate is set.
//   air=FOLDER          Instead: FOLDER/5180.ci16 when tuned to 5180 MHz, and so on.
//                       Where there is no file, there is noise.
//   file_gain=40        The gain in dB at which samples come out as stored. Others scale and clip.
//   pace=1              Times real time; 0 is as fast as they are read. A slow reader loses none.
//   product=B210        The model that it claims to be.
//   clock=40e6          Its master clock rate.
//   rates=20e6/25e6     The only rates that it has. By default, any up to 61.44 MS/s.
//   log=PATH            Appends a line for each setting made.
//   absent=1            It cannot be found.
//   faults=A/B/...      Each is KIND@SAMPLE:AMOUNT, in rising order of SAMPLE, by its own count:
//       overflow@N:M    M samples are lost, with UHD's overflow code.
//       drop@N:M        The same, flagged as packets out of sequence.
//       skip@N:M        The same, and only the time stamps show it.
//       stall@N:M       Only timeouts until the stream is restarted; M samples are lost.
//       hang@N:0        Only timeouts until the device is opened again.
//       unplug@N:S      Calls throw. It can be found again after S seconds, with its clock at 0.
//       pace@N:P        No fault: the pace changes to P.
//       A fault followed by xCOUNT repeats, N samples after the end of the last:
//       overflow@5000:70x100.
#ifndef TESTS_USRP_RADIO_H
#define TESTS_USRP_RADIO_H

#include <atomic>
#include <chrono>
#include <deque>
#include <memory>
#include <string>

#include <uhd/stream.hpp>
#include <uhd/types/device_addr.hpp>

namespace test_usrp
{

using host_clock = std::chrono::steady_clock;

struct fault {
    std::string kind;
    long long sample;
    double amount;
};

// What outlives an unplugging.
struct bench {
    std::deque<fault> faults;
    long long position = 0; // samples of air so far
    host_clock::time_point back_at;
};

bench &the_bench();

// What the property tree sets, and the streamer follows.
struct radio {
    uhd::device_addr_t args;
    long long opened_at = 0; // the position at which its clock read 0
    std::atomic<double> rate_hz{1e6}, rf_hz{2.4e9}, dsp_hz{0}, gain_db{0};
    std::atomic<bool> streaming{false}, stalled{false}, hung{false}, unplugged{false};
    std::atomic<int> starts{0};

    void command(const uhd::stream_cmd_t &command);
};

uhd::rx_streamer::sptr make_streamer(std::shared_ptr<radio> state, const std::string &format);

} // namespace test_usrp
#endif
