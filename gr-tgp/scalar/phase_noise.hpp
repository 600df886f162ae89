// Estimates the oscillators' phase noise from a strong echo, as a random walk.
#pragma once

#include "../types.hpp"

#include <vector>

namespace tgp {

// The phase in radians of each sample of `echo`; or none, if there is no phase noise.
//
// `linear` is the echo's model. The phase against it is measured once per `block` samples, and
// then smoothed with a Wiener filter whose step variance is the most likely one.
std::vector<double> phase_noise_of(Samples echo, const Complex* linear, Index block);

} // namespace tgp
