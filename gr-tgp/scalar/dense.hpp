// Small dense matrices, real or complex.
#pragma once

#include "../types.hpp"

#include <vector>

namespace tgp {

template <typename T>
struct Matrix {
    Index rows, columns;
    std::vector<T> values;

    Matrix(Index row_count = 0, Index column_count = 0)
        : rows(row_count), columns(column_count), values(rows * columns)
    {
    }
    T& operator()(Index row, Index column) { return values[row * columns + column]; }
    T operator()(Index row, Index column) const { return values[row * columns + column]; }
};

// Gauss-Jordan elimination of the first `count` unknowns, which a positive definite matrix allows
// with no pivoting. It turns [A B; C D] into [A^-1, A^-1 B; -C A^-1, D - C A^-1 B].
template <typename T>
void sweep(Matrix<T>& matrix, Index count)
{
    for (Index k = 0; k < count; ++k) {
        const double inverse = 1 / std::real(matrix(k, k));
        matrix(k, k) = 1;
        for (Index column = 0; column < matrix.columns; ++column)
            matrix(k, column) *= inverse;
        for (Index row = 0; row < matrix.rows; ++row) {
            if (row == k)
                continue;
            const T factor = matrix(row, k);
            matrix(row, k) = 0;
            for (Index column = 0; column < matrix.columns; ++column)
                matrix(row, column) -= factor * matrix(k, column);
        }
    }
}

} // namespace tgp
