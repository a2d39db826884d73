/* A modulation and coding rate: how a symbol's subcarriers carry the coder's output. */
#ifndef ROOMTAIL_PHY_MODE_H
#define ROOMTAIL_PHY_MODE_H

#include <stdbool.h>
#include <stdint.h>

#include "theory/numerology.h"

enum {
    RT_MODES = 8,            /* 6 to 54 Mb/s, or HT's MCS 0 to 7 */
    RT_MOST_DATA_BITS = 260, /* per symbol */
    RT_SERVICE_BITS = 16,
    RT_TAIL_BITS = 6,
    /* The soft value of the nearest point on a mean subcarrier: fine steps, and room for 64-QAM's
     * outer points. */
    RT_SOFT_UNIT = 32,
};

typedef struct {
    int depth;     /* coded bits per subcarrier */
    int data_bits; /* per symbol */
    int carriers;
    uint8_t entry[52];                      /* of each data subcarrier, in an rt_symbol */
    uint16_t place[6][52];                  /* of its bits in the symbol's rate 1/2 stream */
    uint16_t source[2 * RT_MOST_DATA_BITS]; /* the way back: bit x RT_FFT + entry, or 0 if unsent */
    float complex points[64];               /* by their bits, of which the first is the highest */
} rt_mode;

typedef struct {
    rt_mode legacy[RT_MODES], ht[RT_MODES];
    /* The scrambler's next eight bits, the first as the highest, by the seven before (17.3.5.5). */
    uint8_t scrambler[128];
} rt_phy_tables;

/* They are made on the first call. */
const rt_phy_tables *rt_phy(void);

/* The symbols that hold `bytes`, with the service field before them and the coder's tail after. */
static inline int rt_mode_symbols(const rt_mode *mode, int bytes)
{
    return (RT_SERVICE_BITS + 8 * bytes + RT_TAIL_BITS + mode->data_bits - 1) / mode->data_bits;
}

/* Writes 2 x data_bits soft bits. Each point is what was received times the channel's conjugate,
 * and `gain` is the channel's power; both are over that power's mean. */
void rt_mode_demap(const rt_mode *mode, const rt_symbol *points, const float gain[RT_FFT],
                   int16_t *soft);

/* The points that were sent for 2 x data_bits coded bits. Other subcarriers are left alone. */
void rt_mode_map(const rt_mode *mode, const uint8_t *coded, rt_symbol *points);

#endif
