// The shaping matrix W and its adjoint, the matched filter.
#pragma once

#include "types.hpp"

namespace tgp {

// W before it is folded: column n is the pulse of lattice point (first + n) modulo the period.
struct Columns {
    const std::int32_t* starts; // first sample of each column: from 0, a multiple of `widest`
    const float* weights;       // [count][planes][length]
    Index count;
    Index planes; // 1 for a real pulse; 2 for real parts, then imaginary parts
    Index length; // a multiple of `widest`

    const float* real(Index n) const { return weights + n * planes * length; }
    const float* imag(Index n) const { return real(n) + length; }
};

// samples = W lattice. Every column starts before the last sample.
void shape(const Columns& columns, Index first, Samples lattice, Complex* samples, Index count);

// lattice = W^H samples. Every column starts before the last sample.
void match(const Columns& columns, Index first, Samples samples, Complex* lattice, Index period);

} // namespace tgp
