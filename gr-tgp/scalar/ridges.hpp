// The local noise level beside a strong echo, for what no model of that echo removes.
//
// Phase noise, compression and lost samples all modulate a strong echo. That spreads it into ridges
// along Doppler: at its own delay, and at each delay at which part of the sent signal repeats.
#pragma once

#include "../ambiguity.hpp"

#include <vector>

namespace tgp {

// Along each axis a peak's power falls as exp(-(offset / width)^2).
struct Lobe {
    Position widths;
    double coupling; // of range and Doppler, as a correlation coefficient
};

struct Peak {
    Position position;
    double energy;
};

// The map of what the `known` targets leave of an echo.
struct ResidualMap {
    const float* cells; // the energy that a target in each cell would have
    double noise;       // the mean of a cell
    std::vector<Peak> known;
};

// The sources of ridges are the static echoes, and the targets that are known.
class Ridges
{
public:
    // `static_energies` [lag] is the zero-Doppler row of the map of the whole echo.
    Ridges(const Grid& grid, const Lobe& lobe, const float* static_energies);

    // [peak]: the noise level. `are_subtracted` tells whether they are already out of the map.
    std::vector<double>
    noise_at(const ResidualMap& map, const std::vector<Peak>& peaks, bool are_subtracted) const;
    // The factor on the threshold for a slow target beside a strong static echo.
    double drift_margin(const Peak& peak) const;

private:
    bool shares_ridge(const Peak& source, const Peak& peak) const;
    double column_level(const ResidualMap& map, Index lag) const;
    double window_mean(const ResidualMap& map, Index lag, double frequency) const;

    Grid grid_;
    Lobe lobe_;
    std::vector<Peak> static_echoes_;
};

} // namespace tgp
