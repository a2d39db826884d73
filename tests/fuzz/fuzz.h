/* What the libFuzzer targets share. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Beyond not crashing: a promise that must hold for every input. */
#define REQUIRE(condition) fuzz_require(condition, #condition)

static inline void fuzz_require(int holds, const char *condition)
{
    if (holds)
        return;
    fprintf(stderr, "broken promise: %s\n", condition);
    abort();
}

#endif
