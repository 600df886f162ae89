// Hard decisions on Gray-mapped square constellations.
#pragma once

#include "types.hpp"

namespace tgp {

// An axis has the levels ..., -3, -1, 1, 3, ... over `scale`.
struct Axes {
    int levels; // on each axis: a power of two, up to 256
    float scale;
    bool has_quadrature; // false for BPSK
};

struct SymbolErrors {
    Index bits;          // that differ between the labels of the points nearest to each
    double error_energy; // of the estimates less what was sent
    double sent_energy;
};

// NaN is taken as the highest level.
SymbolErrors count_errors(Samples sent, const Complex* estimates, const Axes& axes);

} // namespace tgp
