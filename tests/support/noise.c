#include "support/noise.h"

#include <stdint.h>

void fill_with_noise(float *values, int count, float mean)
{
    static uint64_t state = 1; /* Knuth's MMIX generator */
    for (int n = 0; n < count; n++) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        values[n] = mean + ((float)(state >> 41) + 0.5F) * 0x1p-22F - 1;
    }
}
