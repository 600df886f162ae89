#include "qam.hpp"

#include "bits_per_symbol.hpp"
#include "simd.hpp"

#include <cstring>
#include <limits>

namespace tgp {
namespace {

// These keep every log-weight finite.
constexpr float max_estimate = 1e3f, min_variance = 1e-12f, max_prior = 1e4f;
// The least whose exp() is a normal float.
constexpr float min_log_weight = -87;

Floats limited(const Floats& x, float limit)
{
    return xsimd::min(xsimd::max(x, Floats(-limit)), Floats(limit));
}

// exp(x) for x from `min_log_weight` to 0, to 3 parts in a million. Much faster than xsimd's.
Floats exp_of_negative(const Floats& x)
{
    const Floats octaves = x * Floats(1.44269504f);
    const auto whole = xsimd::to_int(octaves);
    const Floats rest = octaves - xsimd::to_float(whole);
    // A least-squares fit of 2^rest from -1 to 0.
    Floats power(0.00676037f);
    for (const float coefficient : {0.05306065f, 0.23933272f, 0.69302859f, 0.99999738f})
        power = xsimd::fma(power, rest, Floats(coefficient));
    return xsimd::ldexp(power, whole);
}

// xsimd's own cast takes other arguments from release to release.
template <typename To, typename From>
To same_bits(const From& from)
{
    To to;
    std::memcpy(static_cast<void*>(&to), &from, sizeof to);
    return to;
}

// log(x) for a normal x above 0, to within 0.00002. Much faster than xsimd's.
Floats quick_log(const Floats& x)
{
    using Bits = xsimd::batch<std::int32_t>;
    const Bits bits = same_bits<Bits>(x), octaves = (bits - Bits(0x3f3504f3)) >> 23;
    // What is left is within a factor of sqrt(2) of 1. Its logarithm is 2 atanh(ratio).
    const Floats rest = same_bits<Floats>(bits - (octaves << 23)), one(1.0f);
    const Floats ratio = (rest - one) / (rest + one);
    const Floats series = ratio * xsimd::fma(ratio * ratio, Floats(0.6771f), Floats(1.99994f));
    return xsimd::fma(xsimd::to_float(octaves), Floats(0.693147181f), series);
}

// One vector of symbols. The axes are independent, so each is a sum over its own levels.
template <int bits>
class SymbolVector
{
public:
    static constexpr int axes = bits > 1 ? 2 : 1, axis_bits = bits / axes, labels = 1 << axis_bits;

    // Takes `count` symbols from `first`. The other lanes know nothing.
    SymbolVector(const QamEvidence& evidence, Index first, Index count, float prior_limit)
    {
        if (evidence.estimates)
            take_estimates(evidence, first, count);
        has_priors_ = evidence.priors;
        if (has_priors_)
            take_priors(evidence.priors + first * bits, count, prior_limit);
    }

    // The weight of each of an axis's levels, relative to the largest.
    void weigh(const float* levels, int axis, Floats* weights) const
    {
        const Floats zero(0.0f);
        for (int label = 0; label < labels; ++label)
            weights[label] = zero;
        // Only the less likely value of a bit pays, so that a large prior costs no precision.
        for (int k = 0; has_priors_ && k < axis_bits; ++k) {
            const Floats llr = prior(axis, k);
            for (int label = (1 << k) - 1; label >= 0; --label) {
                weights[2 * label + 1] = weights[label] - xsimd::max(llr, zero);
                weights[2 * label] = weights[label] + xsimd::min(llr, zero);
            }
        }
        for (int label = 0; label < labels; ++label) {
            const Floats error = positions_[axis] - Floats(levels[label]);
            weights[label] = xsimd::fnma(error * error, precision_, weights[label]);
        }
        Floats largest = weights[0];
        for (int label = 1; label < labels; ++label)
            largest = xsimd::max(largest, weights[label]);
        for (int label = 0; label < labels; ++label)
            weights[label] =
                exp_of_negative(xsimd::max(weights[label] - largest, Floats(min_log_weight)));
    }

    Floats prior(int axis, int k) const
    {
        return has_priors_ ? priors_[k * axes + axis] : Floats(0.0f);
    }

private:
    void take_estimates(const QamEvidence& evidence, Index first, Index count)
    {
        Complex spare[float_lanes];
        const auto y =
            load(window({evidence.estimates, evidence.symbols}, first, float_lanes, spare));
        Floats variance(evidence.variances[0]);
        if (evidence.variance_step) {
            float padded[float_lanes] = {};
            const float* from = evidence.variances + first;
            if (count < float_lanes) {
                std::copy_n(from, count, padded);
                from = padded;
            }
            variance = load(from);
        }
        const Floats zero(0.0f), huge(std::numeric_limits<float>::max());
        const auto is_valid =
            (xsimd::abs(y.re) <= huge) & (xsimd::abs(y.im) <= huge) & (variance >= zero);
        precision_ = xsimd::select(
            is_valid, Floats(2.0f / axes) / xsimd::max(variance, Floats(min_variance)), zero);
        positions_[0] = limited(xsimd::select(is_valid, y.re, zero), max_estimate);
        positions_[1] = limited(xsimd::select(is_valid, y.im, zero), max_estimate);
        if (axes == 1)
            positions_[0] = (positions_[0] + positions_[1]) * Floats(0.5f);
    }

