/* The checks of the host's set-up: FPGA images, USB and socket buffers. */
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/units.h"
#include "monitor/doctor/checks.h"
#include "radio/driver.h"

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

void rt_check_images(roomtail_check *check, const rt_usb_radio *usb, int count, const char *args)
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

void rt_check_usb(roomtail_check *check, const rt_usb_radio *usb, int count)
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

void rt_check_sockets(roomtail_check *check, bool networked)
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
