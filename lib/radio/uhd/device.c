#include "radio/uhd/device.h"

#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/units.h"
#include "radio/arguments.h"

/* The 16 USB frames that UHD queues by default hold 1.6 ms at 20 MS/s. These hold 52 ms, in 4 of
 * the 16 MB that Linux grants all USB devices together. */
static const char B2XX_ARGS[] = ",num_recv_frames=512";

static const double RECEIVE_TIMEOUT_S = 0.1;
static const double LOCK_TIMEOUT_S = 1; /* synthesisers lock within milliseconds */

static void append(char args[RT_DEVICE_TEXT], const char *text)
{
    size_t used = strlen(args);
    snprintf(args + used, RT_DEVICE_TEXT - used, "%s", text + (used == 0)); /* without its comma */
}

static bool no_device(const rt_device *self, roomtail_error *error)
{
    rt_fail(error, ROOMTAIL_DEVICE_ERROR,
            "no USRP was found%s%s%s. Check that it is powered and plugged in (USB 3 for a B210); "
            "that `uhd_find_devices` lists it; that no other program has it open; that UHD's udev "
            "rules let you use it, and `uhd_images_downloader` has been run; and for a networked "
            "one, give --args addr=ADDRESS. `roomtail demo` and `roomtail replay` need no radio",
            self->args[0] ? " for '" : "", self->args, self->args[0] ? "'" : "");
    return false;
}

bool rt_device_find(rt_device *self, roomtail_error *error)
{
    uhd_string_vector_handle list = NULL;
    char found[RT_DEVICE_TEXT] = "", value[128], pair[160];
    if (!rt_uhd_load(error) || !rt_uhd_check(rt_uhd.string_vector_make(&list), "start", error))
        return false;
    bool searched = rt_uhd_check(rt_uhd.usrp_find(self->args, &list), "be searched for", error);
    rt_uhd.string_vector_size(list, &self->devices_found);
    if (self->devices_found)
        rt_uhd.string_vector_at(list, 0, found, sizeof found - 1);
    rt_uhd.string_vector_free(&list);
    if (!searched || !self->devices_found)
        return searched && no_device(self, error);

    /* So that after an unplugging it is this radio that comes back, and not its neighbour. */
    static const char *const identity[] = {"type", "serial"};
    for (int i = 0; i < RT_COUNT(identity); i++)
        if (!rt_argument(self->args, identity[i], NULL, 0) &&
            rt_argument(found, identity[i], value, sizeof value) && value[0]) {
            snprintf(pair, sizeof pair, ",%s=%s", identity[i], value);
            append(self->args, pair);
        }
    if (rt_argument(found, "product", value, sizeof value) && strncmp(value, "B2", 2) == 0 &&
        !rt_argument(self->args, "num_recv_frames", NULL, 0))
        append(self->args, B2XX_ARGS);
    return true;
}

static bool set_antenna(rt_device *self, roomtail_error *error)
{
    uhd_string_vector_handle list = NULL;
    char names[512], wanted[sizeof self->antenna + 4];
    if (!self->antenna[0])
        return true;
    if (!rt_uhd_check(rt_uhd.string_vector_make(&list), "start", error))
        return false;
    rt_uhd.usrp_get_rx_antennas(self->usrp, 0, &list);
    rt_uhd_join(names, sizeof names, list);
    snprintf(wanted, sizeof wanted, ", %s, ", self->antenna);
    if (strstr(names, wanted) || strlen(names) < 4)
        return rt_uhd_check(rt_uhd.usrp_set_rx_antenna(self->usrp, self->antenna, 0),
                            "select its antenna", error);
    rt_fail(error, ROOMTAIL_BAD_SETTING, "this USRP has no antenna '%s'; it has %.*s",
            self->antenna, (int)strlen(names) - 4, names + 2);
    return false;
}

static bool get_gain_range(rt_device *self, roomtail_error *error)
{
    static const char doing[] = "tell its gains";
    uhd_meta_range_handle range = NULL;
    if (!rt_uhd_check(rt_uhd.meta_range_make(&range), doing, error))
        return false;
    bool told =
        rt_uhd_check(rt_uhd.usrp_get_rx_gain_range(self->usrp, "", 0, range), doing, error) &&
        rt_uhd_check(rt_uhd.meta_range_start(range, &self->least_gain_db), doing, error) &&
        rt_uhd_check(rt_uhd.meta_range_stop(range, &self->most_gain_db), doing, error);
    rt_uhd.meta_range_free(&range);
    return told;
}

static bool make_streamer(rt_device *self, roomtail_error *error)
{
    static const char doing[] = "set up its stream";
    size_t channel = 0;
    uhd_stream_args_t stream = {.cpu_format = "sc16",
                                .otw_format = "sc16",
                                .args = "",
                                .channel_list = &channel,
                                .n_channels = 1};
    return rt_uhd_check(rt_uhd.rx_metadata_make(&self->metadata), doing, error) &&
           rt_uhd_check(rt_uhd.rx_streamer_make(&self->streamer), doing, error) &&
           rt_uhd_check(rt_uhd.usrp_get_rx_stream(self->usrp, &stream, self->streamer), doing,
                        error);
}

