// The blocks for Python. __init__.py adds what is simpler said there.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "channel_estimator.h"
#include "outputs.h"
#include "recorder_sink.h"
#include "sources.h"
#include "tail_tracker.h"

namespace py = pybind11;
using namespace py::literals;
using namespace gr::roomtail;

namespace
{

template <typename Block, typename... Bases>
using block_class = py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>>;

// For methods that wait for the block's thread, which may be waiting for a block in Python.
using unlocked = py::call_guard<py::gil_scoped_release>;

template <typename Block, typename... Arguments> auto maker()
{
    return py::init([](Arguments... arguments) { return std::make_shared<Block>(arguments...); });
}

using text = const std::string &;

std::string host_name()
{
    return py::str(py::module::import("socket").attr("gethostname")());
}

void bind_sinks(py::module &module)
{
    block_class<tagged_sink>(module, "_tagged_sink")
        .def("set_sample_rate", &tagged_sink::set_sample_rate, "sample_rate"_a, unlocked())
        .def("set_frequency", &tagged_sink::set_frequency, "frequency_hz"_a, unlocked())
        .def("set_gain", &tagged_sink::set_gain, "gain_db"_a, unlocked());

    block_class<channel_estimator, tagged_sink>(
        module, "channel_estimator",
        "Finds 802.11 OFDM frames in a complex stream, and sends each one's channel as a PDU.")
        .def(maker<channel_estimator, double, double, double, bool, maybe, maybe>(),
             "sample_rate"_a = 20e6, "offset_hz"_a = 0.0, "interval_s"_a = 0.5,
             "decode_all"_a = false, "frequency_hz"_a = py::none(), "gain_db"_a = py::none())
        .def("set_offset", &channel_estimator::set_offset, "offset_hz"_a, unlocked())
        .def("set_interval", &channel_estimator::set_interval, "interval_s"_a, unlocked());

    block_class<recorder, tagged_sink>(
        module, "recorder", "Writes a complex stream as SigMF, with its gaps and tuning.")
        .def(maker<recorder, text, double, text, bool, bool, maybe, maybe, maybe>(), "name"_a,
             "sample_rate"_a = 20e6, "description"_a = "", "overwrite"_a = false,
             "real_time"_a = false, "max_duration_s"_a = py::none(), "frequency_hz"_a = py::none(),
             "gain_db"_a = py::none())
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

void bind_readers(py::module &module)
{
    block_class<tail_tracker>(
        module, "tail_tracker",
        "Averages a channel estimator's frames by transmitter, and estimates the room.\n\n"
        "Its settings are keywords: memory_s, noise_figure_db, full_scale_dbm,\n"
        "device_noise_figure_db, tx_power_dbm, outage_snr_db, tx_chains, transmitter and ssid.")
        .def(py::init([](bool pass_frames, const py::kwargs &settings) {
                 return std::make_shared<tail_tracker>(to_changes(settings), pass_frames);
             }),
             "pass_frames"_a = false)
        .def(
            "configure",
            [](tail_tracker &self, const py::kwargs &settings) {
                self.configure(to_changes(settings));
            },
            "Changes the settings that are named, and keeps the averages.")
        .def("reset", &tail_tracker::reset, unlocked(), "Forgets every transmitter.");

    block_class<publisher>(module, "publisher", "Sends the command's JSON messages over ZeroMQ.")
        .def(py::init([](text endpoint, bool bind, text sensor, double wait_s, text secret_key,
                         text subscriber_key) {
                 return std::make_shared<publisher>(endpoint, bind,
                                                    sensor.empty() ? host_name() : sensor, wait_s,
                                                    secret_key, subscriber_key);
             }),
             "endpoint"_a = ROOMTAIL_DEFAULT_ENDPOINT, "bind"_a = true, "sensor"_a = "",
             "wait_s"_a = 0.0, "secret_key"_a = "", "subscriber_key"_a = "");

    block_class<json_sink>(module, "json_sink", "Writes the command's messages as JSON Lines.")
        .def(py::init([](text path, text sensor) {
                 return std::make_shared<json_sink>(path, sensor.empty() ? host_name() : sensor);
             }),
             "path"_a = "-", "sensor"_a = "");
}

py::object recalled(player &self)
{
    auto then = self.recall();
    if (!then)
        return py::none();
    const roomtail_tracker_settings &judge = then->tracker;
    return py::dict(
        "offsets_hz"_a = std::vector(then->offsets_hz, then->offsets_hz + then->channel_count),
        "interval_s"_a = then->interval_s,
        "tracker"_a = py::dict(
            "memory_s"_a = judge.memory_s, "noise_figure_db"_a = judge.noise_figure_db,
            "full_scale_dbm"_a = judge.full_scale_dbm,
            "device_noise_figure_db"_a = judge.device_noise_figure_db,
            "tx_power_dbm"_a = judge.tx_power_dbm, "outage_snr_db"_a = judge.outage_snr_db));
}

void bind_sources(py::module &module)
{
    block_class<tagged_source, gr::sync_block>(module, "_tagged_source")
        .def("sample_rate", &tagged_source::sample_rate, unlocked())
        .def("failure", &tagged_source::failure, unlocked(),
             "Why the stream ended early; empty if it did not.");

    block_class<player, tagged_source, gr::sync_block>(
        module, "player", "Plays SigMF, or any other recording that `roomtail replay` reads.")
        .def(maker<player, text, bool, text, maybe, maybe, bool>(), "path"_a, "loop"_a = false,
             "datatype"_a = "", "sample_rate"_a = py::none(), "frequency_hz"_a = py::none(),
             "swap_iq"_a = false)
        .def("recorded_settings", recalled,
             "What `roomtail --record` was measuring with; None for other recordings.");

    block_class<room_source, tagged_source, gr::sync_block>(
        module, "room_source",
        "An access point's beacons, heard on a walk through a simulated room.")
        .def(maker<room_source, text, maybe, double, int, int, double, double, double, maybe,
                   uint64_t>(),
             "room"_a = "a", "tau_r_ns"_a = py::none(), "snr_db"_a = 50.0, "chains"_a = 1,
             "frames_per_position"_a = 2, "gap_s"_a = 0.01, "sample_rate"_a = 20e6,
             "frequency_hz"_a = 5.18e9, "duration_s"_a = py::none(), "seed"_a = 1)
        .def("set_tau_r", &room_source::set_tau_r, "tau_r_ns"_a, unlocked())
        .def("set_snr", &room_source::set_snr, "snr_db"_a, unlocked());
}

} // namespace

PYBIND11_MODULE(roomtail_python, module)
{
    py::module::import("gnuradio.gr"); // for the base classes
    module.attr("__version__") = roomtail_version();
    bind_sinks(module);
    bind_readers(module);
    bind_sources(module);
}
