/* The modulation and coding schemes of 802.11n, ac, ax and be. */
#include "theory/mcs.h"

#include <roomtail/theory.h>

#include "base/units.h"
#include "theory/ofdm.h"

/* The SNR is the standard's minimum sensitivity plus 86 dB: thermal noise in 20 MHz is -101 dBm,
 * and the standard assumes a 10 dB noise figure and 5 dB of implementation loss. */
static const struct {
    double snr_db;
    double bits; /* of data, per subcarrier */
} schemes[RT_EHT_TOP_MCS + 1] = {
    {4, 1 * 1.0 / 2},   {7, 2 * 1.0 / 2},   {9, 2 * 3.0 / 4},   {12, 4 * 1.0 / 2},
    {16, 4 * 3.0 / 4},  {20, 6 * 2.0 / 3},  {21, 6 * 3.0 / 4},  {22, 6 * 5.0 / 6},
    {27, 8 * 3.0 / 4},  {29, 8 * 5.0 / 6},  {32, 10 * 3.0 / 4}, {34, 10 * 5.0 / 6},
    {37, 12 * 3.0 / 4}, {40, 12 * 5.0 / 6},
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
                   (mcs < 0 ? 0 : schemes[mcs].bits);
    return NAN;
}

int rt_mcs_allowed(int top, double sinr_db)
{
    int mcs = top < RT_EHT_TOP_MCS ? top : RT_EHT_TOP_MCS;
    while (mcs >= 0 && !(sinr_db >= schemes[mcs].snr_db))
        mcs--;
    return mcs;
}

double rt_stream_rate_mbps(int fft_size, double guard_ns, int width_mhz, int mcs)
{
    const double sample_ns = 50;
    return data_bits(fft_size, width_mhz, mcs) * 1e3 / (fft_size * sample_ns + guard_ns);
}

double roomtail_mcs_required_snr_db(int mcs)
{
    return mcs >= 0 && mcs < RT_COUNT(schemes) ? schemes[mcs].snr_db : NAN;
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
    return rt_mcs_allowed(ofdm->fft_size == RT_NARROW_FFT ? RT_NARROW_VHT_TOP_MCS
                          : ofdm->fft_size == RT_WIDE_FFT ? RT_HE_TOP_MCS
                                                          : -1,
                          sinr_db);
}
