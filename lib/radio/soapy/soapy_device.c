/* Loading SoapySDR; and finding, opening and tuning a SoapySDR device, with what each module needs.
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/fail.h"
#include "base/units.h"
#include "radio/soapy/soapy.h"

enum {
    LOG_TEXT = 300,
};

struct rt_soapy_functions rt_soapy;

static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER;
static char last_logged[LOG_TEXT];

/* Modules often log the cause, and throw only the name of the call. */
static void keep_errors(const SoapySDRLogLevel level, const char *message)
{
    if (level > SOAPY_SDR_ERROR)
        return;
    pthread_mutex_lock(&log_lock);
    snprintf(last_logged, sizeof last_logged, "%s", message);
    pthread_mutex_unlock(&log_lock);
}

static bool load(bool own_process, roomtail_error *error)
{
#define EXPORT(name) {"SoapySDR" #name, &rt_soapy.name},
    static const rt_export exports[] = {RT_SOAPY_FUNCTIONS(EXPORT){0}};
    static rt_library library = {.title = "SoapySDR",
                                 .folder = ROOMTAIL_SOAPY_FOLDER,
                                 .soname = ROOMTAIL_SOAPY_SONAME,
                                 .exports = exports};
    if (!rt_load_library(&library, error))
        return false;
    /* Its own handler prints an O for each overflow at any level, which would tear a live view. */
    if (own_process && !getenv("SOAPY_SDR_LOG_LEVEL"))
        rt_soapy._registerLogHandler(keep_errors);
    return true;
}

/* Moves what was last logged into `text`, which is empty if there was none. */
static void take_log(char text[LOG_TEXT])
{
    pthread_mutex_lock(&log_lock);
    snprintf(text, LOG_TEXT, "%s", last_logged);
    last_logged[0] = '\0';
    pthread_mutex_unlock(&log_lock);
}

static void add_log(roomtail_error *error)
{
    char logged[LOG_TEXT];
    take_log(logged);
    if (error && logged[0])
        rt_append(error->message, sizeof error->message, " (its log says: %s)", logged);
}

bool rt_soapy_fail(const char *doing, int code, roomtail_error *error)
{
    rt_fail(error, ROOMTAIL_DEVICE_ERROR, "the radio could not %s: %.500s", doing,
            rt_soapy.Device_lastStatus() ? rt_soapy.Device_lastError() : rt_soapy._errToStr(code));
    add_log(error);
    return false;
}

bool rt_soapy_check(const char *doing, roomtail_error *error)
{
    return rt_soapy.Device_lastStatus() == 0 || rt_soapy_fail(doing, 0, error);
}

/* From the modules' sources. The last row stands for any other. */
static const rt_soapy_quirks QUIRKS[] = {
    {"hackrf", "soapysdr-module-hackrf", .buffer_samples = RT_HACKRF_SAMPLES,
     .held_buffers = RT_HACKRF_SLOTS, .hackrf_gains = true},
    /* Its default buffers hold 6.5 ms at 20 MS/s, and these 52. */
    {"bladerf", "soapysdr-module-bladerf", .stream_args = "buffers=32,buflen=32768,transfers=16"},
    /* LNAH is the input that is matched above 1.5 GHz. */
    {"lime", "soapysdr-module-lms7", .antenna = "LNAH"},
    {"plutosdr", "SoapyPlutoSDR", .buffer_samples = 1 << 19, .bursts = true, .unlisted = true},
    {.package = "one of soapysdr-module-*"},
};

static const rt_soapy_quirks *quirks_for(const rt_device *device)
{
    char driver[64] = "";
    if (!rt_argument(device->args, "remote:driver", driver, sizeof driver))
        rt_argument(device->args, "driver", driver, sizeof driver);
    const rt_soapy_quirks *quirks = QUIRKS;
    while (quirks->driver && strcmp(quirks->driver, driver) != 0)
        quirks++;
    return quirks;
}

