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
    *self = (rt_impulse){campaign, .hann = rt_allocate(window, sizeof *self->hann, error)};
    for (int n = 0; self->hann && n < window; n++)
        self->hann[n] = liquid_hann(n, window + 1) / (float)window;
    return self->hann && rt_fft_init(&self->fft, padding * window, FFTW_BACKWARD, error);
}

const float complex *rt_impulse_of(rt_impulse *self, size_t position, size_t first)
{
    const float complex *values =
        self->campaign->values + position * self->campaign->points + first;
    volk_32fc_32f_multiply_32fc_u(self->fft.in, values, self->hann, self->campaign->window);
    rt_fft_run(&self->fft);
    return self->fft.out;
}

void rt_impulse_free(rt_impulse *self)
{
    free(self->hann);
    rt_fft_free(&self->fft);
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