bool rt_device_open(rt_device *self, roomtail_error *error)
{
    char model[64] = "", serial[64] = "";
    if (!rt_uhd_check(rt_uhd.usrp_make(&self->usrp, self->args), "be opened", error))
        return false;
    rt_uhd.usrp_get_mboard_name(self->usrp, 0, model, sizeof model - 1);
    rt_argument(self->args, "serial", serial, sizeof serial);
    snprintf(self->description, sizeof self->description, "USRP %s%s%s", model,
             serial[0] ? ", serial " : "", serial);
    return rt_device_set_rate(self, model, error) && set_antenna(self, error) &&
           get_gain_range(self, error) && make_streamer(self, error);
}

/* Asking for a sensor that is not there leaves a dangling handle, so they are listed first. */
static bool has_lock_sensor(rt_device *self)
{
    uhd_string_vector_handle list = NULL;
    char names[1024];
    if (rt_uhd.string_vector_make(&list) != UHD_ERROR_NONE)
        return false;
    rt_uhd.usrp_get_rx_sensor_names(self->usrp, 0, &list);
    rt_uhd_join(names, sizeof names, list);
    return strstr(names, ", lo_locked, ") != NULL;
}

static bool await_lock(rt_device *self, roomtail_error *error)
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
                    self->frequency_hz / 1e6);
            return false;
        }
    }
    return true;
}

roomtail_result rt_device_tune(rt_device *self, double frequency_hz, roomtail_error *error)
{
    /* A twentieth of the carrier offset that the receiver corrects. */
    static const double TOLERANCE_HZ = 10e3;
    bool offset = self->lo_offset_hz != 0;
    uhd_tune_request_t request = {.target_freq = frequency_hz,
                                  .rf_freq_policy = offset ? UHD_TUNE_REQUEST_POLICY_MANUAL
                                                           : UHD_TUNE_REQUEST_POLICY_AUTO,
                                  .rf_freq = frequency_hz + self->lo_offset_hz,
                                  .dsp_freq_policy = UHD_TUNE_REQUEST_POLICY_AUTO,
                                  .args = ""};
    uhd_tune_result_t result;
    double actual_hz = 0;
    if (!rt_uhd_check(rt_uhd.usrp_set_rx_freq(self->usrp, &request, 0, &result), "tune", error) ||
        !rt_uhd_check(rt_uhd.usrp_get_rx_freq(self->usrp, 0, &actual_hz), "tune", error))
        return ROOMTAIL_DEVICE_ERROR;
    if (!(fabs(actual_hz - frequency_hz) <= TOLERANCE_HZ))
        return rt_fail(error, ROOMTAIL_BAD_SETTING,
                       "this USRP cannot tune to %.9g MHz%s; the nearest that it gets is %.9g MHz",
                       frequency_hz / 1e6, offset ? " with that --lo-offset" : "", actual_hz / 1e6);
    self->frequency_hz = frequency_hz;
    return await_lock(self, error) ? ROOMTAIL_OK : ROOMTAIL_DEVICE_ERROR;
}

bool rt_device_set_gain(rt_device *self, double gain_db, roomtail_error *error)
{
    return rt_uhd_check(rt_uhd.usrp_set_rx_gain(self->usrp, gain_db, 0, ""), "set its gain",
                        error) &&
           rt_uhd_check(rt_uhd.usrp_get_rx_gain(self->usrp, 0, "", &self->gain_db), "tell its gain",
                        error);
}

static uhd_error command(rt_device *self, uhd_stream_mode_t mode)
{
    return rt_uhd.rx_streamer_issue_stream_cmd(
        self->streamer, &(uhd_stream_cmd_t){.stream_mode = mode, .stream_now = true});
}

bool rt_device_start(rt_device *self, roomtail_error *error)
{
    return rt_uhd_check(command(self, UHD_STREAM_MODE_START_CONTINUOUS), "start its stream", error);
}

bool rt_device_receive(rt_device *self, int16_t *samples, size_t most, rt_packet *packet,
                       roomtail_error *error)
{
    *packet = (rt_packet){0};
    if (!rt_uhd_check(rt_uhd.rx_streamer_recv(self->streamer, (void *[]){samples}, most,
                                              &self->metadata, RECEIVE_TIMEOUT_S, false,
                                              &packet->count),
                      "receive", error))
        return false;
    uhd_rx_metadata_error_code_t code = UHD_RX_METADATA_ERROR_CODE_NONE;
    rt_uhd.rx_metadata_error_code(self->metadata, &code);
    packet->broken =
        code != UHD_RX_METADATA_ERROR_CODE_NONE && code != UHD_RX_METADATA_ERROR_CODE_TIMEOUT;
    rt_uhd.rx_metadata_has_time_spec(self->metadata, &packet->has_time);
    rt_uhd.rx_metadata_time_spec(self->metadata, &packet->stamp.whole_s, &packet->stamp.fraction_s);
    return true;
}

void rt_device_stop(rt_device *self)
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

void rt_device_close(rt_device *self)
{
    if (self->streamer)
        rt_uhd.rx_streamer_free(&self->streamer);
    if (self->metadata)
        rt_uhd.rx_metadata_free(&self->metadata);
    if (self->usrp)
        rt_uhd.usrp_free(&self->usrp);
}
