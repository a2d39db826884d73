/* One frame at a time, from its trigger to its sender, with no more work than that needs. */
#ifndef ROOMTAIL_MAC_DECODER_H
#define ROOMTAIL_MAC_DECODER_H

#include "mac/mac.h"
#include "phy/data_channel.h"
#include "phy/dsss_channel.h"

enum {
    /* From a trigger's start to the end of the last signal field that is read: EHT-SIG's. */
    RT_DECODER_LOOKAHEAD = RT_PREAMBLE_SEARCH + RT_BODY_START + 5 * RT_SYMBOL + RT_EQUALISER_REACH,
    RT_SENDERS = 128,
};

typedef enum {
    RT_NO_LONG_TRAINING,
    RT_BAD_SIGNAL_FIELD,
    RT_CUT_SHORT,
    RT_FRAME,
} rt_finding;

/* The addresses that have come with a good FCS. */
typedef struct {
    uint64_t frames;
    double heard_s;
    double named_s;      /* when a beacon was last read in full, or -infinity */
    double studied_s[2]; /* when a frame was last decoded for its channel: to one, and to a group */
    int studies;
    rt_distortion distortion;
} rt_sender;

typedef struct {
    int count;
    uint64_t keys[RT_SENDERS];
    rt_sender senders[RT_SENDERS];
} rt_senders;

typedef struct {
    rt_senders senders;

    /* The frame in hand. */
    rt_preamble preamble;
    rt_equaliser equaliser;
    rt_data_channel data_channel;
    rt_body body;
    rt_signal signal;
    int64_t start;
    double power, disagreement; /* as in rt_preamble, but in the stream's scale */
    rt_sender *sender;          /* NULL unless it is known for sure */
    int64_t wanted_end;         /* the position up to which the next call reads; 0 for no further */
    double stream_s, shift_ns;
    rt_mac mac;
    roomtail_network network;
    roomtail_network_features features;
    roomtail_hosted hosted;
    int wanted_bytes;
    roomtail_fcs fcs;
    roomtail_flaw flaw;
    bool shed, studying, has_data_channel;

    /* What outlasts it, as the senders do. */
    bool decode_all, shedding;
    double credit_s, credited_s; /* of air time that may be decoded in full, and as of when */
    rt_fft forward, inverse;
    rt_dsss_channel dsss_channel;
    rt_dsss dsss; /* its pages are touched only by 802.11b frames */
} rt_decoder;

/* Of a decoder that is all zeros. */
bool rt_decoder_init(rt_decoder *decoder, const rt_stream *stream, const rt_noise_floor *floor,
                     roomtail_error *error);

/* Reads the preamble and the signal fields. The air ends at position `limit`. The stream holds the
 * lookahead, be it only zeros. The header of a frame so found reaches to `wanted_end`. */
rt_finding rt_decoder_begin(rt_decoder *decoder, const rt_trigger *trigger, float complex dc,
                            int64_t limit);

/* The same for an 802.11b frame, from a rise in energy. False if there is none. */
bool rt_decoder_begin_dsss(rt_decoder *decoder, int64_t rise, float complex dc, int64_t limit);

static inline bool rt_decoder_has_dsss(const rt_decoder *decoder)
{
    return decoder->signal.format == ROOMTAIL_FORMAT_DSSS;
}

/* Reads the header of a frame so found, and decides whether to read on. A preamble with a flaw
 * teaches nothing about its sender. An `awaited` frame may be the answer to the one before. */
void rt_decoder_read_header(rt_decoder *decoder, double stream_s, roomtail_flaw flaw, bool awaited,
                            int64_t limit);

/* Call once the stream has reached `wanted_end`, or the air has ended. An 802.11b frame may be
 * longer than the stream: then this returns false, and wants the next stretch. */
bool rt_decoder_finish(rt_decoder *decoder, int64_t limit);

/* Fills in what the decoder knows, in a frame that has its place in the stream and its noise. */
void rt_decoder_describe(const rt_decoder *decoder, roomtail_frame *frame);

/* Of a frame with a good FCS, until the next one begins. */
roomtail_body rt_decoder_body(const rt_decoder *decoder);

void rt_decoder_free(rt_decoder *decoder);

#endif
