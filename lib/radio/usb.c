#include "radio/usb.h"

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/units.h"

enum {
    USB_2 = 480,
    USB_3 = 5000,
};

/* The numbers are those of each maker's udev rules. USB 2 carries about 50 MB/s, and 20 MS/s of
 * 16-bit samples are 80. The HackRF's have 8 bits, and the Pluto has no faster port. */
static const struct {
    const char *ids;
    rt_usb_radio radio;
} KNOWN[] = {
    {"2500:0020 2500:0021 2500:0022 3923:7813 3923:7814",
     {.name = "USRP B2xx", .package = "uhd-host", .rules = "uhd-host", .needed_mbps = USB_3}},
    {"1d50:6089 1d50:604b 1d50:cc15",
     {.name = "HackRF",
      .package = "soapysdr-module-hackrf",
      .rules = "libhackrf0",
      .driver = "hackrf",
      .needed_mbps = USB_2}},
    {"2cf0:5246 2cf0:5250 1d50:6066",
     {.name = "bladeRF",
      .package = "soapysdr-module-bladerf",
      .driver = "bladerf",
      .needed_mbps = USB_3}},
    {"1d50:6108 0403:601f",
     {.name = "LimeSDR",
      .package = "soapysdr-module-lms7",
      .rules = "limesuite-udev",
      .driver = "lime",
      .needed_mbps = USB_3}},
    {"0456:b673",
     {.name = "Pluto", .package = "SoapyPlutoSDR", .driver = "plutosdr", .needed_mbps = USB_2}},
};

const char *rt_system_root(void)
{
    const char *root = getenv("ROOMTAIL_SYSTEM_ROOT");
    return root ? root : "";
}

char *rt_system_read(const char *folder, const char *name, char *text, size_t size)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s%s/%s", rt_system_root(), folder, name);
    FILE *file = fopen(path, "re");
    if (!file || !fgets(text, (int)size, file))
        text[0] = '\0';
    if (file)
        fclose(file);
    text[strcspn(text, "\n")] = '\0';
    return text;
}

static int read_number(const char *folder, const char *name)
{
    char text[32];
    return (int)strtol(rt_system_read(folder, name, text, sizeof text), NULL, 10);
}

static bool identify(const char *folder, rt_usb_radio *radio)
{
    char vendor[8], product[8], id[16], text[PATH_MAX];
    snprintf(id, sizeof id, "%s:%s", rt_system_read(folder, "idVendor", vendor, sizeof vendor),
             rt_system_read(folder, "idProduct", product, sizeof product));
    int i = 0;
    while (i < RT_COUNT(KNOWN) && !strstr(KNOWN[i].ids, id))
        i++;
    if (i == RT_COUNT(KNOWN) || strlen(id) != 9)
        return false;
    *radio = KNOWN[i].radio;
    snprintf(radio->port, sizeof radio->port, "%s", strrchr(folder, '/') + 1);
    rt_system_read(folder, "serial", radio->serial, sizeof radio->serial);
    radio->mbps = read_number(folder, "speed");
    radio->booting =
        strcmp(rt_system_read(folder, "manufacturer", text, sizeof text), "Cypress") == 0;
    snprintf(radio->node, sizeof radio->node, "/dev/bus/usb/%03hu/%03hu",
             (unsigned short)read_number(folder, "busnum"),
             (unsigned short)read_number(folder, "devnum"));
    snprintf(text, sizeof text, "%s%s", rt_system_root(), radio->node);
    radio->accessible = access(text, R_OK | W_OK) == 0;
    return true;
}

int rt_usb_list(rt_usb_radio radios[RT_USB_RADIOS])
{
    char pattern[PATH_MAX];
    glob_t folders = {0};
    int count = 0;
    snprintf(pattern, sizeof pattern, "%s/sys/bus/usb/devices/*", rt_system_root());
    glob(pattern, 0, NULL, &folders);
    for (size_t i = 0; i < folders.gl_pathc && count < RT_USB_RADIOS; i++)
        count += identify(folders.gl_pathv[i] + strlen(rt_system_root()), &radios[count]);
    globfree(&folders);
    return count;
}

/* Drivers differ in the case and the leading zeros. */
bool rt_usb_has_serial(const rt_usb_radio *radio, const char *serial)
{
    const char *own = radio->serial;
    return own[0] && strcasecmp(own + strspn(own, "0"), serial + strspn(serial, "0")) == 0;
}

bool rt_usb_too_slow(const rt_usb_radio *radio, char *text, size_t size)
{
    if (radio->booting || radio->mbps == 0 || radio->mbps >= radio->needed_mbps)
        return false;
    snprintf(text, size,
             "the %s is on USB port %s, which runs as USB %d (%g Mb/s) and cannot carry 20 MS/s",
             radio->name, radio->port, radio->mbps < USB_2 ? 1 : 2, radio->mbps);
    return true;
}
