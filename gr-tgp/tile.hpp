// Filters and oscillators that work on a tile: a short run of samples that stays in registers.
#pragma once

#include "simd.hpp"

#include <array>
#include <cmath>

namespace tgp {

constexpr Index tile_size = 32;
constexpr Index tile_vectors = tile_size / float_lanes;
using Tile = std::array<Split<float>, tile_vectors>;

// tile[i] = sum_k filter[k] input[i + k]. A real filter treats I and Q alike, so it runs on the
// samples as they lie in memory.
inline Tile filter_tile(const Complex* input, const float* filter, Index length)
{
    constexpr Index vectors = 2 * tile_vectors, group = std::min<Index>(vectors, 8);
    alignas(64) Complex filtered[tile_size];
    for (Index first = 0; first < vectors; first += group) {
        const float* from = reinterpret_cast<const float*>(input) + first * float_lanes;
        float* to = reinterpret_cast<float*>(filtered) + first * float_lanes;
        Floats totals[group];
        for (auto& total : totals)
            total = Floats(0.0f);
        for (Index k = 0; k < length; ++k)
            for (Index v = 0; v < group; ++v)
                totals[v] =
                    xsimd::fma(Floats(filter[k]), load(from + 2 * k + v * float_lanes), totals[v]);
        for (Index v = 0; v < group; ++v)
            totals[v].store_aligned(to + v * float_lanes);
    }
    Tile tile;
    for (Index v = 0; v < tile_vectors; ++v)
        tile[v] = load(filtered + v * float_lanes);
    return tile;
}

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
