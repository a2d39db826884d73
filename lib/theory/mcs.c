/* The modulation and coding schemes of 802.11n, ac, ax and be. */
#include "theory/mcs.h"

#include <roomtail/theory.h>

#include "base/units.h"
#include "theory/ofdm.h"

/* The sensitivity's SNR is the standard's minimum level plus 86 dB: thermal noise in 20 MHz is
 * -101 dBm, and the standard assumes a 10 dB noise figure and 5 dB of implementation loss. The SNRs
 * in white noise are from the error tables of ns-3 (R. Patidar and others, University of
 * Washington), which end at MCS 11. MCS 12 and 13 go on by the step from 256-QAM to 1024-QAM. */
const rt_scheme rt_schemes[RT_SCHEMES] = {
    {1, 1 / 2.0, 4, {0.9, -0.6}},   {2, 1 / 2.0, 7, {3.9, 2.4}},    {2, 3 / 4.0, 9, {6.4, 4.9}},
    {4, 1 / 2.0, 12, {9.7, 7.9}},   {4, 3 / 4.0, 16, {12.8, 10.9}}, {6, 2 / 3.0, 20, {17.0, 15.1}},
    {6, 3 / 4.0, 21, {18.4, 16.5}}, {6, 5 / 6.0, 22, {19.6, 18.0}}, {8, 3 / 4.0, 27, {23.7, 21.7}},
    {8, 5 / 6.0, 29, {25.1, 23.5}}, {10, 3 / 4.0, 32, {NAN, 26.8}}, {10, 5 / 6.0, 34, {NAN, 28.9}},
    {12, 3 / 4.0, 37, {NAN, 31.9}}, {12, 5 / 6.0, 40, {NAN, 34.3}},
};

/* Those that carry data. */
static const struct {
    int width_mhz;
    double narrow, wide;
} subcarriers[] = {
    {20, 52, 234}, {40, 108, 468}, {80, 234, 980}, {160, 468, 1960}, {320, NAN, 3920},
};

static double data_bits(int fft_size, int width_mhz, int mcs)
{
    if (mcs < -1 || mcs > RT_EHT_TOP_MCS)
        return NAN;
    for (int n = 0; n < RT_COUNT(subcarriers); n++)
        if (subcarriers[n].width_mhz == width_mhz)
            return (fft_size == RT_WIDE_FFT ? subcarriers[n].wide : subcarriers[n].narrow) *
                   (mcs < 0 ? 0 : rt_schemes[mcs].bits * rt_schemes[mcs].code_rate);
    return NAN;
}

double rt_stream_rate_mbps(int fft_size, double guard_ns, int width_mhz, int mcs)
{
    const double sample_ns = 50;
    return data_bits(fft_size, width_mhz, mcs) * 1e3 / (fft_size * sample_ns + guard_ns);
}

double roomtail_mcs_required_snr_db(int mcs)
{
    return mcs >= 0 && mcs < RT_SCHEMES ? rt_schemes[mcs].sensitivity_snr_db : NAN;
}

double roomtail_mcs_rate_mbps(const roomtail_ofdm *ofdm, int mcs)
{
    bool exists = ofdm->fft_size == RT_WIDE_FFT ||
                  (ofdm->fft_size == RT_NARROW_FFT && mcs <= RT_NARROW_VHT_TOP_MCS);
    return exists ? data_bits(ofdm->fft_size, 20, mcs) * 1e3 /
                        (rt_ofdm_period_ns(ofdm) + ofdm->guard_ns)
                  : NAN;
}

int roomtail_mcs_highest(const roomtail_ofdm *ofdm, double sinr_db)
{
    int mcs = ofdm->fft_size == RT_NARROW_FFT ? RT_NARROW_VHT_TOP_MCS
              : ofdm->fft_size == RT_WIDE_FFT ? RT_HE_TOP_MCS
                                              : -1;
    while (mcs >= 0 && !(sinr_db >= rt_schemes[mcs].sensitivity_snr_db))
        mcs--;
    return mcs;
}
