/* Each kernel of our own that VOLK, liquid-dsp or GSL could replace, written with that library.
 * They have the signatures of the kernels, so that the tests can compare results, and the benchmark
 * can link one in its kernel's place. */
#ifndef TESTS_TWINS_H
#define TESTS_TWINS_H

#include "base/row_sums.h"
#include "frontend/block_sums.h"
#include "frontend/channeliser.h"
#include "frontend/mixer.h"
#include "frontend/resampler.h"
#include "frontend/stream.h"
#include "phy/mode.h"
#include "phy/viterbi.h"

__typeof__(rt_unpack) twin_unpack; /* for ci16 */
__typeof__(rt_mix) twin_mix;
__typeof__(rt_resample) twin_resample;
__typeof__(rt_channelise) twin_channelise;
__typeof__(rt_sum_int16) twin_sum_int16;
__typeof__(rt_stream_append) twin_stream_append;
__typeof__(rt_mode_demap) twin_mode_demap;
__typeof__(rt_viterbi) twin_viterbi;
__typeof__(rt_sum_rows) twin_sum_rows;

#endif
