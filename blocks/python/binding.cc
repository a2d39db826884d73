// The blocks for Python. __init__.py adds what is simpler said there.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <gnuradio/roomtail/blocks.h>
#include <roomtail/channel.h>
#include <roomtail/setting.h>
#include <roomtail/text.h>

namespace py = pybind11;
using namespace py::literals;
using namespace gr::roomtail;

struct item_name : std::string {
    using std::string::string;
};
template <> struct py::detail::type_caster<item_name> : string_caster<item_name> {
};

namespace
{

using maybe = std::optional<double>;
using text = const std::string &;

// For make(), which takes NaN for None, and an item type for its name.
template <typename T> const T &native(const T &value)
{
    return value;
}

double native(maybe value)
{
    return value.value_or(NONE);
}

item native(const item_name &name)
{
    if (name != "fc32" && name != "sc16")
        throw std::invalid_argument("item_type is '" + name + "'; it must be fc32 or sc16");
    return name == "sc16" ? item::sc16 : item::fc32;
}

template <typename Block, typename... Bases>
using block_class = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

// For methods that wait for the block's thread, which may be waiting for a block in Python.
using unlocked = py::call_guard<py::gil_scoped_release>;

template <typename Block, typename... Arguments> auto maker()
{
    return py::init([](Arguments... arguments) { return Block::make(native(arguments)...); });
}

template <typename Block> auto or_none(void (Block::*setter)(double))
{
    return [setter](Block &self, maybe value) { (self.*setter)(native(value)); };
}

void bind_sinks(py::module &module)
{
    block_class<stream_sink>(module, "_tagged_sink")
        .def("set_sample_rate", &stream_sink::set_sample_rate, "sample_rate"_a, unlocked())
        .def("set_frequency", or_none(&stream_sink::set_frequency), "frequency_hz"_a, unlocked())
        .def("set_gain", or_none(&stream_sink::set_gain), "gain_db"_a, unlocked());

    block_class<channel_estimator, stream_sink>(
        module, "channel_estimator",
        "Finds 802.11 frames in a complex stream, and sends each one's channel as a PDU.")
        .def(maker<channel_estimator, double, double, double, bool, maybe, maybe, const item_name &,
                   bool>(),
             "sample_rate"_a = 20e6, "offset_hz"_a = 0.0, "interval_s"_a = 0.5,
             "decode_all"_a = false, "frequency_hz"_a = py::none(), "gain_db"_a = py::none(),
             "item_type"_a = "fc32", "trust_tags"_a = true)
        .def("set_offset", &channel_estimator::set_offset, "offset_hz"_a, unlocked())
        .def("set_interval", &channel_estimator::set_interval, "interval_s"_a, unlocked());

    block_class<recorder, stream_sink>(
        module, "recorder", "Writes a complex stream as SigMF, with its gaps and tuning.")
        .def(maker<recorder, text, double, text, bool, bool, maybe, maybe, maybe, const item_name &,
                   bool>(),
             "name"_a, "sample_rate"_a = 20e6, "description"_a = "", "overwrite"_a = false,
             "real_time"_a = false, "max_duration_s"_a = py::none(), "frequency_hz"_a = py::none(),
             "gain_db"_a = py::none(), "item_type"_a = "fc32", "trust_tags"_a = true)
        .def("failure", &recorder::failure, unlocked(),
             "Why samples went unrecorded; empty if none did.");
}

pmt::pmt_t to_changes(const py::kwargs &settings)
{
    pmt::pmt_t changes = pmt::make_dict();
    for (auto [name, value] : settings) {
        pmt::pmt_t converted = pmt::PMT_NIL;
        if (py::isinstance<py::str>(value))
            converted = pmt::intern(value.cast<std::string>());
        else if (!value.is_none())
            converted = pmt::from_double(py::float_(py::reinterpret_borrow<py::object>(value)));
        changes = pmt::dict_add(changes, pmt::intern(name.cast<std::string>()), converted);
    }
    return changes;
}

py::dict keywords_of(const roomtail_tracker_settings &settings)
{
    py::dict keywords;
    for (int n = 0; const roomtail_setting *each = roomtail_setting_at(n); n++) {
        double value = roomtail_setting_get(each, &settings);
        keywords[each->name] = each->words ? py::cast(each->words[static_cast<int>(value)])
                               : each->type == ROOMTAIL_SETTING_SWITCH ? py::cast(value != 0)
                                                                       : py::cast(value);
    }
    return keywords;
}

void bind_readers(py::module &module)
{
    std::string about =
        "Averages a channel estimator's frames by transmitter, and estimates the room.\n\n"
        "Its settings are keywords: transmitter, ssid, rooms, radio";
    for (int n = 0; const roomtail_setting *each = roomtail_setting_at(n); n++)
        about += std::string(", ") + each->name;
    block_class<tail_tracker>(module, "tail_tracker", about.c_str())
        .def(py::init([](bool pass_frames, const py::kwargs &settings) {
                 auto made = tail_tracker::make(pass_frames);
                 made->configure(to_changes(settings));
                 return made;
             }),
             "pass_frames"_a = false)
        .def(
            "configure",
            [](tail_tracker &self, const py::kwargs &settings) {
                pmt::pmt_t changes = to_changes(settings);
                py::gil_scoped_release release;
                self.configure(changes);
            },
            "Changes the settings that are named, and keeps the averages.")
        .def("reset", &tail_tracker::reset, unlocked(), "Forgets every transmitter.");

    block_class<meter>(module, "meter",
                       "Streams tau_r, F_delay, L_delay and the goodput as floats.")
        .def(py::init(&meter::make), "guard_ns"_a = 800, "transmitter"_a = "", "fft_size"_a = 0);
    module.def("profile_vectors", meter::make_profile, "transmitter"_a = "");
    module.def("channel_vectors", meter::make_channel, "transmitter"_a = "");

    block_class<publisher>(module, "publisher", "Sends the command's JSON messages over ZeroMQ.")
        .def(maker<publisher, text, bool, text, double, text, text>(),
             "endpoint"_a = ROOMTAIL_DEFAULT_ENDPOINT, "bind"_a = true, "sensor"_a = "",
             "wait_s"_a = 0.0, "secret_key"_a = "", "subscriber_key"_a = "");

    block_class<json_sink>(module, "json_sink", "Writes the command's messages as JSON Lines.")
        .def(maker<json_sink, text, text>(), "path"_a = "-", "sensor"_a = "");

    block_class<mailbox>(module, "mailbox", "Keeps the latest estimates and statuses for a window.")
        .def(maker<mailbox>())
        .def("fetch", &mailbox::fetch, unlocked(), "Those that came since the last call, as JSON.");
}

py::object recalled(player &self)
{
    auto then = self.recorded_settings();
    if (!then)
        return py::none();
    return py::dict("offsets_hz"_a =
                        std::vector(then->offsets_hz, then->offsets_hz + then->channel_count),
                    "interval_s"_a = then->interval_s, "tracker"_a = keywords_of(then->tracker));
}

void bind_sources(py::module &module)
{
    block_class<stream_source, gr::sync_block>(module, "_tagged_source")
        .def("sample_rate", &stream_source::sample_rate, unlocked())
        .def("failure", &stream_source::failure, unlocked(),
             "Why the stream ended early; empty if it did not.");

    block_class<player, stream_source, gr::sync_block>(
        module, "player", "Plays SigMF, or any other recording that `roomtail replay` reads.")
        .def(maker<player, text, bool, text, maybe, maybe, bool, const item_name &>(), "path"_a,
             "loop"_a = false, "datatype"_a = "", "sample_rate"_a = py::none(),
             "frequency_hz"_a = py::none(), "swap_iq"_a = false, "item_type"_a = "fc32")
        .def("recorded_settings", recalled,
             "What `roomtail --record` was measuring with; None for other recordings.");

    auto type_of = [](text path, maybe sample_rate) {
        return player::item_type_of(path, native(sample_rate)) == item::sc16 ? "sc16" : "fc32";
    };
    module.def("item_type_of", type_of, "path"_a, "sample_rate"_a = py::none());

    block_class<room_source, stream_source, gr::sync_block>(
        module, "room_source",
        "An access point's beacons, heard on a walk through a simulated room.")
        .def(maker<room_source, text, maybe, double, int, int, double, double, double, maybe,
                   uint64_t, maybe, const item_name &>(),
             "room"_a = "a", "tau_r_ns"_a = py::none(), "snr_db"_a = 50.0, "chains"_a = 1,
             "frames_per_position"_a = 2, "gap_s"_a = 0.01, "sample_rate"_a = 20e6,
             "frequency_hz"_a = 5.18e9, "duration_s"_a = py::none(), "seed"_a = 1,
             "walk_m_s"_a = py::none(), "item_type"_a = "fc32")
        .def("set_tau_r", or_none(&room_source::set_tau_r), "tau_r_ns"_a, unlocked())
        .def("set_snr", &room_source::set_snr, "snr_db"_a, unlocked());
}

py::list wifi_channels()
{
    py::list channels;
    for (auto band : {ROOMTAIL_BAND_2G4, ROOMTAIL_BAND_5G, ROOMTAIL_BAND_6G})
        for (int number = 1; number <= ROOMTAIL_LAST_CHANNEL; number++)
            if (double hz = roomtail_channel_frequency_hz(band, number); !std::isnan(hz))
                channels.append(py::make_tuple(roomtail_band_name(band), number, hz));
    return channels;
}

py::tuple figure(maybe value, maybe low, maybe high, int decimals)
{
    auto text = roomtail_text_figure(native(value), native(low), native(high), decimals);
    return py::make_tuple(std::string(text.value), std::string(text.range));
}

} // namespace

PYBIND11_MODULE(roomtail_python, module)
{
    py::module::import("gnuradio.gr"); // for the base classes
    module.attr("__version__") = roomtail_version();
    py::register_local_exception<std::invalid_argument>(module, "BadSetting", PyExc_ValueError);
    py::register_local_exception<std::runtime_error>(module, "Failure", PyExc_RuntimeError);
    struct held {
        std::unique_ptr<intermission> open;
    };
    py::class_<held>(module, "_intermission", py::module_local())
        .def(py::init<>())
        .def("open",
             [](held &self, const std::set<long> &ids) {
                 self.open = std::make_unique<intermission>(ids);
             })
        .def(
            "close", [](held &self) { return bool(std::exchange(self.open, nullptr)); },
            unlocked());
    module.def("wifi_channels", wifi_channels, "Each one's band in GHz, number, and centre in Hz.");
    module.def("_figure", figure, "A value and its range, as every output words them.");
    bind_sinks(module);
    bind_readers(module);
    bind_sources(module);
}
