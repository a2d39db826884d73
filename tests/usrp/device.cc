// The test USRP's registration with UHD, and the property tree that multi_usrp drives.
#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include "radio.h"

namespace test_usrp
{

bench &the_bench()
{
    static bench one;
    return one;
}

namespace
{

const char TYPE[] = "roomtail_test", SERIAL[] = "TEST001";

std::vector<std::string> split(const std::string &text)
{
    std::vector<std::string> parts;
    std::istringstream stream(text);
    for (std::string part; std::getline(stream, part, '/');)
        parts.push_back(part);
    return parts;
}

std::deque<fault> parse_faults(const std::string &text)
{
    std::deque<fault> faults;
    for (const std::string &part : split(text)) {
        size_t at = part.find('@'), colon = part.find(':'), times = part.find('x', colon);
        if (at == std::string::npos || colon == std::string::npos)
            throw uhd::value_error("the fault '" + part + "' is not KIND@SAMPLE:AMOUNT");
        long long sample = std::llround(std::stod(part.substr(at + 1, colon - at - 1)));
        double amount = std::stod(part.substr(colon + 1, times - colon - 1));
        int count = times == std::string::npos ? 1 : std::stoi(part.substr(times + 1));
        for (int n = 0; n < count; n++)
            faults.push_back(
                {part.substr(0, at), sample + n * (sample + std::llround(amount)), amount});
    }
    return faults;
}

uhd::meta_range_t parse_rates(const std::string &text)
{
    uhd::meta_range_t rates;
    for (const std::string &part : split(text))
        rates.push_back(uhd::range_t(std::stod(part)));
    return rates.empty() ? uhd::meta_range_t(200e3, 61.44e6) : rates;
}

class device : public uhd::device
{
  public:
    explicit device(const uhd::device_addr_t &args)
    {
        // Faults are loaded when the arguments first appear, so that reopening does not repeat
        // them.
        static std::string loaded = "nothing yet";
        if (args.to_string() != loaded || !args.has_key("faults"))
            the_bench() = {parse_faults(args.get("faults", "")), 0, {}};
        loaded = args.to_string();
        state->args = args;
        state->opened_at = the_bench().position;
        note("args", args.to_string());
        _type = USRP;
        _tree = uhd::property_tree::make();
        add_motherboard("/mboards/0");
        add_converter("/mboards/0/rx_dsps/0");
        add_front_end("/mboards/0/dboards/A/rx_frontends/0");
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t &args) override
    {
        return make_streamer(state, args.cpu_format);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t &) override
    {
        throw uhd::not_implemented_error("the test USRP does not transmit");
    }

    bool recv_async_msg(uhd::async_metadata_t &, double) override
    {
        return false;
    }

  private:
    std::shared_ptr<radio> state = std::make_shared<radio>();

    template <typename T> void note(const std::string &name, const T &value) const
    {
        if (!state->args.has_key("log"))
            return;
        std::ofstream log(state->args["log"], std::ios::app);
        log.precision(12);
        log << name << ' ' << value << '\n';
    }

    template <typename T> uhd::property<T> &add(const std::string &path, const T &value)
    {
        return _tree->create<T>(path).set(value);
    }

    // A value that is coerced into its range, as the real drivers do it.
    void add_setting(const std::string &path, const std::string &name,
                     const uhd::meta_range_t &range, std::atomic<double> *follower, double value)
    {
        add(path + "/range", range);
        _tree->create<double>(path + "/value")
            .set_coercer([range](double wanted) { return range.clip(wanted, true); })
            .set(value)
            .add_coerced_subscriber([this, name, follower](double given) {
                note(name, given);
                if (follower)
                    *follower = given;
            });
    }

    void add_motherboard(const std::string &root)
    {
        using names = std::vector<std::string>;
        add<std::string>("/name", "Test device");
        add<std::string>(root + "/name", state->args.get("product", "B210"));
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = SERIAL;
        add(root + "/eeprom", eeprom);
        add(root + "/tick_rate", state->args.cast<double>("clock", 40e6))
            .add_coerced_subscriber([this](double rate_hz) { note("clock", rate_hz); });
        for (const char *name : {"/time/now", "/time/pps", "/time/cmd"})
            add(root + name, uhd::time_spec_t(0.0));
        for (const std::string name : {"/time_source", "/clock_source"}) {
            add<std::string>(root + name + "/value", "internal");
            add(root + name + "/options", names{"internal"});
        }
        add(root + "/rx_subdev_spec", uhd::usrp::subdev_spec_t("A:0"));
        add(root + "/tx_subdev_spec", uhd::usrp::subdev_spec_t());
        add(root + "/dboards/A/rx_eeprom", uhd::usrp::dboard_eeprom_t());
        add(root + "/rx_codecs/A/gains", 0);
    }

    void add_converter(const std::string &root)
    {
        add_setting(root + "/rate", "rate", parse_rates(state->args.get("rates", "")),
                    &state->rate_hz, 1e6);
        add_setting(root + "/freq", "dsp_freq", {-20e6, 20e6}, &state->dsp_hz, 0);
        _tree->create<uhd::stream_cmd_t>(root + "/stream_cmd")
            .add_coerced_subscriber(
                [this](const uhd::stream_cmd_t &given) { state->command(given); });
    }

    void add_front_end(const std::string &root)
    {
        add<std::string>(root + "/name", "Test front end");
        add_setting(root + "/freq", "rf_freq", {50e6, 6e9}, &state->rf_hz, 2.4e9);
        add_setting(root + "/gains/PGA", "gain", {0, 76, 1}, &state->gain_db, 0);
        add_setting(root + "/bandwidth", "bandwidth", {200e3, 56e6}, nullptr, 56e6);
        add(root + "/antenna/options", std::vector<std::string>{"TX/RX", "RX2"});
        add<std::string>(root + "/antenna/value", "RX2")
            .add_coerced_subscriber([this](const std::string &name) { note("antenna", name); });
        add(root + "/sensors/lo_locked", uhd::sensor_value_t("LO", true, "locked", "unlocked"));
        for (const char *name : {"/dc_offset/enable", "/iq_balance/enable"})
            add(root + name, true);
    }
};

uhd::device_addrs_t find(const uhd::device_addr_t &hint)
{
    if (hint.get("type", "") != TYPE || hint.has_key("absent") ||
        host_clock::now() < the_bench().back_at)
        return {};
    // UHD tells devices apart by what is returned here, so the arguments are part of it.
    uhd::device_addr_t found = hint;
    found["serial"] = SERIAL;
    found["product"] = hint.get("product", "B210");
    return {found};
}

uhd::device::sptr make(const uhd::device_addr_t &args)
{
    return std::make_shared<device>(args);
}

} // namespace
} // namespace test_usrp

UHD_STATIC_BLOCK(register_test_usrp)
{
    uhd::device::register_device(&test_usrp::find, &test_usrp::make, uhd::device::USRP);
}
