// A SoapySDR module that plays the scripted air as one of several radios. Load it with
// SOAPY_SDR_PLUGIN_PATH=build/tests/soapy/module, and set SOAPY_SDR_ROOT to a folder that does not
// exist, so that the real modules stay out. It takes the arguments of usrp/scripted_air.h, and:
//
//   driver=lime, plutosdr   Each answers as that module's source does.
//   driver=remote           SoapyRemote, in front of the one that plays=... names.
//   driver=roomtail_test    One that roomtail knows nothing of, with floats.
//   rates=10e6/25e6         The last one's list of rates.
//   rate_error=-1           The rate reads back this many hertz off.
//   radios=2                This many are found.
//   slow_link=1             A Pluto takes the time of four buffers for each.
//   broken=1                Its stream cannot be set up.
//   uncalibrated=1          It logs an error as its stream starts, and goes on.
#include <algorithm>
#include <cstdio>
#include <stdexcept>
#include <thread>

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>

#include "../usrp/scripted_air.h"

namespace
{

using namespace test_radio;
using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using names = std::vector<std::string>;

struct model {
    const char *key, *format;
    double full_scale;
    int bits;
    size_t buffer;
    bool stamps;
    double most_hz, most_rate_hz, first_bandwidth_hz;
    std::map<std::string, Range> stages;
    names antennas;
};

// clang-format off
const std::map<std::string, model> MODELS = {
    {"lime", {"LimeSDR-USB", "CS16", 32767, 16, 1020, true, 3.8e9, 65e6, 5e6,
              {{"LNA", {0, 30}}, {"TIA", {0, 12}}, {"PGA", {0, 31}}}, {"LNAH", "LNAL", "LNAW"}}},
    {"plutosdr", {"ADALM-PLUTO", "CS16", 2048, 12, 524288, false, 6e9, 10e6, 10e6,
                  {{"PGA", {0, 73}}}, {"A_BALANCED"}}},
    {"roomtail_test", {"Test radio", "CF32", 1, 16, 5000, false, 6e9, 0, 0,
                       {{"RF", {0, 30}}, {"IF", {0, 46}}}, {"RX"}}},
};
// clang-format on

constexpr double AD9363_MOST_HZ = 3.8e9;
constexpr size_t DATAGRAM_SAMPLES = 357;
constexpr int PLUTO_BUFFERS_SKIPPED = 3;

class radio : public SoapySDR::Device
{
  public:
    explicit radio(const Kwargs &args)
        : driver(text(args, "plays", args.at("driver"))), is(MODELS.at(driver)), air(args),
          buffer(is.buffer), bandwidth_hz(is.first_bandwidth_hz)
    {
        std::puts("a driver may print on stdout");
        std::fflush(stdout);
        for (const auto &stage : is.stages)
            gains_db[stage.first] = 0;
    }

    std::string getHardwareKey() const override
    {
        return is.key;
    }

    size_t getNumChannels(int direction) const override
    {
        return direction == SOAPY_SDR_RX;
    }

    names listAntennas(int, size_t) const override
    {
        return is.antennas;
    }

    void setAntenna(int, size_t, const std::string &name) override
    {
        air.note("antenna", name);
    }

    names listGains(int, size_t) const override
    {
        names all;
        for (const auto &stage : is.stages)
            all.push_back(stage.first);
        return all;
    }

    Range getGainRange(int, size_t, const std::string &name) const override
    {
        return is.stages.at(name);
    }

    double getGain(int, size_t, const std::string &name) const override
    {
        return gains_db.at(name);
    }

    // The hardware rounds down to its steps, and the module reads back what was asked.
    void setGain(int, size_t, const std::string &name, double value) override
    {
        gains_db.at(name) = value;
        air.note(name, value);
        double sum_db = 0;
        for (const auto &[stage, range] : is.stages) {
            double step = std::max(range.step(), 1.0);
            sum_db += std::min(step * std::floor(gains_db[stage] / step), range.maximum());
        }
        air.gain_db = sum_db;
        air.note("gain", air.gain_db);
    }

    RangeList getFrequencyRange(int, size_t) const override
    {
        return {Range(70e6, is.most_hz)};
    }

    void setFrequency(int, size_t, double frequency_hz, const Kwargs &) override
    {
        if (driver != "plutosdr" || frequency_hz <= AD9363_MOST_HZ)
            air.rf_hz = frequency_hz;
        air.note("rf_freq", air.rf_hz);
    }

    double getFrequency(int, size_t) const override
    {
        return air.rf_hz;
    }

    RangeList getSampleRateRange(int, size_t) const override
    {
        if (is.stamps)
            return {Range(1e6, is.most_rate_hz)};
        RangeList rates;
        for (int millions = 1; millions <= is.most_rate_hz / 1e6; millions++)
            rates.emplace_back(1e6 * millions, 1e6 * millions);
        if (rates.empty())
            for (const std::string &rate : split(text(air.args, "rates", "20e6")))
                rates.emplace_back(std::stod(rate), std::stod(rate));
        return rates;
    }

    void setSampleRate(int, size_t, double rate_hz) override
    {
        air.rate_hz = rate_hz;
        air.note("rate", rate_hz);
    }

