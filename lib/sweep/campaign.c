#include "sweep/campaign.h"

#include <stdlib.h>

#include <volk/volk.h>

#include <liquid/liquid.h>

#include "base/fail.h"
#include "base/units.h"

bool rt_impulse_init(rt_impulse *self, const rt_campaign *campaign, int padding,
                     roomtail_error *error)
{
    int window = campaign->window;
    *self = (rt_impulse){campaign, .padding = padding,
                         .hann = rt_allocate(window, sizeof *self->hann, error)};
    for (int n = 0; self->hann && n < window; n++)
        self->hann[n] = liquid_hann(n, window + 1) / (float)window;
    return self->hann && rt_fft_init(&self->fft, padding * window, FFTW_BACKWARD, error);
}

/* Zeros would pass for the noise floor. So the gate is filled with the bins just before it, falling
 * on as they did. Copies in phase would add up as echoes do not, so each position turns them by
 * another multiple of the golden angle. */
static void fill_gate(rt_impulse *self, size_t position)
{
    const int repeated_bins = 8;
    const float complex fall = powf(self->campaign->gate_fall, repeated_bins) *
                               cexpf(I * 2.39996F * (float)(position + 1));
    const int repeated = repeated_bins * self->padding,
              cells = self->padding * self->campaign->window;
    int start = self->padding * self->campaign->gate_start + cells;
    for (int n = 0; n < self->padding * self->campaign->gate_bins; n++)
        self->fft.out[(start + n) % cells] = fall * self->fft.out[(start + n - repeated) % cells];
}

const float complex *rt_impulse_of(rt_impulse *self, size_t position, size_t first)
{
    const float complex *values =
        self->campaign->values + position * self->campaign->points + first;
    volk_32fc_32f_multiply_32fc_u(self->fft.in, values, self->hann, self->campaign->window);
    rt_fft_run(&self->fft);
    fill_gate(self, position);
    return self->fft.out;
}

void rt_impulse_free(rt_impulse *self)
{
    free(self->hann);
    rt_fft_free(&self->fft);
}

double rt_hann_sidelobe(double bins)
{
    return 1 / pow(M_PI * bins * (bins * bins - 1), 2);
}

int rt_window_places(const rt_campaign *campaign, int wanted)
{
    return (int)fmin(wanted, (double)(campaign->points - campaign->window));
}

size_t rt_window_start(const rt_campaign *campaign, int n, int places)
{
    /* The window's last point, where it is 0 again, also lies in the span. */
    size_t last = campaign->points - 1 - campaign->window;
    return places > 1 ? last * n / (places - 1) : last / 2;
}
