#include "track/model.h"

#include <pthread.h>
#include <string.h>

#include "base/fail.h"

/* Of the beat between neighbouring subcarriers, in radians per ns. */
static const double BEAT = RT_TWO_PI / RT_PERIOD_NS;

bool rt_renderer_init(rt_renderer *self, roomtail_error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fftw_make_planner_thread_safe);
    self->lags = fftw_alloc_complex(RT_CELLS / 2 + 1);
    self->cells = fftw_alloc_real(RT_CELLS);
    if (self->lags && self->cells)
        self->plan = fftw_plan_dft_c2r_1d(RT_CELLS, self->lags, self->cells, FFTW_ESTIMATE);
    if (!self->plan) {
        rt_fail(error, ROOMTAIL_NO_MEMORY, "out of memory for the tracker's FFT");
        return false;
    }
    double hann[RT_BINS];
    for (int k = 0; k < RT_BINS; k++)
        hann[k] = rt_hann(k);
    for (int m = 0; m < RT_BINS; m++) {
        double overlap = 0;
        for (int k = 0; k + m < RT_BINS; k++)
            overlap += hann[k] * hann[k + m];
        self->window[m] = overlap * cexp(I * BEAT * m * RT_FIRST_CELL_NS);
    }
    return true;
}

void rt_renderer_free(rt_renderer *self)
{
    if (self->plan)
        fftw_destroy_plan(self->plan);
    fftw_free(self->lags);
    fftw_free(self->cells);
}

bool rt_model_has(const rt_model *model, int parameter)
{
    if (parameter >= RT_ECHO)
        return parameter < RT_ECHO + 2 * model->echo_count;
    if (parameter >= RT_CHAIN_DB)
        return model->pattern->spread_db > 0 && parameter < RT_CHAIN_DB + model->pattern->count - 1;
    return parameter == RT_RISE ? model->has_rise : parameter < RT_EARLY || model->has_early;
}

void rt_model_chain_shares(const rt_model *model, double shares[RT_MOST_CHAINS])
{
    double sum = 0;
    for (int c = 0; c < model->pattern->count; c++) {
        bool fitted = c > 0 && c <= RT_FREE_CHAINS && rt_model_has(model, RT_CHAIN_DB + c - 1);
        shares[c] = fitted ? rt_from_db(model->p[RT_CHAIN_DB + c - 1]) : 1;
        sum += shares[c];
    }
    for (int c = 0; c < model->pattern->count; c++)
        shares[c] /= sum;
}

/* The transform of exp(-t / decay) / decay. */
static double complex decaying(int lag, double decay_ns)
{
    double x = BEAT * lag * decay_ns, size = 1 / (1 + x * x);
    return CMPLX(size, -x * size);
}

static void add_tail(double complex lags[RT_BINS], double power, double decay_ns)
{
    for (int m = 0; m < RT_BINS; m++)
        lags[m] += power * decaying(m, decay_ns);
}

static void build_up(const rt_model *model, double complex lags[RT_BINS])
{
    if (!model->has_rise)
        return;
    double rise_ns = exp(model->p[RT_RISE]);
    for (int m = 0; m < RT_BINS; m++)
        lags[m] *= decaying(m, rise_ns);
}

static void diffuse_lags(const rt_model *model, double complex lags[RT_BINS])
{
    const double *p = model->p;
    memset(lags, 0, RT_BINS * sizeof *lags);
    add_tail(lags, p[RT_TAIL], exp(p[RT_TAIL_DECAY]));
    if (model->has_early)
        add_tail(lags, p[RT_EARLY], exp(p[RT_EARLY_DECAY]));
    build_up(model, lags);
}

static void room_lags(const rt_model *model, double complex lags[RT_BINS])
{
    const double *p = model->p;
    diffuse_lags(model, lags);
    for (int m = 0; m < RT_BINS; m++)
        lags[m] += p[RT_DIRECT];
    for (int e = 0; e < model->echo_count; e++)
        rt_add_path(lags, p[RT_ECHO + 2 * e], p[RT_ECHO + 2 * e + 1]);
}

static void sender_lags(const rt_model *model, double complex lags[RT_BINS])
{
    double shares[RT_MOST_CHAINS];
    rt_model_chain_shares(model, shares);
    memset(lags, 0, RT_BINS * sizeof *lags);
    for (int c = 0; c < model->pattern->count; c++)
        rt_add_path(lags, shares[c], model->p[RT_ONSET] + model->pattern->shift_ns[c]);
}