    double getSampleRate(int, size_t) const override
    {
        return air.rate_hz + number(air.args, "rate_error", 0);
    }

    RangeList getBandwidthRange(int, size_t) const override
    {
        return is.most_rate_hz ? RangeList{{0.2e6, is.most_rate_hz}} : RangeList{};
    }

    void setBandwidth(int, size_t, double width_hz) override
    {
        bandwidth_hz = is.most_rate_hz ? width_hz : 0;
        air.note("bandwidth", bandwidth_hz);
    }

    double getBandwidth(int, size_t) const override
    {
        return bandwidth_hz;
    }

    std::string getNativeStreamFormat(int, size_t, double &full_scale) const override
    {
        full_scale = is.full_scale;
        return is.format;
    }

    SoapySDR::Stream *setupStream(int, const std::string &format, const std::vector<size_t> &,
                                  const Kwargs &args) override
    {
        if (format != is.format || air.args.count("broken")) {
            SoapySDR::log(SOAPY_SDR_ERROR, "no bitstream is loaded");
            throw std::runtime_error("setupStream()");
        }
        air.note("stream", SoapySDR::KwargsToString(args));
        used = 0;
        return reinterpret_cast<SoapySDR::Stream *>(this);
    }

    size_t getStreamMTU(SoapySDR::Stream *) const override
    {
        return air.args.count("plays") ? DATAGRAM_SAMPLES : buffer;
    }

    int activateStream(SoapySDR::Stream *, int, long long, size_t) override
    {
        if (air.args.count("uncalibrated"))
            SoapySDR::log(SOAPY_SDR_ERROR, "Rx calibration: MCU error 5");
        air.set_streaming(true);
        return 0;
    }

    int deactivateStream(SoapySDR::Stream *, int, long long) override
    {
        air.set_streaming(false);
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t most, int &flags,
                   long long &time_ns, long timeout_us) override
    {
        used %= buffer;
        scripted_air::event came = air.await(1e-6 * static_cast<double>(timeout_us));
        if (came == scripted_air::TIMEOUT)
            return SOAPY_SDR_TIMEOUT;
        if (came != scripted_air::NONE) {
            SoapySDR::log(SOAPY_SDR_SSI, "O");
            return SOAPY_SDR_OVERFLOW;
        }
        flags = is.stamps ? SOAPY_SDR_HAS_TIME : 0;
        time_ns = is.stamps ? SoapySDR::ticksToTimeNs(air.ticks(), air.rate_hz) : 0;
        const std::vector<int16_t> &values = read(std::min(most, buffer - used));
        used += values.size() / 2;
        if (is.full_scale > 1)
            std::transform(values.begin(), values.end(), static_cast<int16_t *>(buffers[0]),
                           [this](int16_t value) { return rounded(value, is.bits); });
        else
            std::transform(values.begin(), values.end(), static_cast<float *>(buffers[0]),
                           [](int16_t value) { return value / 32768.0F; });
        return static_cast<int>(values.size() / 2);
    }

  private:
    std::string driver;
    const model &is;
    scripted_air air;
    size_t buffer, used = 0;
    double bandwidth_hz;
    std::map<std::string, double> gains_db;

    std::vector<int16_t> burst, part;

    // A Pluto waits for a whole buffer, and its link carries only some of them. A slow link never
    // catches up after a delay, so each gap is that long on the host's clock too.
    const std::vector<int16_t> &read(size_t count)
    {
        if (driver != "plutosdr")
            return air.read(count);
        if (used == 0 && air.args.count("slow_link"))
            std::this_thread::sleep_for(
                std::chrono::duration<double>((PLUTO_BUFFERS_SKIPPED + 1) * buffer / air.rate_hz));
        for (int i = 0; used == 0 && i <= PLUTO_BUFFERS_SKIPPED; i++)
            burst = air.read(buffer);
        burst.resize(2 * buffer);
        part.assign(&burst[2 * used], &burst[2 * used] + 2 * count);
        return part;
    }
};

SoapySDR::KwargsList find(const Kwargs &args)
{
    SoapySDR::KwargsList found;
    std::string driver = text(args, "plays", text(args, "driver"));
    for (int n = 0; is_present(args) && MODELS.count(driver) && n < number(args, "radios", 1);
         n++) {
        Kwargs &each = found.emplace_back(Kwargs{{"label", MODELS.at(driver).key}});
        if (driver == "plutosdr")
            each["uri"] = "usb:1." + std::to_string(n) + ".5";
        else
            each["serial"] = "00TEST002";
        if (args.count("plays"))
            each["remote:driver"] = driver;
    }
    return found;
}

SoapySDR::Device *make(const Kwargs &args)
{
    return new radio(args);
}

const SoapySDR::Registry registries[] = {
    {"remote", find, make, SOAPY_SDR_ABI_VERSION},
    {"lime", find, make, SOAPY_SDR_ABI_VERSION},
    {"plutosdr", find, make, SOAPY_SDR_ABI_VERSION},
    {"roomtail_test", find, make, SOAPY_SDR_ABI_VERSION},
};

} // namespace
