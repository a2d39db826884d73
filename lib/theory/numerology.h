/* The numbers of 802.11 OFDM in 20 MHz (IEEE Std 802.11-2020, clauses 17 and 19). Times are in
 * samples at 20 MS/s. Arrays over subcarriers have 64 entries, from -32 to 31. */
#ifndef ROOMTAIL_THEORY_NUMEROLOGY_H
#define ROOMTAIL_THEORY_NUMEROLOGY_H

#include <complex.h>

#define RT_RATE_HZ 20e6
#define RT_DSSS_BELOW_HZ 3e9 /* 802.11b is sent only at 2.4 GHz */

enum {
    RT_FFT = 64,
    RT_CENTRE = RT_FFT / 2, /* the entry of subcarrier 0 */
    RT_GUARD = 16,
    RT_SYMBOL = RT_GUARD + RT_FFT,

    /* From the start of a frame. */
    RT_STF_END = 160,
    RT_LTF_FIRST = 192, /* after its double guard */
    RT_SIGNAL_START = 320,
    RT_BODY_START = 400,

    RT_LONGEST_FRAME = RT_BODY_START + 1366 * RT_SYMBOL, /* L-SIG's 4095 bytes at 6 Mb/s */
};

/* One complex number per subcarrier, or per sample of a symbol. */
typedef struct {
    _Alignas(32) float complex at[RT_FFT];
} rt_symbol;

/* The long training symbols: (17-8), and (19-23) with its four more subcarriers. */
extern const float rt_legacy_training[RT_FFT], rt_ht_training[RT_FFT];

#endif
