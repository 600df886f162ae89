#include "ambiguity.hpp"

#include "propagation.hpp"
#include "tile.hpp"

namespace tgp {
namespace {

// As many vectors of lags, and samples at once, as the registers hold.
constexpr Index lag_vectors = float_lanes == 16 ? 5 : 3, depth = float_lanes == 16 ? 4 : 2;

// Samples a vector's width apart meet the same loads of `sent`, which is where the time goes.
template <Index vectors, Index rows>
void add_samples(
    const Planes<float>& sent, Index first, Samples echo, Index i, Split<float> (&totals)[vectors])
{
    Split<float> samples[rows];
    for (Index row = 0; row < rows; ++row)
        if (const Index at = i + row * float_lanes; at < echo.size)
            samples[row] = Split<float>::all(echo.data[at].real(), echo.data[at].imag());
#pragma GCC unroll 8
    for (Index w = 0; w < vectors + rows - 1; ++w) {
        const auto loaded = sent.at(first + i + w * float_lanes);
#pragma GCC unroll 4
        for (Index row = 0; row < rows; ++row)
            if (w >= row && w - row < vectors)
                totals[w - row].add_conj(samples[row], loaded);
    }
}

// Lags run backwards along the lanes, so that each step is a plain load of `sent`.
template <Index vectors>
void correlate_lags(
    const Planes<float>& sent, Index first, Samples echo, Index count, Complex* reversed)
{
    for (; count >= vectors; count -= vectors) {
        Split<float> totals[vectors];
        Index begin = 0;
        for (; echo.size - begin > depth * float_lanes / 2; begin += depth * float_lanes)
            for (Index i = begin; i < begin + float_lanes; ++i)
                add_samples<vectors, depth>(sent, first, echo, i, totals);
        for (Index i = begin; i < echo.size; ++i)
            add_samples<vectors, 1>(sent, first, echo, i, totals);
        for (Index v = 0; v < vectors; ++v, first += float_lanes, reversed += float_lanes)
            store(totals[v], reversed);
    }
    if constexpr (vectors > 1)
        correlate_lags<vectors - 1>(sent, first, echo, count, reversed);
}

} // namespace

void correlate_segments(
    Samples sent, Samples echo, Index offset, Index lags, Index segment, Complex* output)
{
    const FlushDenormals flush;
    const Index padded = round_up(lags, float_lanes);
    thread_local Planes<float> scratch;
    Planes<float>& shifted = scratch;
    shifted.fill(sent, offset - (lags - 1), echo.size + padded + depth * float_lanes);
    std::vector<Complex> reversed(padded);

    for (Index begin = 0; begin < echo.size; begin += segment, output += lags) {
        const Samples part{echo.data + begin, std::min(segment, echo.size - begin)};
        correlate_lags<lag_vectors>(shifted, begin, part, padded / float_lanes, reversed.data());
        std::reverse_copy(reversed.begin(), reversed.begin() + lags, output);
    }
}

void echo_moments(Samples sent, Samples echo, const Replica& replica, std::complex<double>* moments)
{
    const FlushDenormals flush;
    // Sums move to double precision after each segment, so a long frame loses no accuracy.
    constexpr Index block_size = 16 * tile_size;
    const std::uint64_t step = phase_step(replica.frequency);
    const Tile turns = turning_tile(step);
    const Index centre = echo.size / 2;
    float ramp[float_lanes];
    for (Index i = 0; i < float_lanes; ++i)
        ramp[i] = static_cast<float>(i);
    Complex spare[tile_size + longest_filter], echo_spare[tile_size];
    std::fill_n(moments, 16, 0.0);

    for (Index begin = 0; begin < echo.size; begin += block_size) {
        Split<float> totals[4][4];
        float angles[block_size / tile_size], starts[2][block_size / tile_size];
        for (Index t = 0; t < block_size / tile_size; ++t)
            angles[t] = radians(step * static_cast<std::uint64_t>(begin + t * tile_size - centre));
        for (Index t = 0; t < block_size / tile_size; t += float_lanes)
            phasors(angles + t).store(starts[0] + t, starts[1] + t);

        for (Index at = begin; at < std::min(begin + block_size, echo.size); at += tile_size) {
            const Index length = replica.filter_length, t = (at - begin) / tile_size;
            const Complex* input = window(sent, replica.offset + at, tile_size + length, spare);
            const Complex* received = window(echo, at, tile_size, echo_spare);
            const Tile value = filter_tile(input, replica.filter, length);
            const Tile slope = filter_tile(input, replica.slope, length);
            for (Index w = 0; w < tile_vectors; ++w) {
                const Index first = at + w * float_lanes;
                const Floats time = load(ramp) + static_cast<float>(first - centre);
                const Floats inside =
                    xsimd::select(load(ramp) < Floats(static_cast<float>(echo.size - first)),
                                  Floats(1.0f),
                                  Floats(0.0f));
                // Derotating the echo is one product; rotating the replicas would be three.
                Split<float> phasor, v[4];
                phasor.add(turns[w], Split<float>::all(starts[0][t], starts[1][t]));
                v[0].add(value[w], inside);
                v[1].add(slope[w], inside);
                v[2].add(v[0], time);
                v[3].add_conj(load(received + w * float_lanes), phasor);
                for (Index a = 0; a < 4; ++a)
                    for (Index b = a; b < 4; ++b)
                        totals[a][b].add_conj(v[b], v[a]);
            }
        }
        for (Index a = 0; a < 4; ++a)
            for (Index b = a; b < 4; ++b)
                moments[4 * a + b] += std::complex<double>(totals[a][b].total());
    }
    for (Index a = 0; a < 4; ++a) {
        moments[5 * a].imag(0);
        for (Index b = 0; b < a; ++b)
            moments[4 * a + b] = std::conj(moments[4 * b + a]);
    }
}

} // namespace tgp
