// The damped Gauss-Newton iteration, for one target and for several.
#pragma once

#include <algorithm>
#include <utility>

namespace tgp {

// Single precision cannot tell a higher frame SNR from an echo with no noise.
constexpr double highest_snr = 1e10;

// A least-squares problem, linearised at one point. All are energies.
struct Linearisation {
    double residual_energy;    // what the model leaves unexplained at this point
    double predicted_decrease; // by how much the full step should lower that
    double tolerance;          // by how much it may rise in a step before that is taken back
    double negligible;         // a step that gains less than this is the last
    bool is_step_accurate;     // whether the full step leaves nothing for another to gain
};

// Moves `point` to the last one, and returns the fraction of its step that the caller still has
// to take. The last step needs no new linearisation, which is the slow part.
//
// `step_from(point, fraction)` takes that fraction of the point's step and linearises again. It
// gives an optional, which is empty where the problem is singular.
template <typename Point, typename Step>
double gauss_newton(Point& point, Step step_from)
{
    constexpr int max_steps = 20;
    double fraction = 1;
    for (int step = 0; step < max_steps; ++step) {
        if (fraction * point.predicted_decrease < point.negligible ||
            (fraction == 1 && point.is_step_accurate))
            return fraction;
        auto following = step_from(point, fraction);
        if (!following || following->residual_energy > point.residual_energy + point.tolerance) {
            fraction /= 4;
        } else {
            point = std::move(*following);
            fraction = std::min(2 * fraction, 1.0);
        }
    }
    return 0;
}

} // namespace tgp
