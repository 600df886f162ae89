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

// The noise is taken as no less than the mean energy of H's columns over `highest_snr`.
struct Noise {
    double power, highest_snr;
};

struct Solved {
    double noise_power; // as it was taken
    double log2_determinant;
    double gain; // probe^H (the estimate from H probe) / size; or 1, with no probe
};

// Factors and equalises one frame, without keeping the factor. If the matrix is not positive
// definite, the estimate is NaN.
Solved solve_once(const Band& channel,
                  const Band& gram,
                  const Noise& noise,
                  const Complex* observed,
                  const Complex* probe,
                  Complex* estimate);

} // namespace tgp
