/* A USRP behind the driver interface, through UHD's C API, which is loaded on first use. */
#include <stdio.h>
#include <string.h>

#include <uhd.h>

#include "base/clock.h"
#include "base/fail.h"
#include "base/units.h"
#include "radio/driver.h"

/* clang-format off */
#define FUNCTIONS(X)                                                                       \
    X(get_last_error) X(usrp_find) X(usrp_make) X(usrp_free) X(usrp_get_mboard_name)              \
    X(usrp_set_master_clock_rate) X(usrp_set_rx_rate) X(usrp_get_rx_rate)                         \
    X(usrp_get_master_clock_rate) X(usrp_get_fe_rx_freq_range) X(get_version_string)              \
    X(usrp_set_rx_freq) X(usrp_get_rx_freq) X(usrp_set_rx_gain) X(usrp_get_rx_gain)               \
    X(usrp_get_rx_gain_range) X(usrp_set_rx_antenna) X(usrp_get_rx_antennas)                      \
    X(usrp_get_rx_sensor_names) X(usrp_get_rx_sensor) X(usrp_get_rx_stream)                       \
    X(rx_streamer_make) X(rx_streamer_free) X(rx_streamer_recv) X(rx_streamer_issue_stream_cmd)   \
    X(rx_metadata_make) X(rx_metadata_free) X(rx_metadata_error_code)                             \
    X(rx_metadata_has_time_spec) X(rx_metadata_time_spec)                                         \
    X(meta_range_make) X(meta_range_free) X(meta_range_start) X(meta_range_stop)                  \
    X(sensor_value_make) X(sensor_value_free) X(sensor_value_to_bool)                             \
    X(string_vector_make) X(string_vector_free) X(string_vector_size) X(string_vector_at)
/* clang-format on */

#define POINTER(name) __typeof__ (&uhd_##name)(name);

/* uhd.NAME is uhd_NAME, once load has succeeded. */
static struct {
    FUNCTIONS(POINTER)
} uhd;

typedef struct {
    rt_driver driver;
    char model[64];
    uhd_usrp_handle usrp;
    uhd_rx_streamer_handle streamer;
    uhd_rx_metadata_handle metadata;
} usrp_driver;

static bool load(roomtail_error *error)
{
#define EXPORT(name) {"uhd_" #name, &uhd.name},
    static const rt_export exports[] = {FUNCTIONS(EXPORT){0}};
    static rt_library library = {.title = "UHD",
                                 .folder = ROOMTAIL_UHD_FOLDER,
                                 .soname = ROOMTAIL_UHD_SONAME,
                                 .exports = exports};
    return rt_load_library(&library, error);
}

/* True if the call succeeded. Otherwise fails with "the USRP could not DOING: UHD's reason". */
static bool check(uhd_error status, const char *doing, roomtail_error *error)
{
    if (status == UHD_ERROR_NONE)
        return true;
    char reason[700] = "";
    uhd.get_last_error(reason, sizeof reason - 1);
    for (char *each = reason; (each = strchr(each, '\n'));)
        *each = ' ';
    rt_fail(error, ROOMTAIL_DEVICE_ERROR, "the USRP could not %s: %s", doing, reason);
    return false;
}

/* The antennas or the sensors as ", a, b, ", so that ", a, " can be searched for. */
static const char *list_names(usrp_driver *self, __typeof__(uhd.usrp_get_rx_antennas) get,
                              char text[RT_DEVICE_TEXT])
{
    uhd_string_vector_handle list = NULL;
    size_t count = 0;
    snprintf(text, RT_DEVICE_TEXT, ", ");
    if (uhd.string_vector_make(&list) != UHD_ERROR_NONE)
        return text;
    get(self->usrp, 0, &list);
    uhd.string_vector_size(list, &count);
    for (size_t i = 0; i < count; i++) {
        char item[128] = "";
        uhd.string_vector_at(list, i, item, sizeof item - 1);
        rt_append(text, RT_DEVICE_TEXT, "%s, ", item);
    }
    uhd.string_vector_free(&list);
    return text;
}

static const double USUAL_HZ[] = {20e6,    25e6,  40e6,  50e6,  56e6,
                                  61.44e6, 100e6, 125e6, 200e6, 250e6};

/* The AD9361 is the radio of the B2xx and the E3xx. Its last half-band filter passes this share of
 * the clock rate on each side of the oscillator. */
static const double AD9361_MAX_CLOCK_HZ = 61.44e6, AD9361_PASSED_SHARE = 0.46;
static const double N2XX_MAX_RATE_HZ = 25e6;

