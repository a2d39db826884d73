#include "support/draws.h"

#include "support/scene.h"

static int misses;

void note_draw(double got, double low, double high, const char *name, int line)
{
    if (got >= low && got <= high)
        return;
    print_message("round %d, line %d: %s is %.6g, outside [%.6g, %.6g]\n", test_round, line, name,
                  got, low, high);
    misses++;
}

static bool holds_in(int round, void **state)
{
    misses = 0;
    test_round = round;
    ((const rounds *)*state)->test(state);
    test_round = 0;
    return misses == 0;
}

void run_rounds(void **state)
{
    if (holds_in(0, state))
        return;
    int held = holds_in(1, state);
    held += holds_in(2, state);
    assert_true(held == 2 || (held == 1 && holds_in(3, state)));
}
