/* The signal fields: what kind of frame this is, how long, and how to read its body. */
#ifndef ROOMTAIL_PHY_SIGNAL_H
#define ROOMTAIL_PHY_SIGNAL_H

#include <roomtail/frame.h>

#include "phy/equaliser.h"
#include "phy/mode.h"

typedef struct {
    roomtail_frame_format format;
    double rate_mbps;
    int mcs, length;
    int width_mhz; /* 0 unless it is stated */
    bool beamformed;
    int duration; /* of the whole frame, in samples */

    const rt_mode *mode; /* of the body; NULL if it is of a kind that cannot be read */
    int body_start, guard;
    bool aggregate;
    bool trigger_based; /* an HE uplink, whose preamble several stations send at once */
} rt_signal;

/* False if L-SIG is not valid. Otherwise the equaliser is left ready for the body. No symbol is
 * read that ends after `available`, which counts from the frame's start. */
bool rt_signal_read(rt_signal *signal, const rt_modes *modes, rt_equaliser *equaliser,
                    int available);

/* The CRC of HT-SIG and of delimiters (19.3.9.4.4). In both, the lowest bit is sent first. */
unsigned rt_crc8(uint64_t bits, int count);

#endif
