// Cell-averaging CFAR, with the whole map as the reference window, or a ridge's own cells.
#pragma once

#include "ridges.hpp"

namespace tgp {

// SNRs, as ratios.
struct Thresholds {
    double inner, outer; // within the limits, and on the rest of the map
    double coarse;       // the lowest that a target at the inner one can show in its cell
    double min_delay, max_delay, max_frequency;

    bool is_inside(Position at) const
    {
        return min_delay <= at.delay && at.delay <= max_delay &&
               std::abs(at.frequency) <= max_frequency;
    }
};

// What subtracting a target can leave: a share of its energy, over a span of lags on each side.
struct ReplicaError {
    double share, span;
};

class Cfar
{
public:
    Cfar(const Grid& grid,
         const Lobe& lobe,
         const float* static_energies,
         const Thresholds& thresholds,
         const ReplicaError& replica_error);

    const Grid& grid() const { return grid_; }
    // The best cell to try, and any others that are surely targets too. Empty to stop.
    std::vector<Index> candidates(const ResidualMap& map) const;
    // This candidate was no target when it was fitted.
    void reject(const float* cells, Index cell);
    // The energy that each target of the map must explain, beside the `earlier` ones.
    std::vector<double> required_energies(const ResidualMap& map,
                                          const std::vector<Peak>& earlier) const;
    // For each target of the map, at the end of the search. The others are only subtracted.
    std::vector<bool> are_reported(const ResidualMap& map) const;

private:
    Position position_of(Index cell) const;
    bool is_rejected(Index cell) const;
    double replica_error(const std::vector<Peak>& known, Position at) const;

    Grid grid_;
    Lobe lobe_;
    Ridges ridges_;
    Thresholds thresholds_;
    ReplicaError replica_error_;
    std::vector<std::pair<Index, Position>> rejected_;
};

} // namespace tgp
