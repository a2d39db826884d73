// The test USRP: a UHD device that plays the scripted air. Load it with
// UHD_MODULE_PATH=build/tests/usrp/module. It takes the arguments of scripted_air.h, and:
//
//   type=roomtail_test  Required. With it UHD opens no socket.
//   product=B210        The model that it plays. N210r4, X310, n310 and e320 divide a fixed clock
//   by
//                       a whole number, and master_clock_rate= sets that clock.
//   rates=20e6/25e6     The only rates that a B210 has. By default, any up to 61.44 MS/s.
//   stale_gain=1        It takes no gain until it streams, and reads the old one back.
//   drift=1e6           While it streams, its frequency reads this many hertz off.
#include <algorithm>

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/dboard_eeprom.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include "scripted_air.h"

namespace
{

using namespace test_radio;
using uhd::rx_metadata_t;

const char TYPE[] = "roomtail_test", SERIAL[] = "TEST001";
constexpr size_t PACKET_SAMPLES = 2040; // a B210's

// UHD 4.3's defaults.
const std::map<std::string, double> FIXED_CLOCKS_HZ = {
    {"N210r4", 100e6}, {"X310", 200e6}, {"n310", 125e6}, {"e320", 16e6}};

arguments to_map(const uhd::device_addr_t &args)
{
    arguments map;
    for (const std::string &key : args.keys())
        map[key] = args[key];
    return map;
}

class streamer : public uhd::rx_streamer
{
  public:
    streamer(std::shared_ptr<scripted_air> shared, const uhd::stream_args_t &args)
        : air(std::move(shared)), floats(args.cpu_format == "fc32"),
          kept_bits(args.otw_format == "sc12" ? ~15 : ~0)
    {
        if (!floats && args.cpu_format != "sc16")
            throw uhd::value_error("the test USRP gives sc16 or fc32, not " + args.cpu_format);
    }

    size_t get_num_channels() const override
    {
        return 1;
    }

    size_t get_max_num_samps() const override
    {
        return PACKET_SAMPLES;
    }

    void issue_stream_cmd(const uhd::stream_cmd_t &command) override
    {
        air->set_streaming(command.stream_mode != uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS);
    }

    size_t recv(const buffs_type &buffers, const size_t most, rx_metadata_t &metadata,
                const double timeout, const bool one_packet) override
    {
        metadata.reset();
        scripted_air::event came = air->await(timeout);
        if (came != scripted_air::NONE) {
            metadata.out_of_sequence = came == scripted_air::DROP;
            metadata.error_code = came == scripted_air::TIMEOUT
                                      ? rx_metadata_t::ERROR_CODE_TIMEOUT
                                      : rx_metadata_t::ERROR_CODE_OVERFLOW;
            return 0;
        }
        metadata.has_time_spec = true;
        metadata.time_spec = uhd::time_spec_t::from_ticks(air->ticks(), air->rate_hz);
        const auto &values = air->read(one_packet ? std::min(most, PACKET_SAMPLES) : most);
        if (floats)
            std::transform(values.begin(), values.end(), static_cast<float *>(buffers[0]),
                           [](int16_t value) { return value / 32768.0F; });
        else
            std::transform(values.begin(), values.end(), static_cast<int16_t *>(buffers[0]),
                           [kept = kept_bits](int16_t value) { return value & kept; });
        return values.size() / 2;
    }

  private:
    std::shared_ptr<scripted_air> air;
    bool floats;
    int kept_bits;
};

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
        : air(std::make_shared<scripted_air>(to_map(args))), product(args.get("product", "B210")),
          divides(FIXED_CLOCKS_HZ.count(product)),
          clock_hz(args.cast("master_clock_rate", divides ? FIXED_CLOCKS_HZ.at(product) : 40e6))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        add_motherboard("/mboards/0");
        add_converter("/mboards/0/rx_dsps/0");
        add_front_end("/mboards/0/dboards/A/rx_frontends/0");
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t &args) override
    {
        return std::make_shared<streamer>(air, args);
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
    std::shared_ptr<scripted_air> air;
    std::string product;
    bool divides;
    double clock_hz;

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
            .set_coercer([this, range, name](double wanted) {
                bool stale = name == "gain" && air->args.count("stale_gain") && !air->flowing();
                return stale ? air->gain_db.load() : range.clip(wanted, true);
            })
            .set(value)
            .add_coerced_subscriber([this, name, follower](double given) {
                air->note(name, given);
                if (follower)
                    *follower = given;
            });
    }

    void add_motherboard(const std::string &root)
    {
        using names = std::vector<std::string>;
        add<std::string>("/name", "Test device");
        add<std::string>(root + "/name", product);
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = SERIAL;
        add(root + "/eeprom", eeprom);
        add(root + "/tick_rate", clock_hz).add_coerced_subscriber([this](double rate_hz) {
            air->note("clock", rate_hz);
        });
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
        uhd::meta_range_t divided;
        for (int decimation = 256; decimation > 0; decimation--)
            divided.push_back(uhd::range_t(clock_hz / decimation));
        add_setting(root + "/rate", "rate",
                    divides ? divided : parse_rates(text(air->args, "rates")), &air->rate_hz, 1e6);
        add_setting(root + "/freq", "dsp_freq", {-20e6, 20e6}, &air->dsp_hz, 0);
        _tree->create<uhd::stream_cmd_t>(root + "/stream_cmd")
            .add_coerced_subscriber([this](const uhd::stream_cmd_t &given) {
                air->set_streaming(given.stream_mode !=
                                   uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS);
            });
    }

    void add_front_end(const std::string &root)
    {
        add<std::string>(root + "/name", "Test front end");
        add_setting(root + "/freq", "rf_freq", {50e6, 6e9}, &air->rf_hz, 2.4e9);
        add_setting(root + "/gains/PGA", "gain", {0, 76, 1}, &air->gain_db, 0);
        _tree->access<double>(root + "/freq/value").set_publisher([this] {
            return air->rf_hz + air->flowing() * number(air->args, "drift", 0);
        });
        add_setting(root + "/bandwidth", "bandwidth", {200e3, 56e6}, nullptr, 56e6);
        add(root + "/antenna/options", std::vector<std::string>{"TX/RX", "RX2"});
        add<std::string>(root + "/antenna/value", "RX2")
            .add_coerced_subscriber(
                [this](const std::string &name) { air->note("antenna", name); });
        add(root + "/sensors/lo_locked", uhd::sensor_value_t("LO", true, "locked", "unlocked"));
        for (const char *name : {"/dc_offset/enable", "/iq_balance/enable"})
            add(root + name, true);
    }
};

uhd::device_addrs_t find(const uhd::device_addr_t &hint)
{
    if (hint.get("type", "") != TYPE || !is_present(to_map(hint)))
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

UHD_STATIC_BLOCK(register_test_usrp)
{
    uhd::device::register_device(&find, &make, uhd::device::USRP);
}
