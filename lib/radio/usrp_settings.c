/* The part of usrp.h that every build has. The rest is in uhd/. */
#include <roomtail/usrp.h>

#include <math.h>

#include <roomtail/channel.h>

#include "base/fail.h"

void roomtail_usrp_defaults(roomtail_usrp_settings *settings)
{
    /* A B210 that is plugged in again takes about 10 s to load its firmware and FPGA. */
    *settings = (roomtail_usrp_settings){.frequency_hz = NAN,
                                         .span_hz = ROOMTAIL_CHANNEL_WIDTH_HZ,
                                         .rate_hz = NAN,
                                         .gain_db = NAN,
                                         .buffer_s = 1,
                                         .reconnect_s = 30};
}

#ifndef ROOMTAIL_HAVE_UHD
roomtail_result roomtail_usrp_tune(roomtail_source *usrp, double frequency_hz,
                                   roomtail_error *error)
{
    (void)usrp;
    (void)frequency_hz;
    return rt_fail(error, ROOMTAIL_UNSUPPORTED,
                   "this roomtail was built without UHD, so it cannot use a USRP; install UHD "
                   "(libuhd-dev) and build it again, or pipe samples into `roomtail replay -`");
}

roomtail_source *roomtail_usrp_create(const roomtail_usrp_settings *settings, roomtail_error *error)
{
    roomtail_usrp_tune(NULL, settings->frequency_hz, error);
    return NULL;
}
#endif
