// The sums behind a joint fit of several targets.
#pragma once

#include "ambiguity.hpp"

#include <vector>

namespace tgp {

// A replica, minus what a static target could explain. With its filtered samples x and x', and
// turn[i] = exp(j 2 pi frequency t[i]):
//   v0 = x (turn - steady),   v1 = x' (turn - steady),   v2 = x (t turn - steady_timed)
struct MovingReplica : Replica {
    Complex steady, steady_timed;
};

// moments[a][b] = sum_i conj(va[i]) vb[i], over every v0, every v1, every v2, and then the echo.
void joint_moments(Samples sent,
                   Samples echo,
                   const std::vector<MovingReplica>& replicas,
                   std::complex<double>* moments);

} // namespace tgp
