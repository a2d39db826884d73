#include "support/uniform.h"

#include "sim/random.h"

void fill_with_noise(float *values, int count, float mean)
{
    static rt_random random = {1};
    for (int n = 0; n < count; n++)
        values[n] = mean + (float)(2 * rt_random_uniform(&random) - 1);
}
