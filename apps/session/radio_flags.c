#include "session/radio_flags.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define AT(field) OPTION_AT(roomtail_usrp_settings, field)

const option radio_options[] = {
    {"args", AT(args), "ARGS",
     "A USRP's, such as type=b200 or addr=192.168.10.2 (default: the first found). For another "
     "radio, driver=hackrf, bladerf, lime or plutosdr, and any more of SoapySDR's"},
    {"gain", AT(gain_db), "DB", "Default: picked by listening for a moment, then held", -100, 200},
    {"rate", AT(rate_hz), "HZ",
     "Default: the lowest usual one that covers the channels; 20M for one on a B210", 0, 1e12},
    {"antenna", AT(antenna), "NAME", "Such as TX/RX (default: the device's, RX2 on a B210)"},
    {"lo-offset", AT(lo_offset_hz), "HZ",
     "Tune a USRP's oscillator this far off, such as 10M, to move DC and the IQ image out of the "
     "channel",
     -250e6, 250e6},
    {"buffer", AT(buffer_s), "SECONDS",
     "Of samples held while the host is busy (default 1, which is 80 MB at 20 MS/s)", 0.01, 60},
    {"reconnect", AT(reconnect_s), "SECONDS",
     "How long to wait for a radio that has gone (default 30)", 0, 1e9},
    {0},
};

/* From the first used subcarrier's near edge to the last one's far edge. */
static const double SUBCARRIERS_FROM_HZ = 20e3, SUBCARRIERS_TO_HZ = 8.6e6;

static const unsigned USUAL_OPENING_S = 3;

void radio_prepare(roomtail_usrp_settings *settings)
{
    /* UHD's O and D for each overflow would tear the live view, and the status counts them anyway.
     * A user's own settings win. */
    setenv("UHD_LOG_CONSOLE_LEVEL", "warning", false);
    setenv("UHD_LOG_FASTPATH_DISABLE", "1", false);
    settings->driver_program = getenv("ROOMTAIL_IN_PROCESS") ? NULL : "/proc/self/exe";
    double offset_hz = fabs(settings->lo_offset_hz);
    if (offset_hz > SUBCARRIERS_FROM_HZ && offset_hz < SUBCARRIERS_TO_HZ)
        say("this --lo-offset puts the radio's DC among the subcarriers, where it is not removed; "
            "use 0, or 9M or more");
}

static void say_slow(int number)
{
    static const char text[] =
        "roomtail: still opening the radio and setting its gain. A first open after power-up "
        "loads its firmware and FPGA, which can take over a minute\n";
    (void)number;
    int cause = errno;
    ssize_t written = write(STDERR_FILENO, text, sizeof text - 1);
    (void)written;
    errno = cause;
}

void radio_explain_wait(double expected_s)
{
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = say_slow, .sa_flags = SA_RESTART}, NULL);
    alarm(isnan(expected_s) ? 0 : (unsigned)ceil(expected_s) + USUAL_OPENING_S);
}

roomtail_source *radio_open(roomtail_usrp_settings *settings, roomtail_error *error)
{
    radio_prepare(settings);
    radio_explain_wait(0);
    roomtail_source *source = roomtail_usrp_create(settings, error);
    radio_explain_wait(NAN);
    return source;
}
