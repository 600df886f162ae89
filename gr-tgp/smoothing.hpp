// The Whittaker-Henderson smoother (a discrete smoothing spline), which chooses its own stiffness.
#pragma once

#include "types.hpp"

namespace tgp {

constexpr Index most_differences = 3;

// For a penalty p, the fit a minimises Q = sum_i weights[i] |values[i] - a[i]|^2 + p |D a|^2, where
// D takes `order` differences. With A = diag(weights) + p D'D, the `output` is the fit of least
// (count - order) log(Q / p) + log det A, which is generalised maximum likelihood (Wahba, 1985).
// Weights and penalties are positive, and count > order.
void smooth(const std::complex<double>* values,
            const double* weights,
            Index count,
            Index order,
            const double* penalties,
            Index penalty_count,
            std::complex<double>* output);

} // namespace tgp
