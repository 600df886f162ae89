// Maximum-likelihood decoding of the convolutional code with K = 7 and polynomials 109 and 79.
#pragma once

#include "types.hpp"

namespace tgp {

// soft[step][2] is above 0 for a coded 1 and 0 for an erasure, at any scale. The encoder starts
// and ends in state 0. Writes one bit per step.
void viterbi(const float* soft, Index steps, std::uint8_t* bits);

} // namespace tgp
