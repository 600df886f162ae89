#include "single_fit.hpp"

#include "../vectors.hpp"

#include <limits>

namespace tgp {
namespace {

// Relative to a frame of unit energy. A larger sample in a neighbouring frame is corrupt.
constexpr float largest_neighbour_sample = 1e6;
// In noise variances: a step of a fifth of the bound's standard deviation. Smaller costs a further
// pass over the echo; larger adds to the error.
constexpr double negligible_decrease = 0.02;

void scale(Samples from, double factor, Complex* to)
{
    for (Index i = 0; i < from.size; ++i)
        to[i] = from.data[i] * float(factor);
}

// Whether single precision holds the energy, with its samples' squares.
bool is_usable(double energy)
{
    return energy > std::numeric_limits<float>::denorm_min() &&
           energy < std::numeric_limits<float>::max();
}

Position moved(const SingleFit& fit, double fraction)
{
    fraction = std::min(fraction, 1 / fit.step_size);
    return {fit.position.delay + fraction * fit.step.delay,
            fit.position.frequency + fraction * fit.step.frequency};
}

} // namespace

double normalise(const Signals& signals, Complex* sent, Complex* echo)
{
    const Index begin = signals.history;
    const Index end = std::min(begin + signals.echo.size, signals.sent.size);
    const double sent_energy = energy({signals.sent.data + begin, end - begin});
    const double echo_energy = energy(signals.echo);
    if (!is_usable(sent_energy) || !is_usable(echo_energy))
        return 0;
    scale(signals.sent, 1 / std::sqrt(sent_energy), sent);
    scale(signals.echo, 1 / std::sqrt(echo_energy), echo);
    // A corrupt frame must not spoil its neighbours.
    for (const auto& [from, to] : {std::pair{Index(0), begin}, {end, signals.sent.size}})
        for (Index i = from; i < to; ++i)
            if (!(std::norm(sent[i]) < largest_neighbour_sample * largest_neighbour_sample))
                sent[i] = 0;
    return std::sqrt(echo_energy / sent_energy);
}

double peak_offset(const float* cut, Index size, Index stride, Index peak)
{
    if (peak < 1 || peak >= size - 1)
        return 0;
    const auto level = [&](Index i) { return std::log(cut[i * stride] + 1e-300); };
    const double before = level(peak - 1), top = level(peak), after = level(peak + 1);
    const double curvature = 2 * top - before - after;
    const bool is_peak = top >= std::max(before, after) && curvature > 0;
    return is_peak && std::isfinite(curvature) ? (after - before) / (2 * curvature) : 0;
}

Position peak_position(const Grid& grid, const float* power, Index cell)
{
    const Index row = cell / grid.lags, lag = cell % grid.lags;
    return {lag + peak_offset(power + row * grid.lags, grid.lags, 1, lag),
            grid.frequency(row) +
                grid.step() * peak_offset(power + lag, grid.rows(), grid.lags, row)};
}

std::optional<SingleFit>
fit_at(const Signals& signals, const DelayPolynomials& filters, Position position)
{
    const DelayFilter filter(filters, position.delay);
    // Rows and columns: the replica u, its derivative in delay, t u, and the echo.
    Wide m[16];
    echo_moments(
        signals.sent, signals.echo, filter.replica(signals.history, position.frequency), m);
    const double uu = m[0].real(), dd = m[5].real(), tt = m[10].real(), ee = m[15].real();
    const Wide ud = m[1], ut = m[2], ue = m[3], dt = m[6], de = m[7], te = m[11];
    if (!(uu > 0 && std::isfinite(uu) && std::isfinite(ee)))
        return {};

    // Fisher information. The unknown gain removes the part of each derivative along u.
    const double in_delay = dd - std::norm(ud) / uu;
    const double in_doppler = two_pi * two_pi * (tt - std::norm(ut) / uu);
    const double mixed = -two_pi * (dt - std::conj(ud) * ut / uu).imag();
    const double determinant = in_delay * in_doppler - mixed * mixed;
    if (!(in_delay > 0 && determinant > 0 && std::isfinite(determinant)))
        return {};

    SingleFit fit{};
    fit.position = position;
    fit.energy = uu;
    fit.gain = ue / uu;
    fit.bounds = {uu * in_doppler / (2 * determinant), uu * in_delay / (2 * determinant)};
    fit.coupling = -mixed / std::sqrt(in_delay * in_doppler);
    if (fit.gain != 0.0) {
        const double by_delay = (de / fit.gain - std::conj(ud)).real();
        const double by_doppler = two_pi * (te / fit.gain - std::conj(ut)).imag();
        fit.step = {(in_doppler * by_delay - mixed * by_doppler) / determinant,
                    (in_delay * by_doppler - mixed * by_delay) / determinant};
    }
    const double squared_step = std::pow(fit.step.delay, 2) / fit.bounds.delay +
                                std::pow(fit.step.frequency, 2) / fit.bounds.frequency;
    fit.step_size = std::sqrt(squared_step);

    const double target_energy = std::norm(fit.gain) * uu;
    fit.residual_energy = std::max(ee - target_energy, 0.0);
    const double noise = std::max({fit.residual_energy / std::max<Index>(signals.echo.size - 2, 1),
                                   target_energy / highest_snr,
                                   1e-300});
    fit.snr = target_energy / noise;
    fit.predicted_decrease = squared_step * target_energy / 2;
    // The residual is a difference of two single-precision sums.
    fit.tolerance = noise + 1e-5 * target_energy;
    fit.negligible = negligible_decrease * noise;
    // A step errs by the curvature that it ignores: the main lobe's, and the noise's.
    const double share_left = squared_step + 2 / fit.snr;
    fit.is_step_accurate = share_left * fit.predicted_decrease < fit.negligible / 2;
    return fit;
}

std::optional<SingleFit> strongest_target(const Signals& signals,
                                          const DelayPolynomials& filters,
                                          const Grid& grid,
                                          float* power)
{
    const Scratch<Complex> sent(signals.sent.size), echo(signals.echo.size);
    const double gain_scale = normalise(signals, sent.data(), echo.data());
    if (!gain_scale) {
        std::fill_n(power, grid.cells(), 0.0f);
        return {};
    }
    const Signals unit{
        {sent.data(), signals.sent.size}, {echo.data(), signals.echo.size}, signals.history};
    ambiguity_power(unit, grid, power);
    auto fit = fit_at(unit, filters, peak_position(grid, power, highest(power, grid.cells())));
    const float power_scale = float(std::min(gain_scale * gain_scale, 1e30));
    for (Index cell = 0; cell < grid.cells(); ++cell)
        power[cell] *= power_scale;
    if (!fit)
        return {};

    const double fraction = gauss_newton(*fit, [&](const SingleFit& from, double part) {
        return fit_at(unit, filters, moved(from, part));
    });
    fit->position = moved(*fit, fraction);
    fit->gain *= gain_scale;
    return fit->gain == 0.0 ? std::nullopt : fit;
}

} // namespace tgp
