#include "iterative_lmmse.hpp"

namespace tgp {
namespace {

constexpr Index max_steps = 40;
// Stepwise taps may add this share of the error that the tolerance allows.
constexpr float stepwise_share = 0.05f;

} // namespace

void IterativeLmmse::prepare(const VaryingChannel& channel,
                             Index count,
                             float noise,
                             float tolerance)
{
    noise_ = noise, tolerance_ = tolerance;
    const float error = stepwise_error(channel) / channel.branches;
    filter_.prepare(channel, count, error < stepwise_share * tolerance * noise);
    const Index stride = channel.stride;
    fft_ = &LaneFft::of_at_least(std::max(2 * stride, channel.length));
    if (Index(window_.size()) != 2 * stride) {
        window_.resize(2 * stride);
        for (Index i = 0; i < 2 * stride; ++i)
            window_[i] = float(std::sin(two_pi * (i + 0.5) / (4 * stride)));
    }
    const Index bins = fft_->size;
    block_.resize(bins);
    powers_.assign(filter_.segments() * bins, Floats(0.0f));
    for (Index segment = 0; segment < filter_.segments(); ++segment) {
        for (Index branch = 0; branch < channel.branches; ++branch) {
            const double knot = segment - double(channel.length / 2) / stride;
            Lanes* block = block_.data();
            filter_.spectrum(knot, branch, 1, *fft_, block);
            Floats* powers = &powers_[segment * bins];
            for (Index k = 0; k < bins; ++k)
                powers[k] += real_product(block[k], block[k]);
        }
    }
}

void IterativeLmmse::set_variances(const float* variances)
{
    const Index stride = filter_.channel().stride, segments = filter_.segments();
    const Index bins = fft_->size, stripe = filter_.stripe(), inputs = filter_.inputs();
    // The real parts are the variances, and the imaginary parts the ramps at their edges.
    spare_.resize(inputs);
    const float slope = 1.0f / filter_.channel().length;
    for (Index first = 0, end; first < inputs; first = end + 1) {
        end = std::find(variances + first, variances + inputs, 0.0f) - variances;
        for (int i = 0, count = int(end - first); i < count; ++i)
            spare_[first + i] = {variances[first + i], slope * std::min(i + 1, count - i)};
        if (end < inputs)
            spare_[end] = 0;
    }
    filter_.write(spare_.data(), inputs, scaled_);
    filter_.fill_halo(scaled_, stride);

    inverses_.resize(powers_.size());
    precisions_.resize(blocks());
    const Floats zero(0.0f), one(1.0f);
    Floats weights = zero, errors = zero, flatness = zero;
    for (Index segment = 0; segment < segments; ++segment) {
        Floats variance = zero, passed = zero, total = zero, power = zero;
        for (Index i = 0; i < 2 * stride; ++i)
            variance += scaled_[segment * stride + i].re * (window_[i] * window_[i]);
        variance *= Floats(1.0f / stride);
        const Floats* powers = &powers_[segment * bins];
        Floats* inverses = &inverses_[segment * bins];
        // In units of the noise, so that no level of the signal overflows.
        const Floats per_noise(1 / noise_);
        for (Index k = 0; k < bins; ++k) {
            const Floats snr = powers[k] * per_noise, kept = one / xsimd::fma(variance, snr, one);
            passed = xsimd::fma(snr, kept, passed);
            total += kept, power += snr;
            inverses[k] = kept * (per_noise * (1.0f / bins));
        }
        float lanes[float_lanes];
        (passed / total).store_unaligned(lanes);
        for (Index lane = 0; lane < float_lanes; ++lane)
            precisions_[lane * segments + segment] = lanes[lane];
        const Floats error = total / float(bins), gain = one + variance * power / float(bins);
        weights += variance, errors += variance * error;
        flatness += variance / xsimd::sqrt(error * gain);
    }
    const float weight = std::max(sum(weights), 1e-30f);
    mean_error_ = std::max(sum(errors) / weight, 1e-9f);

    // Beside known symbols, a null in the channel's spectrum costs less than the grid says. Without
    // a taper there, the solver would take two more steps. A flat spectrum needs none.
    const Floats lowest(sum(flatness) / weight);
    scales_.resize(stripe), tapers_.resize(stripe);
    for (Index i = 0; i < stripe; ++i) {
        const auto [variance, ramp] = scaled_[i];
        scales_[i] = xsimd::sqrt(variance);
        const Floats taper = xsimd::fma(xsimd::min(ramp, one), one - lowest, lowest);
        tapers_[i] = xsimd::select(variance > zero, taper, zero);
    }
}

// One gain on each cell, by weighted overlap-add.
float IterativeLmmse::precondition()
{
    const Index stride = filter_.channel().stride, bins = fft_->size, stripe = filter_.stripe();
    const float* window = window_.data();
    const Floats* tapers = tapers_.data();
    Lanes *block = block_.data(), *product = product_.data(), *tapered = scaled_.data();
    const Lanes* remainder = remainder_.data();
    for (Index i = 0; i < stripe; ++i)
        tapered[i] = remainder[i] * tapers[i];
    filter_.fill_halo(scaled_, stride);
    filter_.clear(product_);
    for (Index first = 0; first < stripe; first += stride) {
        for (Index i = 0; i < 2 * stride; ++i)
            block[i] = tapered[first + i] * Floats(window[i]);
        std::fill(block + 2 * stride, block + bins, Lanes());
        fft_->forward(block);
        const Floats* inverses = &inverses_[first / stride * bins];
        for (Index k = 0; k < bins; ++k)
            block[k] = block[k] * inverses[k];
        fft_->inverse(block);
        for (Index i = 0; i < 2 * stride; ++i)
            product[first + i].add(block[i], Floats(window[i]));
    }
    filter_.fold_halo(product_, stride);
    Floats total(0.0f);
    for (Index i = 0; i < stripe; ++i) {
        product[i] = product[i] * tapers[i];
        total += real_product(product[i], remainder[i]);
    }
    return sum(total);
}

// With S the roots of the variances, this solves (S H^H H S + noise I) u = S H^H (y - H means).
Index IterativeLmmse::solve(const Complex* observed,
                            Index branch_step,
                            const Complex* means,
                            const float* variances,
                            float wanted_share,
                            Complex* statistics,
                            float* gains)
{
    const VaryingChannel& channel = filter_.channel();
    const Index inputs = filter_.inputs(), stripe = filter_.stripe();
    set_variances(variances);
    outputs_.resize(channel.branches);
    for (Index b = 0; b < channel.branches; ++b)
        filter_.write(observed + b * branch_step, inputs - channel.length + 1, outputs_[b]);
    filter_.write(means, inputs, scaled_);
    filter_.subtract(scaled_, outputs_.data());
    filter_.apply_adjoint(outputs_.data(), remainder_);
    filter_.clear(solution_), filter_.clear(direction_);
    product_.resize(solution_.size());
    Lanes *solution = solution_.data(), *remainder = remainder_.data(), *scaled = scaled_.data();
    Lanes *direction = direction_.data(), *product = product_.data();
    const Floats* scales = scales_.data();
    for (Index i = 0; i < stripe; ++i)
        remainder[i] = remainder[i] * scales[i];

    const float allowed = tolerance_ * (wanted_share + (1 - wanted_share) / mean_error_);
    Index steps = 0;
    for (float before = 0; steps < max_steps;) {
        const float error = precondition();
        if (!(error > 0))
            break;
        const Floats memory(steps++ ? error / before : 0.0f);
        Floats length(0.0f);
        for (Index i = 0; i < stripe; ++i) {
            direction[i] = product[i] + direction[i] * memory;
            scaled[i] = direction[i] * scales[i];
            length += real_product(direction[i], direction[i]);
        }
        const float step = error / (filter_.apply(scaled_, outputs_.data()) + noise_ * sum(length));
        for (Index i = 0; i < stripe; ++i)
            solution[i].add(direction[i], Floats(step));
        // The step removed step * error. Convergence is about geometric, so little is left.
        if (step * error < allowed * noise_ * inputs)
            break;
        filter_.apply_adjoint(outputs_.data(), product_);
        for (Index i = 0; i < stripe; ++i)
            remainder[i].add(product[i] * scales[i] + direction[i] * Floats(noise_), Floats(-step));
        before = error;
    }

    const Floats zero(0.0f), one(1.0f);
    for (Index i = 0; i < stripe; ++i)
        solution[i] = solution[i] * (one / xsimd::select(scales[i] > zero, scales[i], one));
    filter_.read(solution_, inputs, statistics);
    write_gains(variances, gains);
    return steps;
}

// The extrinsic precision hardly depends on the variance, so it is what is interpolated.
void IterativeLmmse::write_gains(const float* variances, float* gains) const
{
    const Index stride = filter_.channel().stride, inputs = filter_.inputs();
    for (Index first = 0, block = 0; first < inputs; first += stride, ++block) {
        const float start = precisions_[block], slope = (precisions_[block + 1] - start) / stride;
        const int count = int(std::min(stride, inputs - first));
        for (int i = 0; i < count; ++i) {
            const float precision = start + slope * i;
            gains[first + i] = precision / (1 + variances[first + i] * precision);
        }
    }
}

void IterativeLmmse::capacities(const float* snrs, float* bits) const
{
    const Index segments = filter_.segments(), bins = fft_->size;
    const Floats one(1.0f);
    for (Index segment = 0; segment < segments; ++segment) {
        float lanes[float_lanes];
        for (Index lane = 0; lane < float_lanes; ++lane)
            lanes[lane] = snrs[lane * segments + segment];
        const Floats snr = load(lanes), *powers = &powers_[segment * bins];
        Floats total(0.0f);
        // One logarithm serves four bins. Their product overflows only above 95 dB.
        for (Index k = 0; k < bins; k += 4) {
            Floats product = one;
            for (Index i = k; i < std::min(k + 4, bins); ++i)
                product *= xsimd::fma(powers[i], snr, one);
            total += xsimd::log(product);
        }
        (total * (1.44269504f / bins)).store_unaligned(lanes);
        for (Index lane = 0; lane < float_lanes; ++lane)
            bits[lane * segments + segment] = lanes[lane];
    }
}

Index solve_lmmse(const VaryingChannel& channel,
                  const Complex* observed,
                  Index count,
                  const float* variances,
                  float noise,
                  float tolerance,
                  Complex* statistics,
                  float* gains)
{
    const FlushDenormals flush;
    IterativeLmmse solver;
    solver.prepare(channel, count, noise, tolerance);
    const std::vector<Complex> means(count + channel.length - 1);
    return solver.solve(observed, count, means.data(), variances, 1, statistics, gains);
}

} // namespace tgp
