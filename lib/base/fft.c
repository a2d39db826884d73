#include "base/fft.h"

#include <pthread.h>
#include <string.h>

#include "base/fail.h"

bool rt_fft_init(rt_fft *fft, int size, int sign, roomtail_error *error)
{
    /* FFTW's own lock, not one of ours: GNU Radio plans in the same process. */
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fftwf_make_planner_thread_safe);

    *fft =
        (rt_fft){.in = fftwf_alloc_complex(size), .out = fftwf_alloc_complex(size), .sign = sign};
    /* Measured plans differ between runs, and so would the last bits of every result. */
    if (fft->in && fft->out)
        fft->plan = fftwf_plan_dft_1d(size, fft->in, fft->out, sign, FFTW_ESTIMATE);
    if (!fft->plan) {
        rt_fft_free(fft);
        rt_fail(error, ROOMTAIL_NO_MEMORY, "out of memory for an FFT of %d points", size);
        return false;
    }
    memset(fft->in, 0, size * sizeof *fft->in);
    return true;
}

void rt_fft_free(rt_fft *fft)
{
    if (fft->plan)
        fftwf_destroy_plan(fft->plan);
    fftwf_free(fft->in);
    fftwf_free(fft->out);
    *fft = (rt_fft){0};
}
