#include "ridges.hpp"

#include <cmath>

namespace tgp {
namespace {

// An echo can be the cause of a peak only if it is this many times stronger: 15 dB. With a lower
// ratio, real targets would hide each other; with a higher one, severe distortion would pass.
constexpr double min_source_ratio = 30;
// A local level counts from this many times the map's mean. Lower, and its own variance would
// cost sensitivity on clean echoes; higher, and weak ridges would raise the false alarm rate.
constexpr double min_column_excess = 1.6, min_mirror_excess = 1.5;
// Covers the variance of a local level, which comes from few independent cells.
constexpr double margin = 1.5;
// In widths of the main lobe: how far a ridge reaches in delay, and half the mirrored window.
constexpr double ridge_widths = 2.5, window_widths = 4;
// A drift in a static echo's phase is the same as a slow target at its range, and has no mirror
// image. So within one main lobe of that echo, a target must be up to this many times stronger.
constexpr double largest_drift_margin = 10;

bool can_cause(const Peak& source, const Peak& peak)
{
    return source.energy > min_source_ratio * peak.energy;
}

// The whole number from `least` to `most` that is nearest to `value`.
Index nearest(double value, Index least, Index most)
{
    return value > double(least) ? Index(std::nearbyint(std::min(value, double(most)))) : least;
}

} // namespace

Ridges::Ridges(const Grid& grid, const Lobe& lobe, const float* static_energies)
    : grid_(grid), lobe_(lobe)
{
    for (Index lag = 0; lag < grid.lags; ++lag) {
        const float before = lag ? static_energies[lag - 1] : 0;
        const float after = lag + 1 < grid.lags ? static_energies[lag + 1] : 0;
        if (static_energies[lag] >= before && static_energies[lag] > after)
            static_echoes_.push_back({{double(lag), 0}, static_energies[lag]});
    }
}

std::vector<double>
Ridges::noise_at(const ResidualMap& map, const std::vector<Peak>& peaks, bool are_subtracted) const
{
    std::vector<Peak> sources = static_echoes_;
    sources.insert(sources.end(), map.known.begin(), map.known.end());
    std::sort(sources.begin(), sources.end(), [](const Peak& a, const Peak& b) {
        return a.energy > b.energy;
    });
    std::vector<double> levels, column_levels(grid_.lags);
    for (const Peak& peak : peaks) {
        const Index lag = nearest(peak.position.delay, 0, grid_.lags - 1);
        double level = map.noise;
        for (const Peak& source : sources) {
            if (!can_cause(source, peak))
                break;
            if (!column_levels[lag])
                column_levels[lag] = column_level(map, lag);
            level = std::max(level, column_levels[lag]);

            const double offset = peak.position.frequency - source.position.frequency;
            // A slow target's own lobe lies in its mirrored window.
            const bool hides_itself =
                !are_subtracted && std::abs(offset) < window_widths * lobe_.widths.frequency;
            if (!shares_ridge(source, peak) || hides_itself)
                continue;
            // A modulation has two sidebands and a target has one, so this is the other sideband.
            const double mirrored = window_mean(map, lag, source.position.frequency - offset);
            if (mirrored > min_mirror_excess * map.noise)
                level = std::max(level, margin * mirrored);
        }
        levels.push_back(level);
    }
    return levels;
}

double Ridges::drift_margin(const Peak& peak) const
{
    const double in_lobe = std::exp(-std::pow(peak.position.frequency / lobe_.widths.frequency, 2));
    for (const Peak& source : static_echoes_)
        if (can_cause(source, peak) && shares_ridge(source, peak))
            return 1 + (largest_drift_margin - 1) * in_lobe;
    return 1;
}

bool Ridges::shares_ridge(const Peak& source, const Peak& peak) const
{
    return std::abs(peak.position.delay - source.position.delay) <
           ridge_widths * lobe_.widths.delay;
}

// Order-statistic CFAR along Doppler, so that other targets do not raise the level.
double Ridges::column_level(const ResidualMap& map, Index lag) const
{
    const double median_over_mean = std::log(2.0);
    std::vector<float> above;
    for (Index row = 0; row < grid_.rows(); ++row)
        if (const float cell = map.cells[row * grid_.lags + lag];
            cell > min_column_excess * median_over_mean * map.noise)
            above.push_back(cell);
    if (Index(above.size()) <= grid_.half)
        return map.noise;
    const auto median = above.end() - 1 - grid_.half;
    std::nth_element(above.begin(), median, above.end());
    return margin * *median / median_over_mean;
}

double Ridges::window_mean(const ResidualMap& map, Index lag, double frequency) const
{
    const Index rows = grid_.rows();
    const Index half =
        nearest(std::ceil(window_widths * lobe_.widths.frequency / grid_.step()), 0, rows);
    const Index centre = nearest(frequency / grid_.step() + double(grid_.half), -half, rows + half);
    double total = 0;
    for (Index row = centre - half; row <= centre + half; ++row)
        total += map.cells[std::clamp<Index>(row, 0, rows - 1) * grid_.lags + lag];
    return total / double(2 * half + 1);
}

} // namespace tgp
