/* Completes a parsed layout with the user's settings, and refuses what cannot be measured. */
#ifndef ROOMTAIL_RECORDING_RESOLVE_H
#define ROOMTAIL_RECORDING_RESOLVE_H

#include <roomtail/playback.h>

#include "recording/formats/layout.h"

/* Afterwards the layout has a complex type, a usable rate, and interleaved channels, of which
 * `channel` is the wanted one. */
bool rt_resolve(rt_layout *layout, const rt_input *input,
                const roomtail_playback_settings *settings, uint64_t *channel,
                roomtail_error *error);

/* The factor that brings a file's floats into the receiver's range, judged by the next `size`
 * bytes. `unscaled` is set unless they fit a full scale of 1. */
double rt_resolve_scale(rt_datatype type, rt_input *input, size_t size, bool *unscaled);

#endif
