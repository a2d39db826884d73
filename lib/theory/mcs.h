/* 802.11's rates at any width, up to 802.11be's MCS 13. */
#ifndef ROOMTAIL_THEORY_MCS_H
#define ROOMTAIL_THEORY_MCS_H

enum {
    RT_HT_TOP_MCS = 7,
    RT_NARROW_VHT_TOP_MCS = 8, /* in 20 MHz, MCS 9 would put a fraction of a bit in each symbol */
    RT_VHT_TOP_MCS = 9,
    RT_HE_TOP_MCS = 11,
    RT_EHT_TOP_MCS = 13,
    RT_SCHEMES = RT_EHT_TOP_MCS + 1,

    RT_NARROW_FFT = 64, /* in 20 MHz: 802.11a, n and ac */
    RT_WIDE_FFT = 256,  /* 802.11ax and be */
};

typedef struct {
    int bits; /* on each subcarrier */
    double code_rate;
    double sensitivity_snr_db;
    double awgn_snr_db[2]; /* at which a tenth of the packets is lost: with BCC, and with LDPC */
} rt_scheme;

/* By MCS. */
extern const rt_scheme rt_schemes[RT_SCHEMES];

/* Of one stream. 0 for MCS -1; NaN for an MCS or a width that this FFT size does not have. */
double rt_stream_rate_mbps(int fft_size, double guard_ns, int width_mhz, int mcs);

#endif
