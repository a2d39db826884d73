/* The order of the checks, and those of the host's set-up: its drivers, FPGA images, USB and socket
 * buffers, and the radios that it finds. */
#include <glob.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

#include <roomtail/receiver.h>

#include "base/fail.h"
#include "base/units.h"
#include "monitor/doctor/checks.h"
#include "radio/driver.h"
#include "radio/usb.h"

enum {
    KINDS = RT_SOAPY + 1,
};

typedef struct {
    roomtail_usrp_settings settings;

    bool wanted[KINDS];        /* by the arguments */
    rt_driver *drivers[KINDS]; /* those that load */
    roomtail_error faults[KINDS];
    rt_device chosen; /* the first found */
    rt_usb_radio usb[RT_USB_RADIOS];
    int usb_count;
} diagnosis;

static void describe_host(roomtail_check *check)
{
    struct utsname host = {0};
    char line[128];
    uname(&host);
    const char *name = rt_system_read("/etc", "os-release", line, sizeof line);
    name = strncmp(name, "PRETTY_NAME=\"", 13) == 0 ? name + 13 : "";
    rt_check_note(check, ROOMTAIL_CHECK_PASSED, NULL, "roomtail %s on %.*s%s%s %s, %s",
                  roomtail_version(), (int)strcspn(name, "\""), name, name[0] ? ", " : "",
                  host.sysname, host.release, host.machine);
}

static void check_drivers(diagnosis *self, roomtail_check *check)
{
    static const char *const cures[] = {"install libuhd-dev, and build roomtail again",
                                        "install libsoapysdr-dev, and build roomtail again"};
    describe_host(check);
    for (int kind = 0; kind < KINDS; kind++) {
        roomtail_error *fault = &self->faults[kind];
        rt_driver *driver = rt_driver_for(kind, &self->settings, NULL, fault);
        if (driver && rt_driver_perform(driver, RT_DESCRIBE, fault))
            self->drivers[kind] = driver;
        else
            rt_driver_destroy(driver);
    }
    bool served = false;
    for (int kind = 0; kind < KINDS; kind++)
        served |= self->wanted[kind] && self->drivers[kind];
    for (int kind = 0; kind < KINDS; kind++) {
        const char *fault = self->faults[kind].message;
        bool needed = self->wanted[kind] && !served;
        if (self->drivers[kind])
            rt_check_note(check, ROOMTAIL_CHECK_PASSED, NULL, "%s",
                          self->drivers[kind]->device.remark);
        else
            rt_check_note(check, needed ? ROOMTAIL_CHECK_FAILED : ROOMTAIL_CHECK_PASSED,
                          needed ? cures[kind] : NULL, "%.*s", (int)strcspn(fault, ";"), fault);
    }
}

static void search(diagnosis *self, roomtail_check *check)
{
    for (int kind = 0; kind < KINDS; kind++) {
        rt_driver *driver = self->drivers[kind];
        if (!driver || !self->wanted[kind])
            continue;
        rt_device *device = &driver->device;
        if (!rt_driver_perform(driver, RT_FIND, &self->faults[kind]))
            continue;
        rt_check_note(check, ROOMTAIL_CHECK_PASSED, NULL, "%s", device->found);
        if (!self->chosen.devices_found)
            self->chosen = *device;
    }
    if (self->chosen.kind == RT_SOAPY && !self->settings.args[0])
        rt_check_note(check, ROOMTAIL_CHECK_PASSED, NULL, "live and scan need --args %s",
                      self->chosen.args);
}

/* Those that the arguments could mean: a HackRF on a slow port is no fault of a USRP's set-up. */
static void list_usb(diagnosis *self)
{
    const char *args = self->settings.args;
    char driver[64] = "", serial[sizeof self->usb->serial] = "";
    rt_argument(args, "driver", driver, sizeof driver);
    rt_argument(args, "serial", serial, sizeof serial);
    int count = rt_argument(args, "addr", NULL, 0) ? 0 : rt_usb_list(self->usb);
    for (int i = 0; i < count; i++) {
        const rt_usb_radio *radio = &self->usb[i];
        if ((!args[0] || strcmp(radio->driver ? radio->driver : "", driver) == 0) &&
            (!serial[0] || radio->booting || rt_usb_has_serial(radio, serial)))
            memmove(&self->usb[self->usb_count++], radio, sizeof *radio);
    }
}

/* What UHD's manual asks for an X3xx. Linux starts with a hundredth of it. */
static const double WANTED_SOCKET_BYTES = 33554432;

