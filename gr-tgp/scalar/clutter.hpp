// What the joint fit needs from a clutter filter, and the least-squares one.
#pragma once

#include "../ambiguity.hpp"
#include "static_filter.hpp"

#include <array>

namespace tgp {

// This one passes everything.
class Clutter
{
public:
    virtual ~Clutter() = default;

    // The gain in power for a target that is far from zero Doppler.
    double passband_gain = 1;
    // Takes the clutter out of the samples, and returns the energy that is left.
    virtual double remove_from(Complex* samples, Index size) const;
    // The removed part of p(t) = exp(j 2 pi frequency t), and of t p(t), where t is in samples
    // from the middle of the echo.
    virtual std::array<Wide, 2> static_parts(Position) const { return {}; }
};

// The extensive cancellation algorithm (ECA): projects out every delay of the sent signal.
class LeastSquaresClutter : public Clutter
{
public:
    // `frame` is what was sent while the echo was received. The filter reaches to `last_lag`.
    LeastSquaresClutter(const StaticFilter& filter, Samples frame, Index segment, Index last_lag);

    Index size() const { return filter_.size(); }
    double remove_from(Complex* samples, Index size) const override;
    std::array<Wide, 2> static_parts(Position position) const override;
    // [row][lag]: the gain in power for a target in that cell.
    void gain_on_map(const Grid& grid, float* gains) const;

private:
    const StaticFilter& filter_;
    Index segment_, last_lag_;
    // The sent signal's power over time decides how much of a slow target looks static.
    std::vector<double> weights_; // [segment], with a sum of 1
};

// [block]: the energy in each, of `count` samples; those that `samples` lacks are zero.
std::vector<double> block_energies(Samples samples, Index count, Index block);

} // namespace tgp
