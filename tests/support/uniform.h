/* Random test data that is the same on every run and machine. */
#ifndef TESTS_UNIFORM_H
#define TESTS_UNIFORM_H

/* Uniform over mean - 1 to mean + 1. */
void fill_with_noise(float *values, int count, float mean);

#endif
