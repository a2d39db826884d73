/* Reads the signal fields: what kind of frame this is, how long, and how to read its body. */
#ifndef ROOMTAIL_PHY_SIGNAL_FIELDS_H
#define ROOMTAIL_PHY_SIGNAL_FIELDS_H

#include <roomtail/frame.h>

#include "phy/equaliser.h"
#include "phy/mode.h"

enum {
    RT_HT_TRAINING = RT_BODY_START + 3 * RT_SYMBOL, /* after HT-SIG and HT's own short training */
    RT_HE_FIELD_BITS = 52,                          /* of HE-SIG-A and U-SIG */
    RT_HE_CHECK_BITS = 4 + RT_TAIL_BITS,            /* the CRC and the tail that end each */
};

typedef struct {
    roomtail_frame_format format;
    double rate_mbps;
    int mcs, length;
    int width_mhz, guard_ns, streams; /* 0 unless they are stated */
    bool beamformed;
    bool extended_range; /* its training fields are sent 3 dB up */
    bool trigger_based;  /* an uplink whose preamble several stations send at once */
    int duration;        /* of the whole frame, in samples */

    const rt_mode *mode; /* of the body; NULL if it is of a kind that cannot be read */
    int body_start, guard;
    bool aggregate;
} rt_signal;

/* How to read the first block of EHT-SIG, by U-SIG. */
typedef struct {
    const rt_mode *mode; /* NULL if there is none that can be read */
    int bits;            /* with its CRC and tail */
    bool one_user;
} rt_eht_block;

/* The CRC of HT-SIG and of delimiters (19.3.9.4.4). */
unsigned rt_crc8(uint64_t bits, int count);

/* Keeps only what L-SIG says of a frame in a later format. */
void rt_signal_forget_body(rt_signal *signal, roomtail_frame_format format);

/* A field's bits are given as one number, with the first bit sent as its lowest. Any bits are safe
 * to pass. Each returns false, and changes nothing, if its parity or CRC fails. All but the first
 * add to what L-SIG gave. */
bool rt_parse_l_sig(rt_signal *signal, uint64_t bits);
bool rt_parse_ht_sig(rt_signal *signal, uint64_t bits);
bool rt_parse_vht_sig_a(rt_signal *signal, uint64_t bits);
bool rt_parse_he_sig_a(rt_signal *signal, uint64_t bits, bool extended_range);
bool rt_parse_u_sig(rt_signal *signal, uint64_t bits, rt_eht_block *next);
bool rt_parse_eht_sig(rt_signal *signal, const rt_eht_block *block, uint64_t bits);

/* False if L-SIG is not valid. Otherwise the equaliser is left ready for the body. No symbol is
 * read that ends after `available`, which counts from the frame's start. */
bool rt_signal_read(rt_signal *signal, rt_equaliser *equaliser, int available);

#endif
