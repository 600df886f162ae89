// A filter whose taps change linearly between knots, with several outputs (branches).
#pragma once

#include "types.hpp"

namespace tgp {

// With m = k stride + i and 0 <= i < stride, the taps at output m are
// h[m] = values[k] + (values[k + 1] - values[k]) i / stride.
struct KnotTaps {
    const Complex* values; // [knot][branch][length], with enough knots to pass the last output
    Index branches;
    Index length;
    Index stride; // a multiple of `widest`
};

// output[b][m] = sum_d h[m][b][d] input[m + length - 1 - d], for m < count.
void filter_varying(const KnotTaps& taps, const Complex* input, Complex* output, Index count);

// The adjoint: `output` [branch][count] is read, and `input` [count + length - 1] is written.
void filter_varying_adjoint(const KnotTaps& taps, Complex* input, const Complex* output, Index count);

// sums[d] = sum_m output[m] conj(input[m + length - 1 - d]), for m < count and d < length.
void correlate_lags(
    const Complex* input, const Complex* output, Index count, Index length, Complex* sums);

} // namespace tgp
