/* The 802.11b receiver (IEEE Std 802.11-2020, clauses 15 and 16): from a rise in energy to a
 * frame's header and, at 1 and 2 Mb/s, its bytes.
 *
 * A symbol of 11 chips lasts exactly 20 samples. So a frame is a train of copies of one pulse: the
 * Barker code, through the transmitter's chips and the room. The matched filter is learnt from the
 * preamble, and gathers every path, whatever the shape of the chips. */
#ifndef ROOMTAIL_PHY_DSSS_H
#define ROOMTAIL_PHY_DSSS_H

#include "phy/signal_fields.h"

#include <liquid/liquid.h>

enum {
    RT_DSSS_SYMBOL = 20,                      /* samples */
    RT_DSSS_LOOKAHEAD = 338 * RT_DSSS_SYMBOL, /* from a rise to the end of the sender's address */
    RT_DSSS_KEPT = 4096,                      /* symbols, for the channel estimate */
    RT_DSSS_MOST_BYTES = 4095,
    RT_DSSS_PHASES = 64,
    RT_DSSS_TAPS = 16, /* flat to 8 MHz */
};

/* All zeros, but for the stream, is ready for use. */
typedef struct {
    const rt_stream *stream;
    float delays[RT_DSSS_PHASES][RT_DSSS_TAPS]; /* by fractions of a sample */
    nco_crcf carrier;                           /* steps once a symbol */
    modemcf modems[2];                          /* for one and for two bits a symbol */
    bsequence scrambled;                        /* the last seven bits */

    /* The frame in hand. */
    float complex dc, turn[RT_DSSS_SYMBOL]; /* which undoes the carrier offset within a symbol */
    float scale;                            /* brings its power near 1 */
    double cfo;                             /* in cycles per sample */
    int64_t first, position, limit; /* in the stream: of samples[0], the next input, and the end */
    double fraction, late; /* of a sample: after `position`, and after the matched filter's pulse */
    int symbols, quadrant;
    int before_first; /* the symbols that it sent before the first that was read */
    int depth, bytes_read;
    uint8_t bytes[RT_DSSS_MOST_BYTES];

    /* The matched filter, and the filter that gives the timing's error. */
    float complex pulse[2 * RT_DSSS_SYMBOL], slope[2 * RT_DSSS_SYMBOL];

    /* Symbol m's pulse starts some 8 samples after 20 m. Later symbols share the last place. */
    float complex points[RT_DSSS_KEPT + 1];
    float complex samples[(RT_DSSS_KEPT + 2) * RT_DSSS_SYMBOL];
} rt_dsss;

/* The 48 bits of a PLCP header, with the first that was sent as the lowest. Any bits are safe to
 * pass. False, with nothing changed, if the CRC fails or the rate or the length cannot be. */
bool rt_parse_dsss_header(rt_signal *signal, uint64_t bits, bool short_preamble);

/* Looks for a frame whose energy rose at `position`, and reads its header. The stream holds the
 * lookahead, unless the air ends sooner, at `limit`. */
bool rt_dsss_read_header(rt_dsss *dsss, int64_t position, float complex dc, int64_t limit,
                         rt_signal *signal);

/* Reads on until it has so many bytes, at 1 or 2 Mb/s. That takes the stream up to a sample for
 * each of them, and 128 more, beyond their end. */
void rt_dsss_read_body(rt_dsss *dsss, int bytes, int64_t limit);

void rt_dsss_free(rt_dsss *dsss);

#endif
