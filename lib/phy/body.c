#include "phy/body.h"

/* Bits decoded past the last one wanted, for the decoder's paths to merge. */
static const int MERGE_BITS = 48;

void rt_body_start(rt_body *body, const rt_signal *signal, rt_equaliser *equaliser)
{
    body->signal = signal;
    body->equaliser = equaliser;
    body->symbols = 0;
}

static int all_bits(const rt_body *body)
{
    return RT_SERVICE_BITS + 8 * body->signal->length + RT_TAIL_BITS;
}

static int bits_for(const rt_body *body, int bytes)
{
    int wanted = RT_SERVICE_BITS + 8 * bytes + MERGE_BITS;
    return wanted < all_bits(body) ? wanted : all_bits(body);
}

static int symbols_for(const rt_body *body, int bytes)
{
    return (bits_for(body, bytes) - 1) / body->signal->mode->data_bits + 1;
}

static int symbol_start(const rt_signal *signal, int symbol)
{
    return signal->body_start + symbol * (RT_FFT + signal->guard);
}

int rt_body_reach(const rt_body *body, int bytes)
{
    return symbol_start(body->signal, symbols_for(body, bytes));
}

/* 17.3.5.5. The first seven bits were zeros, so they give the scrambler's state. */
static void descramble(const uint8_t *bits, int count, uint8_t *bytes)
{
    const uint8_t *next = rt_phy()->scrambler;
    unsigned state = 0;
    for (int n = 0; n < RT_SERVICE_BITS; n++)
        state = state << 1 | (n < 7 ? bits[n] : next[state & 0x7f] >> 7);
    bits += RT_SERVICE_BITS;
    for (int n = 0; n < count; n++, bits += 8) {
        state = next[state & 0x7f];
        unsigned byte = 0;
        for (int k = 0; k < 8; k++)
            byte |= (bits[k] ^ (state >> (7 - k) & 1)) << k;
        bytes[n] = byte;
    }
}

void rt_body_decode(rt_body *body, int bytes)
{
    const rt_signal *signal = body->signal;
    for (int last = symbols_for(body, bytes); body->symbols < last; body->symbols++) {
        rt_symbol passing;
        rt_symbol *points =
            body->symbols < RT_BODY_KEPT_SYMBOLS ? &body->points[body->symbols] : &passing;
        rt_equalise(body->equaliser, symbol_start(signal, body->symbols) + signal->guard, points);
        rt_mode_demap(signal->mode, points, body->equaliser->point_gain,
                      body->soft + 2 * body->symbols * signal->mode->data_bits);
        rt_equaliser_unweigh(body->equaliser, points);
    }
    int count = bits_for(body, bytes);
    body->overruled =
        rt_viterbi(body->soft, count, count == all_bits(body), body->choices, body->bits);
    descramble(body->bits, bytes, body->bytes);
}
