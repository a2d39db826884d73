#include "radio/uhd/device.h"

#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/units.h"

static const double LOCK_TIMEOUT_S = 1; /* synthesisers lock within milliseconds */

static bool no_device(const rt_device *device, roomtail_error *error)
{
    const char *args = device->args;
    rt_fail(error, ROOMTAIL_DEVICE_ERROR,
            "no USRP was found%s%s%s. Check that it is powered and plugged in (USB 3 for a B210); "
            "that `uhd_find_devices` lists it; that no other program has it open; that UHD's udev "
            "rules let you use it, and `uhd_images_downloader` has been run; and for a networked "
            "one, give --args addr=ADDRESS. Other radios need --args driver=hackrf, bladerf, lime "
            "or plutosdr. `roomtail doctor` looks for the cause, and `roomtail demo` and `roomtail "
            "replay` need no radio",
            args[0] ? " for '" : "", args, args[0] ? "'" : "");
    return false;
}

/* Lists it. The first is taken: after an unplugging it must come back, and not its neighbour. */
static void note_found(rt_device *device, const char *found, bool first)
{
    char type[64] = "", serial[sizeof device->serial] = "", product[64] = "";
    rt_argument(found, "type", type, sizeof type);
    rt_argument(found, "serial", serial, sizeof serial);
    rt_argument(found, "product", product, sizeof product);
    rt_append(device->found, sizeof device->found, "%sUSRP %s (type=%s,serial=%s)",
              first ? "" : ", ", product[0] ? product : type, type, serial);
    if (!first)
        return;
    device->networked = rt_argument(found, "addr", NULL, 0);
    memcpy(device->serial, serial, sizeof serial);
    rt_add_argument(device, "type", type);
    rt_add_argument(device, "serial", serial);
    rt_usrp_add_arguments(device, product);
}

static bool find(rt_device *device, roomtail_error *error)
{
    uhd_string_vector_handle list = NULL;
    device->devices_found = 0;
    device->found[0] = '\0';
    if (!rt_uhd_check(rt_uhd.string_vector_make(&list), "start", error))
        return false;
    bool searched = rt_uhd_check(rt_uhd.usrp_find(device->args, &list), "be searched for", error);
    rt_uhd.string_vector_size(list, &device->devices_found);
    for (size_t i = 0; i < device->devices_found; i++) {
        char found[RT_DEVICE_TEXT] = "";
        rt_uhd.string_vector_at(list, i, found, sizeof found - 1);
        note_found(device, found, i == 0);
    }
    rt_uhd.string_vector_free(&list);
    return searched && (device->devices_found || no_device(device, error));
}

static bool set_antenna(rt_usrp *self, roomtail_error *error)
{
    uhd_string_vector_handle list = NULL;
    const char *antenna = self->driver.device.antenna;
    char names[512], wanted[sizeof self->driver.device.antenna + 4];
    if (!antenna[0])
        return true;
    if (!rt_uhd_check(rt_uhd.string_vector_make(&list), "start", error))
        return false;
    rt_uhd.usrp_get_rx_antennas(self->usrp, 0, &list);
    rt_uhd_join(names, sizeof names, list);
    snprintf(wanted, sizeof wanted, ", %s, ", antenna);
    if (strstr(names, wanted) || strlen(names) < 4)
        return rt_uhd_check(rt_uhd.usrp_set_rx_antenna(self->usrp, antenna, 0),
                            "select its antenna", error);
    rt_fail(error, ROOMTAIL_BAD_SETTING, "this USRP has no antenna '%s'; it has %.*s", antenna,
            (int)strlen(names) - 4, names + 2);
    return false;
}

/* Of the gain, or of the oscillator. */
static bool get_range(rt_usrp *self, bool of_gain, double *least, double *most,
                      roomtail_error *error)
{
    const char *doing = of_gain ? "tell its gains" : "tell its frequencies";
    uhd_meta_range_handle range = NULL;
    if (!rt_uhd_check(rt_uhd.meta_range_make(&range), doing, error))
        return false;
    bool told = rt_uhd_check(of_gain ? rt_uhd.usrp_get_rx_gain_range(self->usrp, "", 0, range)
                                     : rt_uhd.usrp_get_fe_rx_freq_range(self->usrp, 0, range),
                             doing, error) &&
                rt_uhd_check(rt_uhd.meta_range_start(range, least), doing, error) &&
                rt_uhd_check(rt_uhd.meta_range_stop(range, most), doing, error);
    rt_uhd.meta_range_free(&range);
    return told;
}

