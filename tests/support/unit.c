#include "support/unit.h"

void unit_assert_between(double got, double low, double high, const char *name, const char *file,
                         int line)
{
    if (got >= low && got <= high)
        return;
    print_error("%s is %.6g, outside [%.6g, %.6g]\n", name, got, low, high);
    _fail(file, line);
}
