/* How far the figures may be off. */
#ifndef ROOMTAIL_TRACK_UNCERTAINTY_H
#define ROOMTAIL_TRACK_UNCERTAINTY_H

#include "track/figures.h"

/* Half the width of each figure's 95% interval, given that the model has the right parts.
 * `figures` are the model's own. */
void rt_half_widths(const rt_reading *reading, const rt_model *model, const rt_evidence *evidence,
                    const rt_profile *profile, const double figures[RT_FIGURES],
                    double half_widths[RT_FIGURES]);

#endif
