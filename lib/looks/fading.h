/* How deep the subcarriers of a set of looks fade. */
#ifndef ROOMTAIL_LOOKS_FADING_H
#define ROOMTAIL_LOOKS_FADING_H

#include "looks/look_levels.h"

enum {
    RT_FADING_STEPS = 4, /* per doubling of power */
    RT_FADING_OCTAVES_BELOW = 20,
    RT_FADING_LEVELS = RT_FADING_STEPS * (RT_FADING_OCTAVES_BELOW + 8),
};

typedef struct {
    float below[RT_FADING_LEVELS + 1]; /* the share of subcarriers under each level */
    int count;
} rt_fading;

/* `correction` undoes the radios' own response. */
void rt_measure_fading(const rt_picks *picks, const rt_response *correction, rt_fading *fading);

/* The share of subcarriers whose power is under `level` times the mean. */
double rt_fading_below(const rt_fading *fading, double level);

#endif
