#include "phase_noise.hpp"

#include "../vectors.hpp"
#include "fft.hpp"
#include "random_walk.hpp"

#include <cmath>
#include <limits>

namespace tgp {
namespace {

using Values = RandomWalk::Values;

// A block's phase is used from this SNR up. Lower, and its error would not be Gaussian.
constexpr double min_block_snr = 10;
constexpr std::size_t min_blocks = 8;
// The log-likelihood ratio at which a random walk is taken to be present. Lower would cancel
// weaker phase noise, and would more often turn a clean echo by its noise.
constexpr double min_phase_evidence = 2, min_amplitude_evidence = 6;
// A target beside the leakage varies its amplitude as much as its phase, and phase noise does not.
// The phase must vary this many times more.
constexpr double phase_over_amplitude = 8;
// A linear phase is taken for phase noise up to this many standard deviations of the walk's own
// slope. Beyond that it is the Doppler of a slow target, and stays in the echo.
constexpr double max_slope = 5;

// The echo's gain over its model in each block, and the model's energy there.
struct BlockGains {
    std::vector<Wide> gains;
    Values amplitudes, energies;

    BlockGains(Samples echo, const Complex* linear, Index block)
    {
        const Scratch<Complex> products(echo.size);
        const Scratch<float> squares(echo.size);
        for (Index i = 0; i < echo.size; ++i)
            products.data()[i] = echo.data[i] - linear[i];
        multiply_conj(products.data(), linear, echo.size, products.data());
        square({linear, echo.size}, squares.data());
        for (Index begin = 0; begin < echo.size; begin += block) {
            Complex product;
            float energy = 0;
            for (Index i = begin; i < std::min(begin + block, echo.size); ++i) {
                product += products.data()[i];
                energy += squares.data()[i];
            }
            gains.push_back(1.0 + Wide(product) / (energy + 1e-30));
            amplitudes.push_back(std::sqrt(std::norm(gains.back())));
            energies.push_back(energy);
        }
    }
};

// Of a value of weight 1, from the median difference between neighbours in strong blocks.
double noise_variance(const Values& values, const Values& weights)
{
    Values pair_weights, squares;
    double total = 0;
    for (std::size_t i = 1; i < weights.size(); ++i)
        total += pair_weights.emplace_back(weights[i] * weights[i - 1] /
                                           (weights[i] + weights[i - 1] + 1e-30));
    for (std::size_t i = 1; i < weights.size(); ++i)
        if (const double square = pair_weights[i - 1] * std::pow(values[i] - values[i - 1], 2);
            pair_weights[i - 1] * double(weights.size()) > total && std::isfinite(square))
            squares.push_back(square);
    if (squares.empty())
        return std::numeric_limits<double>::infinity();
    const auto median = squares.begin() + squares.size() / 2;
    std::nth_element(squares.begin(), median, squares.end());
    // The median of a chi-squared variable with one degree of freedom is 0.455.
    return std::max(*median / 0.455, 1e-12);
}

// Phases are taken around the strongest Doppler. Unwrapping would slip in gaps and in noise.
Values phases_of(const BlockGains& blocks, const std::vector<Index>& used)
{
    const Index count = blocks.gains.size(), size = fast_fft_size(6 * count);
    std::vector<Complex> weighted(size);
    const Scratch<Complex> bins(size);
    const Scratch<float> powers(size);
    for (Index b = 0; b < count; ++b)
        weighted[b] = Complex(blocks.gains[b] * blocks.energies[b]);
    fft(Direction::forward, size, weighted.data(), bins.data());
    square({bins.data(), size}, powers.data());
    const Index peak = highest(powers.data(), size);
    const double turn = two_pi * double(2 * peak < size ? peak : peak - size) / double(size);
    const double start = std::arg(bins.data()[peak]);

    Values phases;
    for (const Index b : used) {
        const double trend = start + turn * double(b), phase = std::arg(Complex(blocks.gains[b]));
        phases.push_back(phase + two_pi * std::rint((trend - phase) / two_pi));
    }
    return phases;
}

// [sample]: straight lines between the values, and level beyond them.
Values interpolated(const Values& times, const Values& values, Index size)
{
    Values result(size);
    std::size_t next = 1;
    for (Index i = 0; i < size; ++i) {
        while (next + 1 < times.size() && times[next] < double(i))
            ++next;
        const double part = (double(i) - times[next - 1]) / (times[next] - times[next - 1]);
        result[i] =
            values[next - 1] + std::clamp(part, 0.0, 1.0) * (values[next] - values[next - 1]);
    }
    return result;
}

} // namespace

std::vector<double> phase_noise_of(Samples echo, const Complex* linear, Index block)
{
    const BlockGains blocks(echo, linear, block);
    const double noise = noise_variance(blocks.amplitudes, blocks.energies);
    std::vector<Index> used;
    Values times, weights, amplitudes;
    for (Index b = 0; b < Index(blocks.energies.size()); ++b)
        if (blocks.energies[b] > min_block_snr * 2 * noise) {
            used.push_back(b);
            times.push_back(double(b * block) + double(block - 1) / 2);
            weights.push_back(blocks.energies[b] / noise);
            amplitudes.push_back(blocks.amplitudes[b]);
        }
    if (used.size() < min_blocks)
        return {};

    const RandomWalk walk(times, weights);
    const Values phases = phases_of(blocks, used);
    const double slope = walk.slope(phases);
    Values level = phases;
    for (std::size_t i = 0; i < level.size(); ++i)
        level[i] -= slope * times[i];
    const double variance = walk.step_variance(level, min_phase_evidence);
    if (!variance ||
        variance < phase_over_amplitude * walk.step_variance(amplitudes, min_amplitude_evidence))
        return {};
    const bool is_doppler = std::abs(slope) > max_slope * walk.slope_deviation(variance);
    return interpolated(times, walk.smoothed(is_doppler ? level : phases, variance), echo.size);
}

} // namespace tgp
