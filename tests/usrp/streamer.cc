// The test USRP's samples, time stamps and faults.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <fstream>
#include <random>
#include <thread>
#include <vector>

#include <uhd/exception.hpp>

#include "radio.h"

namespace test_usrp
{

void radio::command(const uhd::stream_cmd_t &command)
{
    if (unplugged)
        throw uhd::io_error("the test USRP is unplugged");
    streaming = command.stream_mode != uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS;
    stalled = stalled && !streaming;
    starts += streaming;
}

namespace
{

using seconds = std::chrono::duration<double>;
using uhd::rx_metadata_t;

constexpr size_t PACKET_SAMPLES = 2040; // a B210's
constexpr double DEFAULT_FILE_GAIN_DB = 40;

std::vector<int16_t> noise()
{
    std::mt19937 random(1);
    std::normal_distribution<float> normal(0, 5);
    std::vector<int16_t> values(1 << 17);
    for (int16_t &value : values)
        value = static_cast<int16_t>(std::lround(normal(random)));
    return values;
}

std::vector<int16_t> load(const std::string &path)
{
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    std::vector<int16_t> values(file ? file.tellg() / 4 * 2 : 0);
    file.seekg(0).read(reinterpret_cast<char *>(values.data()), 2 * values.size());
    return values;
}

class streamer : public uhd::rx_streamer
{
  public:
    streamer(std::shared_ptr<radio> shared, bool wants_floats)
        : state(std::move(shared)), floats(wants_floats), pace(state->args.cast("pace", 1.0))
    {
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
        state->command(command);
    }

    size_t recv(const buffs_type &buffers, const size_t most, rx_metadata_t &metadata,
                const double timeout, const bool one_packet) override
    {
        metadata.reset();
        bench &air = the_bench();
        while (flowing() && !air.faults.empty() && air.faults.front().sample <= air.position &&
               metadata.error_code == rx_metadata_t::ERROR_CODE_NONE) {
            suffer(air.faults.front(), metadata);
            air.faults.pop_front();
        }
        if (state->unplugged)
            throw uhd::io_error("usb rx6 transfer status: LIBUSB_TRANSFER_NO_DEVICE");
        if (!flowing()) {
            std::this_thread::sleep_for(seconds(timeout));
            metadata.error_code = rx_metadata_t::ERROR_CODE_TIMEOUT;
        }
        if (metadata.error_code != rx_metadata_t::ERROR_CODE_NONE)
            return 0;

        size_t count = one_packet ? std::min(most, PACKET_SAMPLES) : most;
        if (!air.faults.empty())
            count = std::min<size_t>(count, air.faults.front().sample - air.position);
        follow_settings();
        play(buffers[0], air.position, count);
        metadata.has_time_spec = true;
        metadata.time_spec =
            uhd::time_spec_t::from_ticks(air.position - state->opened_at, state->rate_hz);
        air.position += static_cast<long long>(count);
        keep_pace(count);
        return count;
    }

  private:
    std::shared_ptr<radio> state;
    bool floats;
    double pace;
    std::vector<int16_t> values; // the air, at the present tuning and gain
    double loaded_hz = NAN, loaded_gain_db = NAN;
    int paced_starts = 0;
    host_clock::time_point due;

    bool flowing() const
    {
        return state->streaming && !state->stalled && !state->hung && !state->unplugged;
    }

    void suffer(const fault &next, rx_metadata_t &metadata)
    {
        if (next.kind == "unplug") {
            state->unplugged = true;
            the_bench().back_at =
                host_clock::now() +
                std::chrono::duration_cast<host_clock::duration>(seconds(next.amount));
            return;
        }
        if (next.kind == "pace") {
            pace = next.amount;
            due = host_clock::now();
            paced_starts = state->starts;
            return;
        }
        the_bench().position += std::llround(next.amount);
        state->stalled = next.kind == "stall";
        state->hung = next.kind == "hang";
        metadata.out_of_sequence = next.kind == "drop";
        if (next.kind == "overflow" || next.kind == "drop")
            metadata.error_code = rx_metadata_t::ERROR_CODE_OVERFLOW;
        else if (next.kind != "skip" && flowing())
            throw uhd::value_error("the test USRP has no fault '" + next.kind + "'");
    }

    void follow_settings()
    {
        double frequency_hz = state->rf_hz - state->dsp_hz, gain_db = state->gain_db;
        if (frequency_hz == loaded_hz && gain_db == loaded_gain_db)
            return;
        loaded_hz = frequency_hz;
        loaded_gain_db = gain_db;
        std::string name = "/" + std::to_string(std::lround(frequency_hz / 1e6)) + ".ci16";
        const uhd::device_addr_t &args = state->args;
        values = load(args.has_key("air") ? args["air"] + name : args.get("file", ""));
        if (values.empty() && args.has_key("file"))
            throw uhd::io_error("the test USRP cannot read " + args["file"]);
        if (values.empty())
            values = noise();
        float factor = std::pow(10, (gain_db - args.cast("file_gain", DEFAULT_FILE_GAIN_DB)) / 20);
        if (factor != 1)
            for (int16_t &value : values)
                value = static_cast<int16_t>(std::clamp(value * factor, -32768.0F, 32767.0F) +
                                             std::copysign(0.499F, value));
    }

    void play(void *buffer, long long position, size_t count) const
    {
        for (size_t done = 0; done < 2 * count;) {
            size_t from = (2 * position + done) % values.size();
            size_t size = std::min(2 * count - done, values.size() - from);
            if (floats)
                std::transform(&values[from], &values[from] + size,
                               static_cast<float *>(buffer) + done,
                               [](int16_t value) { return value / 32768.0F; });
            else
                std::copy_n(&values[from], size, static_cast<int16_t *>(buffer) + done);
            done += size;
        }
    }

    void keep_pace(size_t count)
    {
        if (pace <= 0)
            return;
        if (paced_starts != state->starts)
            due = host_clock::now();
        paced_starts = state->starts;
        due += std::chrono::duration_cast<host_clock::duration>(
            seconds(count / state->rate_hz / pace));
        std::this_thread::sleep_until(due);
    }
};

} // namespace

uhd::rx_streamer::sptr make_streamer(std::shared_ptr<radio> state, const std::string &format)
{
    if (format != "sc16" && format != "fc32")
        throw uhd::value_error("the test USRP gives sc16 or fc32, not " + format);
    return std::make_shared<streamer>(std::move(state), format == "fc32");
}

} // namespace test_usrp
