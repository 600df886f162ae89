// A doubly dispersive channel on samples.
#pragma once

#include "types.hpp"

namespace tgp {

constexpr Index longest_filter = 64;

// Each tap is a delay, applied by a real filter, and a gain that is a sum of rotating rays:
//   out[i] = sum_p (sum_r gains[p][r] exp(j 2 pi frequencies[p][r] i))
//                  (sum_k filters[p][k] in[i - lags[p] + k])
struct Taps {
    const std::int64_t* lags;
    const float* filters;      // [count][filter_length]
    const Complex* gains;      // [count][rays]
    const double* frequencies; // [count][rays], in cycles per sample
    Index count;
    Index filter_length; // at most `longest_filter`
    Index rays;
};

// Output samples [begin, begin + count). input.data[0] is sample `origin`, and samples that it
// lacks are zero. The result is the same to the bit however a stream is cut into calls.
void propagate(
    const Taps& taps, Samples input, Index origin, Index begin, Complex* output, Index count);

} // namespace tgp