/* UHD names some products in capitals, and others not: B210, e320. */
static bool is(const char *model, const char *family)
{
    return strncasecmp(model, family, strlen(family)) == 0;
}

/* A step of finding: adds the arguments that this product's rate needs. */
static void add_arguments(rt_device *device, const char *product)
{
    /* The 16 USB frames that UHD queues by default hold 1.6 ms at 20 MS/s. These hold 52 ms, in 4
     * of the 16 MB that Linux grants all USB devices together. */
    if (is(product, "B2"))
        rt_add_argument(device, "num_recv_frames", "512");

    /* An E3xx keeps its clock at 16 MHz whatever rate is asked, where a B2xx's follows. */
    double rate_hz = device->rate_hz;
    for (int i = 0; i < RT_COUNT(USUAL_HZ) && !(rate_hz >= device->span_hz); i++)
        rate_hz = USUAL_HZ[i];
    char clock[32];
    snprintf(clock, sizeof clock, "%.0f", rate_hz * (2 * rate_hz <= AD9361_MAX_CLOCK_HZ ? 2 : 1));
    if (is(product, "E3") && rate_hz <= AD9361_MAX_CLOCK_HZ)
        rt_add_argument(device, "master_clock_rate", clock);
}

/* UHD coerces a rate with no more than a log line, so it is read back. */
static bool try_rate(usrp_driver *self, double rate_hz, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    /* A B2xx can shift its centre only within its clock rate, which by default may be the rate. */
    if (device->lo_offset_hz != 0 && is(self->model, "B2") && 2 * rate_hz <= AD9361_MAX_CLOCK_HZ &&
        !rt_argument(device->args, "master_clock_rate", NULL, 0) &&
        !check(uhd.usrp_set_master_clock_rate(self->usrp, 2 * rate_hz, 0), "set its clock", error))
        return false;
    if (!check(uhd.usrp_set_rx_rate(self->usrp, rate_hz, 0), "set its rate", error) ||
        !check(uhd.usrp_get_rx_rate(self->usrp, 0, &rate_hz), "tell its rate", error))
        return false;
    device->rate_hz = rt_nominal_rate_hz(rate_hz);
    return true;
}

static double clock_hz(usrp_driver *self)
{
    double hz = 0;
    return uhd.usrp_get_master_clock_rate(self->usrp, 0, &hz) == UHD_ERROR_NONE ? hz : NAN;
}

/* An odd decimation leaves out the half-band filters, and the CIC filter alone droops: by 10 dB at
 * the outer subcarriers of a channel that fills the stream. */
static bool droops(usrp_driver *self)
{
    double decimation = clock_hz(self) / self->driver.device.rate_hz;
    return decimation > 2 && fabs(remainder(decimation - 1, 2)) < 1e-3;
}

/* UHD accepts both of these, and the estimates would then be wrong or starved. */
static bool check_reach(usrp_driver *self, roomtail_error *error)
{
    const rt_device *device = &self->driver.device;
    const char *model = self->model;
    double outer_hz = fabs(device->lo_offset_hz) + device->span_hz / 2 - RT_UNUSED_EDGE_HZ;
    double reach_hz = AD9361_PASSED_SHARE * clock_hz(self);
    if (device->lo_offset_hz != 0 && (is(model, "B2") || is(model, "E3")) && outer_hz > reach_hz)
        rt_fail(
            error, ROOMTAIL_BAD_SETTING,
            "this --lo-offset puts subcarriers %.1f MHz from the oscillator, and the %s's filter "
            "passes %.1f MHz; give a smaller one, or 0",
            outer_hz / 1e6, model, reach_hz / 1e6);
    else if ((is(model, "N2") || is(model, "USRP2")) && device->rate_hz > N2XX_MAX_RATE_HZ)
        rt_fail(
            error, ROOMTAIL_BAD_SETTING,
            "the %s's gigabit link carries 25 MS/s, not %.9g: it measures one channel at a time",
            model, device->rate_hz / 1e6);
    else
        return true;
    return false;
}

