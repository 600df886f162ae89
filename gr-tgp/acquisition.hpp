// A receiver's front end: the search for a preamble, and removing DC and offset.
#pragma once

#include "types.hpp"

namespace tgp {

constexpr Index longest_preamble = 64;

// With u[i] = input[p + 2 i] minus its mean over i < length, scores[p] is the largest of
// |sum_i signs[i] u[i] exp(-j 2 pi f i)|^2 / (length sum_i |u[i]|^2) over
// f = b / (2 length), |b| <= bins. It is 0 where u is only rounding error, or is not finite.
// `length` is even, and there are input.size - 2 (length - 1) scores.
void score_preamble(Samples input, const float* signs, Index length, Index bins, float* scores);

constexpr Index dc_block = 32;
constexpr float largest_sample = 1e12f; // so that no later sum of squares overflows

// output[i] = (input[start + i] - dc) exp(-j 2 pi frequency i), and 0 where there is no sample,
// or it is NaN or beyond `largest_sample`. dc is the mean of those samples' whole blocks, each
// weighted by 1 / its variance, so that it comes from where the signal is quiet.
void centre(Samples input, Index start, double frequency, Complex* output, Index count);

} // namespace tgp
