/* Wi-Fi transmitters in simulated rooms, heard by a simulated radio. It shares no code with the
 * receiver. The same settings give the same samples. docs/reference/simulator.md describes the
 * model. */
#ifndef ROOMTAIL_SIMULATOR_H
#define ROOMTAIL_SIMULATOR_H

#include <roomtail/frame.h>
#include <roomtail/room.h>
#include <roomtail/source.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_SIM_TRANSMITTERS 8
#define ROOMTAIL_SIM_TRAFFIC 16
#define ROOMTAIL_SIM_CHAINS 8
#define ROOMTAIL_SIM_BEACON_INTERVAL_S 0.1024

typedef enum {
    ROOMTAIL_SIM_BEACON,
    ROOMTAIL_SIM_DATA,
    ROOMTAIL_SIM_ACK, /* names only the peer */
    ROOMTAIL_SIM_CTS, /* likewise */
    ROOMTAIL_SIM_RTS,
    ROOMTAIL_SIM_BLOCK_ACK,
} roomtail_sim_kind;

/* One sort of frame. VHT, HE and EHT frames have their preambles and an opaque body, which is as
 * long as one stream at MCS 3 would make it; FORMAT_UNKNOWN is a 6 Mb/s L-SIG straight before an
 * opaque body. So are DSSS frames at 5.5 and 11 Mb/s. */
typedef struct {
    roomtail_sim_kind kind;
    roomtail_frame_format format;
    int rate_mbps;      /* legacy: 6, 9, 12, 18, 24, 36, 48 or 54; DSSS: 1, 2, 5 (for 5.5) or 11 */
    int mcs;            /* on one stream. HT: 0 to 7; VHT: to 9; HE: to 11; EHT: to 13 */
    bool short_guard;   /* HT and VHT; for DSSS, the short preamble */
    bool trigger_based; /* HE and EHT: its signal field says so; it is still one station's */
    int aggregate;      /* HT: MAC frames in an A-MPDU; 0 for a plain frame */
    int bytes;          /* of each data frame with its FCS, or of an opaque body; 0 means 200 */
    int width_mhz;    /* 0 or 20; 40, 80 or 160 (HT: 40; EHT: 320). A legacy frame is duplicated */
    bool steered;     /* beamformed to a client, from the first sample of its preamble */
    uint8_t streams;  /* that its signal field states; 0 means 1. More make an HT body opaque */
    int16_t guard_ns; /* HE and EHT: 800, 1600 or 3200; 0 means 800 */
    /* Control frames at 24 Mb/s, each a SIFS from the next. The peer's cross the same room. */
    bool rts_cts, block_ack;
    uint8_t retry_percent; /* of its frames have the retry bit, and of a block ack's bits are 0 */
    uint64_t reserved[1];
} roomtail_sim_traffic;

/* The pulse of an 802.11b chip, which the standard leaves to the maker. */
typedef enum {
    ROOMTAIL_SIM_CHIPS_SQUARE,      /* with edges rounded by a Gaussian filter of BT = 1 */
    ROOMTAIL_SIM_CHIPS_GAUSSIAN,    /* BT = 0.4 */
    ROOMTAIL_SIM_CHIPS_COSINE,      /* a raised cosine, with a roll-off of 0.8 */
    ROOMTAIL_SIM_CHIPS_ROOT_COSINE, /* a roll-off of 0.35: nothing lies beyond 7.4 MHz */
} roomtail_sim_chips;

/* A transmitter's flaws, as the receiver sees them. All zeros has none. */
typedef struct {
    double ppm;             /* one crystal sets the carrier and the sample clock */
    double backoff_db;      /* of the amplifier, from saturation; 0 for a linear one */
    double phase_noise_deg; /* RMS, 100 kHz wide */
    double iq_image_db;     /* negative; 0 for none */
    double filter_hz;       /* corner of a third-order Butterworth filter; 0 for none */
    double window_ns;       /* the transition between symbols: the standard's is 100, 0 is abrupt */
    double dsss_db;         /* how much stronger it sends 802.11b than OFDM */
    roomtail_sim_chips chips;
    uint64_t reserved[1];
} roomtail_sim_radio;

/* A walk through a hall. The room is drawn once, as rays that each have a direction at both ends,
 * and only the antenna's place changes their phases. The chains feed a row of antennas. */
typedef struct {
    bool enabled;      /* in place of frames_per_position and position_correlation */
    double step_m;     /* walked in each beacon interval of stream time; 0 stands still */
    double distance_m; /* from the transmitter; 0 for so far that its direction never changes */
    double spacing;    /* of the transmitter's antennas, in wavelengths; 0 means a half */
    double shade_db;   /* what a body takes from the direct path, between these stream times */
    double shade_from_s, shade_until_s;
} roomtail_sim_walk;

