// The least-squares fit of an echo's distortion by a sum of terms.
#pragma once

#include "../distortion.hpp"

namespace tgp {

// Single precision shows no distortion under this fraction of the echo's energy.
constexpr double rounding_error = 1e-10;

struct Regression {
    std::vector<Wide> weights; // of the terms
    double explained, total;   // energies, as `weighted_moments` measures them
};

// Fits `terms` to `received` less its linear part, which is `weighting.own`. If `response_step` is
// not 0, two differences of the linear part over so many samples are left free. They stand for the
// radio's own frequency response.
Regression regress(std::vector<const Complex*> terms,
                   const Complex* received,
                   const Weighting& weighting,
                   Index response_step);

// [bin]: the sum of |DFT|^2 over pieces of `bins` samples, each under a Hann window.
std::vector<double> periodogram(Samples samples, Index bins);

} // namespace tgp
