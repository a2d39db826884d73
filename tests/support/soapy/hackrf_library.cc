// A stand-in for libhackrf, under SoapySDR's real module. It plays the scripted air that
// ROOMTAIL_TEST_RADIO describes, and takes one more argument:
//
//   repeat=N    In place of its Nth buffer, the module gets the one of 15 buffers before.
//
// The module's ring overflows if it is not read in time, so pace=0 stands for half of real time.
#include <deque>
#include <stdexcept>
#include <thread>

#include <libhackrf/hackrf.h>

#include "../usrp/scripted_air.h"

using namespace test_radio;

struct hackrf_device {
    static constexpr size_t SAMPLES = 131072, SLOTS = 15;

    scripted_air air{from_environment()};
    std::map<std::string, unsigned> stages_db;
    std::atomic<bool> running{false};
    std::thread thread;

    int set_stage(const char *name, unsigned gain_db)
    {
        air.note(name, stages_db[name] = gain_db);
        air.gain_db = stages_db["AMP"] + stages_db["LNA"] + stages_db["VGA"];
        air.note("gain", air.gain_db);
        return HACKRF_SUCCESS;
    }

    // An unplugged HackRF only falls silent.
    void deliver(hackrf_sample_block_cb_fn callback, void *context)
    try {
        std::deque<std::vector<uint8_t>> sent;
        for (double count = 1; running; count++) {
            std::vector<uint8_t> &bytes = sent.emplace_back();
            while (running && bytes.size() < 2 * SAMPLES)
                if (air.await(0.01) != scripted_air::TIMEOUT)
                    for (int16_t value : air.read(SAMPLES - bytes.size() / 2))
                        bytes.push_back(static_cast<uint8_t>(rounded(value, 8)));
            hackrf_transfer transfer{};
            transfer.buffer = (count == number(air.args, "repeat", 0) ? sent[0] : bytes).data();
            transfer.valid_length = transfer.buffer_length = static_cast<int>(bytes.size());
            transfer.rx_ctx = context;
            callback(&transfer);
            if (sent.size() > SLOTS)
                sent.pop_front();
            if (number(air.args, "pace", 1) == 0)
                std::this_thread::sleep_for(std::chrono::milliseconds(13));
        }
    } catch (const std::runtime_error &) {
        running = false;
    }
};

hackrf_device_list_t *hackrf_device_list()
{
    static hackrf_device_list_t list;
    list.devicecount = is_present(from_environment());
    return &list;
}

int hackrf_open_by_serial(const char *, hackrf_device **device)
{
    *device = new hackrf_device;
    return HACKRF_SUCCESS;
}

int hackrf_device_list_open(hackrf_device_list_t *, int, hackrf_device **device)
{
    return hackrf_open_by_serial(nullptr, device);
}

int hackrf_close(hackrf_device *device)
{
    hackrf_stop_rx(device);
    delete device;
    return HACKRF_SUCCESS;
}

const char *hackrf_board_id_name(hackrf_board_id)
{
    return "HackRF One";
}

int hackrf_version_string_read(hackrf_device *, char *version, uint8_t)
{
    version[0] = '\0';
    return HACKRF_SUCCESS;
}

int hackrf_board_partid_serialno_read(hackrf_device *, read_partid_serialno_t *read)
{
    *read = {{0, 0}, {0, 0, 0, 2}};
    return HACKRF_SUCCESS;
}

int hackrf_set_freq(hackrf_device *device, const uint64_t frequency_hz)
{
    device->air.note("rf_freq", device->air.rf_hz = static_cast<double>(frequency_hz));
    return HACKRF_SUCCESS;
}

int hackrf_set_sample_rate(hackrf_device *device, const double rate_hz)
{
    device->air.note("rate", device->air.rate_hz = rate_hz);
    return HACKRF_SUCCESS;
}

// The widest of the chip's filters that is no wider, and the next narrower one.
uint32_t hackrf_compute_baseband_filter_bw(const uint32_t width_hz)
{
    for (uint32_t megahertz : {28, 24, 20, 15, 14, 12, 10, 9, 8, 7, 6, 5})
        if (1000000 * megahertz <= width_hz)
            return 1000000 * megahertz;
    return 1750000;
}

uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(const uint32_t width_hz)
{
    return hackrf_compute_baseband_filter_bw(width_hz - 1);
}

int hackrf_set_baseband_filter_bandwidth(hackrf_device *device, const uint32_t width_hz)
{
    device->air.note("bandwidth", width_hz);
    return HACKRF_SUCCESS;
}

int hackrf_set_amp_enable(hackrf_device *device, const uint8_t on)
{
    return device->set_stage("AMP", on ? 14 : 0);
}

int hackrf_set_lna_gain(hackrf_device *device, uint32_t gain_db)
{
    return gain_db > 40 ? HACKRF_ERROR_INVALID_PARAM : device->set_stage("LNA", gain_db & ~7U);
}

int hackrf_set_vga_gain(hackrf_device *device, uint32_t gain_db)
{
    return gain_db > 62 ? HACKRF_ERROR_INVALID_PARAM : device->set_stage("VGA", gain_db & ~1U);
}

int hackrf_start_rx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context)
{
    device->air.set_streaming(true);
    device->running = true;
    device->thread = std::thread([=] { device->deliver(callback, context); });
    return HACKRF_SUCCESS;
}

int hackrf_is_streaming(hackrf_device *device)
{
    return device->running ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}

int hackrf_stop_rx(hackrf_device *device)
{
    if (device->running.exchange(false))
        device->air.stop();
    if (device->thread.joinable())
        device->thread.join();
    return HACKRF_SUCCESS;
}
