/* What is known about the room between one transmitter and the antenna. docs/reference/messages.md
 * gives each field's meaning; the names here are the names there. */
#ifndef ROOMTAIL_ESTIMATE_H
#define ROOMTAIL_ESTIMATE_H

#include <roomtail/frame.h>
#include <roomtail/status.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_GUARDS 5 /* 400 and 800 ns at FFT size 64; 800, 1600 and 3200 ns at 256 */
#define ROOMTAIL_APDP_POINTS 128
#define ROOMTAIL_MAX_ECHOES 4
#define ROOMTAIL_MAX_DOUBTS 5

typedef enum {
    ROOMTAIL_STATE_MEASURED,
    ROOMTAIL_STATE_FEW_LOOKS,   /* see `keep_moving` */
    ROOMTAIL_STATE_BELOW_FLOOR, /* no tail can be told from the radios' own response */
} roomtail_state;

typedef enum {
    ROOMTAIL_BASIS_MEASURED,
    ROOMTAIL_BASIS_EXTRAPOLATED,
    ROOMTAIL_BASIS_BOUND, /* no values, only one-sided intervals */
} roomtail_basis;

/* A 95% interval. An end that is open or unknown is NaN. */
typedef struct {
    double low, high;
} roomtail_interval;

/* The data frames that a transmitter sends at one guard interval. Zeros for none. */
typedef struct {
    float share;       /* of all its data frames */
    float frames;      /* the older ones count for less */
    int8_t mcs;        /* the median, on one stream; -1 if no header gave one */
    uint8_t streams;   /* likewise, or 0 */
    int16_t width_mhz; /* likewise */
} roomtail_traffic;

/* What the client being judged gets at one guard interval, with the rate that delivers the most. It
 * is a best case. Goodput is the PHY rate times the share of 1500-byte packets that arrive. */
typedef struct {
    int16_t width_mhz; /* in use; 0 if no link was judged */
    uint8_t antennas;  /* of the client */
    bool ldpc;
    uint8_t streams;
    int8_t mcs; /* -1 for no link */
    float packet_loss;
    float goodput_mbps, goodput_ci_mbps[2];
    float goodput_without_echoes_mbps; /* with the same fading, and no multipath noise */
    float rate_lost, rate_lost_ci[2];  /* the share of that which the echoes take */
} roomtail_goodput;

typedef struct {
    int guard_ns;
    int fft_size;
    roomtail_basis basis;
    double tau_r_ns;
    double sir_db, f_delay_db, l_delay_db;
    roomtail_interval sir_ci_db, f_delay_ci_db, l_delay_ci_db;

    /* What this guard leaves one stream in 20 MHz to one antenna. */
    double sinr_db;         /* at the poor end of the SIR's interval */
    int mcs;                /* the highest that loses at most one packet in ten; -1 for none */
    int mcs_without_echoes; /* the same under noise alone */
    double rate_mbps;
    double
        outage; /* share of the fading seen that leaves a subcarrier too weak for outage_snr_db */
    double outage_snr_db;

    roomtail_traffic traffic;
    bool ruled_out; /* the network does not have this guard */
    roomtail_goodput link;
    float retry_share; /* of its `traffic`, or NaN */
    uint32_t reserved;
} roomtail_guard;

typedef struct {
    double delay_ns; /* after the first arrival */
    double extra_path_m;
    double power_db; /* of all received power */
} roomtail_echo;

/* The average power delay profile as received, in dB below its peak. Delay 0 is the first arrival
 * of the first transmit chain. */
typedef struct {
    double start_ns, step_ns;
    double floor_db;
    double clear_until_ns; /* the last delay at which the tail stands clear of the floor */
    float power_db[ROOMTAIL_APDP_POINTS];
    float fit_db[ROOMTAIL_APDP_POINTS]; /* the fitted room, without the floor; NaN far below it */
} roomtail_apdp;

