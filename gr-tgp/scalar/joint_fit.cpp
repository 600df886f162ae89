#include "joint_fit.hpp"

#include "../joint.hpp"
#include "../vectors.hpp"
#include "dense.hpp"
#include "gauss_newton.hpp"

namespace tgp {
namespace {

// In noise variances. Smaller costs a further pass over the echo; larger adds to the error.
constexpr double negligible_decrease = 1;
// A step needs no check if it should leave less than this many noise variances, and takes under
// this share of any target's energy, which is measured before the step.
constexpr double negligible_error = 0.3, largest_unchecked_share = 0.02;
// Fractions of a replica that no other replica shares. Under the first, a target is held in place,
// because moving it only gives ever larger gains of opposite sign. Under the second, the fit is
// singular in single precision.
constexpr double frozen_below = 0.005, singular_below = 1e-4;
constexpr double diagonal_loading = 1e-7;

// Unknowns 0 to count - 1 are the delays, and the rest the frequencies.
struct Step : Linearisation {
    Targets targets; // where the step starts, with the best gains for those positions
    std::vector<double> move;
    Matrix<Wide> gain_slopes; // [target][unknown]: how the best gains follow a move
};

// The Gram matrix of the replicas, their derivatives in delay, t times them, and the residual.
//
// The residual is exactly free of clutter. The replicas lose their static part at their own
// delay; the few percent more that the clutter filter would take are applied as a mean. `errors`
// gets the share of each replica's energy by which that may be out.
Matrix<Wide> moments_of(const JointProblem& problem,
                        const Targets& targets,
                        const Complex* residual,
                        std::vector<double>& errors)
{
    const Signals& signals = problem.signals;
    const double passband_gain = problem.clutter.passband_gain;
    std::vector<DelayFilter> filters;
    filters.reserve(targets.size());
    std::vector<MovingReplica> replicas;
    for (const auto& target : targets) {
        const DelayFilter& filter = filters.emplace_back(problem.filters, target.position.delay);
        const auto [mean, timed_mean] = problem.clutter.static_parts(target.position);
        replicas.push_back({filter.replica(signals.history, target.position.frequency),
                            Complex(mean),
                            Complex(timed_mean)});
        const double lost = std::min(std::norm(mean), 0.999);
        errors.push_back((1 - passband_gain) / 3 + lost / (1 - lost) / 5);
    }
    const Index size = 3 * targets.size() + 1;
    Matrix<Wide> moments(size, size);
    joint_moments(signals.sent, {residual, signals.echo.size}, replicas, moments.values.data());
    for (Index a = 0; a + 1 < size; ++a)
        for (Index b = 0; b + 1 < size; ++b)
            moments(a, b) *= passband_gain;
    return moments;
}

std::optional<Step>
linearised(const JointProblem& problem, Targets targets, const Complex* residual)
{
    const Index count = targets.size(), unknowns = 2 * count, last = 3 * count;
    std::vector<double> errors;
    const Matrix<Wide> moments = moments_of(problem, targets, residual, errors);
    for (const Wide each : moments.values)
        if (!std::isfinite(std::norm(each)))
            return {};
    Matrix<Wide> swept = moments;
    for (Index k = 0; k < count; ++k)
        swept(k, k) *= 1 + diagonal_loading;
    sweep(swept, count);

    std::vector<Wide> weights(unknowns);
    std::vector<double> shares(count);
    for (Index k = 0; k < count; ++k) {
        const double unit_energy = moments(k, k).real();
        shares[k] = 1 / (swept(k, k).real() * unit_energy);
        if (!(unit_energy > 0 && shares[k] >= singular_below))
            return {};
        FittedTarget& target = targets[k];
        target.gain += swept(k, last);
        target.energy = std::norm(target.gain) * unit_energy;
        target.unique_energy = shares[k] * target.energy;
        weights[k] = target.gain;
        weights[count + k] = Wide(0, two_pi) * target.gain;
    }

    // The Fisher information with the gradient beside it, and then its inverse with the move.
    Matrix<double> system(unknowns, unknowns + 1);
    for (Index a = 0; a < unknowns; ++a) {
        for (Index b = 0; b < unknowns; ++b)
            system(a, b) =
                (std::conj(weights[a]) * swept(count + a, count + b) * weights[b]).real();
        system(a, unknowns) = (std::conj(weights[a]) * swept(count + a, last)).real();
        if (!(system(a, a) > 0))
            return {};
        const bool is_frozen = shares[a % count] < frozen_below;
        system(a, a) *= 1 + (is_frozen ? 1 / diagonal_loading : diagonal_loading);
    }
    const Matrix<double> information = system;
    sweep(system, unknowns);

    Step step{};
    step.gain_slopes = Matrix<Wide>(count, unknowns);
    for (Index a = 0; a < unknowns; ++a) {
        if (!(system(a, a) > 0 && std::isfinite(system(a, unknowns))))
            return {};
        step.move.push_back(system(a, unknowns));
        step.predicted_decrease += system(a, unknowns) * information(a, unknowns);
        for (Index k = 0; k < count; ++k)
            step.gain_slopes(k, a) = -swept(k, count + a) * weights[a];
    }

    // A step errs by the main lobe's curvature and by the moments' own error, and by more as
    // targets close in.
    double error = 0, largest_share = 0;
    for (Index k = 0; k < count; ++k) {
        const Index f = count + k;
        targets[k].bounds = {system(k, k) / 2, system(f, f) / 2};
        const double by_move = (information(k, k) * std::pow(step.move[k], 2) +
                                information(f, f) * std::pow(step.move[f], 2)) /
                               shares[k];
        const double by_gain = std::norm(swept(k, last)) * moments(k, k).real();
        const double share = by_move / targets[k].energy;
        error += (by_move * share + (by_move + by_gain) * errors[k] * errors[k]) /
                 (shares[k] * shares[k]);
        largest_share = std::max(largest_share, share);
    }

    step.residual_energy = swept(last, last).real();
    const double noise =
        std::max(step.residual_energy / double(problem.signals.echo.size), 0.01 / highest_snr);
    // A clutter filter makes the moments approximate, so the gains too need steps to settle.
    const bool is_exact = problem.clutter.passband_gain == 1;
    const double unsettled = is_exact ? 0 : moments(last, last).real() - step.residual_energy;
    step.predicted_decrease += unsettled;
    step.tolerance = unsettled / 4 + noise;
    step.negligible = negligible_decrease * noise;
    step.is_step_accurate =
        error < negligible_error * noise && largest_share < largest_unchecked_share;
    step.targets = std::move(targets);
    return step;
}

Targets moved(const Step& step, double fraction, Position max_move)
{
    Targets targets = step.targets;
    const Index count = targets.size();
    for (Index k = 0; k < count; ++k) {
        const double size =
            std::hypot(step.move[k] / max_move.delay, step.move[count + k] / max_move.frequency);
        const double taken = std::min(fraction, 1 / size);
        const double delay = taken * step.move[k], frequency = taken * step.move[count + k];
        targets[k].position.delay += delay;
        targets[k].position.frequency += frequency;
        for (Index other = 0; other < count; ++other)
            targets[other].gain +=
                step.gain_slopes(other, k) * delay + step.gain_slopes(other, count + k) * frequency;
    }
    return targets;
}

} // namespace

void echo_of_targets(const Signals& signals,
                     const DelayPolynomials& filters,
                     const Targets& targets,
                     Complex* echo)
{
    std::vector<std::int64_t> lags;
    std::vector<float> coefficients;
    std::vector<Complex> gains;
    std::vector<double> frequencies;
    for (const auto& target : targets) {
        const auto [delay, frequency] = target.position;
        const DelayFilter filter(filters, delay);
        lags.push_back(filter.lag);
        coefficients.insert(coefficients.end(), filter.filter, filter.filter + filter.length);
        const double turns = frequency * double(signals.echo.size / 2);
        gains.emplace_back(target.gain * std::polar(1.0, -two_pi * turns));
        frequencies.push_back(frequency);
    }
    const Taps taps{lags.data(),
                    coefficients.data(),
                    gains.data(),
                    frequencies.data(),
                    Index(targets.size()),
                    filters.length,
                    1};
    propagate(taps, signals.sent, -signals.history, 0, echo, signals.echo.size);
}

double residual_of(const JointProblem& problem, const Targets& targets, Complex* residual)
{
    Targets negated = targets;
    for (auto& target : negated)
        target.gain = -target.gain;
    echo_of_targets(problem.signals, problem.filters, negated, residual);
    add_scaled(problem.signals.echo, 1, residual);
    return problem.clutter.remove_from(residual, problem.signals.echo.size);
}

std::optional<double> refine(const JointProblem& problem, Targets& targets, Complex* residual)
{
    auto step = linearised(problem, targets, residual);
    if (!step)
        return {};
    const double fraction = gauss_newton(*step, [&](const Step& from, double part) {
        const Targets tried = moved(from, part, problem.max_move);
        residual_of(problem, tried, residual);
        return linearised(problem, tried, residual);
    });
    targets = moved(*step, fraction, problem.max_move);
    return residual_of(problem, targets, residual);
}

} // namespace tgp
