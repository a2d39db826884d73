#include "support/ldpc.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    SUBBLOCK = 81,
    COLUMNS = LDPC_BITS / SUBBLOCK,
    MOST_ROWS = 12,
    ITERATIONS = 10, /* about what a chip has time for */
};

/* IEEE Std 802.11-2020, Table F-3: each subblock's cyclic shift, or a dash for all zeros. */
static const char *const PROTOTYPES[] = {
    /* Rate 1/2. */
    "57  -  -  - 50  - 11  - 50  - 79  -  1  0  -  -  -  -  -  -  -  -  -  -",
    " 3  - 28  -  0  -  -  - 55  7  -  -  -  0  0  -  -  -  -  -  -  -  -  -",
    "30  -  -  - 24 37  -  - 56 14  -  -  -  -  0  0  -  -  -  -  -  -  -  -",
    "62 53  -  - 53  -  -  3 35  -  -  -  -  -  -  0  0  -  -  -  -  -  -  -",
    "40  -  - 20 66  -  - 22 28  -  -  -  -  -  -  -  0  0  -  -  -  -  -  -",
    " 0  -  -  -  8  - 42  - 50  -  -  8  -  -  -  -  -  0  0  -  -  -  -  -",
    "69 79 79  -  -  - 56  - 52  -  -  -  0  -  -  -  -  -  0  0  -  -  -  -",
    "65  -  -  - 38 57  -  - 72  - 27  -  -  -  -  -  -  -  -  0  0  -  -  -",
    "64  -  -  - 14 52  -  - 30  -  - 32  -  -  -  -  -  -  -  -  0  0  -  -",
    " - 45  - 70  0  -  -  - 77  9  -  -  -  -  -  -  -  -  -  -  -  0  0  -",
    " 2 56  - 57 35  -  -  -  -  - 12  -  -  -  -  -  -  -  -  -  -  -  0  0",
    "24  - 61  - 60  -  - 27 51  -  - 16  1  -  -  -  -  -  -  -  -  -  -  0",
    /* Rate 2/3. */
    "61 75  4 63 56  -  -  -  -  -  -  8  -  2 17 25  1  0  -  -  -  -  -  -",
    "56 74 77 20  -  -  - 64 24  4 67  -  7  -  -  -  -  0  0  -  -  -  -  -",
    "28 21 68 10  7 14 65  -  -  - 23  -  -  - 75  -  -  -  0  0  -  -  -  -",
    "48 38 43 78 76  -  -  -  -  5 36  - 15 72  -  -  -  -  -  0  0  -  -  -",
    "40  2 53 25  - 52 62  - 20  -  - 44  -  -  -  -  0  -  -  -  0  0  -  -",
    "69 23 64 10 22  - 21  -  -  -  -  - 68 23 29  -  -  -  -  -  -  0  0  -",
    "12  0 68 20 55 61  - 40  -  -  - 52  -  -  - 44  -  -  -  -  -  -  0  0",
    "58  8 34 64 78  -  - 11 78 24  -  -  -  -  - 58  1  -  -  -  -  -  -  0",
    /* Rate 3/4. */
    "48 29 28 39  9 61  -  -  - 63 45 80  -  -  - 37 32 22  1  0  -  -  -  -",
    " 4 49 42 48 11 30  -  -  - 49 17 41 37 15  - 54  -  -  -  0  0  -  -  -",
    "35 76 78 51 37 35 21  - 17 64  -  -  - 59  7  -  - 32  -  -  0  0  -  -",
    " 9 65 44  9 54 56 73 34 42  -  -  - 35  -  -  - 46 39  0  -  -  0  0  -",
    " 3 62  7 80 68 26  - 80 55  - 36  - 26  -  9  - 72  -  -  -  -  -  0  0",
    "26 75 33 21 69 59  3 38  -  -  - 35  - 62 36 26  -  -  1  -  -  -  -  0",
    /* Rate 5/6. */
    "13 48 80 66  4 74  7 30 76 52 37 60  - 49 73 31 74 73 23  -  1  0  -  -",
    "69 63 74 56 64 77 57 65  6 16 51  - 64  - 68  9 48 62 54 27  -  0  0  -",
    "51 15  0 80 24 25 42 54 44 71 71  9 67 35  - 58  - 29  - 53  0  -  0  0",
    "16 29 36 41 44 56 59 37 50 24  - 65  4 65 52  -  4  - 73 52  1  -  -  0",
};

