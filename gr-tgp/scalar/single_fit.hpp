// The maximum-likelihood delay and Doppler of one target, whose complex gain is unknown.
#pragma once

#include "delay_filter.hpp"
#include "gauss_newton.hpp"

#include <optional>

namespace tgp {

// Writes both signals with unit energy while the echo lasts, so that nothing overflows. Returns
// the factor that restores a gain; or 0, if either is silent or not finite.
double normalise(const Signals& signals, Complex* sent, Complex* echo);

// Cells from `peak` to the top of a Gaussian through it and its neighbours, `stride` apart.
double peak_offset(const float* cut, Index size, Index stride, Index peak);
// Where a map's cell peaks, between the cells.
Position peak_position(const Grid& grid, const float* power, Index cell);

// The best gain at one position, and the Gauss-Newton step from there.
struct SingleFit : Linearisation {
    Position position, step;
    Wide gain;        // at the middle of the echo
    double energy;    // of the echo of a target of unit gain
    double snr;       // over the noise that the fit leaves
    Position bounds;  // the Cramér-Rao bounds at a frame SNR of 1
    double coupling;  // the correlation coefficient of the two errors
    double step_size; // in deviations of those bounds, so 1 is about half the main lobe
};

// Empty if the sent signal cannot resolve delay or Doppler, or the samples are not finite.
std::optional<SingleFit>
fit_at(const Signals& signals, const DelayPolynomials& filters, Position position);

// The fit at the maximum that is nearest to the highest cell of the map, which goes to `power`.
// Both are in the units of `signals`. The map is zero if they cannot be normalised.
std::optional<SingleFit> strongest_target(const Signals& signals,
                                          const DelayPolynomials& filters,
                                          const Grid& grid,
                                          float* power);

} // namespace tgp
