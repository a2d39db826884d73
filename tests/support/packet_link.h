/* A Wi-Fi link bit by bit, after IEEE Std 802.11-2020, clause 21, and 802.11ax-2021, clause 27.
 * Packets of 1500 bytes cross a simulated hall as waveforms, each to a new place. The receiver is
 * the paper's best case: it knows the channel, and opens its window one sample after the guard. It
 * combines its antennas by MMSE. It shares nothing with the link model that it tests. */
#ifndef TESTS_PACKET_LINK_H
#define TESTS_PACKET_LINK_H

#include <roomtail/simulator.h>

typedef struct {
    int fft_size, guard_ns;
    int width_mhz; /* 20; or 40 or 80 at FFT size 64 */
    int antennas, streams, mcs;
    bool ldpc;
    double snr_db; /* per subcarrier, as a mean over the places */
} packet_mode;

typedef struct packet_link packet_link;

/* Between the first four chains of the scene's first transmitter, and this many places. */
packet_link *packet_link_create(const roomtail_sim_settings *scene, int places);

double packet_link_rate_mbps(const packet_mode *mode);

/* The share of the packets that are lost, of one for each place. */
double packet_link_loss(packet_link *link, const packet_mode *mode);

/* The most that any MCS and number of streams up to the mode's own deliver. */
double packet_link_goodput_mbps(packet_link *link, const packet_mode *most);

void packet_link_destroy(packet_link *link);

#endif
