// The LMMSE equaliser's algebra on cyclic band matrices, in double precision.
#pragma once

#include "types.hpp"

namespace tgp {

// values[n][d] adds to the entry at row (n + first + d) modulo size, column n.
struct Band {
    const Complex* values;
    Index size;
    Index diagonals;
    Index first;
};

// An LDL^H factor of a matrix that has `diagonals` from the main one down. Its layout is
// private to the solver, and differs between instruction sets.
struct Factor {
    double* values;
    Index size;
    Index diagonals;
};

Index factor_doubles(Index size, Index diagonals);

// Factors H H^H + noise_power G, and returns its log2 determinant, or NaN if it is not positive
// definite. `gram` holds G from the main diagonal down.
double factorise(const Band& channel, const Band& gram, double noise_power, const Factor& factor);

// estimate = H^H (the factored matrix)^-1 observed
void equalise(const Band& channel,
              const Factor& factor,
              const Complex* observed,
              Complex* estimate);

} // namespace tgp
