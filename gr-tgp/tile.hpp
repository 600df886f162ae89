// Filters and oscillators that work on a tile: a short run of samples that stays in registers.
#pragma once

#include "simd.hpp"

#include <array>
#include <cmath>

namespace tgp {

constexpr Index tile_size = 32;
constexpr Index tile_vectors = tile_size / float_lanes;
using Tile = std::array<Split<float>, tile_vectors>;

// filtered[i] = sum_k filter[k] input[i + k], for one tile. A real filter treats I and Q alike, so
// it runs on the samples as they lie in memory.
inline void filter_tile(const Complex* input, const float* filter, Index length, Complex* filtered)
{
    constexpr Index vectors = 2 * tile_vectors, group = std::min<Index>(vectors, 8);
    // Coefficients that are a vector of samples apart meet the same loads.
    constexpr Index apart = float_lanes / 2, depth = std::min<Index>(4, 16 / apart);
    for (Index first = 0; first < vectors; first += group) {
        const float* from = reinterpret_cast<const float*>(input) + first * float_lanes;
        Floats totals[group];
#pragma GCC unroll 8
        for (Index v = 0; v < group; ++v)
            totals[v] = Floats(0.0f);
        Index done = 0;
        for (; done + depth * apart <= length; done += depth * apart) {
#pragma GCC unroll 1
            for (Index k = done; k < done + apart; ++k) {
                Floats coefficients[depth];
#pragma GCC unroll 4
                for (Index j = 0; j < depth; ++j)
                    coefficients[j] = Floats(filter[k + j * apart]);
#pragma GCC unroll 11
                for (Index w = 0; w < group + depth - 1; ++w) {
                    const Floats loaded = in_register(load(from + 2 * k + w * float_lanes));
#pragma GCC unroll 4
                    for (Index j = 0; j < depth; ++j)
                        if (w >= j && w - j < group)
                            totals[w - j] = xsimd::fma(coefficients[j], loaded, totals[w - j]);
                }
            }
        }
        for (Index k = done; k < length; ++k)
#pragma GCC unroll 8
            for (Index v = 0; v < group; ++v)
                totals[v] =
                    xsimd::fma(Floats(filter[k]), load(from + 2 * k + v * float_lanes), totals[v]);
#pragma GCC unroll 8
        for (Index v = 0; v < group; ++v)
            totals[v].store_unaligned(reinterpret_cast<float*>(filtered) +
                                      (first + v) * float_lanes);
    }
}

// A tile of samples as they lie in memory, which is not set to zero first.
struct FilteredTile {
    alignas(64) float parts[2 * tile_size];

    FilteredTile(const Complex* input, const float* filter, Index length)
    {
        filter_tile(input, filter, length, reinterpret_cast<Complex*>(parts));
    }
    Split<float> operator[](Index v) const
    {
        return load(reinterpret_cast<const Complex*>(parts) + v * float_lanes);
    }
};

// Phase counts in units of 2^-64 cycles. It wraps exactly, so no run is long enough to drift.
inline std::uint64_t phase_step(double cycles_per_sample)
{
    const double fraction = cycles_per_sample - std::round(cycles_per_sample);
    return static_cast<std::uint64_t>(static_cast<std::int64_t>(std::ldexp(fraction, 63))) << 1;
}

inline float radians(std::uint64_t phase)
{
    return static_cast<float>(static_cast<std::int32_t>(phase >> 32)) *
           static_cast<float>(two_pi / 4294967296.0);
}

inline Split<float> phasors(const float* angles)
{
    const auto [sine, cosine] = xsimd::sincos(load(angles));
    return {cosine, sine};
}

// exp(j phase) over one tile, from zero phase.
inline Tile turning_tile(std::uint64_t step)
{
    float angles[tile_size];
    for (Index i = 0; i < tile_size; ++i)
        angles[i] = radians(step * i);
    Tile tile;
    for (Index v = 0; v < tile_vectors; ++v)
        tile[v] = phasors(angles + v * float_lanes);
    return tile;
}

} // namespace tgp
