/* Vectors that hold ABREAST steps side by side, in eight lanes each. The kernels of float_sums.h
 * and integer_sums.h are written in these, so that AVX-512 does to two steps exactly what other
 * processors do to one. A source defines ABREAST, as 1 or 2, before it includes them. */
#ifndef ROOMTAIL_FRONTEND_ABREAST_H
#define ROOMTAIL_FRONTEND_ABREAST_H

#include <stddef.h>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "frontend/steps.h"

#ifndef ABREAST
#define ABREAST 1
#endif

typedef float floats __attribute__((vector_size(ABREAST * sizeof(rt_lanes))));
typedef int32_t integers __attribute__((vector_size(sizeof(floats))));
typedef uint32_t words __attribute__((vector_size(sizeof(floats))));

enum {
    STRIDE = ABREAST * RT_STREAM_STEP, /* in samples */
};

/* Shuffles each step's lanes alike: 0 to 7 are from `a`, and 8 to 15 from `b`. */
#if ABREAST == 1
#define PICK __builtin_shufflevector
#else
#define OF_STEP(step, lane) ((lane) % 8 + (lane) / 8 * 16 + (step)*8)
#define ALL_OF_STEP(step, s, t, u, v, w, x, y, z)                                             \
    OF_STEP(step, s), OF_STEP(step, t), OF_STEP(step, u), OF_STEP(step, v), OF_STEP(step, w), \
        OF_STEP(step, x), OF_STEP(step, y), OF_STEP(step, z)
#define PICK(a, b, ...) \
    __builtin_shufflevector(a, b, ALL_OF_STEP(0, __VA_ARGS__), ALL_OF_STEP(1, __VA_ARGS__))
#endif

/* Two blocks' lanes, then four blocks', then eight, are halved by adding what these pick. */
#define OF_TWO_FIRST(a, b) PICK(a, b, 0, 8, 1, 9, 4, 12, 5, 13)
#define OF_TWO_SECOND(a, b) PICK(a, b, 2, 10, 3, 11, 6, 14, 7, 15)
#define OF_FOUR_FIRST(a, b) PICK(a, b, 0, 1, 10, 11, 4, 5, 14, 15)
#define OF_FOUR_SECOND(a, b) PICK(a, b, 2, 3, 8, 9, 6, 7, 12, 13)
#define OF_EIGHT_FIRST(a, b) PICK(a, b, 0, 1, 2, 3, 12, 13, 14, 15)
#define OF_EIGHT_SECOND(a, b) PICK(a, b, 4, 5, 6, 7, 8, 9, 10, 11)

/* Eight floats or pairs, from the same place in each step. These are no functions, since clang
 * passes no vectors between those of two instruction sets. */
typedef float any_eight __attribute__((vector_size(sizeof(rt_lanes)), aligned(2), may_alias));
typedef float any_floats __attribute__((vector_size(sizeof(floats)), aligned(4), may_alias));
#define EIGHT_OF(from, step) (((const any_eight *)(from))[(step)*RT_STREAM_STEP / RT_LANES])
#if ABREAST == 1
#define LOAD_ABREAST(from) EIGHT_OF(from, 0)
#else
#define LOAD_ABREAST(from) \
    _mm512_insertf32x8(_mm512_castps256_ps512(EIGHT_OF(from, 0)), EIGHT_OF(from, 1), 1)
#endif
#define STORE_ABREAST(to, values) (*(any_floats *)(to) = (values))

#endif
