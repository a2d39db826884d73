/* The radios on this host's USB, as Linux lists them. */
#ifndef ROOMTAIL_RADIO_USB_H
#define ROOMTAIL_RADIO_USB_H

#include <stdbool.h>
#include <stddef.h>

enum {
    RT_USB_RADIOS = 16,
};

typedef struct {
    const char *name;
    /* What holds its driver, and its udev rules, on Debian. No rules: that package's let only the
     * user at the screen in, or need another package. */
    const char *package, *rules;
    const char *driver; /* SoapySDR's name for it; NULL for a USRP */
    double needed_mbps;
    char port[64], serial[128], node[32];
    double mbps;
    bool accessible;
    bool booting; /* a B2xx without its firmware is on USB 2, whatever the port */
} rt_usb_radio;

/* Returns how many there are. */
int rt_usb_list(rt_usb_radio radios[RT_USB_RADIOS]);

bool rt_usb_has_serial(const rt_usb_radio *radio, const char *serial);

/* If its port is too slow for 20 MS/s, says so in `text`. */
bool rt_usb_too_slow(const rt_usb_radio *radio, char *text, size_t size);

#define RT_USB_CURE "plug it into a USB 3 port (blue, or marked SS), with a USB 3 cable and no hub"

/* What stands before /sys, /dev, /proc and /usr: ROOMTAIL_SYSTEM_ROOT, or nothing. */
const char *rt_system_root(void);

/* The first line of a file in a folder under that root; empty if there is none. Returns `text`. */
char *rt_system_read(const char *folder, const char *name, char *text, size_t size);

#endif
