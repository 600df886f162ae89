// LDL^H of a Hermitian cyclic band matrix of any width, with the lanes running down a column.
#pragma once

#include "simd.hpp"

#include <cmath>
#include <limits>

namespace tgp::ring {

constexpr Index ring_padding = widest / 2;

// Rows are taken in the order 0, n-1, 1, n-2, ..., which turns a cyclic band into a plain one of
// twice the width. Column j is `stride` real parts, then `stride` imaginary parts: once factored,
// 1 / D[j], then L D below the diagonal, then zeros.
struct Ring {
    double* values;
    Index size;
    Index stride;

    // `diagonals` counts from the main one down.
    Ring(double* storage, Index rows, Index diagonals)
        : values(storage), size(rows),
          stride(std::min(2 * (diagonals - 1), rows - 1) + ring_padding)
    {
    }
    Index doubles() const { return 2 * size * stride; }
    void clear() const { std::fill_n(values, doubles(), 0.0); }
};

inline Index position(Index row, Index size)
{
    return 2 * row < size ? 2 * row : 2 * (size - row) - 1;
}
inline Index below(const Ring& ring) { return ring.stride - ring_padding; }
inline double* column(const Ring& ring, Index j) { return ring.values + 2 * ring.stride * j; }

inline Split<double> entries(const Ring& ring, Index j, Index offset)
{
    const double* from = column(ring, j) + offset;
    return Split<double>::at(from, from + ring.stride);
}

// Adds `lower`, the matrix's column j from the diagonal down, and its mirror image.
inline void add_column(const Ring& ring, Index j, const Planes<double>& lower, Index diagonals)
{
    const Index q = position(j, ring.size);
    column(ring, q)[0] += lower.re[0];
    Index row = j;
    for (Index e = 1; e < diagonals; ++e) {
        if (++row == ring.size)
            row = 0;
        const Index p = position(row, ring.size);
        double* entry = column(ring, std::min(p, q)) + std::abs(p - q);
        if (p == q) {
            entry[0] += 2 * lower.re[e];
        } else {
            entry[0] += lower.re[e];
            entry[ring.stride] += p > q ? lower.im[e] : -lower.im[e];
        }
    }
}

// Takes the columns before j out of column j. `scales` is room for one number per column.
inline void eliminate(const Ring& ring, Index j, Planes<double>& scales)
{
    const Index width = below(ring), reach = std::min(j, width);
    for (Index o = 1; o <= reach; ++o) {
        const double* earlier = column(ring, j - o);
        scales.re[o] = -earlier[0] * earlier[o];
        scales.im[o] = earlier[0] * earlier[ring.stride + o];
    }
    for (Index r = 0; r < width; r += double_lanes) {
        // The column just written comes last, so the others need not wait for it.
        Split<double> total = entries(ring, j, r), crossed;
        for (Index o = std::min(reach, width - r); o >= 1; --o) {
            const auto earlier = entries(ring, j - o, o + r);
            total.add(earlier, Doubles(scales.re[o]));
            crossed.add(earlier, Doubles(scales.im[o]));
        }
        total = {total.re - crossed.im, total.im + crossed.re};
        total.store(column(ring, j) + r, column(ring, j) + ring.stride + r);
    }
}

// Solves in place, in the factor's order. `x` has a factor's stride of zeros after its end.
inline void substitute(const Ring& ring, Planes<double>& x)
{
    const Index width = below(ring);
    for (Index j = 0; j < ring.size; ++j) {
        const Wide value = -column(ring, j)[0] * x.get(j);
        const auto scale = Split<double>::all(value.real(), value.imag());
        for (Index r = 1; r <= width; r += double_lanes) {
            auto rest = x.at(j + r);
            rest.add(entries(ring, j, r), scale);
            x.put(j + r, rest);
        }
    }
    for (Index j = ring.size - 1; j >= 0; --j) {
        Split<double> known;
        for (Index r = 1; r <= width; r += double_lanes)
            known.add_conj(x.at(j + r), entries(ring, j, r));
        x.set(j, column(ring, j)[0] * (x.get(j) - known.total()));
    }
}

// Returns the log2 determinant, or NaN if the matrix is not positive definite.
inline double factorise(const Ring& ring)
{
    Planes<double> scales;
    scales.zero(ring.stride);
    double log_determinant = 0;
    for (Index j = 0; j < ring.size; ++j) {
        eliminate(ring, j, scales);
        double& pivot = column(ring, j)[0];
        if (!(pivot > 0 && std::isfinite(pivot)))
            return std::numeric_limits<double>::quiet_NaN();
        log_determinant += std::log2(pivot);
        pivot = 1 / pivot;
    }
    return log_determinant;
}

// Solves in place.
inline void solve(const Ring& ring, Wide* values)
{
    Planes<double> x;
    x.zero(ring.size + ring.stride);
    for (Index row = 0; row < ring.size; ++row)
        x.set(position(row, ring.size), values[row]);
    substitute(ring, x);
    for (Index row = 0; row < ring.size; ++row)
        values[row] = x.get(position(row, ring.size));
}

} // namespace tgp::ring
