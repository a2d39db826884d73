/* One overheard 802.11 frame, with the channel that it came through. */
#ifndef ROOMTAIL_FRAME_H
#define ROOMTAIL_FRAME_H

#include <roomtail/network.h>

ROOMTAIL_BEGIN_DECLS

#define ROOMTAIL_SUBCARRIERS 52 /* -26 to -1, then 1 to 26, 312.5 kHz apart */
#define ROOMTAIL_NARROW_SIGNALS 3

typedef enum {
    ROOMTAIL_FORMAT_UNKNOWN,
    ROOMTAIL_FORMAT_LEGACY,
    ROOMTAIL_FORMAT_HT,
    ROOMTAIL_FORMAT_VHT,
    ROOMTAIL_FORMAT_HE,
    ROOMTAIL_FORMAT_EHT,
    ROOMTAIL_FORMAT_DSSS, /* 802.11b, with CCK. Its channel is seen through the sender's chips */
} roomtail_frame_format;

typedef enum {
    ROOMTAIL_FCS_UNCHECKED, /* the body was not decoded to its end */
    ROOMTAIL_FCS_GOOD,
    ROOMTAIL_FCS_BAD,
} roomtail_fcs;

/* Why a frame's channel estimate must stay out of every average. */
typedef enum {
    ROOMTAIL_FLAW_NONE,
    ROOMTAIL_FLAW_CLIPPED,
    ROOMTAIL_FLAW_COLLIDED,
    ROOMTAIL_FLAW_GAP,         /* the preamble is cut by a gap, or by the start of the stream */
    ROOMTAIL_FLAW_OFF_CHANNEL, /* 802.11b from an overlapping channel, which `frequency_hz` names */
} roomtail_flaw;

/* A spur or a narrow interferer in the idle air. */
typedef struct {
    int16_t offset_khz; /* from the channel's centre */
    int16_t width_khz;
    int16_t level_db; /* over the thermal noise, on the subcarriers that it covers; 0 for none */
} roomtail_narrow_signal;

typedef struct {
    uint64_t sample; /* stream index of the preamble's start, at the source's rate */
    uint64_t span;   /* samples on the air, at the source's rate */
    double stream_s;
    double frequency_hz; /* of the Wi-Fi channel, or NaN */
    double gain_db;      /* of the radio, or NaN */

    roomtail_frame_format format;
    double rate_mbps; /* of the body; NaN where its header does not give it */
    int mcs;          /* as its header gives it, or -1. HT's also counts the streams, in eights */
    int length;       /* bytes: from HT-SIG for HT, else from L-SIG */
    roomtail_fcs fcs;
    roomtail_flaw flaw;

    /* Set only from a good FCS, from a clean header with an address that had one before, or as
     * `credited` says. */
    bool has_transmitter;
    uint8_t transmitter[6];
    int ssid_length; /* -1 if the frame names none. The bytes are as sent, and need not be text */
    uint8_t ssid[ROOMTAIL_SSID_MAX];

    double snr_db; /* mean over the used subcarriers */
    double cfo_hz;

    /* The estimate as I, Q pairs, with an arbitrary phase and timing. |channel|^2 / noise is
     * a subcarrier's SNR. `noise` is the power of a full-scale fraction in 20 MHz, thermal alone
     * and measured between frames; `channel_noise` is the variance that it leaves in each estimate.
     */
    float channel[ROOMTAIL_SUBCARRIERS][2];
    double noise;
    double channel_noise;

    /* The estimate is the L-LTF's, but for this share from decoded data symbols. That share weakens
     * the echoes which come more than `data_reach_ns` after the first path. */
    double data_share, data_reach_ns;

    /* How much earlier the estimate has the paths than the symbols' boundaries do: about the mean
     * cyclic shift of the transmit chains, and 0 for one chain in any room. NaN if unknown. */
    double shift_ns;

    /* From here on, zeros mean that nothing is known. */

    /* What the two L-LTF symbols do not share, in the units of `noise`: that noise, phase noise,
     * interference, and echoes from over 3 us before. */
    float disagreement;

    /* Where the data symbols were compared with what was sent, as shares of the frame's power: all
     * of their error, and the part of it that repeats an earlier symbol on its own subcarrier. The
     * delays are in the timing of `channel`: of the strongest path that causes such a repeat, and
     * the last that their window clears. */
    float data_error, late_power;
    float late_delay_ns, data_window_ns;

    bool tapered;  /* the L-LTF was read under a Hann window, which loses less of a late echo */
    bool credited; /* its sender is known from the RTS, CTS or acknowledgement around it */

    int16_t width_mhz; /* as its signal field states it */
    bool to_group;     /* a beacon, or another frame for many receivers: those are never steered */
    bool beamformed;   /* as its signal field states it */
    roomtail_narrow_signal
        narrow[ROOMTAIL_NARROW_SIGNALS]; /* not in `noise`; the strongest first */
    int16_t guard_ns;                    /* of its body, as its signal field states it */
    uint8_t streams;                     /* likewise */
    bool carries_data;                   /* to a single receiver, as far as can be told */
    roomtail_network network;            /* of a beacon or a probe response with a good FCS */

    /* Why `noise` may not be the thermal noise under this frame. */
    uint8_t level_fall_tenths_db; /* within the L-STF, as under an automatic gain */
    uint8_t rounding_percent;     /* the noise of the samples' steps over `noise`; at most 255 */
    bool no_idle_air;             /* `noise` is the frame's own `disagreement`: an upper limit */

    roomtail_network_features features; /* with `network` */
    uint8_t reserved[2];

    /* Release 0.2.0 ended here. New members go at the end, as api.h says. */
    roomtail_hosted hosted; /* the other networks that a beacon lists */
    /* Of its MAC frames, by its retry bit or by the block ack that answers it: how many were sent,
     * and how many of those are, or will be, sent again. */
    int tries, retries;
} roomtail_frame;

/* A frame of which nothing is known, for callers that make their own. Only `channel` is left to
 * set. Such a caller may find a roomtail_observation handier. */
ROOMTAIL_API void roomtail_frame_defaults_sized(roomtail_frame *frame, size_t frame_size);
#define roomtail_frame_defaults(frame) roomtail_frame_defaults_sized(frame, sizeof(roomtail_frame))

/* What a frame's body held, where it was read and has a good FCS. All of it is borrowed. */
typedef struct {
    const uint8_t *bytes;
    size_t length;
    bool aggregate;
    const roomtail_hosted *hosted; /* the frame's, or NULL for none */
    uint64_t reserved[4];
} roomtail_body;

/* The next MAC frame with a good FCS, which is part of its `length`; NULL after the last. `place`
 * starts at 0. */
ROOMTAIL_API const uint8_t *roomtail_body_next(const roomtail_body *body, size_t *place,
                                               size_t *length);

/* "legacy", "ht", "vht", "he", "eht", "dsss" or "unknown". */
ROOMTAIL_API const char *roomtail_frame_format_name(roomtail_frame_format format);

/* "clipped", "collided", "gap", "off_channel", or NULL for none. */
ROOMTAIL_API const char *roomtail_flaw_name(roomtail_flaw flaw);

ROOMTAIL_END_DECLS
#endif