void rt_model_correlation(const rt_model *model, double complex lags[RT_BINS])
{
    double complex sender[RT_BINS];
    room_lags(model, lags);
    sender_lags(model, sender);
    for (int m = 0; m < RT_BINS; m++)
        lags[m] *= sender[m];
}

static void blur(const rt_renderer *renderer, const double complex lags[RT_BINS], double floor,
                 double profile[RT_CELLS])
{
    for (int m = 0; m <= RT_CELLS / 2; m++)
        renderer->lags[m] = m < RT_BINS ? lags[m] * renderer->window[m] : 0;
    fftw_execute(renderer->plan);
    for (int j = 0; j < RT_CELLS; j++)
        profile[j] = renderer->cells[j] * renderer->kept[j] + floor;
}

void rt_model_render(const rt_model *model, const rt_renderer *renderer, double profile[RT_CELLS])
{
    double complex lags[RT_BINS];
    rt_model_correlation(model, lags);
    blur(renderer, lags, model->p[RT_FLOOR], profile);
}

static void derive_by_delay(double complex lags[RT_BINS])
{
    for (int m = 0; m < RT_BINS; m++)
        lags[m] = BEAT * m * CMPLX(cimag(lags[m]), -creal(lags[m]));
}

static void derive_sender(const rt_model *model, int parameter, const double complex *sender,
                          double complex lags[RT_BINS])
{
    if (parameter == RT_ONSET) {
        memcpy(lags, sender, RT_BINS * sizeof *lags);
        derive_by_delay(lags);
        return;
    }
    int chain = parameter - RT_CHAIN_DB + 1;
    double shares[RT_MOST_CHAINS];
    rt_model_chain_shares(model, shares);
    double moved = shares[chain] * M_LN10 / 10;
    for (int m = 0; m < RT_BINS; m++)
        lags[m] = -moved * sender[m];
    rt_add_path(lags, moved, model->p[RT_ONSET] + model->pattern->shift_ns[chain]);
}

static void derive_room(const rt_model *model, int parameter, double complex lags[RT_BINS])
{
    const double *p = model->p;
    memset(lags, 0, RT_BINS * sizeof *lags);
    if (parameter == RT_DIRECT) {
        rt_add_path(lags, 1, 0);
    } else if (parameter == RT_TAIL || parameter == RT_EARLY) {
        add_tail(lags, 1, exp(p[parameter + 1]));
        build_up(model, lags);
    } else if (parameter == RT_TAIL_DECAY || parameter == RT_EARLY_DECAY) {
        add_tail(lags, 1, exp(p[parameter]));
        for (int m = 0; m < RT_BINS; m++)
            lags[m] *= p[parameter - 1] * (lags[m] - 1);
        build_up(model, lags);
    } else if (parameter == RT_RISE) {
        double rise_ns = exp(p[RT_RISE]);
        diffuse_lags(model, lags);
        for (int m = 0; m < RT_BINS; m++)
            lags[m] *= decaying(m, rise_ns) - 1;
    } else if (parameter >= RT_ECHO && (parameter - RT_ECHO) % 2 == 0) {
        rt_add_path(lags, 1, p[parameter + 1]);
    } else if (parameter >= RT_ECHO) {
        rt_add_path(lags, p[parameter - 1], p[parameter]);
        derive_by_delay(lags);
    }
}

void rt_model_derive(const rt_model *model, const rt_renderer *renderer, const int *parameters,
                     int count, double derivatives[][RT_CELLS])
{
    double complex room[RT_BINS], sender[RT_BINS], lags[RT_BINS];
    room_lags(model, room);
    sender_lags(model, sender);
    for (int n = 0; n < count; n++) {
        int parameter = parameters[n];
        bool of_sender = parameter == RT_ONSET || (parameter >= RT_CHAIN_DB && parameter < RT_ECHO);
        if (of_sender)
            derive_sender(model, parameter, sender, lags);
        else
            derive_room(model, parameter, lags);
        for (int m = 0; m < RT_BINS; m++)
            lags[m] *= of_sender ? room[m] : sender[m];
        blur(renderer, lags, parameter == RT_FLOOR, derivatives[n]);
    }
}