static void list_modules(char *text, size_t size)
{
    size_t count = 0;
    char **paths = rt_soapy._listModules(&count);
    rt_append(text, size, "%s", count ? "modules" : "no modules");
    for (size_t i = 0; i < count; i++) {
        const char *name = strrchr(paths[i], '/') ? strrchr(paths[i], '/') + 1 : paths[i];
        name += strncmp(name, "lib", 3) == 0 ? 3 : 0;
        const char *end = strstr(name, "Support");
        rt_append(text, size, "%s %.*s", i ? "," : "",
                  (int)(end ? (size_t)(end - name) : strcspn(name, ".")), name);
    }
    rt_soapy.Strings_clear(&paths, count);
}

static bool no_device(const rt_device *device, roomtail_error *error)
{
    char modules[300] = "";
    list_modules(modules, sizeof modules);
    rt_fail(error, ROOMTAIL_DEVICE_ERROR,
            "SoapySDR found no radio%s%.200s%s. Check that its module (%s) is installed: "
            "SoapySDR has %s. Check too that it is plugged in, that udev rules let you use it, and "
            "that no other program has it open. `roomtail doctor` looks for the cause",
            device->args[0] ? " for '" : "", device->args, device->args[0] ? "'" : "",
            quirks_for(device)->package, modules);
    add_log(error);
    return false;
}

/* Lists it. The first is taken: after an unplugging it must come back, and not its neighbour. */
static void note_found(rt_device *device, const SoapySDRKwargs *found)
{
    const char *driver = rt_soapy.Kwargs_get(found, "driver");
    const char *serial = rt_soapy.Kwargs_get(found, "serial");
    const char *uri = rt_soapy.Kwargs_get(found, "uri"); /* a Pluto's; it changes when replugged */
    const char *label = rt_soapy.Kwargs_get(found, "label");
    /* Unless asked for: sound cards are no radios, and UHD lists the USRPs itself. */
    if (!device->args[0] && (strcmp(driver, "audio") == 0 || strcmp(driver, "uhd") == 0))
        return;
    rt_append(device->found, sizeof device->found, "%s%s (driver=%s%s%s)",
              device->devices_found ? ", " : "", label ? label : driver, driver,
              uri      ? ",uri="
              : serial ? ",serial="
                       : "",
              uri      ? uri
              : serial ? serial
                       : "");
    if (device->devices_found++ > 0)
        return;
    snprintf(device->serial, sizeof device->serial, "%s", serial ? serial : "");
    rt_add_argument(device, "remote:driver", rt_soapy.Kwargs_get(found, "remote:driver"));
}

static bool find(rt_device *device, roomtail_error *error)
{
    size_t count = 0;
    char driver[64] = "";
    device->devices_found = 0;
    device->found[0] = '\0';
    SoapySDRKwargs *list = rt_soapy.Device_enumerateStrArgs(device->args, &count);
    if (!rt_soapy_check("be searched for", error))
        return false;
    for (size_t i = 0; i < count; i++) {
        note_found(device, &list[i]);
        if (device->devices_found && !driver[0])
            snprintf(driver, sizeof driver, "%s", rt_soapy.Kwargs_get(&list[i], "driver"));
    }
    rt_soapy.KwargsList_clear(list, count);
    if (!device->devices_found)
        return no_device(device, error);
    if (!device->serial[0] && rt_argument(device->args, "serial", NULL, 0)) {
        rt_fail(error, ROOMTAIL_BAD_SETTING,
                "this radio's module does not tell radios apart by serial=; it found %s",
                device->found);
        return false;
    }
    rt_add_argument(device, "driver", driver);
    rt_add_argument(device, "serial", device->serial);
    return true;
}

/* Of some ranges: the lowest and the highest value, and the lowest that is `wanted` or more. */
typedef struct {
    double least, most, covering; /* the last is infinite if there is none */
} reach;