typedef struct {
    int count, column[COLUMNS], shift[COLUMNS];
} layer;

static layer layer_of(const char *prototype)
{
    layer made = {0};
    for (int column = 0; column < COLUMNS; column++)
        if (prototype[3 * column + 1] != '-') {
            made.column[made.count] = column;
            made.shift[made.count++] = (int)strtol(prototype + 3 * column, NULL, 10);
        }
    return made;
}

/* The sum-product rule for two log-likelihood ratios, with log(1 + exp(-x)) as a parabola. */
static float box_plus(float a, float b)
{
    float x = fabsf(a), y = fabsf(b);
    float near = 3.6F - fabsf(x - y), far = 3.6F - x - y;
    near = near > 0 ? near : 0;
    far = far > 0 ? far : 0;
    float size = (x < y ? x : y) - 0.05F * (near * near - far * far);
    return a * b < 0 ? -size : size;
}

static void update(const layer *checks, float *beliefs, float (*messages)[SUBBLOCK])
{
    const float certain = 1e4F;
    float from[COLUMNS][SUBBLOCK], before[COLUMNS + 1][SUBBLOCK], after[SUBBLOCK];
    for (int z = 0; z < SUBBLOCK; z++)
        before[0][z] = after[z] = certain;
    for (int n = 0; n < checks->count; n++) {
        const float *own = beliefs + checks->column[n] * SUBBLOCK;
        memcpy(from[n], own + checks->shift[n], (SUBBLOCK - checks->shift[n]) * sizeof *own);
        memcpy(from[n] + SUBBLOCK - checks->shift[n], own, checks->shift[n] * sizeof *own);
        for (int z = 0; z < SUBBLOCK; z++) {
            from[n][z] -= messages[n][z];
            before[n + 1][z] = box_plus(before[n][z], from[n][z]);
        }
    }
    for (int n = checks->count - 1; n >= 0; n--) {
        for (int z = 0; z < SUBBLOCK; z++) {
            messages[n][z] = box_plus(before[n][z], after[z]);
            after[z] = box_plus(after[z], from[n][z]);
            from[n][z] += messages[n][z];
        }
        float *own = beliefs + checks->column[n] * SUBBLOCK;
        memcpy(own + checks->shift[n], from[n], (SUBBLOCK - checks->shift[n]) * sizeof *own);
        memcpy(own, from[n] + SUBBLOCK - checks->shift[n], checks->shift[n] * sizeof *own);
    }
}

bool ldpc_finds_zeros(int numerator, const float *ratios)
{
    int rows = COLUMNS / (numerator + 1), first = 0;
    for (int lower = 1; lower < numerator && lower < 4; lower++)
        first += COLUMNS / (lower + 1);
    layer layers[MOST_ROWS];
    for (int row = 0; row < rows; row++)
        layers[row] = layer_of(PROTOTYPES[first + row]);
    float beliefs[LDPC_BITS], messages[MOST_ROWS][COLUMNS][SUBBLOCK] = {0};
    memcpy(beliefs, ratios, sizeof beliefs);
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        for (int row = 0; row < rows; row++)
            update(&layers[row], beliefs, messages[row]);
        int wrong = 0;
        for (int n = 0; n < (COLUMNS - rows) * SUBBLOCK; n++)
            wrong += !(beliefs[n] > 0);
        if (wrong == 0)
            return true;
    }
    return false;
}
