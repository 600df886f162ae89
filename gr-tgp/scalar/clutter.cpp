#include "clutter.hpp"

#include "../vectors.hpp"
#include "fft.hpp"

#include <cmath>
#include <numeric>

namespace tgp {
namespace {

// The length in samples of a flat envelope that is as concentrated as the frame's.
double effective_length(Samples frame, Index size)
{
    const Index block = std::max<Index>(size / 32, 1); // sums over blocks average the data out
    double total = 0, squares = 0;
    for (const double each : block_energies(frame, size, block)) {
        total += each;
        squares += each * each;
    }
    return double(block) * total * total / squares;
}

} // namespace

std::vector<double> block_energies(Samples samples, Index count, Index block)
{
    std::vector<double> energies((count + block - 1) / block);
    const Index end = std::min(count, samples.size);
    for (Index begin = 0; begin < end; begin += block)
        energies[begin / block] = energy({samples.data + begin, std::min(block, end - begin)});
    return energies;
}

double Clutter::remove_from(Complex* samples, Index size) const { return energy({samples, size}); }

LeastSquaresClutter::LeastSquaresClutter(const StaticFilter& filter,
                                         Samples frame,
                                         Index segment,
                                         Index last_lag)
    : filter_(filter), segment_(segment), last_lag_(last_lag),
      weights_(block_energies(frame, filter.size(), segment))
{
    const double total = std::accumulate(weights_.begin(), weights_.end(), 0.0);
    for (double& weight : weights_)
        weight /= total;
    // Each tap takes one of a target's dimensions.
    passband_gain = 1 - std::min(double(filter.length()) / effective_length(frame, size()), 0.9);
}

double LeastSquaresClutter::remove_from(Complex* samples, Index) const
{
    return filter_.remove_from(samples);
}

std::array<Wide, 2> LeastSquaresClutter::static_parts(Position position) const
{
    std::array<Wide, 2> means;
    if (position.delay > double(last_lag_))
        return means;
    const double turn = two_pi * position.frequency * double(segment_);
    double time = double(segment_ - 1) / 2 - double(size() / 2) + position.delay;
    const double in_segment = turn ? std::sin(turn / 2) / (turn / 2) : 1;
    Wide phasor = in_segment * std::polar(1.0, two_pi * position.frequency * time);
    const Wide step = std::polar(1.0, turn);
    for (const double weight : weights_) {
        means[0] += weight * phasor;
        means[1] += weight * time * phasor;
        phasor *= step;
        time += double(segment_);
    }
    return means;
}

void LeastSquaresClutter::gain_on_map(const Grid& grid, float* gains) const
{
    std::vector<Wide> weights(weights_.begin(), weights_.end()), bins(grid.size);
    weights.resize(grid.size);
    fft(Direction::forward, grid.size, weights.data(), bins.data());
    const Index covered = std::clamp<Index>(last_lag_ + 1, 0, grid.lags);
    for (Index row = 0; row < grid.rows(); ++row, gains += grid.lags) {
        const double lost = std::norm(bins[wrap(row - grid.half, grid.size)]);
        std::fill(gains, gains + covered, float(passband_gain * (1 - lost)));
        std::fill(gains + covered, gains + grid.lags, float(passband_gain));
    }
}

} // namespace tgp