/* A device that gives no ranges is taken at its word. Frees the ranges. */
static reach reach_of(SoapySDRRange *ranges, size_t count, double wanted)
{
    reach found = {INFINITY, -INFINITY, count ? INFINITY : wanted};
    for (size_t i = 0; i < count; i++) {
        found.least = fmin(found.least, ranges[i].minimum);
        found.most = fmax(found.most, ranges[i].maximum);
        if (ranges[i].maximum >= wanted)
            found.covering = fmin(found.covering, fmax(ranges[i].minimum, wanted));
    }
    rt_soapy._free(ranges);
    return found;
}

/* A HackRF reads back whatever was set, so the list is asked first. */
static bool set_rate(rt_soapy_radio *self, const char *model, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    double wanted_hz = isnan(device->rate_hz) ? device->span_hz : device->rate_hz;
    size_t count = 0;
    SoapySDRRange *ranges = rt_soapy.Device_getSampleRateRange(RT_SOAPY_RX(self), &count);
    reach rates = reach_of(ranges, self->quirks->unlisted ? 0 : count, wanted_hz);
    device->rate_hz = isfinite(rates.covering) ? rates.covering : rates.most;
    if (rt_rate_covers(device->rate_hz, device->span_hz)) {
        rt_soapy.Device_setSampleRate(RT_SOAPY_RX(self), device->rate_hz);
        if (!rt_soapy_check("set its rate", error))
            return false;
        device->rate_hz = rt_nominal_rate_hz(rt_soapy.Device_getSampleRate(RT_SOAPY_RX(self)));
    }
    if (rt_rate_covers(device->rate_hz, device->span_hz))
        return true;
    rt_fail(error, ROOMTAIL_BAD_SETTING, "the %s gives %.9g MS/s at most, and %.9g are needed: %s",
            model, device->rate_hz / 1e6, device->span_hz / 1e6,
            device->rate_hz >= 20e6 ? "measure fewer channels at a time"
                                    : "it cannot receive a Wi-Fi channel, which is 20 MHz wide");
    return false;
}

/* Left alone, a HackRF's filter is 15 MHz wide at 20 MS/s, and cuts the outer subcarriers off. */
static bool set_bandwidth(rt_soapy_radio *self, const char *model, roomtail_error *error)
{
    const rt_device *device = &self->driver.device;
    size_t count = 0;
    SoapySDRRange *ranges = rt_soapy.Device_getBandwidthRange(RT_SOAPY_RX(self), &count);
    reach widths = reach_of(ranges, self->quirks->unlisted ? 0 : count, device->span_hz);
    rt_soapy.Device_setBandwidth(RT_SOAPY_RX(self),
                                 isfinite(widths.covering) ? widths.covering : widths.most);
    if (!rt_soapy_check("set its filter", error))
        return false;
    double width_hz = rt_soapy.Device_getBandwidth(RT_SOAPY_RX(self)); /* 0 without a filter */
    double needed_hz = device->span_hz - 2 * RT_UNUSED_EDGE_HZ;
    if (!(width_hz > 0 && width_hz < needed_hz))
        return true;
    rt_fail(error, ROOMTAIL_BAD_SETTING,
            "the %s's filter is %.9g MHz wide at most, and the subcarriers span %.9g MHz", model,
            width_hz / 1e6, needed_hz / 1e6);
    return false;
}

static bool set_antenna(rt_soapy_radio *self, roomtail_error *error)
{
    const char *given = self->driver.device.antenna;
    const char *wanted = given[0] ? given : self->quirks->antenna;
    if (!wanted)
        return true;
    size_t count = 0;
    char **names = rt_soapy.Device_listAntennas(RT_SOAPY_RX(self), &count), list[256] = "";
    bool listed = count == 0;
    for (size_t i = 0; i < count; i++) {
        listed |= strcmp(names[i], wanted) == 0;
        rt_append(list, sizeof list, "%s%s", i ? ", " : "", names[i]);
    }
    rt_soapy.Strings_clear(&names, count);
    if (listed) {
        rt_soapy.Device_setAntenna(RT_SOAPY_RX(self), wanted);
        return rt_soapy_check("select its antenna", error);
    }
    if (given[0])
        rt_fail(error, ROOMTAIL_BAD_SETTING, "this radio has no antenna '%s'; it has %s", given,
                list);
    return !given[0];
}

