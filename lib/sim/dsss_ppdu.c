/* 802.11b frames. Clause numbers are those of IEEE 802.11-2020. */
#include "base/vectors.h"
#include "sim/ppdu.h"
#include "sim/random.h"

enum {
    CHIPS = 11,          /* in a microsecond */
    SAMPLES = 40,        /* likewise */
    RINGING = CHIPS,     /* of a chip's pulse, on each side */
    PULSE = 3 * SAMPLES, /* a microsecond of chips, with their ringing */
};

typedef struct {
    float complex *out;
    unsigned scrambler; /* Z1 is its lowest bit */
    int quadrant;
    float complex barker[PULSE];
} writer;

static const float complex phasors[4] = {1, I, -1, -I};

rresamp_crcf rt_sim_chip_shaper(roomtail_sim_chips shape)
{
    static const struct {
        liquid_firfilt_type type;
        float width; /* a Gaussian's BT, or a roll-off */
    } shapes[] = {{LIQUID_FIRFILT_GMSKTX, 1},
                  {LIQUID_FIRFILT_GMSKTX, 0.4F},
                  {LIQUID_FIRFILT_RCOS, 0.8F},
                  {LIQUID_FIRFILT_RRC, 0.35F}};
    float pulse[2 * SAMPLES * RINGING + 1];
    liquid_firdes_prototype(shapes[shape].type, SAMPLES, RINGING, shapes[shape].width, 0, pulse);
    rresamp_crcf shaper = rresamp_crcf_create(SAMPLES, CHIPS, RINGING, pulse);
    rresamp_crcf_set_scale(shaper, sqrtf(SAMPLES / liquid_sumsqf(pulse, RT_COUNT(pulse))));
    return shaper;
}

/* 16.2.3.6. */
static int body_us(const roomtail_sim_traffic *traffic, int bytes)
{
    return (int)ceil(8 * bytes / (traffic->rate_mbps == 5 ? 5.5 : traffic->rate_mbps));
}

int rt_sim_dsss_samples(const roomtail_sim_traffic *traffic, int bytes)
{
    return SAMPLES * ((traffic->short_guard ? 96 : 192) + body_us(traffic, bytes));
}

static void put_pulse(writer *w, const float complex *restrict pulse, float complex phasor)
{
    for (int n = 0; n < PULSE; n++)
        w->out[n] += phasor * pulse[n];
    w->out += SAMPLES;
}

/* Scrambles them (16.2.4), the lowest first, and sends one or two in each symbol (15.4.4). */
static void put_bits(writer *w, uint64_t bits, int count, int depth)
{
    static const int quarter_turns[2][4] = {{0, 2}, {0, 1, 3, 2}};
    for (int n = 1; n <= count; n++, bits >>= 1) {
        w->scrambler = w->scrambler << 1 | ((bits ^ w->scrambler >> 3 ^ w->scrambler >> 6) & 1);
        if (n % depth)
            continue;
        w->quadrant += quarter_turns[depth - 1][w->scrambler & (2 * depth - 1)];
        put_pulse(w, w->barker, phasors[w->quadrant % 4]);
    }
}

/* SIGNAL, SERVICE, LENGTH, and their CRC from its highest bit down (16.2.3). */
static uint64_t header_of(const rt_sim_ppdu *ppdu)
{
    const unsigned locked_clocks = 4;
    unsigned rate = ppdu->traffic->rate_mbps, us = body_us(ppdu->traffic, ppdu->bytes),
             crc = 0xffff;
    unsigned extension = rate == 11 && 11 * us - 8 * ppdu->bytes >= 8;
    uint64_t bits = (rate == 5 ? 55 : 10 * rate) | (locked_clocks | extension << 7) << 8 | us << 16;
    for (int n = 0; n < 32; n++)
        crc = crc << 1 ^ ((crc >> 15 ^ bits >> n) & 1 ? 0x1021 : 0);
    return bits | (uint64_t)liquid_reverse_uint16(~crc & 0xffff) << 32;
}

void rt_sim_dsss_modulate(rresamp_crcf shaper, const rt_sim_ppdu *ppdu, float complex *out)
{
    bool is_short = ppdu->traffic->short_guard;
    int rate = ppdu->traffic->rate_mbps;
    out += lround(ppdu->shift_ns / RT_SIM_SAMPLE_NS); /* chains can only differ by true delays */
    /* A pulse's middle lies half a chip after the chip's start. */
    writer w = {out - SAMPLES + SAMPLES / CHIPS / 2, .scrambler = is_short ? 0x6c : 0x1b};
    float complex chips[3 * CHIPS] = {1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1}, pulse[PULSE] = {0};
    rresamp_crcf_execute_block(shaper, chips, 3, w.barker); /* the zeros leave it empty */
    for (int n = 0; n < (is_short ? 56 : 128); n++)
        put_bits(&w, !is_short, 1, 1);
    put_bits(&w, is_short ? 0x05cf : 0xf3a0, 16, 1);
    put_bits(&w, header_of(ppdu), 48, 1 + is_short);
    for (int n = 0; rate <= 2 && n < ppdu->bytes; n++)
        put_bits(&w, ppdu->psdu[n], 8, rate);
    rt_random random = {ppdu->seed};
    for (int n = 0; rate > 2 && n < body_us(ppdu->traffic, ppdu->bytes); n++) {
        for (int k = 0; k < CHIPS; k++) /* an opaque body, in place of CCK's code words */
            chips[k] = phasors[rt_random_bits(&random) % 4];
        rresamp_crcf_execute(shaper, chips, pulse);
        put_pulse(&w, pulse, 1);
    }
    rresamp_crcf_execute_block(shaper, chips + CHIPS, 2, pulse);
    volk_32fc_x2_add_32fc_u(w.out, w.out, pulse, 2 * SAMPLES);
}
