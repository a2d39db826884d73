#include "base/fft.h"

#include <pthread.h>
#include <string.h>

#include "base/fail.h"

static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

#ifdef ROOMTAIL_PRIVATE_FFTW /* see cmake/PrivateFftw.cmake */
static int use_threads(int count)
{
    return count;
}
#else
/* Wisdom fits only a planner that was set up alike, and GNU Radio starts its own with threads. */
static void share_planner(void)
{
    fftwf_init_threads();
    fftwf_make_planner_thread_safe();
}

/* Returns the count before. */
static int use_threads(int count)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, share_planner);
    int before = fftwf_planner_nthreads();
    fftwf_plan_with_nthreads(count);
    return before;
}
#endif

static fftwf_plan plan(const rt_fft *fft, int size)
{
    pthread_mutex_lock(&planner);
    int hosts = use_threads(1);
    /* Measured plans differ between runs, and so would the last bits of every result. */
    fftwf_plan made = fftwf_plan_dft_1d(size, fft->in, fft->out, fft->sign, FFTW_ESTIMATE);
    use_threads(hosts);
    pthread_mutex_unlock(&planner);
    return made;
}

bool rt_fft_init(rt_fft *fft, int size, int sign, roomtail_error *error)
{
    *fft =
        (rt_fft){.in = fftwf_alloc_complex(size), .out = fftwf_alloc_complex(size), .sign = sign};
    if (fft->in && fft->out)
        fft->plan = plan(fft, size);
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
    pthread_mutex_lock(&planner);
    if (fft->plan)
        fftwf_destroy_plan(fft->plan);
    pthread_mutex_unlock(&planner);
    fftwf_free(fft->in);
    fftwf_free(fft->out);
    *fft = (rt_fft){0};
}
