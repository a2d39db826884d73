/* Random test data that is the same on every run and machine. */
#ifndef TESTS_NOISE_H
#define TESTS_NOISE_H

/* Uniform over mean - 1 to mean + 1. */
void fill_with_noise(float *values, int count, float mean);

#endif