static size_t count_files(const char *root, const char *folder, const char *name)
{
    char pattern[PATH_MAX];
    glob_t files = {0};
    snprintf(pattern, sizeof pattern, "%s%s/%s", root, folder, name);
    glob(pattern, GLOB_BRACE, NULL, &files);
    size_t count = files.gl_pathc;
    globfree(&files);
    return count;
}

/* UHD's C API does not tell its folder. These are where it looks, from a package or from source. */
static bool has_image(const char *name)
{
    const char *own = getenv("UHD_IMAGES_DIR");
    if (own && count_files("", own, "."))
        return count_files("", own, name) > 0;
    return count_files(rt_system_root(), "/usr/{,local/}share/uhd/{,*/}images", name) > 0;
}

static void check_images(roomtail_check *check, const rt_usb_radio *usb, int count,
                         const char *args)
{
    char type[16] = "";
    rt_argument(args, "type", type, sizeof type);
    bool b2xx = strcmp(type, "b200") == 0, bladerf = false;
    for (int i = 0; i < count; i++) {
        b2xx |= !usb[i].driver;
        bladerf |= usb[i].driver && strcmp(usb[i].driver, "bladerf") == 0;
    }
    if (b2xx && has_image("usrp_b200_fw.hex") && has_image("usrp_b2*_fpga.bin"))
        rt_check_note(check, ROOMTAIL_CHECK_PASSED, NULL,
                      "UHD has firmware and FPGA images for the B2xx");
    else if (b2xx)
        rt_check_note(check, ROOMTAIL_CHECK_FAILED,
                      "install uhd-host and run `sudo uhd_images_downloader -t b2xx`, or set "
                      "UHD_IMAGES_DIR to the folder that holds them",
                      "UHD's firmware and FPGA images for the B2xx are missing");

    const char *home = getenv("HOME");
    if (bladerf &&
        (count_files(rt_system_root(), "/{etc,usr/share,usr/local/share}/Nuand/bladeRF", "*.rbf") ||
         (home && count_files(home, "/{.config/Nuand,.Nuand}/bladeRF", "*.rbf"))))
        rt_check_note(check, ROOMTAIL_CHECK_PASSED, NULL,
                      "an FPGA image for the bladeRF is installed");
    else if (bladerf)
        rt_check_note(
            check, ROOMTAIL_CHECK_WARNED,
            "if it does not open, put Nuand's hosted*.rbf for its model in "
            "/usr/share/Nuand/bladeRF",
            "no FPGA image for the bladeRF is installed, so it must have one in its flash");
    if (!b2xx && !bladerf)
        rt_check_note(check, ROOMTAIL_CHECK_SKIPPED, NULL,
                      "only a B2xx or a bladeRF needs any from the host");
}

static void check_usb(roomtail_check *check, const rt_usb_radio *usb, int count)
{
    for (const rt_usb_radio *radio = usb; radio < usb + count; radio++) {
        char text[256];
        if (rt_usb_too_slow(radio, text, sizeof text))
            rt_check_note(check, ROOMTAIL_CHECK_FAILED, RT_USB_CURE, "%s", text);
        else if (radio->booting)
            rt_check_note(check, ROOMTAIL_CHECK_WARNED, "mend any failure of images or permissions",
                          "the %s on port %s has no firmware yet, so the port's speed is unknown",
                          radio->name, radio->port);
        else
            rt_check_note(check, ROOMTAIL_CHECK_PASSED, NULL, "the %s is on port %s, at %g Mb/s",
                          radio->name, radio->port, radio->mbps);
        snprintf(text, sizeof text,
                 "%s%s, join the group plugdev, log in again, and plug the radio in again",
                 radio->rules ? "install the udev rules of the package "
                              : "install roomtail, or copy its cmake/install/60-roomtail.rules to "
                                "/etc/udev/rules.d",
                 radio->rules ? radio->rules : "");
        if (!radio->accessible)
            rt_check_note(check, ROOMTAIL_CHECK_FAILED, text, "you may not open %s", radio->node);
    }
    if (count == 0)
        rt_check_note(check, ROOMTAIL_CHECK_SKIPPED, NULL, "no such radio is on USB");
}

