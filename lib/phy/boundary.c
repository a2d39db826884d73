#include "phy/boundary.h"

#include "base/simd.h"
#include "base/units.h"

/* The samples looked at, from a boundary as the first strong path has it. */
enum {
    FROM = -5,
    COUNT = 16,
    SKIRT = 10, /* of the impulse response, before those */
};

/* A period earlier is the old symbol alone, and a period later the new one. How far each sample has
 * moved from one to the other is the share of the power that has arrived. */
RT_KERNEL static void add_boundary(const float *restrict re, const float *restrict im,
                                   float complex dc, float complex turn, float scale,
                                   float *restrict moved, float *restrict apart)
{
    const float c = scale * crealf(turn), s = scale * cimagf(turn);
    for (int n = 0; n < COUNT; n++) {
        float old_i = re[n - RT_FFT] - crealf(dc), old_q = im[n - RT_FFT] - cimagf(dc);
        float new_i = re[n + RT_FFT] - crealf(dc), new_q = im[n + RT_FFT] - cimagf(dc);
        float from_i = old_i * c - old_q * s, from_q = old_q * c + old_i * s;
        float way_i = new_i * c + new_q * s - from_i, way_q = new_q * c - new_i * s - from_q;
        moved[n] += (scale * (re[n] - crealf(dc)) - from_i) * way_i +
                    (scale * (im[n] - cimagf(dc)) - from_q) * way_q;
        apart[n] += way_i * way_i + way_q * way_q;
    }
}

double rt_boundary_lead_ns(const rt_preamble *preamble, int symbols)
{
    const rt_reader *reader = &preamble->reader;
    float moved[COUNT] = {0}, apart[COUNT] = {0}, angle = RT_TWO_PI * reader->cfo * RT_FFT;
    float complex turn = CMPLXF(cosf(angle), sinf(angle));
    int at = rt_stream_index(reader->stream, preamble->start + RT_SIGNAL_START + FROM);
    for (int n = 0; n < symbols; n++, at += RT_SYMBOL)
        add_boundary(reader->stream->re + at, reader->stream->im + at, reader->dc, turn,
                     reader->scale, moved, apart);

    float arrived[RT_FFT], total = 0, lead = 0;
    for (int n = 0; n < RT_FFT; n++)
        arrived[n] = total += preamble->profile[(n + FROM - SKIRT) & (RT_FFT - 1)];
    for (int n = 0; n < COUNT; n++) {
        /* Paths a guard later than this still spoil the old symbol, and count by half. */
        float spoiling = total - arrived[SKIRT + n + RT_GUARD];
        lead += (arrived[SKIRT + n] + spoiling / 2) / total - moved[n] / apart[n];
    }
    /* Paths that come after these samples have added nothing. */
    float seen = (arrived[SKIRT + COUNT - 1] / total + moved[COUNT - 1] / apart[COUNT - 1]) / 2;
    return seen > 0.3F && isfinite(lead) ? lead / seen * 1e9 / RT_RATE_HZ : NAN;
}
