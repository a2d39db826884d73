/* Wi-Fi transmitters in simulated rooms, heard by a simulated radio. It shares no code with the
 * receiver. The same settings give the same samples. docs/simulator.md describes the model. */
#ifndef ROOMTAIL_SIMULATOR_H
#define ROOMTAIL_SIMULATOR_H

#include <roomtail/frame.h>
#include <roomtail/room.h>
#include <roomtail/source.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_SIM_TRANSMITTERS 8
#define ROOMTAIL_SIM_TRAFFIC 16
#define ROOMTAIL_SIM_CHAINS 8

typedef enum {
    ROOMTAIL_SIM_BEACON,
    ROOMTAIL_SIM_DATA,
    ROOMTAIL_SIM_ACK, /* names only the peer */
    ROOMTAIL_SIM_CTS, /* likewise */
} roomtail_sim_kind;

/* One sort of frame. VHT and HE frames have their preambles and an opaque body; FORMAT_UNKNOWN is a
 * 6 Mb/s L-SIG straight before an opaque body. */
typedef struct {
    roomtail_sim_kind kind;
    roomtail_frame_format format;
    int rate_mbps;      /* legacy: 6, 9, 12, 18, 24, 36, 48 or 54 */
    int mcs;            /* HT: 0 to 7 */
    bool short_guard;   /* HT */
    bool trigger_based; /* HE: says so in HE-SIG-A; it is still one station's */
    int aggregate;      /* HT: MAC frames in an A-MPDU; 0 for a plain frame */
    int bytes;          /* of each data frame with its FCS, or of an opaque body; 0 means 200 */
    uint64_t reserved[2];
} roomtail_sim_traffic;

/* A transmitter's flaws, as the receiver sees them. All zeros has none. */
typedef struct {
    double ppm;             /* one crystal sets the carrier and the sample clock */
    double backoff_db;      /* of the amplifier, from saturation; 0 for a linear one */
    double phase_noise_deg; /* RMS, 100 kHz wide */
    double iq_image_db;     /* negative; 0 for none */
    double filter_hz;       /* corner of a third-order Butterworth filter; 0 for none */
    uint64_t reserved[4];
} roomtail_sim_radio;

typedef struct {
    uint8_t address[6], peer[6];
    bool random_addresses; /* a new address in each frame */
    char ssid[ROOMTAIL_SSID_MAX + 1];
    int frames;
    int traffic_count;
    roomtail_sim_traffic traffic[ROOMTAIL_SIM_TRAFFIC]; /* sent in turn */

    double snr_db;    /* per used subcarrier, as a mean over positions */
    double offset_hz; /* of its channel, from the stream's centre */
    int chains;       /* each has its own channel, and the standard's cyclic shift */
    double chain_db[ROOMTAIL_SIM_CHAINS]; /* only their differences matter */
    roomtail_sim_radio radio;

    roomtail_room room;
    int frames_per_position;
    double position_correlation; /* as in roomtail_channel_move */
    double change_s;             /* if over 0, later_room takes over at this stream time */
    roomtail_room later_room;
    uint64_t reserved[8];
} roomtail_sim_transmitter;

/* Bursts that are not OFDM, as bits of a set. */
typedef enum {
    ROOMTAIL_SIM_DSSS = 1, /* 802.11b's Barker code, at 1 Mb/s */
    ROOMTAIL_SIM_FSK = 2,  /* a Bluetooth-like hop */
    ROOMTAIL_SIM_TONE = 4,
} roomtail_sim_burst;

typedef struct {
    uint64_t seed;
    double rate_hz; /* 20 to 250 MS/s */
    double frequency_hz;
    roomtail_sample_format format; /* both clip at full scale */
    double noise_dbfs;             /* in 20 MHz. Raise it, as a gain would, to clip */
    double dc_db;                  /* over that noise; -INFINITY for none */
    double tone_db, tone_hz;       /* a steady carrier, likewise */

    int transmitter_count; /* they take turns at random */
    roomtail_sim_transmitter transmitters[ROOMTAIL_SIM_TRANSMITTERS];

    int bursts;           /* among the frames */
    unsigned burst_kinds; /* roomtail_sim_burst bits */
    double burst_db;      /* over the noise */
    double burst_us;

    double gap_us[2];  /* least and most, after each frame or burst. Below 0 they collide */
    double duration_s; /* 0: until all is sent. Else (INFINITY too) the counts set only the mix */
    uint64_t reserved[16];
} roomtail_sim_settings;

/* A frame that is sent. */
typedef struct {
    uint64_t sample; /* where its preamble's first arrival starts, rounded down */
    uint64_t span;   /* samples on the air */
    int transmitter; /* index in the settings */
    uint8_t address[6];
    roomtail_sim_traffic traffic;
    int length; /* bytes: from HT-SIG for HT, else from L-SIG */
    uint64_t reserved[4];
} roomtail_sim_frame;

typedef void roomtail_sim_frame_callback(const roomtail_sim_frame *frame, void *user);

/* One access point sends 400 beacons at 6 Mb/s through room A, each from a new position, at 50 dB
 * SNR, with an ordinary radio's flaws. ci16 at 20 MS/s and 5.18 GHz, noise at -75 dBFS, gaps of 20
 * to 150 us. The other transmitters are filled alike, with addresses 02:00:00:00:00:0a, :0b and on,
 * so raising transmitter_count is enough to add one. */
ROOMTAIL_API void roomtail_sim_defaults(roomtail_sim_settings *settings);

/* The samples come as fast as they are read. */
ROOMTAIL_API roomtail_source *roomtail_sim_create(const roomtail_sim_settings *settings,
                                                  roomtail_error *error);

/* Calls back with each frame that these settings send, in order, without making samples. */
ROOMTAIL_API roomtail_result roomtail_sim_list_frames(const roomtail_sim_settings *settings,
                                                      roomtail_sim_frame_callback *on_frame,
                                                      void *user, roomtail_error *error);

/* The cyclic shift of a legacy preamble, 0 to -200 ns; NaN for a chain that does not exist. */
ROOMTAIL_API double roomtail_sim_cyclic_shift_ns(int chains, int chain);

/* "beacon", "data", "ack" or "cts". */
ROOMTAIL_API const char *roomtail_sim_kind_name(roomtail_sim_kind kind);

ROOMTAIL_END_DECLS
#endif
