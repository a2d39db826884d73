#include "sweep/campaign.h"

#include <stdlib.h>
#include <string.h>

#include <volk/volk.h>

#include <liquid/liquid.h>

#include "base/fail.h"
#include "base/units.h"

struct rt_owned {
    struct rt_owned *next;
    max_align_t memory[];
};

void *rt_campaign_allocate(rt_campaign *self, size_t count, size_t size)
{
    struct rt_owned *owned = rt_allocate(1, sizeof *owned + count * size, self->error);
    if (!owned)
        return NULL;
    owned->next = self->owned;
    self->owned = owned;
    return owned->memory;
}

bool rt_campaign_copy(rt_campaign *self, const rt_campaign *from, roomtail_sweep_result *result,
                      roomtail_error *error)
{
    size_t count = from->positions * from->points;
    int window = from->window;
    *self = *from;
    self->result = result;
    self->error = error;
    self->values = rt_campaign_allocate(self, count, sizeof *self->values);
    self->hann = rt_campaign_allocate(self, window, sizeof *self->hann);
    if (!self->values || !self->hann)
        return false;
    memcpy(self->values, from->values, count * sizeof *self->values);
    for (int n = 0; n < window; n++)
        self->hann[n] = liquid_hann(n, window + 1) / (float)window;
    return rt_fft_init(&self->ffts[false], window, FFTW_BACKWARD, error) &&
           rt_fft_init(&self->ffts[true], RT_PADDING * window, FFTW_BACKWARD, error);
}

void rt_campaign_free(rt_campaign *self)
{
    for (struct rt_owned *next = NULL; self->owned; self->owned = next) {
        next = self->owned->next;
        free(self->owned);
    }
    rt_fft_free(&self->ffts[false]);
    rt_fft_free(&self->ffts[true]);
}

/* Zeros would pass for the noise floor. So the gate is filled with the bins just before it, falling
 * on as they did. Copies in phase would add up as echoes do not, so each position turns them by
 * another multiple of the golden angle. */
static void fill_gate(const rt_campaign *self, float complex *response, int padding,
                      size_t position)
{
    const int repeated_bins = 8, repeated = repeated_bins * padding, cells = padding * self->window;
    const float complex fall =
        powf(self->gate_fall, repeated_bins) * cexpf(I * 2.39996F * (float)(position + 1));
    int start = padding * self->gate_start + cells;
    for (int n = 0; n < padding * self->gate_bins; n++)
        response[(start + n) % cells] = fall * response[(start + n - repeated) % cells];
}

const float complex *rt_impulse_of(const rt_campaign *self, size_t position, int place, int places,
                                   bool padded)
{
    const rt_fft *fft = &self->ffts[padded];
    size_t first = position * self->points + rt_window_start(self, place, places);
    volk_32fc_32f_multiply_32fc_u(fft->in, self->values + first, self->hann, self->window);
    rt_fft_run(fft);
    fill_gate(self, fft->out, padded ? RT_PADDING : 1, position);
    return fft->out;
}

double rt_hann_sidelobe(double bins)
{
    return 1 / pow(M_PI * bins * (bins * bins - 1), 2);
}

int rt_window_places(const rt_campaign *self, int wanted)
{
    return (int)fmin(wanted, (double)(self->points - self->window));
}

size_t rt_window_start(const rt_campaign *self, int place, int places)
{
    /* The window's last point, where it is 0 again, also lies in the span. */
    size_t last = self->points - 1 - self->window;
    return places > 1 ? last * place / (places - 1) : last / 2;
}
