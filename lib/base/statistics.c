#include "base/statistics.h"

double rt_select(double *values, int count, int rank)
{
    int low = 0, high = count - 1;
    while (low < high) {
        double pivot = values[rank];
        int up = low, down = high;
        while (up <= down) {
            while (values[up] < pivot)
                up++;
            while (pivot < values[down])
                down--;
            if (up <= down) {
                double swapped = values[up];
                values[up++] = values[down];
                values[down--] = swapped;
            }
        }
        if (down < rank)
            low = up;
        if (rank < up)
            high = down;
    }
    return values[rank];
}
