// The effective channel H = W^H (channel) W, as a band around its diagonal.
#pragma once

#include "propagation.hpp"
#include "shaping.hpp"

namespace tgp {

// band[j][d] = H[knots[j] + first_diagonal + d, knots[j]], before folding, for a receiver that
// reads the first `used_samples` of the frame.
void effective_columns(const Columns& columns,
                       const Taps& taps,
                       Index used_samples,
                       const std::int32_t* knots,
                       Index knot_count,
                       Index first_diagonal,
                       Index diagonals,
                       Complex* band);

struct Span {
    Index first, count;
};

// The diagonals of band[column][diagonal] that leave out under `dropped` of its energy, half of
// that on each side. At least one is kept.
Span significant_diagonals(const Complex* band, Index columns, Index diagonals, double dropped);

// A real sparse matrix in compressed rows.
struct Blend {
    const std::int32_t* row_starts; // [rows + 1]
    const std::int32_t* sources;
    const float* weights;
    Index rows;
};

// output = blend input, both with `width` columns: interpolates between knots, and folds.
void apply_blend(const Blend& blend, Samples input, Index width, Complex* output);

} // namespace tgp