static bool open_radio(rt_soapy_radio *self, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    if (device->lo_offset_hz != 0) {
        rt_fail(error, ROOMTAIL_BAD_SETTING,
                "--lo-offset needs a USRP. Without it, DC falls on the empty centre subcarrier and "
                "is removed; with 40 MS/s, --center-freq can move it out of the channel");
        return false;
    }
    self->quirks = quirks_for(device);
    self->remote = rt_argument(device->args, "remote:driver", NULL, 0);
    self->handle = rt_soapy.Device_makeStrArgs(device->args);
    if (!rt_soapy_check("be opened", error))
        return false;
    char model[64], *key = rt_soapy.Device_getHardwareKey(self->handle);
    snprintf(model, sizeof model, "%s", key && key[0] ? key : "SoapySDR radio");
    rt_soapy._free(key);
    snprintf(device->description, sizeof device->description, "%s%s%s", model,
             device->serial[0] ? ", serial " : "", device->serial);
    device->bursts = self->quirks->bursts;
    if (device->bursts)
        snprintf(device->remark, sizeof device->remark,
                 "the %s's link cannot carry 20 MS/s, so it delivers bursts. The air between them "
                 "counts as lost, and a measurement takes that much longer",
                 model);
    return set_rate(self, model, error) && set_bandwidth(self, model, error) &&
           set_antenna(self, error) && rt_soapy_choose_format(self, error);
}

/* A HackRF reads back whatever was set. A Pluto claims more than its chip may have, and then stays
 * where it was. So both the range and the result are checked. */
static bool tune(rt_soapy_radio *self, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    double wanted_hz = device->frequency_hz;
    size_t count = 0;
    SoapySDRRange *ranges = rt_soapy.Device_getFrequencyRange(RT_SOAPY_RX(self), &count);
    reach band = reach_of(ranges, count, wanted_hz);
    if (band.covering != wanted_hz) {
        rt_fail(error, ROOMTAIL_BAD_SETTING,
                "this radio cannot tune to %.9g MHz; it reaches from %.9g to %.9g MHz%s",
                wanted_hz / 1e6, band.least / 1e6, band.most / 1e6,
                band.most > 2.5e9 && band.most < 5e9 ? ", so use a channel at 2.4 GHz" : "");
        return false;
    }
    rt_soapy.Device_setFrequency(RT_SOAPY_RX(self), wanted_hz, NULL);
    if (!rt_soapy_check("tune", error))
        return false;
    double actual_hz = rt_soapy.Device_getFrequency(RT_SOAPY_RX(self));
    if (!rt_soapy_check("tune", error))
        return false;
    if (!(fabs(actual_hz - wanted_hz) <= RT_TUNING_TOLERANCE_HZ)) {
        rt_fail(error, ROOMTAIL_BAD_SETTING,
                "this radio cannot tune to %.9g MHz, and stays at %.9g MHz%s", wanted_hz / 1e6,
                actual_hz / 1e6,
                self->quirks->bursts ? "; a Pluto's AD9363 reaches from 325 to 3800 MHz" : "");
        return false;
    }
    SoapySDRRange gains = rt_soapy.Device_getGainRange(RT_SOAPY_RX(self));
    device->least_gain_db = gains.minimum;
    device->most_gain_db = gains.maximum;
    return rt_soapy_check("tell its gains", error);
}

/* The module's own split gives the LNA values that the hardware rounds down to 8 dB or refuses, and
 * reads them back as set. Here the LNA leads, for the noise figure. The RF amplifier overloads
 * easily, and comes last. */