/* A step of opening: sets `rate_hz`, or with NaN picks one that covers the span. */
static bool set_rate(usrp_driver *self, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    double wanted_hz = device->rate_hz;
    if (!isnan(wanted_hz) && !try_rate(self, wanted_hz, error))
        return false;
    for (int i = 0; i < RT_COUNT(USUAL_HZ) && isnan(wanted_hz); i++) {
        if (USUAL_HZ[i] < device->span_hz)
            continue;
        if (!try_rate(self, USUAL_HZ[i], error))
            return false;
        double even_hz = clock_hz(self) / (round(clock_hz(self) / device->rate_hz) - 1);
        if (droops(self) && !try_rate(self, even_hz, error))
            return false;
        if (rt_rate_covers(device->rate_hz, device->span_hz) && !droops(self))
            break;
    }
    if (droops(self))
        snprintf(
            device->remark, sizeof device->remark,
            "%.9g MS/s is an odd decimation of the %s's clock, whose filter then droops across "
            "the channel and bends the estimates; leave out --rate, or give one that divides "
            "%.9g MHz by an even number",
            device->rate_hz / 1e6, self->model, clock_hz(self) / 1e6);
    if (rt_rate_covers(device->rate_hz, device->span_hz))
        return check_reach(self, error);
    rt_fail(error, ROOMTAIL_DEVICE_ERROR,
            "the %s gave %.9g MS/s, and %.9g MS/s or more are needed; leave out --rate and "
            "master_clock_rate, or give higher ones, or fewer channels",
            self->model, device->rate_hz / 1e6, device->span_hz / 1e6);
    return false;
}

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
    add_arguments(device, product);
}

static bool find(rt_device *device, roomtail_error *error)
{
    uhd_string_vector_handle list = NULL;
    device->devices_found = 0;
    device->found[0] = '\0';
    if (!check(uhd.string_vector_make(&list), "start", error))
        return false;
    bool searched = check(uhd.usrp_find(device->args, &list), "be searched for", error);
    uhd.string_vector_size(list, &device->devices_found);
    for (size_t i = 0; i < device->devices_found; i++) {
        char found[RT_DEVICE_TEXT] = "";
        uhd.string_vector_at(list, i, found, sizeof found - 1);
        note_found(device, found, i == 0);
    }
    uhd.string_vector_free(&list);
    return searched && (device->devices_found || no_device(device, error));
}

static bool set_antenna(usrp_driver *self, roomtail_error *error)
{
    const char *antenna = self->driver.device.antenna;
    char names[RT_DEVICE_TEXT], wanted[sizeof self->driver.device.antenna + 4];
    if (!antenna[0])
        return true;
    list_names(self, uhd.usrp_get_rx_antennas, names);
    snprintf(wanted, sizeof wanted, ", %s, ", antenna);
    if (strstr(names, wanted) || strlen(names) < 4)
        return check(uhd.usrp_set_rx_antenna(self->usrp, antenna, 0), "select its antenna", error);
    rt_fail(error, ROOMTAIL_BAD_SETTING, "this USRP has no antenna '%s'; it has %.*s", antenna,
            (int)strlen(names) - 4, names + 2);
    return false;
}

/* Of the gain, or of the oscillator. */
static bool get_range(usrp_driver *self, bool of_gain, double *least, double *most,
                      roomtail_error *error)
{
    const char *doing = of_gain ? "tell its gains" : "tell its frequencies";
    uhd_meta_range_handle range = NULL;
    if (!check(uhd.meta_range_make(&range), doing, error))
        return false;
    bool told = check(of_gain ? uhd.usrp_get_rx_gain_range(self->usrp, "", 0, range)
                              : uhd.usrp_get_fe_rx_freq_range(self->usrp, 0, range),
                      doing, error) &&
                check(uhd.meta_range_start(range, least), doing, error) &&
                check(uhd.meta_range_stop(range, most), doing, error);
    uhd.meta_range_free(&range);
    return told;
}

static bool make_streamer(usrp_driver *self, roomtail_error *error)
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
    return check(uhd.rx_metadata_make(&self->metadata), doing, error) &&
           check(uhd.rx_streamer_make(&self->streamer), doing, error) &&
           check(uhd.usrp_get_rx_stream(self->usrp, &stream, self->streamer), doing, error);
}

static bool open_usrp(usrp_driver *self, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    if (!check(uhd.usrp_make(&self->usrp, device->args), "be opened", error))
        return false;
    uhd.usrp_get_mboard_name(self->usrp, 0, self->model, sizeof self->model - 1);
    snprintf(device->description, sizeof device->description, "USRP %s%s%s", self->model,
             device->serial[0] ? ", serial " : "", device->serial);
    device->bits = 12; /* a B2xx's, the fewest in any USRP */
    return set_rate(self, error) && set_antenna(self, error) && make_streamer(self, error);
}

