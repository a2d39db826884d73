/* One transmitter's looks at the room: its channel estimates, less those that show nothing new. */
#ifndef ROOMTAIL_LOOKS_LOOK_STORE_H
#define ROOMTAIL_LOOKS_LOOK_STORE_H

#include "base/fft.h"
#include "looks/subcarriers.h"

enum {
    RT_MOST_LOOKS = 1024, /* 0.14 dB of scatter: past that, the radios set the error */
    RT_ANCHORS = 4,       /* an access point may take turns among its antennas */
    RT_MATCH_FFT = 256,
};

/* How far a frame can be trusted to show the room as it is, the best first. */
typedef enum {
    RT_RANK_GROUP,   /* beacons and their like: 20 MHz wide, and never steered */
    RT_RANK_PLAIN,   /* nothing is known against it */
    RT_RANK_SUSPECT, /* stated to be wider, or beamformed */
    RT_RANKS,
} rt_rank;

/* What is not explained here is as in roomtail_frame. */
typedef struct {
    rt_response response; /* with a mean power of 1 */
    double power;         /* that it had, with its noise */
    double noise, channel_noise;
    float data_share, data_reach_ns, shift_ns, cfo_hz, disagreement;
    float data_error, late_power, late_delay_ns, data_window_ns;
    float first_path_ns; /* in the timing of those two */
    roomtail_narrow_signal narrow[ROOMTAIL_NARROW_SIGNALS];
    bool collided, tapered, no_idle_air;
    uint8_t level_fall_tenths_db, rounding_percent;
    bool dsss, wide_network;
    rt_rank rank;
    uint32_t serial;
} rt_look;

typedef struct {
    double heard_s;
    uint32_t lot; /* when the store is full, the highest goes */
    int slot;
} rt_look_entry;

/* The first frame of a recent look. Later ones are held against it, and not against each other, or
 * a slow walk would stay one look for ever. */
typedef struct {
    rt_response response;
    float size[RT_PADDED_BINS];
    float noise_share;
    bool dsss;
} rt_anchor;

typedef struct {
    int count;
    uint32_t serial;      /* looks so far */
    uint32_t changes;     /* looks that came, and went; it may wrap */
    double oldest_s;      /* no look was last heard before this */
    uint32_t highest_lot; /* no look has a higher one */
    rt_anchor anchors[RT_ANCHORS];
    int free_count;
    int free_slots[RT_MOST_LOOKS];
    rt_look_entry entries[RT_MOST_LOOKS]; /* in order of arrival */
    rt_look slots[RT_MOST_LOOKS];
} rt_looks;

/* The last look of one antenna, in one part of a wide channel. It starts as zeros. */
typedef struct {
    rt_anchor anchor;
    uint32_t serial;
    bool used;
} rt_lane;

/* Adds what the look's narrow signals left on each bin, times `weight`. */
void rt_look_add_narrow(const rt_look *look, double weight, double noise[RT_BINS]);

void rt_looks_clear(rt_looks *looks);

/* Also forgets the looks last heard more than `memory_s` before this frame. `fft` is backward, of
 * RT_MATCH_FFT points. A frame that is clipped, cut or not finite is ignored. */
void rt_looks_add(rt_looks *looks, const roomtail_frame *frame, double memory_s, const rt_fft *fft);

/* The same, where more antennas take turns than the anchors can follow. */
void rt_looks_add_in_lane(rt_looks *looks, rt_lane *lane, const roomtail_frame *frame,
                          double memory_s, const rt_fft *fft);

/* The share of `a` that some gain, phase and delay of `b` explains, and that delay. Without `b`, a
 * single path. Both have a mean power of 1, and `fft` is as above. */
float rt_likeness(const rt_response *a, const rt_response *b, const rt_fft *fft, double *later_ns);

static inline const rt_look *rt_looks_at(const rt_looks *looks, int n)
{
    return &looks->slots[looks->entries[n].slot];
}

#endif
