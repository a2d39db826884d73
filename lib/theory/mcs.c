/* The modulation and coding schemes of 802.11n, ac and ax, for one stream in 20 MHz. */
#include "base/units.h"
#include "theory/ofdm.h"

/* The SNR is the standard's minimum sensitivity plus 86 dB: thermal noise in 20 MHz is -101 dBm,
 * and the standard assumes a 10 dB noise figure and 5 dB of implementation loss. */
static const struct {
    double snr_db;
    double bits; /* of data, per subcarrier */
} schemes[] = {
    {4, 1 * 1.0 / 2},  {7, 2 * 1.0 / 2},  {9, 2 * 3.0 / 4},   {12, 4 * 1.0 / 2},
    {16, 4 * 3.0 / 4}, {20, 6 * 2.0 / 3}, {21, 6 * 3.0 / 4},  {22, 6 * 5.0 / 6},
    {27, 8 * 3.0 / 4}, {29, 8 * 5.0 / 6}, {32, 10 * 3.0 / 4}, {34, 10 * 5.0 / 6},
};

enum {
    VHT_FFT_SIZE = 64,
    VHT_DATA_SUBCARRIERS = 52,
    VHT_TOP_MCS = 8, /* MCS 9 would put a fraction of a bit in each symbol */
    HE_FFT_SIZE = 256,
    HE_DATA_SUBCARRIERS = 234,
    HE_TOP_MCS = 11,
};

static int top_mcs(const roomtail_ofdm *ofdm)
{
    return ofdm->fft_size == VHT_FFT_SIZE  ? VHT_TOP_MCS
           : ofdm->fft_size == HE_FFT_SIZE ? HE_TOP_MCS
                                           : -1;
}

double roomtail_mcs_required_snr_db(int mcs)
{
    return mcs >= 0 && mcs < RT_COUNT(schemes) ? schemes[mcs].snr_db : NAN;
}

double roomtail_mcs_rate_mbps(const roomtail_ofdm *ofdm, int mcs)
{
    if (top_mcs(ofdm) < 0 || mcs < -1 || mcs > top_mcs(ofdm))
        return NAN;
    if (mcs == -1)
        return 0;
    int subcarriers = ofdm->fft_size == HE_FFT_SIZE ? HE_DATA_SUBCARRIERS : VHT_DATA_SUBCARRIERS;
    return subcarriers * schemes[mcs].bits * 1e3 / (rt_ofdm_period_ns(ofdm) + ofdm->guard_ns);
}

int roomtail_mcs_highest(const roomtail_ofdm *ofdm, double sinr_db)
{
    int mcs = top_mcs(ofdm);
    while (mcs >= 0 && !(sinr_db >= schemes[mcs].snr_db))
        mcs--;
    return mcs;
}
