#include "phy/late_paths.h"

#include <stdlib.h>

#include "base/statistics.h"

enum {
    EARLIER = 2, /* symbols */
    NOTCH = 2, /* subcarriers on each side of the centre, on which a DC blocker rings for longer */
};

/* Of the median. A tail's own error fades over the subcarriers, and passes this on one in 4000. */
static const float NOISY = 12;

/* A later repeat explains the same response, and some of the noise besides: it must do this much
 * better. */
static const float LATER_REPEAT = 0.75F;

static const float SAMPLE_NS = 1e9 / RT_RATE_HZ;

typedef struct {
    rt_symbol cross[EARLIER]; /* of the error with each earlier symbol */
    float sent[EARLIER][RT_FFT], error[RT_FFT];
} sums;

static void add_symbol(sums *to, const rt_symbol *got, const rt_symbol *own, const rt_symbol *sent)
{
    rt_symbol error = *sent;
    rt_multiply(&error, own);
    for (int k = 0; k < RT_FFT; k++)
        error.at[k] = got->at[k] - error.at[k];
    rt_add_powers(to->error, &error);
    for (int lag = 0; lag < EARLIER; lag++) {
        rt_add_products(&to->cross[lag], &error, sent - 1 - lag);
        rt_add_powers(to->sent[lag], sent - 1 - lag);
    }
}

static float median_error(const sums *all, const float gain[RT_FFT])
{
    double errors[RT_FFT] = {0};
    int count = 0;
    for (int k = 0; k < RT_FFT; k++)
        if (gain[k] > 0 && isfinite(all->error[k] / gain[k]))
            errors[count++] = all->error[k] / gain[k];
    return rt_median(errors, count ? count : 1);
}

static float size_at(const rt_symbol *taps, int delay)
{
    return sqrtf(rt_power(taps->at[delay & (RT_FFT - 1)]));
}

/* A path that is only just late shows as just early if its chain has a cyclic shift. That is where
 * one a whole period later would show, but this one is far stronger in its own symbol. */
static bool is_just_late(const rt_symbol *own, int window, int late, float size)
{
    const int longest_shift = 5; /* samples, with the window's skirt */
    const float far_stronger = 3;
    return abs(late - RT_FFT) <= longest_shift && size_at(own, window + late) > far_stronger * size;
}

/* The delay, in samples, of the one path that best explains the responses to this symbol and to the
 * earlier ones. Each repeats after 64 samples, and their sizes tell the repeats apart. */
static int place_strongest(const rt_symbol taps[1 + EARLIER], int window)
{
    float most = 0;
    int best = 0;
    for (int late = 1; late < RT_FFT + EARLIER * RT_SYMBOL - RT_FFT / 4; late++) {
        float along = 0, norm = 0;
        for (int lag = 1; lag <= EARLIER; lag++) {
            float share = rt_window_share(late * SAMPLE_NS, lag);
            along += share * size_at(&taps[lag], window + late - lag * RT_SYMBOL);
            norm += share * share;
        }
        /* The rest of the window must hold the path as well. Other paths can only add there. */
        float own = along / norm * rt_window_share(late * SAMPLE_NS, 0);
        float score = along * along / norm * (late > RT_FFT ? LATER_REPEAT : 1);
        if (score > most && 2 * size_at(&taps[0], window + late) >= own) {
            most = score;
            best = window + (is_just_late(&taps[0], window, late, along / norm) ? 1 : late);
        }
    }
    return best;
}

rt_late_paths rt_late_paths_measure(const rt_body *body, const rt_symbol *sent, int symbols,
                                    const rt_symbol *own, const rt_fft *inverse)
{
    const rt_equaliser *equaliser = body->equaliser;
    const rt_symbol *channel = &equaliser->preamble->channel;
    sums all = {0};
    for (int n = EARLIER; n < symbols; n++)
        add_symbol(&all, &body->points[n], own, &sent[n]);

    /* A narrow signal would drown the rest. */
    float noisiest = NOISY * median_error(&all, equaliser->gain);

    /* The points were multiplied by the channel's conjugate, which is undone here. */
    rt_symbol taps[1 + EARLIER] = {0};
    float error = 0, late = 0, used = 0, size = sqrtf(equaliser->preamble->power);
    for (int k = 0; k < RT_FFT; k++) {
        if (all.sent[0][k] == 0 || !(all.error[k] < noisiest * equaliser->gain[k]) ||
            abs(k - RT_CENTRE) <= NOTCH)
            continue;
        used++;
        float complex undo = channel->at[k] / size / equaliser->gain[k];
        float variance = all.error[k] * rt_power(undo) / (float)(symbols - EARLIER);
        error += variance * (float)symbols / (float)(symbols - 1);
        for (int lag = 0; lag <= EARLIER; lag++) {
            const rt_symbol *sum = lag ? &all.cross[lag - 1] : own;
            float power = lag ? all.sent[lag - 1][k] : 1;
            float complex response = sum->at[k] * undo / power;
            late += lag ? rt_power(response) - variance / power : 0;
            taps[lag].at[k] = response;
        }
    }
    for (int lag = 0; lag <= EARLIER; lag++)
        rt_transform(inverse, &taps[lag], &taps[lag]);
    int window = equaliser->channel_lead + RT_GUARD - equaliser->lead;
    return (rt_late_paths){
        .data_error = error / used,
        /* By chance, one part in `symbols` of it went to each of the three regressions' noise. */
        .late_power = late / used * (1 + 3 / (float)symbols),
        .late_delay_ns = SAMPLE_NS * (float)place_strongest(taps, window),
        .data_window_ns = SAMPLE_NS * (float)window,
    };
}
