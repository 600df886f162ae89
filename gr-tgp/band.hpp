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

// An LDL^H factor. Rows are taken in the order 0, n-1, 1, n-2, ..., which turns a cyclic band
// into a plain one of twice the width. Column j is `stride` real parts, then `stride` imaginary
// parts: 1 / D[j], then L D below the diagonal, then zeros.
struct Factor {
    double* values; // [size][2][stride]
    Index size;
    Index stride;
};

constexpr Index factor_padding = widest / 2;

// The stride that a factor needs if its matrix has `diagonals` from the main one down.
Index factor_stride(Index size, Index diagonals);

// Factors H H^H + noise_power G, and returns its log2 determinant, or NaN if it is not positive
// definite. `gram` holds G from the main diagonal down.
double factorise(const Band& channel, const Band& gram, double noise_power, const Factor& factor);

// estimate = H^H (the factored matrix)^-1 observed
void equalise(const Band& channel, const Factor& factor, const Complex* observed, Complex* estimate);

} // namespace tgp
