/* cmocka, the headers it needs before it, and a comparison of doubles that NaN cannot pass. */
#ifndef TESTS_UNIT_H
#define TESTS_UNIT_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define UNUSED __attribute__((unused))

#define assert_near(got, want, tolerance) \
    unit_assert_between(got, (want) - (tolerance), (want) + (tolerance), #got, __FILE__, __LINE__)
#define assert_between(got, low, high) unit_assert_between(got, low, high, #got, __FILE__, __LINE__)

void unit_assert_between(double got, double low, double high, const char *name, const char *file,
                         int line);

#endif