static bool await_lock(usrp_driver *self, roomtail_error *error)
{
    static const char doing[] = "tell whether it is tuned";
    char names[RT_DEVICE_TEXT];
    /* Asking for a sensor that is not there leaves a dangling handle. */
    bool locked = !strstr(list_names(self, uhd.usrp_get_rx_sensor_names, names), ", lo_locked, ");
    for (double start_s = rt_monotonic_s(); !locked; rt_sleep(1e-3)) {
        uhd_sensor_value_handle sensor = NULL;
        if (!check(uhd.sensor_value_make(&sensor), doing, error) ||
            !check(uhd.usrp_get_rx_sensor(self->usrp, "lo_locked", 0, &sensor), doing, error))
            return false;
        uhd.sensor_value_to_bool(sensor, &locked);
        uhd.sensor_value_free(&sensor);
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
static bool place_oscillator(usrp_driver *self, double *oscillator_hz, roomtail_error *error)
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

static bool tune(usrp_driver *self, roomtail_error *error)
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
        !check(uhd.usrp_set_rx_freq(self->usrp, &request, 0, &result), "tune", error) ||
        !check(uhd.usrp_get_rx_freq(self->usrp, 0, &actual_hz), "tune", error))
        return false;
    if (fabs(actual_hz - device->frequency_hz) <= RT_TUNING_TOLERANCE_HZ)
        return await_lock(self, error) &&
               get_range(self, true, &device->least_gain_db, &device->most_gain_db, error);
    rt_fail(error, ROOMTAIL_BAD_SETTING,
            "this USRP cannot tune to %.9g MHz%s; the nearest that it gets is %.9g MHz",
            device->frequency_hz / 1e6, offset ? " with that --lo-offset" : "", actual_hz / 1e6);
    return false;
}

static bool set_gain(usrp_driver *self, roomtail_error *error)
{
    double *gain_db = &self->driver.device.gain_db;
    return check(uhd.usrp_set_rx_gain(self->usrp, *gain_db, 0, ""), "set its gain", error) &&
           check(uhd.usrp_get_rx_gain(self->usrp, 0, "", gain_db), "tell its gain", error);
}

static bool read_back(rt_driver *driver, double *rate_hz, double *frequency_hz,
                      roomtail_error *error)
{
    uhd_usrp_handle usrp = ((usrp_driver *)driver)->usrp;
    return check(uhd.usrp_get_rx_rate(usrp, 0, rate_hz), "tell its rate", error) &&
           check(uhd.usrp_get_rx_freq(usrp, 0, frequency_hz), "tell its frequency", error);
}

static uhd_error command(usrp_driver *self, uhd_stream_mode_t mode)
{
    return uhd.rx_streamer_issue_stream_cmd(
        self->streamer, &(uhd_stream_cmd_t){.stream_mode = mode, .stream_now = true});
}

static bool receive(rt_driver *driver, int16_t *samples, rt_packet *packet, roomtail_error *error)
{
    usrp_driver *self = (usrp_driver *)driver;
    *packet = (rt_packet){0};
    if (!check(uhd.rx_streamer_recv(self->streamer, (void *[]){samples}, RT_BLOCK_SAMPLES,
                                    &self->metadata, RT_RECEIVE_TIMEOUT_S, false, &packet->count),
               "receive", error))
        return false;
    uhd_rx_metadata_error_code_t code = UHD_RX_METADATA_ERROR_CODE_NONE;
    uhd.rx_metadata_error_code(self->metadata, &code);
    packet->broken =
        code != UHD_RX_METADATA_ERROR_CODE_NONE && code != UHD_RX_METADATA_ERROR_CODE_TIMEOUT;
    packet->host_s = rt_monotonic_s();
    uhd.rx_metadata_has_time_spec(self->metadata, &packet->has_time);
    uhd.rx_metadata_time_spec(self->metadata, &packet->stamp.whole_s, &packet->stamp.fraction_s);
    return true;
}

static void stop(usrp_driver *self)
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
        if (uhd.rx_streamer_recv(self->streamer, (void *[]){discarded}, SAMPLES, &self->metadata,
                                 QUIET_S, false, &count) != UHD_ERROR_NONE)
            return;
        uhd.rx_metadata_error_code(self->metadata, &code);
    }
}

static void close_usrp(usrp_driver *self)
{
    if (self->streamer)
        uhd.rx_streamer_free(&self->streamer);
    if (self->metadata)
        uhd.rx_metadata_free(&self->metadata);
    if (self->usrp)
        uhd.usrp_free(&self->usrp);
}

static bool perform(rt_driver *driver, rt_step step, roomtail_error *error)
{
    usrp_driver *self = (usrp_driver *)driver;
    char version[128] = "";
    switch (step) {
    case RT_DESCRIBE:
        uhd.get_version_string(version, sizeof version - 1);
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
        return check(command(self, UHD_STREAM_MODE_START_CONTINUOUS), "start its stream", error);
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
    usrp_driver *self = load(error) ? rt_allocate(1, sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->driver = (rt_driver){.perform = perform, .receive = receive, .read_back = read_back};
    return &self->driver;
}