    void take_priors(const float* from, Index count, float limit)
    {
        float padded[float_lanes * bits], rows[bits][float_lanes];
        if (count < float_lanes) {
            std::fill(std::copy_n(from, count * bits, padded), std::end(padded), 0.0f);
            from = padded;
        }
        for (Index s = 0; s < float_lanes; ++s)
            for (int b = 0; b < bits; ++b)
                rows[b][s] = from[s * bits + b];
        for (int b = 0; b < bits; ++b) {
            const Floats llr = load(rows[b]);
            priors_[b] = limited(xsimd::select(llr == llr, llr, Floats(0.0f)), limit);
        }
    }

    Floats positions_[2] = {Floats(0.0f), Floats(0.0f)}, precision_ = Floats(0.0f), priors_[bits];
    bool has_priors_;
};

template <int bits>
void map(const float* levels, const std::uint8_t* from, Index symbols, Complex* points)
{
    for (Index s = 0; s < symbols; ++s, from += bits) {
        int labels[2] = {};
        for (int b = 0; b < bits; ++b)
            labels[b % 2] = 2 * labels[b % 2] + (from[b] != 0);
        points[s] = {levels[labels[0]], levels[labels[bits > 1]]};
    }
}

template <int bits>
void demap(const float* levels, const QamEvidence& evidence, float* llrs)
{
    using Vector = SymbolVector<bits>;
    for (Index first = 0; first < evidence.symbols; first += float_lanes) {
        const Index count = std::min(float_lanes, evidence.symbols - first);
        const Vector symbols(evidence, first, count, max_soft_bit);
        float rows[bits][float_lanes];
        for (int axis = 0; axis < Vector::axes; ++axis) {
            Floats weights[Vector::labels];
            symbols.weigh(levels, axis, weights);
            // From the last bit to the first; summing pairs of weights removes a bit.
            for (int k = Vector::axis_bits - 1; k >= 0; --k) {
                Floats zeros(0.0f), ones(0.0f);
                for (int pair = 0; pair < 1 << k; ++pair) {
                    zeros += weights[2 * pair];
                    ones += weights[2 * pair + 1];
                    weights[pair] = weights[2 * pair] + weights[2 * pair + 1];
                }
                const Floats llr = quick_log(zeros / ones) - symbols.prior(axis, k);
                limited(llr, max_soft_bit).store_unaligned(rows[k * Vector::axes + axis]);
            }
        }
        float* to = llrs + first * bits;
        for (Index s = 0; s < count; ++s)
            for (int b = 0; b < bits; ++b)
                to[s * bits + b] = rows[b][s];
    }
}

template <int bits>
void moments(const float* levels, const QamEvidence& evidence, Complex* means, float* variances)
{
    using Vector = SymbolVector<bits>;
    for (Index first = 0; first < evidence.symbols; first += float_lanes) {
        const Index count = std::min(float_lanes, evidence.symbols - first);
        const Vector symbols(evidence, first, count, max_prior);
        Floats centres[2], variance(0.0f);
        for (int axis = 0; axis < Vector::axes; ++axis) {
            Floats weights[Vector::labels], total(0.0f), moment(0.0f), spread(0.0f);
            symbols.weigh(levels, axis, weights);
            for (int label = 0; label < Vector::labels; ++label) {
                total += weights[label];
                moment = xsimd::fma(weights[label], Floats(levels[label]), moment);
            }
            centres[axis] = moment / total;
            for (int label = 0; label < Vector::labels; ++label) {
                const Floats error = Floats(levels[label]) - centres[axis];
                spread = xsimd::fma(error * error, weights[label], spread);
            }
            variance += spread / total * Floats(2.0f / Vector::axes);
        }
        Complex mean_lanes[float_lanes];
        float variance_lanes[float_lanes];
        store({centres[0], centres[Vector::axes - 1]}, mean_lanes);
        variance.store_unaligned(variance_lanes);
        std::copy_n(mean_lanes, count, means + first);
        std::copy_n(variance_lanes, count, variances + first);
    }
}

} // namespace

void qam_map(const QamLevels& qam, const std::uint8_t* bits, Index symbols, Complex* points)
{
    with_bits_per_symbol(qam.bits_per_symbol, [&](auto constant) {
        map<decltype(constant)::value>(qam.levels, bits, symbols, points);
    });
}

void qam_demap(const QamLevels& qam, const QamEvidence& evidence, float* llrs)
{
    [[maybe_unused]] const FlushDenormals flush;
    with_bits_per_symbol(qam.bits_per_symbol, [&](auto constant) {
        demap<decltype(constant)::value>(qam.levels, evidence, llrs);
    });
}

void qam_moments(const QamLevels& qam,
                 const QamEvidence& evidence,
                 Complex* means,
                 float* variances)
{
    [[maybe_unused]] const FlushDenormals flush;
    with_bits_per_symbol(qam.bits_per_symbol, [&](auto constant) {
        moments<decltype(constant)::value>(qam.levels, evidence, means, variances);
    });
}

} // namespace tgp
