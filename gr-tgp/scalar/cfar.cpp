#include "cfar.hpp"

#include "../vectors.hpp"
#include "single_fit.hpp"

namespace tgp {
namespace {

// A peak this far under the highest is no sidelobe of it, unless it shares a delay or a Doppler.
constexpr double sidelobes_off_axes = 3e-3;
// In widths of the main lobe: how near two peaks share one.
constexpr double axis_widths = 3;
// Cells in which a rejected peak's main lobe is above this are not tried again.
constexpr double rejected_lobe_level = 0.1;

} // namespace

Cfar::Cfar(const Grid& grid,
           const Lobe& lobe,
           const float* static_energies,
           const Thresholds& thresholds,
           const ReplicaError& replica_error)
    : grid_(grid), lobe_(lobe), ridges_(grid, lobe, static_energies), thresholds_(thresholds),
      replica_error_(replica_error)
{
}

std::vector<Index> Cfar::candidates(const ResidualMap& map) const
{
    // A cell's score is its energy, scaled so that the inner threshold and the mean noise apply.
    const double lowest = thresholds_.coarse * map.noise;
    std::vector<std::pair<double, Index>> scored;
    std::vector<Peak> peaks;
    for (const Index cell : indices_above(map.cells, grid_.cells(), float(lowest))) {
        const Peak peak{position_of(cell), map.cells[cell]};
        const bool is_inside = thresholds_.is_inside(peak.position);
        const double score = peak.energy * (is_inside ? 1 : thresholds_.inner / thresholds_.outer);
        if (score > lowest && !is_rejected(cell) &&
            peak.energy >= replica_error(map.known, peak.position) / 2) {
            scored.emplace_back(score, cell);
            peaks.push_back(peak);
        }
    }
    const std::vector<double> levels = ridges_.noise_at(map, peaks, false);
    for (std::size_t k = 0; k < scored.size(); ++k)
        scored[k].first *= map.noise / levels[k];
    std::stable_sort(scored.begin(), scored.end(), [](const auto& a, const auto& b) {
        return a.first > b.first;
    });
    if (scored.empty() || !(scored[0].first > lowest))
        return {};

    // A pulse's sidelobes lie along the axes, so no two certain peaks share a delay or a Doppler.
    const double certain =
        std::max(2 * thresholds_.inner * map.noise, sidelobes_off_axes * scored[0].first);
    const double widths = axis_widths / std::sqrt(1 - lobe_.coupling * lobe_.coupling);
    std::vector<Index> cells{scored[0].second};
    for (std::size_t k = 1; k < scored.size() && scored[k].first > certain; ++k) {
        const Position at = position_of(scored[k].second);
        const auto is_apart = [&](Index cell) {
            const Position other = position_of(cell);
            return std::abs(at.delay - other.delay) > widths * lobe_.widths.delay &&
                   std::abs(at.frequency - other.frequency) > widths * lobe_.widths.frequency;
        };
        if (std::all_of(cells.begin(), cells.end(), is_apart))
            cells.push_back(scored[k].second);
    }
    return cells;
}

void Cfar::reject(const float* cells, Index cell)
{
    rejected_.emplace_back(cell, peak_position(grid_, cells, cell));
}

std::vector<double> Cfar::required_energies(const ResidualMap& map,
                                            const std::vector<Peak>& earlier) const
{
    std::vector<double> energies = ridges_.noise_at(map, map.known, true);
    for (std::size_t k = 0; k < energies.size(); ++k) {
        const Position at = map.known[k].position;
        energies[k] *= thresholds_.is_inside(at) ? thresholds_.inner : thresholds_.outer;
        energies[k] = std::max(energies[k], replica_error(earlier, at));
    }
    return energies;
}

std::vector<bool> Cfar::are_reported(const ResidualMap& map) const
{
    std::vector<bool> reported;
    for (const Peak& target : map.known)
        reported.push_back(thresholds_.is_inside(target.position) &&
                           target.energy >=
                               ridges_.drift_margin(target) * thresholds_.inner * map.noise);
    return reported;
}

Position Cfar::position_of(Index cell) const
{
    return {double(cell % grid_.lags), grid_.frequency(cell / grid_.lags)};
}

bool Cfar::is_rejected(Index cell) const
{
    const Position at = position_of(cell);
    for (const auto& [rejected_cell, peak] : rejected_) {
        const double x = (at.delay - peak.delay) / lobe_.widths.delay;
        const double y = (at.frequency - peak.frequency) / lobe_.widths.frequency;
        if (cell == rejected_cell ||
            std::exp(2 * lobe_.coupling * x * y - x * x - y * y) > rejected_lobe_level)
            return true;
    }
    return false;
}

// The most energy that subtracting the `known` targets can leave there.
double Cfar::replica_error(const std::vector<Peak>& known, Position at) const
{
    double total = 0;
    for (const auto& [position, energy] : known) {
        const double apart = (at.frequency - position.frequency) / (4 * lobe_.widths.frequency);
        if (std::abs(at.delay - position.delay) < replica_error_.span)
            total += replica_error_.share * energy / (1 + apart * apart);
    }
    return total;
}

} // namespace tgp