typedef enum {
    ROOMTAIL_ANSWER_UNSURE,
    ROOMTAIL_ANSWER_NO,
    ROOMTAIL_ANSWER_YES,
} roomtail_answer;

/* By the share of the rate that echoes take at the guard in use. */
typedef enum {
    ROOMTAIL_GRADE_UNSURE,
    ROOMTAIL_GRADE_FINE, /* surely under a tenth */
    ROOMTAIL_GRADE_MARGINAL,
    ROOMTAIL_GRADE_BAD, /* surely a quarter or more */
} roomtail_grade;

typedef struct {
    roomtail_answer echoes_matter; /* a loss of over 1 dB at the guard in use */
    roomtail_answer more_power_helps;
    int best_guard_ns, best_fft_size; /* 0 if the intervals support no choice */
    char headline[160];
    char text[800];
} roomtail_verdict;

/* Each names its code, and what its two values are. A new one goes before the last. */
typedef enum {
    ROOMTAIL_DOUBT_LATE_ECHO,         /* beyond_reach: its delay in ns, and its power in dB */
    ROOMTAIL_DOUBT_LONG_TAIL,         /* beyond_reach: the least reverberation time, in ns */
    ROOMTAIL_DOUBT_COLLIDED,          /* collided */
    ROOMTAIL_DOUBT_GAIN_FOLLOWS,      /* gain_follows: the fall within a preamble, in dB */
    ROOMTAIL_DOUBT_ROUNDING,          /* noise_hidden: rounding's share of the noise floor */
    ROOMTAIL_DOUBT_NO_IDLE_AIR,       /* noise_hidden */
    ROOMTAIL_DOUBT_LONG_SHIFT,        /* long_shift */
    ROOMTAIL_DOUBT_DATA_ERROR,        /* data_disagree: error over the predicted one, in dB */
    ROOMTAIL_DOUBT_BAND_HALVES,       /* band_disagrees: their SIRs' difference, in dB */
    ROOMTAIL_DOUBT_WALK_HALVES,       /* walk_disagrees: their losses' difference, in dB */
    ROOMTAIL_DOUBT_POOR_FIT,          /* poor_fit: the residual over what is expected */
    ROOMTAIL_DOUBT_OTHER_FRAMES,      /* frames_disagree: their level, and SIR, less the beacons' */
    ROOMTAIL_DOUBT_NO_BEACONS,        /* no_beacons */
    ROOMTAIL_DOUBT_NARROW_INTERFERER, /* narrow_interferer: Hz from the centre, dB over the noise */
    ROOMTAIL_DOUBT_RADIO_RESPONSE,    /* radio_response: Hz from the centre, and its echoes in dB */
    ROOMTAIL_DOUBT_GAIN_CHANGED,      /* gain_changed: by how many dB */
    ROOMTAIL_DOUBT_NOISE_ROSE,        /* noise_rose: by how many dB */
    ROOMTAIL_DOUBT_COLOURED_FLOOR,    /* coloured_floor: the dB that smoothing may have taken */
    ROOMTAIL_DOUBT_NO_LEVEL,          /* no_level */
    ROOMTAIL_DOUBT_DSSS_LEVEL,        /* dsss_level: the most that OFDM may be weaker, in dB */
    ROOMTAIL_DOUBT_UNEVEN_TAIL,       /* uneven_tail: the RMS about one exponential, in dB */
    ROOMTAIL_DOUBT_FRAMES_DECODE,     /* frames_decode: their MCS, and their guard in ns */
    ROOMTAIL_DOUBT_ALIASED, /* aliased: the upper third of the band over the lower, in dB */
    ROOMTAIL_DOUBT_KINDS,   /* and the kind of a doubt that this release does not know */
} roomtail_doubt_kind;

/* Something that limits the figures, whose intervals allow for it. It holds no pointer, so a copy
 * of an estimate stays whole. */
typedef struct {
    roomtail_doubt_kind kind;
    float values[2];
} roomtail_doubt;

