/* 802.11b frames. Clause numbers are those of IEEE 802.11-2020. */
#include "base/units.h"
#include "sim/ppdu.h"
#include "sim/random.h"

enum {
    CHIPS = 11,      /* in a microsecond */
    SAMPLES = 40,    /* likewise */
    RINGING = CHIPS, /* of a chip's pulse, on each side */
};

typedef struct {
    rresamp_crcf shaper;
    float complex *out;
    unsigned scrambler; /* Z1 is its lowest bit */
    int quadrant;
} writer;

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

static void put_chips(writer *w, float complex chips[CHIPS])
{
    rresamp_crcf_execute(w->shaper, chips, w->out);
    w->out += SAMPLES;
}

/* Scrambles them (16.2.4), the lowest first, and sends one or two in each symbol (15.4.4). */
static void put_bits(writer *w, uint64_t bits, int count, int depth)
{
    static const int quarter_turns[2][4] = {{0, 2}, {0, 1, 3, 2}};
    static const float complex phasors[4] = {1, I, -1, -I};
    for (int n = 1; n <= count; n++, bits >>= 1) {
        w->scrambler = w->scrambler << 1 | ((bits ^ w->scrambler >> 3 ^ w->scrambler >> 6) & 1);
        if (n % depth)
            continue;
        w->quadrant += quarter_turns[depth - 1][w->scrambler & (2 * depth - 1)];
        float complex chips[CHIPS] = {1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1};
        liquid_vectorcf_mulscalar(chips, CHIPS, phasors[w->quadrant % 4], chips);
        put_chips(w, chips);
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
    writer w = {shaper, out - SAMPLES + SAMPLES / CHIPS / 2, is_short ? 0x6c : 0x1b, 0};
    for (int n = 0; n < (is_short ? 56 : 128); n++)
        put_bits(&w, !is_short, 1, 1);
    put_bits(&w, is_short ? 0x05cf : 0xf3a0, 16, 1);
    put_bits(&w, header_of(ppdu), 48, 1 + is_short);
    for (int n = 0; rate <= 2 && n < ppdu->bytes; n++)
        put_bits(&w, ppdu->psdu[n], 8, rate);
    rt_random random = {ppdu->seed};
    for (int n = 0; rate > 2 && n < body_us(ppdu->traffic, ppdu->bytes); n++) {
        float complex chips[CHIPS]; /* an opaque body, in place of CCK's code words */
        for (int k = 0; k < CHIPS; k++)
            chips[k] = (float complex)rt_turn((double)(rt_random_bits(&random) % 4) / 4);
        put_chips(&w, chips);
    }
    for (int n = 0; n < 2; n++) /* which leaves the shaper empty */
        put_chips(&w, (float complex[CHIPS]){0});
}
