// The sums behind the radar's fit of amplifiers and IQ imbalance.
#pragma once

#include "types.hpp"

#include <vector>

namespace tgp {

// terms[k - 1][i] = x[i] T_k(2 |x[i]| / max |x| - 1), for k from 1 to `count`: a memoryless
// polynomial, in Chebyshev's well-conditioned form.
void curve_terms(Samples x, Index count, Complex* terms);

// What the moments leave out, and what they stress.
struct Weighting {
    Samples own;           // each row loses its part along this, in each block
    Index block;           // a multiple of `widest`
    const float* spectrum; // the weight of each bin
    Index bins;            // a multiple of `widest`, and at least one block
};

// moments[a][b] = sum over pieces and bins of spectrum conj(A) B / bins. A piece is as many whole
// blocks as `bins` holds, and A is the DFT of row a's. The rows are as long as `own`.
void weighted_moments(const std::vector<const Complex*>& rows,
                      const Weighting& weighting,
                      Wide* moments);

} // namespace tgp