/* A doubt as its message tells of it. */
typedef struct {
    roomtail_warning words;
    char kind[32]; /* such as "late_echo"; empty if its message had none */
    int severity;  /* the graver, the higher; 0 if its message had none */
    uint32_t reserved;
} roomtail_doubt_text;

typedef struct {
    double stream_s;
    bool final;
    bool stale;           /* not heard for a while; it will be dropped */
    bool has_transmitter; /* false for the pool of frames whose sender is unknown */
    uint8_t transmitter[6];
    int ssid_length; /* -1 if none was heard */
    uint8_t ssid[ROOMTAIL_SSID_MAX];
    double frequency_hz;
    double age_s; /* since its last frame */

    roomtail_state state;
    uint64_t frames;
    double looks, looks_needed;
    double snr_db;
    int tx_chains;           /* 0 if unknown */
    const char *calibration; /* "assumed", "noise_figure", "full_scale" or "rssi"; static */

    double tau_r_ns;
    roomtail_interval tau_r_ci_ns;
    double i_diff_hz;
    roomtail_guard guards[ROOMTAIL_GUARDS];
    int echo_count;
    roomtail_echo echoes[ROOMTAIL_MAX_ECHOES];
    roomtail_apdp apdp;
    roomtail_verdict verdict;
    int doubt_count;
    roomtail_doubt doubts[ROOMTAIL_MAX_DOUBTS]; /* the gravest first */

    roomtail_network network;
    float gain_db;              /* of the radio, or NaN */
    float device_snr_db;        /* what the device being judged would have without echoes */
    float calibration_ci_db[2]; /* what the calibration adds to the ends of F_delay's interval */

    /* More of the verdict; roomtail_estimate_actions gives the rest. */
    bool keep_moving;        /* more looks are needed, and moving the antenna will bring them */
    bool judged;             /* the headline is about the link, at the guard below */
    uint8_t judged_guard;    /* a place in `guards`: the one in use that costs the most */
    uint8_t echoes_cap_rate; /* a roomtail_answer: whether they take a tenth of the rate there */

    bool pooled; /* its reverberation time rests on the room's */

    uint8_t grade; /* a roomtail_grade */
    roomtail_network_features features;
    float device_snr_ci_db[2];
    float k_factor_db, rms_delay_spread_ns; /* of the fitted room */
    uint32_t reserved[3];

    /* Release 0.2.0 ended here. New members go at the end, as api.h says. */
    roomtail_hosted hosted; /* the other networks of its radio */
    /* In the places of those `doubts` that a message brought, and this release does not know. */
    roomtail_doubt_text unknown_doubts[ROOMTAIL_MAX_DOUBTS];
    roomtail_interval k_factor_ci_db, rms_delay_spread_ci_ns;
} roomtail_estimate;

/* The doubt's code, with what was seen and what to try. No two of an estimate share a code. */
ROOMTAIL_API roomtail_warning roomtail_doubt_describe(const roomtail_doubt *doubt);

/* The same for the estimate's doubt in this place. One of a later release is given as it came. */
ROOMTAIL_API roomtail_doubt_text roomtail_estimate_doubt(const roomtail_estimate *estimate,
                                                         int place);

/* The graver, the higher. Only the order has a meaning. */
ROOMTAIL_API int roomtail_doubt_severity(roomtail_doubt_kind kind);

/* The profile's `power_db` or `fit_db` at any delay, linear in dB between points; NaN outside. */
ROOMTAIL_API double roomtail_apdp_at(const roomtail_apdp *apdp, const float *curve_db,
                                     double delay_ns);

/* The names that messages use. */
ROOMTAIL_API const char *roomtail_state_name(roomtail_state state);
ROOMTAIL_API const char *roomtail_basis_name(roomtail_basis basis);
ROOMTAIL_API const char *roomtail_grade_name(roomtail_grade grade);

ROOMTAIL_END_DECLS
#endif