static bool make_streamer(rt_usrp *self, roomtail_error *error)
{
    static const char doing[] = "set up its stream";
    /* Both arrive at a full scale of 32768. sc12 takes a quarter off a B2xx's link. */
    char wire[16] = "sc16";
    rt_argument(self->driver.device.args, "otw_format", wire, sizeof wire);
    if (strcmp(wire, "sc16") != 0 && strcmp(wire, "sc12") != 0) {
        rt_fail(error, ROOMTAIL_BAD_SETTING, "otw_format must be sc16 or sc12, not '%s'", wire);
        return false;
    }
    size_t channel = 0;
    uhd_stream_args_t stream = {.cpu_format = "sc16",
                                .otw_format = wire,
                                .args = "",
                                .channel_list = &channel,
                                .n_channels = 1};
    return rt_uhd_check(rt_uhd.rx_metadata_make(&self->metadata), doing, error) &&
           rt_uhd_check(rt_uhd.rx_streamer_make(&self->streamer), doing, error) &&
           rt_uhd_check(rt_uhd.usrp_get_rx_stream(self->usrp, &stream, self->streamer), doing,
                        error);
}

static bool open_usrp(rt_usrp *self, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    if (!rt_uhd_check(rt_uhd.usrp_make(&self->usrp, device->args), "be opened", error))
        return false;
    rt_uhd.usrp_get_mboard_name(self->usrp, 0, self->model, sizeof self->model - 1);
    snprintf(device->description, sizeof device->description, "USRP %s%s%s", self->model,
             device->serial[0] ? ", serial " : "", device->serial);
    device->bits = 12; /* a B2xx's, the fewest in any USRP */
    return rt_usrp_set_rate(self, error) && set_antenna(self, error) && make_streamer(self, error);
}

/* Asking for a sensor that is not there leaves a dangling handle, so they are listed first. */
static bool has_lock_sensor(rt_usrp *self)
{
    uhd_string_vector_handle list = NULL;
    char names[1024];
    if (rt_uhd.string_vector_make(&list) != UHD_ERROR_NONE)
        return false;
    rt_uhd.usrp_get_rx_sensor_names(self->usrp, 0, &list);
    rt_uhd_join(names, sizeof names, list);
    return strstr(names, ", lo_locked, ") != NULL;
}

static bool await_lock(rt_usrp *self, roomtail_error *error)
{
    static const char doing[] = "tell whether it is tuned";
    bool locked = !has_lock_sensor(self);
    for (double start_s = rt_monotonic_s(); !locked; rt_sleep(1e-3)) {
        uhd_sensor_value_handle sensor = NULL;
        if (!rt_uhd_check(rt_uhd.sensor_value_make(&sensor), doing, error) ||
            !rt_uhd_check(rt_uhd.usrp_get_rx_sensor(self->usrp, "lo_locked", 0, &sensor), doing,
                          error))
            return false;
        rt_uhd.sensor_value_to_bool(sensor, &locked);
        rt_uhd.sensor_value_free(&sensor);
        if (!locked && rt_monotonic_s() - start_s > LOCK_TIMEOUT_S) {
            rt_fail(error, ROOMTAIL_DEVICE_ERROR,
                    "the USRP's oscillator does not lock at %.9g MHz; check its reference clock",
                    self->driver.device.frequency_hz / 1e6);
            return false;
        }
    }
    return true;
}

/* UHD clamps the oscillator to its range and shifts the rest digitally. The frequency then reads
 * back as asked, while DC lies among the subcarriers, or those lie outside the filter. */
static bool place_oscillator(rt_usrp *self, double *oscillator_hz, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    double least_hz = 0, most_hz = 0;
    if (!get_range(self, false, &least_hz, &most_hz, error))
        return false;
    for (int side = 1; side >= -1; side -= 2) {
        *oscillator_hz = device->frequency_hz + side * device->lo_offset_hz;
        if (*oscillator_hz < least_hz || *oscillator_hz > most_hz)
            continue;
        if (side < 0)
            snprintf(device->remark, sizeof device->remark,
                     "this --lo-offset lies beyond the oscillator's range, so the oscillator is on "
                     "the channel's other side, at %.9g MHz",
                     *oscillator_hz / 1e6);
        return true;
    }
    rt_fail(error, ROOMTAIL_BAD_SETTING,
            "this USRP cannot tune to %.9g MHz; its oscillator reaches from %.9g to %.9g MHz",
            device->frequency_hz / 1e6, least_hz / 1e6, most_hz / 1e6);
    return false;
}

static bool tune(rt_usrp *self, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    bool offset = device->lo_offset_hz != 0;
    uhd_tune_request_t request = {.target_freq = device->frequency_hz,
                                  .rf_freq_policy = offset ? UHD_TUNE_REQUEST_POLICY_MANUAL
                                                           : UHD_TUNE_REQUEST_POLICY_AUTO,
                                  .dsp_freq_policy = UHD_TUNE_REQUEST_POLICY_AUTO,
                                  .args = ""};
    uhd_tune_result_t result;
    double actual_hz = 0;
    if (!place_oscillator(self, &request.rf_freq, error) ||
        !rt_uhd_check(rt_uhd.usrp_set_rx_freq(self->usrp, &request, 0, &result), "tune", error) ||
        !rt_uhd_check(rt_uhd.usrp_get_rx_freq(self->usrp, 0, &actual_hz), "tune", error))
        return false;
    if (fabs(actual_hz - device->frequency_hz) <= RT_TUNING_TOLERANCE_HZ)
        return await_lock(self, error) &&
               get_range(self, true, &device->least_gain_db, &device->most_gain_db, error);
    rt_fail(error, ROOMTAIL_BAD_SETTING,
            "this USRP cannot tune to %.9g MHz%s; the nearest that it gets is %.9g MHz",
            device->frequency_hz / 1e6, offset ? " with that --lo-offset" : "", actual_hz / 1e6);
    return false;
}

