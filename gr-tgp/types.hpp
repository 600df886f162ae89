// What the kernels and their binding both know. Nothing here depends on the instruction set.
#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <cstdint>

namespace tgp {

using Index = std::ptrdiff_t;
using Complex = std::complex<float>;
using Wide = std::complex<double>;

constexpr double two_pi = 6.283185307179586;

struct Samples {
    const Complex* data;
    Index size;
};

// Copies samples [first, first + count) of `from`, with zeros for those that it lacks.
template <typename To>
void excerpt(Samples from, Index first, Index count, To* to)
{
    const Index begin = std::clamp<Index>(-first, 0, count);
    const Index end = std::clamp<Index>(from.size - first, begin, count);
    std::fill(to, to + begin, To());
    if (begin < end)
        std::copy(from.data + (first + begin), from.data + (first + end), to + begin);
    std::fill(to + end, to + count, To());
}

// Floats in the widest vector of any instruction set. Arrays are padded to it, so that one
// layout serves them all.
constexpr Index widest = 16;

constexpr Index round_up(Index value, Index step) { return (value + step - 1) / step * step; }

// The remainder that is never negative.
constexpr Index wrap(Index value, Index period) { return (value % period + period) % period; }

} // namespace tgp
