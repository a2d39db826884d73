// A stand-in for libbladeRF, as a bladeRF 2.0 under SoapySDR's real module. It plays the scripted
// air that ROOMTAIL_TEST_RADIO describes. Like the real one, it starts with its AGC on, and takes
// no gain until its channel is enabled.
#include <algorithm>
#include <cstring>
#include <stdexcept>

#include <libbladeRF.h>

#include "../usrp/scripted_air.h"

using namespace test_radio;

struct bladerf {
    static constexpr int MOST_GAIN_DB = 60;

    scripted_air air{from_environment()};
    bladerf_bandwidth bandwidth_hz = 18000000;
    bladerf_gain_mode mode = BLADERF_GAIN_DEFAULT;
    bool enabled = false;
};

int bladerf_get_device_list(bladerf_devinfo **list)
{
    static bladerf_devinfo one{};
    std::strcpy(one.serial, "00TEST002");
    *list = &one;
    return is_present(from_environment()) ? 1 : BLADERF_ERR_NODEV;
}

bool bladerf_devinfo_matches(const bladerf_devinfo *, const bladerf_devinfo *)
{
    return true;
}

const char *bladerf_backend_str(bladerf_backend)
{
    return "libusb";
}

int bladerf_open_with_devinfo(bladerf **device, bladerf_devinfo *)
{
    *device = new bladerf;
    (*device)->air.gain_db = bladerf::MOST_GAIN_DB;
    return 0;
}

void bladerf_close(bladerf *device)
{
    delete device;
}

const char *bladerf_get_board_name(bladerf *)
{
    return "bladerf2";
}

int bladerf_get_serial_struct(bladerf *, bladerf_serial *serial)
{
    std::strcpy(serial->serial, "00TEST002");
    return 0;
}

size_t bladerf_get_channel_count(bladerf *, bladerf_direction)
{
    return 2;
}

int bladerf_get_gain_range(bladerf *, bladerf_channel, const bladerf_range **range)
{
    static const bladerf_range RANGE{-15, bladerf::MOST_GAIN_DB, 1, 1};
    *range = &RANGE;
    return 0;
}

int bladerf_get_frequency_range(bladerf *, bladerf_channel, const bladerf_range **range)
{
    static const bladerf_range RANGE{70000000, 6000000000, 1, 1};
    *range = &RANGE;
    return 0;
}

int bladerf_get_sample_rate_range(bladerf *, bladerf_channel, const bladerf_range **range)
{
    static const bladerf_range RANGE{520834, 61440000, 1, 1};
    *range = &RANGE;
    return 0;
}

int bladerf_get_bandwidth_range(bladerf *, bladerf_channel, const bladerf_range **range)
{
    static const bladerf_range RANGE{200000, 56000000, 1, 1};
    *range = &RANGE;
    return 0;
}

int bladerf_set_gain_mode(bladerf *device, bladerf_channel, bladerf_gain_mode mode)
{
    device->mode = mode;
    return 0;
}

int bladerf_get_gain_mode(bladerf *device, bladerf_channel, bladerf_gain_mode *mode)
{
    *mode = device->mode;
    return 0;
}

int bladerf_set_gain(bladerf *device, bladerf_channel, bladerf_gain gain_db)
{
    if (device->enabled && device->mode == BLADERF_GAIN_MGC)
        device->air.note("gain", device->air.gain_db = gain_db);
    return 0;
}

int bladerf_get_gain(bladerf *device, bladerf_channel, bladerf_gain *gain_db)
{
    *gain_db = static_cast<bladerf_gain>(device->air.gain_db);
    return 0;
}

int bladerf_set_frequency(bladerf *device, bladerf_channel, bladerf_frequency frequency_hz)
{
    device->air.note("rf_freq", device->air.rf_hz = static_cast<double>(frequency_hz));
    return 0;
}

int bladerf_get_frequency(bladerf *device, bladerf_channel, bladerf_frequency *frequency_hz)
{
    *frequency_hz = static_cast<bladerf_frequency>(device->air.rf_hz);
    return 0;
}

int bladerf_set_rational_sample_rate(bladerf *device, bladerf_channel, bladerf_rational_rate *rate,
                                     bladerf_rational_rate *)
{
    device->air.note("rate", device->air.rate_hz = static_cast<double>(rate->integer));
    return 0;
}

int bladerf_get_rational_sample_rate(bladerf *device, bladerf_channel, bladerf_rational_rate *rate)
{
    *rate = {static_cast<uint64_t>(device->air.rate_hz), 0, 1};
    return 0;
}

int bladerf_set_bandwidth(bladerf *device, bladerf_channel, bladerf_bandwidth width_hz,
                          bladerf_bandwidth *)
{
    device->air.note("bandwidth", device->bandwidth_hz = width_hz);
    return 0;
}

int bladerf_get_bandwidth(bladerf *device, bladerf_channel, bladerf_bandwidth *width_hz)
{
    *width_hz = device->bandwidth_hz;
    return 0;
}

int bladerf_enable_module(bladerf *device, bladerf_channel, bool enable)
try {
    device->air.set_streaming(device->enabled = enable);
    return 0;
} catch (const std::runtime_error &) {
    return BLADERF_ERR_NODEV;
}

int bladerf_sync_rx(bladerf *device, void *samples, unsigned count, bladerf_metadata *metadata,
                    unsigned timeout_ms)
try {
    if (device->air.await(1e-3 * timeout_ms) == scripted_air::TIMEOUT)
        return BLADERF_ERR_TIMEOUT;
    metadata->timestamp = device->air.ticks();
    const std::vector<int16_t> &values = device->air.read(count);
    std::transform(values.begin(), values.end(), static_cast<int16_t *>(samples),
                   [](int16_t value) { return rounded(value, 12); });
    metadata->actual_count = values.size() / 2;
    return 0;
} catch (const std::runtime_error &) {
    return BLADERF_ERR_NODEV;
}
