// The Cholesky factor of a filter's normal equations, in a time that goes as the square of its
// length: the generalised Schur algorithm.
#pragma once

#include "types.hpp"

#include <vector>

namespace tgp {

// A positive definite matrix R, in which one product enters and one leaves down each diagonal:
//   R[m + 1][n + 1] = R[m][n] + entering[m] conj(entering[n]) - leaving[m] conj(leaving[n])
class NearToeplitz
{
public:
    NearToeplitz() = default;
    // `entering` and `leaving` are one shorter than the column.
    NearToeplitz(const std::vector<Wide>& first_column, const Wide* entering, const Wide* leaving);

    // values = R^-1 values
    void solve(Wide* values) const;

private:
    Index size_ = 0;
    // The factor under its diagonal, by columns that are padded with zeros to whole vectors.
    std::vector<double> re_, im_;
    std::vector<Index> origins_; // where each column's row 0 would be
    std::vector<double> inverse_diagonal_;
};

} // namespace tgp
