/* The mean profile of a room's diffuse tail. Each function takes a checked room that has one. */
#ifndef ROOMTAIL_SIM_TAIL_SHAPE_H
#define ROOMTAIL_SIM_TAIL_SHAPE_H

#include <roomtail/room.h>

enum {
    /* A tail is cut into cells, over each of which it falls alike, down to exp(-20) or -87 dB. */
    RT_TAIL_DECAYS = 20,
    RT_TAIL_CELLS_PER_DECAY = 20,
    RT_TAIL_CELLS = RT_TAIL_DECAYS * RT_TAIL_CELLS_PER_DECAY,
};

typedef struct {
    double delay_ns, width_ns;
    double density; /* 1 at delay 0, but for a gradual onset */
} rt_tail_cell;

/* `place` counts cells from delay 0, and may have a fraction. */
rt_tail_cell rt_tail_cell_at(const roomtail_room *room, double place);

/* The density's integral. */
double rt_tail_area_ns(const roomtail_room *room);

/* No cell with any power comes later. 0 for a room without a tail. */
double rt_tail_length_ns(const roomtail_room *room);

/* As roomtail_tail_noise, for a tail of this shape. */
double rt_tail_multipath_noise(const roomtail_room *room, const roomtail_ofdm *ofdm);

#endif
