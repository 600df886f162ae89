// Square QAM with the bit order of 3GPP TS 38.211, 5.1: a symbol's even bits label its level in I
// and its odd bits that in Q, most significant first. With one bit, I and Q take the same level.
//
// A point x has the weight exp(-|estimate - x|^2 / variance) times the prior probability of its
// bits. LLRs are log P(0) / P(1). A NaN prior, an estimate that is not finite, and a variance that
// is NaN or negative all count as no knowledge.
#pragma once

#include "types.hpp"

namespace tgp {

// Soft bits are limited to this, and so are the priors that they are computed with. Twice this
// is about the range of exp() in a float.
constexpr float max_soft_bit = 40;

struct QamLevels {
    const float* levels; // by label
    Index bits_per_symbol;
};

struct QamEvidence {
    Index symbols;
    const Complex* estimates; // [symbol], or null
    const float* variances;   // [symbol * variance_step]
    Index variance_step;      // 0 or 1
    const float* priors;      // [symbol][bit], or null
};

void qam_map(const QamLevels& qam, const std::uint8_t* bits, Index symbols, Complex* points);

// llrs[symbol][bit]: the log of the ratio of the summed weights, less the bit's own prior.
void qam_demap(const QamLevels& qam, const QamEvidence& evidence, float* llrs);

// The mean and the variance of each symbol under the weights.
void qam_moments(const QamLevels& qam,
                 const QamEvidence& evidence,
                 Complex* means,
                 float* variances);

} // namespace tgp
