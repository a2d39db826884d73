/* Tests of random scenes, whose figures are right only nearly always: a 95% interval misses one
 * draw in twenty. Such a test states what it expects with usually(). If a round of it misses, it
 * must hold in two of three more rounds, each with new draws. So a test that misses one round in
 * ten fails for one seed in 350, and one that always misses fails for every seed. */
#ifndef TESTS_DRAWS_H
#define TESTS_DRAWS_H

#include "support/unit.h"

#define usually_between(got, low, high) note_draw(got, low, high, #got, __LINE__)
#define usually_near(got, want, tolerance) \
    usually_between(got, (want) - (tolerance), (want) + (tolerance))
#define usually_equal(got, want) usually_between(got, want, want)
#define usually(condition) note_draw(!!(condition), 1, 1, #condition, __LINE__)

/* In place of cmocka_unit_test. */
#define test_of_draws(test) ((struct CMUnitTest){#test, run_rounds, NULL, NULL, &(rounds){test}})

typedef struct {
    CMUnitTestFunction test;
} rounds;

void note_draw(double got, double low, double high, const char *name, int line);
void run_rounds(void **state);

#endif