static bool set_hackrf_stages(rt_soapy_radio *self, double gain_db, roomtail_error *error)
{
    gain_db = 2 * round(gain_db / 2);
    double amp_db = gain_db > 40 + 62 ? 14 : 0, rest_db = gain_db - amp_db;
    double lna_db = fmin(40, 8 * floor(fmin(rest_db, 0.6 * rest_db + 6) / 8));
    const double stages_db[] = {amp_db, lna_db, rest_db - lna_db};
    static const char *const names[] = {"AMP", "LNA", "VGA"};
    for (int i = 0; i < RT_COUNT(names); i++)
        if (rt_soapy.Device_setGainElement(RT_SOAPY_RX(self), names[i], stages_db[i]) != 0)
            break;
    return rt_soapy_check("set its gain", error);
}

static bool set_gain(rt_soapy_radio *self, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    /* A bladeRF 2.0 starts with its own AGC on. A device that has none may refuse the call. */
    rt_soapy.Device_setGainMode(RT_SOAPY_RX(self), false);
    if (!self->quirks->hackrf_gains)
        rt_soapy.Device_setGain(RT_SOAPY_RX(self), device->gain_db);
    if (self->quirks->hackrf_gains ? !set_hackrf_stages(self, device->gain_db, error)
                                   : !rt_soapy_check("set its gain", error))
        return false;
    device->gain_db = rt_soapy.Device_getGain(RT_SOAPY_RX(self));
    return rt_soapy_check("tell its gain", error);
}

/* A LimeSDR calibrates now, and only logs a failure. */
static bool start(rt_soapy_radio *self, roomtail_error *error)
{
    rt_device *device = &self->driver.device;
    char logged[LOG_TEXT];
    if (!rt_soapy_start(self, error))
        return false;
    take_log(logged);
    if (logged[0])
        snprintf(
            device->remark, sizeof device->remark,
            "the radio started, but its driver reports an error, which may spoil the figures: %s",
            logged);
    return true;
}

static bool read_back(rt_driver *driver, double *rate_hz, double *frequency_hz,
                      roomtail_error *error)
{
    rt_soapy_radio *self = (rt_soapy_radio *)driver;
    *rate_hz = rt_soapy.Device_getSampleRate(RT_SOAPY_RX(self));
    *frequency_hz = rt_soapy.Device_getFrequency(RT_SOAPY_RX(self));
    return rt_soapy_check("tell its frequency", error);
}

static bool perform(rt_driver *driver, rt_step step, roomtail_error *error)
{
    rt_soapy_radio *self = (rt_soapy_radio *)driver;
    rt_device *device = &driver->device;
    take_log((char[LOG_TEXT]){0}); /* what is older does not explain this step */
    switch (step) {
    case RT_DESCRIBE:
        snprintf(device->remark, sizeof device->remark, "SoapySDR %s with ",
                 rt_soapy._getLibVersion());
        list_modules(device->remark, sizeof device->remark);
        break;
    case RT_FIND:
        return find(device, error);
    case RT_OPEN:
        return open_radio(self, error);
    case RT_TUNE:
        return tune(self, error);
    case RT_SET_GAIN:
        return set_gain(self, error);
    case RT_START:
        return start(self, error);
    case RT_STOP:
        rt_soapy_stop(self);
        break;
    case RT_CLOSE:
        rt_soapy_stop(self);
        if (self->handle)
            rt_soapy.Device_unmake(self->handle);
        self->handle = NULL;
        break;
    }
    return true;
}

rt_driver *rt_soapy_create(bool own_process, roomtail_error *error)
{
    rt_soapy_radio *self = load(own_process, error) ? rt_allocate(1, sizeof *self, error) : NULL;
    if (!self)
        return NULL;
    self->driver =
        (rt_driver){.perform = perform, .receive = rt_soapy_receive, .read_back = read_back};
    return &self->driver;
}
