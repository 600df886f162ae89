// Correlations of an echo with the signal that was sent.
#pragma once

#include "types.hpp"

namespace tgp {

// output[j][k] = sum over i in segment j of echo[i] conj(sent[offset + i - k]), for k < lags.
// A DFT over j makes it the cross-ambiguity. Samples that `sent` lacks are zero.
void correlate_segments(
    Samples sent, Samples echo, Index offset, Index lags, Index segment, Complex* output);

// One target's echo and how it changes. With t[i] = i - echo.size / 2:
//   v0[i] = exp(j 2 pi frequency t[i]) sum_k filter[k] sent[offset + i + k]
//   v1    = the same with `slope` for `filter`
//   v2[i] = t[i] v0[i]
struct Replica {
    Index offset;
    const float* filter;
    const float* slope;
    Index filter_length; // at most `longest_filter`
    double frequency;    // cycles per sample
};

// moments[a][b] = sum_i conj(va[i]) vb[i], with v3 the echo.
void echo_moments(Samples sent,
                  Samples echo,
                  const Replica& replica,
                  std::complex<double>* moments);

} // namespace tgp
