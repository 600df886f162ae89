// The correlation of a received signal with known symbols, block by block, by FFTs.
#pragma once

#include "types.hpp"

namespace tgp {

struct LagBlocks {
    Index blocks, block;
    Index branches, branch_step;
    Index length; // lags
    Index first;  // of the input
};

// sums[k][b][d] = sum_m output[b branch_step + m] conj(input[first + m + length - 1 - d]), over
// the m of block k. The input is zero outside its ends.
void correlate_lags(
    Samples input, const Complex* output, const LagBlocks& shape, Index threads, Complex* sums);

} // namespace tgp
