/* Interference that is not OFDM. */
#include "sim/air.h"

#include <liquid/liquid.h>

#define SYMBOL_HZ 1e6          /* of both 802.11b's lowest rate and Bluetooth's basic rate */
#define FSK_DEVIATION_HZ 160e3 /* Bluetooth's modulation index of 0.32 */
#define HOP_SPAN_HZ 16e6       /* hops and tones land on the Wi-Fi channel's used subcarriers */

static roomtail_sim_burst choose_kind(unsigned kinds, rt_random *random)
{
    for (;;) {
        unsigned kind = 1U << rt_random_bits(random) % 3;
        if (kinds & kind)
            return (roomtail_sim_burst)kind;
    }
}

size_t rt_sim_burst_send(const roomtail_sim_settings *settings, const rt_sim_event *event,
                         double start, float complex *out)
{
    static const signed char barker[11] = {1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1};
    rt_random random = {event->seed};
    roomtail_sim_burst kind = choose_kind(settings->burst_kinds, &random);
    double centre_hz = HOP_SPAN_HZ * (rt_random_uniform(&random) - 0.5);
    float level = (float)sqrt(rt_from_db(settings->burst_db));
    nco_crcf carrier = nco_crcf_create(LIQUID_NCO);
    nco_crcf_set_phase(carrier, (float)(RT_TWO_PI * rt_random_uniform(&random)));
    size_t first = (size_t)start;
    int symbol = -1, sign = 1;
    for (size_t n = 0; n < event->frame.span; n++) {
        double symbols = (double)n * SYMBOL_HZ / settings->rate_hz;
        if ((int)symbols != symbol) {
            symbol = (int)symbols;
            sign = rt_random_bits(&random) & 1 ? 1 : -1;
            double hz = centre_hz + (kind == ROOMTAIL_SIM_FSK ? sign * FSK_DEVIATION_HZ : 0);
            if (kind != ROOMTAIL_SIM_DSSS)
                nco_crcf_set_frequency(carrier, (float)(RT_TWO_PI * hz / settings->rate_hz));
        }
        int chip = sign * barker[(int)((symbols - symbol) * RT_COUNT(barker))];
        float complex sample;
        nco_crcf_step(carrier);
        nco_crcf_mix_up(carrier, kind == ROOMTAIL_SIM_DSSS ? level * (float)chip : level, &sample);
        out[first + n] += sample;
    }
    nco_crcf_destroy(carrier);
    return first + event->frame.span;
}
