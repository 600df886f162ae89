// Correlations of an echo with the signal that was sent.
#pragma once

#include "types.hpp"

namespace tgp {

// output[j][k] = sum over i in segment j of echo[i] conj(sent[offset + i - k]), for k < lags.
// A DFT over j makes it the cross-ambiguity. Samples that `sent` lacks are zero.
void correlate_segments(
    Samples sent, Samples echo, Index offset, Index lags, Index segment, Complex* output);

// `sent` begins `history` samples before `echo`, and may end after it.
struct Signals {
    Samples sent, echo;
    Index history;
};

// Where a target is: its delay in samples, and its Doppler in cycles per sample.
struct Position {
    double delay, frequency;
};

// A map's cells are [row][lag]. Its Dopplers are 2 half + 1 bins of a DFT of `size` segments.
struct Grid {
    Index lags, segment, size, half;

    Index rows() const { return 2 * half + 1; }
    Index cells() const { return rows() * lags; }
    double step() const { return 1.0 / double(segment * size); }
    double frequency(Index row) const { return double(row - half) * step(); }
};

// power[row][k] = |sum_j exp(-j 2 pi j (row - half) / size) correlation[j][k]|^2
void ambiguity_power(const Signals& signals, const Grid& grid, float* power);

// What turns that power into the energy of a target. With E[k] the energy of the sent signal, k
// samples late, within the echo, which must be 1 for k = 0: weights[row][k] = 1 / (gains[row][k]
// E[k]), or 0 unless both are above `least`. Returns how many are not 0.
Index fill_weights(const Signals& signals,
                   Index rows,
                   Index lags,
                   const float* gains,
                   float least,
                   float* weights);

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
