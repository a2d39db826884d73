#include "theory/numerology.h"

#define BELOW 1, 1, -1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1, 1, 1, -1, -1, 1, 1, -1, 1, -1, 1, 1, 1, 1
#define ABOVE \
    1, -1, -1, 1, 1, -1, 1, -1, 1, -1, -1, -1, -1, -1, 1, 1, -1, -1, 1, -1, 1, -1, 1, 1, 1, 1

_Alignas(64) const float rt_legacy_training[RT_FFT] = {[RT_CENTRE - 26] = BELOW, 0, ABOVE};
_Alignas(64) const
    float rt_ht_training[RT_FFT] = {[RT_CENTRE - 28] = 1, 1, BELOW, 0, ABOVE, -1, -1};
