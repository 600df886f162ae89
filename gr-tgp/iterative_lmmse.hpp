// LMMSE equalisation of a symbol sequence by preconditioned conjugate gradients.
//
// A radio channel changes little within its delay spread, so it is close to one complex gain per
// cell of a short-time Fourier grid. That view gives the preconditioner, the output SINR and the
// capacity. A block of the grid is two strides long, and one is centred on every stride.
#pragma once

#include "varying_filter.hpp"

namespace tgp {

class IterativeLmmse
{
public:
    // An object may be prepared many times, and keeps its memory.
    void prepare(const VaryingChannel& channel, Index count, float noise, float tolerance);

    // As solve_lmmse, for symbols with `means`. Branch b is observed[b branch_step + m].
    // At most `wanted_share` of any symbol's variance is of interest. The rest will count as noise,
    // beside which the solver's own error matters less.
    Index solve(const Complex* observed,
                Index branch_step,
                const Complex* means,
                const float* variances,
                float wanted_share,
                Complex* statistics,
                float* gains);

    // Block b is centred on input b stride.
    Index blocks() const { return filter_.segments() * float_lanes; }
    // Bits per Gaussian symbol in each block, from the SNR that a channel of gain 1 would give.
    void capacities(const float* snrs, float* bits) const;

private:
    void set_variances(const float* variances);
    // Sets `product_`, and returns its inner product with `remainder_`.
    float precondition();
    void write_gains(const float* variances, float* gains) const;

    VaryingFilter filter_;
    float noise_ = 1, tolerance_ = 0;
    const LaneFft* fft_ = nullptr;
    std::vector<float> window_, precisions_;
    Aligned<Floats> powers_, inverses_; // [segment][bin]
    Aligned<Floats> scales_;            // the roots of the variances, striped
    Aligned<Floats> tapers_;            // on both sides of the preconditioner, striped
    float mean_error_ = 1;              // of the LMMSE estimate, as a share of the variance
    std::vector<Striped> outputs_;
    std::vector<Complex> spare_;
    Striped solution_, remainder_, direction_, scaled_, product_, block_;
};

} // namespace tgp