static bool set_gain(rt_usrp *self, roomtail_error *error)
{
    double *gain_db = &self->driver.device.gain_db;
    return rt_uhd_check(rt_uhd.usrp_set_rx_gain(self->usrp, *gain_db, 0, ""), "set its gain",
                        error) &&
           rt_uhd_check(rt_uhd.usrp_get_rx_gain(self->usrp, 0, "", gain_db), "tell its gain",
                        error);
}

static uhd_error command(rt_usrp *self, uhd_stream_mode_t mode)
{
    return rt_uhd.rx_streamer_issue_stream_cmd(
        self->streamer, &(uhd_stream_cmd_t){.stream_mode = mode, .stream_now = true});
}

static bool receive(rt_driver *driver, int16_t *samples, rt_packet *packet, roomtail_error *error)
{
    rt_usrp *self = (rt_usrp *)driver;
    *packet = (rt_packet){0};
    if (!rt_uhd_check(rt_uhd.rx_streamer_recv(self->streamer, (void *[]){samples}, RT_BLOCK_SAMPLES,
                                              &self->metadata, RT_RECEIVE_TIMEOUT_S, false,
                                              &packet->count),
                      "receive", error))
        return false;
    uhd_rx_metadata_error_code_t code = UHD_RX_METADATA_ERROR_CODE_NONE;
    rt_uhd.rx_metadata_error_code(self->metadata, &code);
    packet->broken =
        code != UHD_RX_METADATA_ERROR_CODE_NONE && code != UHD_RX_METADATA_ERROR_CODE_TIMEOUT;
    packet->host_s = rt_monotonic_s();
    rt_uhd.rx_metadata_has_time_spec(self->metadata, &packet->has_time);
    rt_uhd.rx_metadata_time_spec(self->metadata, &packet->stamp.whole_s, &packet->stamp.fraction_s);
    return true;
}

static void stop(rt_usrp *self)
{
    enum {
        SAMPLES = 4096,
    };
    static const double QUIET_S = 0.02, MOST_S = 1; /* for a device that ignores the command */
    int16_t discarded[2 * SAMPLES];
    if (!self->streamer || command(self, UHD_STREAM_MODE_STOP_CONTINUOUS) != UHD_ERROR_NONE)
        return;
    uhd_rx_metadata_error_code_t code = UHD_RX_METADATA_ERROR_CODE_NONE;
    size_t count = 0;
    for (double start_s = rt_monotonic_s();
         code != UHD_RX_METADATA_ERROR_CODE_TIMEOUT && rt_monotonic_s() - start_s < MOST_S;) {
        if (rt_uhd.rx_streamer_recv(self->streamer, (void *[]){discarded}, SAMPLES, &self->metadata,
                                    QUIET_S, false, &count) != UHD_ERROR_NONE)
            return;
        rt_uhd.rx_metadata_error_code(self->metadata, &code);
    }
}

static void close_usrp(rt_usrp *self)
{
    if (self->streamer)
        rt_uhd.rx_streamer_free(&self->streamer);
    if (self->metadata)
        rt_uhd.rx_metadata_free(&self->metadata);
    if (self->usrp)
        rt_uhd.usrp_free(&self->usrp);
}

static bool perform(rt_driver *driver, rt_step step, roomtail_error *error)
{
    rt_usrp *self = (rt_usrp *)driver;
    char version[128] = "";
    switch (step) {
    case RT_DESCRIBE:
        rt_uhd.get_version_string(version, sizeof version - 1);
        snprintf(driver->device.remark, sizeof driver->device.remark, "UHD %s", version);
        break;
    case RT_FIND:
        return find(&driver->device, error);
    case RT_OPEN:
        return open_usrp(self, error);
    case RT_TUNE:
        return tune(self, error);
    case RT_SET_GAIN:
        return set_gain(self, error);
    case RT_START:
        return rt_uhd_check(command(self, UHD_STREAM_MODE_START_CONTINUOUS), "start its stream",
                            error);
    case RT_STOP:
        stop(self);
        break;
    case RT_CLOSE:
        close_usrp(self);
        break;
    }
    return true;
}

rt_driver *rt_uhd_create(roomtail_error *error)
{
    rt_usrp *self = rt_uhd_load(error) ? rt_allocate(1, sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->driver = (rt_driver){.perform = perform, .receive = receive};
    return &self->driver;
}
