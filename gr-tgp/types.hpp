// What the kernels and their binding both know. Nothing here depends on the instruction set.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace tgp {

using Index = std::ptrdiff_t;
using Complex = std::complex<float>;

struct Samples {
    const Complex* data;
    Index size;
};

// Floats in the widest vector of any instruction set. Arrays are padded to it, so that one
// layout serves them all.
constexpr Index widest = 16;

constexpr Index round_up(Index value, Index step) { return (value + step - 1) / step * step; }

// The remainder that is never negative.
constexpr Index wrap(Index value, Index period) { return (value % period + period) % period; }

} // namespace tgp