static void check_sockets(roomtail_check *check, bool networked)
{
    char text[32], cure[200];
    double bytes =
        strtod(rt_system_read("/proc/sys/net/core", "rmem_max", text, sizeof text), NULL);
    snprintf(cure, sizeof cure,
             "run `sudo sysctl -w net.core.rmem_max=%.0f`, and put that setting in /etc/sysctl.d",
             WANTED_SOCKET_BYTES);
    bool small = bytes < WANTED_SOCKET_BYTES;
    if (!networked || bytes == 0)
        rt_check_note(check, ROOMTAIL_CHECK_SKIPPED, NULL, "%s",
                      networked ? "net.core.rmem_max cannot be read"
                                : "their buffers matter only to a networked radio");
    else
        rt_check_note(check, small ? ROOMTAIL_CHECK_WARNED : ROOMTAIL_CHECK_PASSED,
                      small ? cure : NULL,
                      "net.core.rmem_max is %.0f bytes, which hold %.1f ms at 20 MS/s", bytes,
                      1e3 * bytes / (20e6 * RT_SAMPLE_BYTES));
    rt_check_figure(check, "rmem_max_bytes", bytes ? bytes : NAN);
}

static void explain_absence(const diagnosis *self, roomtail_check *check)
{
    for (int kind = 0; kind < KINDS; kind++) {
        const char *fault = self->faults[kind].message, *end = strstr(fault, ". ");
        if (self->wanted[kind] && self->drivers[kind])
            rt_check_note(check, ROOMTAIL_CHECK_FAILED, NULL, "%.*s",
                          (int)(end ? (size_t)(end - fault) : strlen(fault)), fault);
    }
    if (check->outcome == ROOMTAIL_CHECK_SKIPPED) {
        rt_check_note(check, ROOMTAIL_CHECK_SKIPPED, NULL, "there is no driver to search with");
        return;
    }
    for (int i = 0; i < self->usb_count; i++)
        rt_append(check->cure, sizeof check->cure,
                  "%sa %s is plugged in: mend any failure above, install %s, and close any program "
                  "that has it open",
                  i ? "; " : "", self->usb[i].name, self->usb[i].package);
    if (self->usb_count == 0)
        rt_append(check->cure, sizeof check->cure,
                  "no such radio is on USB: check its power and cable. For a networked USRP give "
                  "--args addr=ADDRESS, and for another make install its SoapySDR module");
}

roomtail_result roomtail_diagnose(const roomtail_usrp_settings *settings, double duration_s,
                                  roomtail_check_callback *on_check, void *user,
                                  roomtail_error *error)
{
    if (!rt_check_range(error, "the duration", duration_s, 0.01, 3600, " s") ||
        !rt_live_source_check(settings, error))
        return ROOMTAIL_BAD_SETTING;
    diagnosis self = {.settings = *settings};
    const char *args = self.settings.args = settings->args ? settings->args : "";
    for (int kind = 0; kind < KINDS; kind++)
        self.wanted[kind] = !args[0] || kind == (int)rt_driver_kind_for(args);

    roomtail_check drivers = {.name = "drivers"};
    check_drivers(&self, &drivers);
    on_check(&drivers, user);

    /* The search comes first: it loads a B2xx's firmware, and only that shows the port's speed. */
    roomtail_check images = {.name = "images"}, usb = {.name = "usb"};
    roomtail_check sockets = {.name = "sockets"}, radios = {.name = "radios"};
    search(&self, &radios);
    list_usb(&self);
    check_images(&images, self.usb, self.usb_count, args);
    check_usb(&usb, self.usb, self.usb_count);
    check_sockets(&sockets, self.chosen.networked || rt_argument(args, "addr", NULL, 0));
    if (!self.chosen.devices_found)
        explain_absence(&self, &radios);
    for (int kind = 0; kind < KINDS; kind++)
        rt_driver_destroy(self.drivers[kind]);
    const roomtail_check *set_up[] = {&images, &usb, &sockets, &radios};
    for (int i = 0; i < RT_COUNT(set_up); i++)
        on_check(set_up[i], user);

    roomtail_check stream = {.name = "stream"}, noise = {.name = "noise"},
                   speed = {.name = "speed"};
    double rate_hz = NAN;
    self.settings.args = args[0] ? args : self.chosen.args;
    if (self.chosen.devices_found)
        rate_hz = rt_check_stream(&stream, &noise, &self.settings, duration_s);
    else
        rt_check_note(&stream, ROOMTAIL_CHECK_SKIPPED, NULL, "there is no radio");
    if (!noise.text[0])
        rt_check_note(&noise, ROOMTAIL_CHECK_SKIPPED, NULL, "there are no samples");
    on_check(&stream, user);
    on_check(&noise, user);
    rt_check_speed(&speed, isnan(rate_hz) ? ROOMTAIL_MIN_RATE_HZ : rate_hz);
    on_check(&speed, user);
    return ROOMTAIL_OK;
}
