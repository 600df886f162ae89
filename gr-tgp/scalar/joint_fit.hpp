// Maximum likelihood for several targets at once, so that none biases another.
//
// Gauss-Newton with variable projection: the gains are linear, so each step solves for them.
#pragma once

#include "clutter.hpp"
#include "delay_filter.hpp"

#include <optional>

namespace tgp {

struct FittedTarget {
    Position position;
    Wide gain;            // at the middle of the echo
    Position bounds;      // the Cramér-Rao bounds for noise of variance 1
    double energy;        // of its echo, after the clutter filter
    double unique_energy; // the part of that which no other target could explain
};
using Targets = std::vector<FittedTarget>;

// echo[i] = the sum over targets of gain exp(j 2 pi frequency (i - size / 2)) sent(i - delay),
// for the `size` of `signals.echo`, which is not read.
void echo_of_targets(const Signals& signals,
                     const DelayPolynomials& filters,
                     const Targets& targets,
                     Complex* echo);

struct JointProblem {
    Signals signals; // of about unit energy, and with the clutter already out of the echo
    DelayPolynomials filters;
    Position max_move; // in one step
    const Clutter& clutter;
};

// Writes what the targets and the clutter filter leave of the echo, and returns its energy.
double residual_of(const JointProblem& problem, const Targets& targets, Complex* residual);

// Moves `targets` and their `residual` to the best fit, and returns the energy of that. Empty if
// the targets cannot be resolved.
std::optional<double> refine(const JointProblem& problem, Targets& targets, Complex* residual);

} // namespace tgp