/* The listening radio's flaws, which act on signal and noise alike. All zeros has none. */
typedef struct {
    double interferer_width_hz; /* of steady noise in a narrow band; 0 for none */
    double interferer_hz;       /* its centre, from the stream's */
    double interferer_db;       /* its power, over the noise in 20 MHz */
    double dc_blocker_hz;       /* corner of a first-order high-pass filter */
    double droop_db;            /* lost 8.125 MHz from the centre, at the outermost subcarrier */
    double ripple_db;           /* the most that the gain rises over its mean */
    double ripple_ns;           /* one over the ripple's period; rounded to whole samples */
    double gain_step_db;        /* a change of gain that no buffer announces */
    double gain_step_s;         /* its stream time */
} roomtail_sim_listener;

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
    roomtail_sim_walk walk;
    /* What its beacons offer; zeros for 802.11a. Hosted networks are named "guest1" and on. */
    roomtail_network network;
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

    /* Over 0: each transmitter goes through its traffic once in this time, the first frame on the
     * beat and the others anywhere in their share of it. The gaps then only keep frames apart. */
    double cycle_s;
    /* Over 0: idle air further than this from any frame or burst is left out, on purpose. */
    double idle_us;
    double overlaid_share; /* of the frames, which start inside one from a distant sender */
    double overlay_db;     /* that sender's SNR */
    roomtail_sim_listener listener;
    uint64_t reserved[3];
} roomtail_sim_settings;

/* A frame that is sent. */
typedef struct {
    uint64_t sample; /* where its preamble's first arrival starts, rounded down */
    uint64_t span;   /* samples on the air */
    int transmitter; /* index in the settings */
    uint8_t address[6];
    roomtail_sim_traffic traffic;
    int length;    /* bytes: from HT-SIG for HT, else from L-SIG */
    bool overlaid; /* by the distant sender, whose own frames are not listed */
    uint64_t reserved[4];
} roomtail_sim_frame;

/* The physical channel from one transmitter, as a mean over the antenna's places: the sum of its
 * chains' powers, without cyclic shifts, steering or either radio's flaws. */
typedef struct {
    double tau_r_ns; /* NaN unless there is a tail, and it is dense and exponential to its end */
    double snr_db;   /* of a 20 MHz frame */
    double sir_db[ROOMTAIL_OFDM_PRESETS];
    uint64_t reserved[8];
} roomtail_sim_truth;

typedef void roomtail_sim_frame_callback(const roomtail_sim_frame *frame, void *user);

/* One access point sends 400 beacons at 6 Mb/s through room A, each from a new position, at 50 dB
 * SNR, with an ordinary radio's flaws. ci16 at 20 MS/s and 5.18 GHz, noise at -75 dBFS, gaps of 20
 * to 150 us. The other transmitters are filled alike, with addresses 02:00:00:00:00:0a, :0b and on,
 * so raising transmitter_count is enough to add one. */
ROOMTAIL_API void roomtail_sim_defaults(roomtail_sim_settings *settings);

/* The same, as a visit to an ordinary site: an access point with four antennas is in sight in the
 * room "hall", and sends 200 windowed beacons at their true times, while the antenna walks 5 cm
 * from one to the next. Only 250 us of idle air are kept on each side of a frame. */
ROOMTAIL_API void roomtail_sim_visit_defaults(roomtail_sim_settings *settings);

/* The samples come as fast as they are read. */
ROOMTAIL_API roomtail_source *roomtail_sim_create(const roomtail_sim_settings *settings,
                                                  roomtail_error *error);

/* Calls back with each frame that these settings send, in order, without making samples. */
ROOMTAIL_API roomtail_result roomtail_sim_list_frames(const roomtail_sim_settings *settings,
                                                      roomtail_sim_frame_callback *on_frame,
                                                      void *user, roomtail_error *error);

/* Of the rays that these settings draw, and of the first room if it changes. Shade counts by the
 * share of the frames that it falls on, so it needs a stream that ends. */
ROOMTAIL_API roomtail_result roomtail_sim_get_truth(const roomtail_sim_settings *settings,
                                                    int transmitter, roomtail_sim_truth *truth,
                                                    roomtail_error *error);

/* The cyclic shift of a legacy preamble, 0 to -200 ns; NaN for a chain that does not exist. */
ROOMTAIL_API double roomtail_sim_cyclic_shift_ns(int chains, int chain);

/* "beacon", "data", "ack", "cts", "rts" or "block_ack". */
ROOMTAIL_API const char *roomtail_sim_kind_name(roomtail_sim_kind kind);

ROOMTAIL_END_DECLS
#endif
