// The sums behind a joint fit of several targets.
#pragma once

#include "ambiguity.hpp"

#include <vector>

namespace tgp {

// A replica, minus what a static target could explain. With its filtered samples x and x', and
// phasor[i] = exp(j 2 pi frequency t[i]):
//   v0 = x (phasor - mean),   v1 = x' (phasor - mean),   v2 = x (t phasor - timed_mean)
struct MovingReplica : Replica {
    Complex mean, timed_mean;
};

// moments[a][b] = sum_i conj(va[i]) vb[i], over every v0, every v1, every v2, and then the echo.
void joint_moments(Samples sent,
                   Samples echo,
                   const std::vector<MovingReplica>& replicas,
                   std::complex<double>* moments);

} // namespace tgp
