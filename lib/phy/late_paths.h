/* Multipath noise seen directly. A path that comes after the guard leaves part of an earlier symbol
 * in each window, so the error of a decoded frame correlates with the symbols that were sent
 * before. Noise and distortion do not. That finds paths up to 11 us late, where a preamble's delays
 * wrap after 3.2. */
#ifndef ROOMTAIL_PHY_LATE_PATHS_H
#define ROOMTAIL_PHY_LATE_PATHS_H

#include "base/units.h"
#include "phy/body.h"

/* The fields of the same names in roomtail_frame. */
typedef struct {
    float data_error, late_power, late_delay_ns, data_window_ns;
} rt_late_paths;

/* `sent` holds the body's first `symbols`, and `own` is their points' regression on those. */
rt_late_paths rt_late_paths_measure(const rt_body *body, const rt_symbol *sent, int symbols,
                                    const rt_symbol *own, const rt_fft *inverse);

/* The share of a data symbol's window that holds the symbol `lag` before it, along a path that
 * comes `late_ns` after the last delay that the window clears. For 3200 ns symbols with 800 ns
 * guards. */
static inline float rt_window_share(float late_ns, int lag)
{
    float from_ns = late_ns - 4000 * (float)(lag - 1);
    return (float)rt_clamp((lag && from_ns < 3600 ? from_ns : 7200 - from_ns) / 3200, 0, 1);
}

/* The shares of a path's power that show in a frame's `late_power`, and in its `data_error`. */
static inline double rt_late_share(double late_ns)
{
    double first = rt_window_share(late_ns, 1), second = rt_window_share(late_ns, 2);
    return first * first + second * second;
}

static inline double rt_error_share(double late_ns)
{
    double own = rt_window_share(late_ns, 0);
    return 1 - own * own;
}

#endif
