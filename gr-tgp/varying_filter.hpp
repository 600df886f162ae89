// Applies a VaryingChannel by FFTs (overlap-save), so that the cost per symbol hardly depends on
// the channel's length.
#pragma once

#include "lane_fft.hpp"
#include "varying_channel.hpp"

namespace tgp {

// A sequence is cut into one stripe per lane, each of whole strides. Item i is at position
// i + stride, and position p is element p % stripe of lane p / stripe. After a stripe is room for
// the start of the next, its halo.
using Striped = Aligned<Lanes>;

class VaryingFilter
{
public:
    // For `count` outputs per branch. An object may be prepared many times, and keeps its memory.
    // If `is_stepwise`, each stride has the taps of its middle, which halves the work.
    void prepare(const VaryingChannel& channel, Index count, bool is_stepwise = false);

    const VaryingChannel& channel() const { return channel_; }
    Index inputs() const { return count_ + channel_.length - 1; }
    Index segments() const { return segments_; } // strides per stripe
    Index stripe() const { return segments_ * channel_.stride; }

    void clear(Striped& sequence) const;
    void write(const Complex* from, Index count, Striped& to) const;
    void read(const Striped& from, Index count, Complex* to) const;
    void fill_halo(Striped& sequence, Index size) const;
    // Adds each halo to the stripe that it belongs to.
    void fold_halo(Striped& sequence, Index size) const;

    // The spectrum of one branch's taps at a knot, times `scale`. Lane l takes the knot
    // `knot` + l segments(), which need not be whole.
    void spectrum(double knot, Index branch, float scale, const LaneFft& fft, Lanes* to) const;

    // observed[branch] -= H x. This fills the halo of x.
    void subtract(Striped& x, Striped* observed);
    // outputs[branch] = H x. This fills the halo of x. Returns the outputs' energy.
    float apply(Striped& x, Striped* outputs);
    // to = H^H outputs, which must be zero where there is no output.
    void apply_adjoint(const Striped* outputs, Striped& to);

private:
    Index striped_size() const { return stripe() + std::max(channel_.length, channel_.stride); }
    void begin_segment(const Striped& x, Index segment);
    template <typename Visit>
    void each_output(Index segment, Index branch, Visit visit);
    const Lanes* taps_at(Index knot, Index branch) const
    {
        return &spectra_[(knot * channel_.branches + branch) * fft_->size];
    }

    VaryingChannel channel_{};
    Index count_ = 0, segments_ = 0;
    bool is_stepwise_ = false;
    const LaneFft* fft_ = nullptr;
    // `early_` and `late_` pass through the taps of the knots before and after a segment.
    Aligned<Lanes> spectra_, input_, early_, late_, total_;
    mutable Aligned<Floats> weights_;
};

// The mean energy of the error that stepwise taps would have, summed over branches and lags.
float stepwise_error(const VaryingChannel& channel);

} // namespace tgp
