#include "base/solve.h"

#include <math.h>

bool rt_cholesky(double *matrix, int size)
{
    for (int row = 0; row < size; row++) {
        for (int column = 0; column <= row; column++) {
            double rest = matrix[row * size + column];
            for (int k = 0; k < column; k++)
                rest -= matrix[row * size + k] * matrix[column * size + k];
            if (column == row && !(rest > 0))
                return false;
            matrix[row * size + column] =
                column == row ? sqrt(rest) : rest / matrix[column * size + column];
        }
    }
    return true;
}

void rt_cholesky_solve(const double *factor, int size, double *values)
{
    for (int row = 0; row < size; row++) {
        for (int k = 0; k < row; k++)
            values[row] -= factor[row * size + k] * values[k];
        values[row] /= factor[row * size + row];
    }
    for (int row = size - 1; row >= 0; row--) {
        for (int k = row + 1; k < size; k++)
            values[row] -= factor[k * size + row] * values[k];
        values[row] /= factor[row * size + row];
    }
}
