#include "ambiguity.hpp"

#include "lane_fft.hpp"
#include "propagation.hpp"
#include "scalar/fft.hpp"
#include "tile.hpp"
#include "vectors.hpp"

namespace tgp {
namespace {

// As many vectors of lags, and samples at once, as the registers hold.
constexpr Index lag_vectors = float_lanes == 16 ? 5 : 3, depth = float_lanes == 16 ? 4 : 2;

// FFTs are quicker than the direct sum once segment * lags / (segment + lags) is above this.
constexpr Index least_size_for_fft = float_lanes == 16 ? 60 : 4 * float_lanes;

// A longer Doppler FFT with a lag in each lane would not stay in the cache.
constexpr Index longest_in_lanes = 4096;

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

void correlate_directly(
    Samples sent, Samples echo, Index offset, Index lags, Index segment, Complex* output)
{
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

void correlate_by_fft(
    Samples sent, Samples echo, Index offset, Index lags, Index segment, Complex* output)
{
    const Index size = fast_fft_size(segment + lags - 1);
    Aligned<Complex> span(size), part(size), span_bins(size), bins(size), sums(size);
    for (Index begin = 0; begin < echo.size; begin += segment, output += lags) {
        excerpt(sent, offset + begin - (lags - 1), segment + lags - 1, span.data());
        excerpt(echo, begin, segment, part.data() + lags - 1);
        fft(Direction::forward, size, span.data(), span_bins.data());
        fft(Direction::forward, size, part.data(), bins.data());
        multiply_conj(bins.data(), span_bins.data(), size, bins.data());
        fft(Direction::backward, size, bins.data(), sums.data());
        for (Index k = 0; k < lags; ++k)
            output[k] = sums[k] * (1.0f / float(size));
    }
}

// The Doppler FFT of sums[segment][lag], and its power, with a lag in each lane.
void doppler_in_lanes(const Complex* sums, Index segments, const Grid& grid, float* power)
{
    const LaneFft& transform = LaneFft::of_at_least(grid.size);
    std::vector<Lanes> values(grid.size);
    // The bins come out of order. Those of a late impulse tell where each is, by their phase.
    thread_local std::vector<Index> places;
    if (Index(places.size()) != grid.size) {
        places.resize(grid.size);
        values[1] = Lanes::all(1, 0);
        transform.forward(values.data());
        for (Index place = 0; place < grid.size; ++place) {
            const double turns = -std::arg(values[place].total()) / two_pi;
            places[wrap(std::lround(turns * double(grid.size)), grid.size)] = place;
        }
    }
    const Index* place_of = places.data();
    for (Index first = 0; first < grid.lags; first += float_lanes) {
        const Index count = std::min(float_lanes, grid.lags - first);
        for (Index j = 0; j < segments; ++j)
            values[j] = load_first(sums + j * grid.lags + first, count);
        std::fill(values.begin() + segments, values.end(), Lanes());
        transform.forward(values.data());
        for (Index row = 0; row < grid.rows(); ++row) {
            const Lanes& bin = values[place_of[row - grid.half + (row < grid.half) * grid.size]];
            float spare[float_lanes], *to = power + row * grid.lags + first;
            real_product(bin, bin).store_unaligned(count == float_lanes ? to : spare);
            if (count < float_lanes)
                std::copy_n(spare, count, to);
        }
    }
}

// The same, for any length.
void doppler_by_columns(const Complex* sums, Index segments, const Grid& grid, float* power)
{
    // A cache line of lags at a time. The padding keeps their columns out of one cache set.
    constexpr Index group = 8;
    const Index stride = round_up(grid.size, group) + group;
    Aligned<Complex> columns(group * stride), bins(grid.size);
    Aligned<float> squares(group * stride);
    for (Index first = 0; first < grid.lags; first += group) {
        const Index count = std::min(group, grid.lags - first);
        for (Index j = 0; j < segments; ++j)
            for (Index k = 0; k < count; ++k)
                columns[k * stride + j] = sums[j * grid.lags + first + k];
        for (Index k = 0; k < count; ++k) {
            fft(Direction::forward, grid.size, &columns[k * stride], bins.data());
            float* to = &squares[k * stride];
            square({bins.data() + grid.size - grid.half, grid.half}, to);
            square({bins.data(), grid.half + 1}, to + grid.half);
        }
        for (Index row = 0; row < grid.rows(); ++row)
            for (Index k = 0; k < count; ++k)
                power[row * grid.lags + first + k] = squares[k * stride + row];
    }
}

} // namespace

void correlate_segments(
    Samples sent, Samples echo, Index offset, Index lags, Index segment, Complex* output)
{
    const FlushDenormals flush;
    segment = std::clamp<Index>(echo.size, 1, segment);
    const bool is_large = lags * segment > least_size_for_fft * (lags + segment);
    (is_large ? correlate_by_fft : correlate_directly)(sent, echo, offset, lags, segment, output);
}

void ambiguity_power(const Signals& signals, const Grid& grid, float* power)
{
    const FlushDenormals flush;
    const Samples echo{signals.echo.data, std::min(signals.echo.size, grid.segment * grid.size)};
    const Index segments = (echo.size + grid.segment - 1) / grid.segment;
    const Scratch<Complex> sums(segments * grid.lags);
    correlate_segments(signals.sent, echo, signals.history, grid.lags, grid.segment, sums.data());

    const bool suits_lanes = grid.size <= longest_in_lanes && grid.size == fast_fft_size(grid.size);
    (suits_lanes ? doppler_in_lanes : doppler_by_columns)(sums.data(), segments, grid, power);
}

Index fill_weights(
    const Signals& signals, Index rows, Index lags, const float* gains, float least, float* weights)
{
    std::vector<Wide> entering(lags), leaving(lags);
    excerpt(signals.sent, signals.history - lags, lags, entering.data());
    excerpt(signals.sent, signals.history + signals.echo.size - lags, lags, leaving.data());
    std::vector<float> inverses(lags);
    double energy = 1;
    for (Index k = 0; k < lags; ++k) {
        inverses[k] = energy > least ? float(1 / energy) : 0;
        energy += std::norm(entering[lags - 1 - k]) - std::norm(leaving[lags - 1 - k]);
    }
    Index usable = 0;
    for (Index row = 0; row < rows; ++row, gains += lags, weights += lags) {
        Index k = 0;
        for (; k + float_lanes <= lags; k += float_lanes) {
            const Floats gain = load(gains + k), weight = load(&inverses[k]) / gain;
            xsimd::select(gain > least, weight, Floats(0.0f)).store_unaligned(weights + k);
        }
        for (; k < lags; ++k)
            weights[k] = gains[k] > least ? inverses[k] / gains[k] : 0;
        usable += std::count_if(weights, weights + lags, [](float each) { return each > 0; });
    }
    return usable;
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
            const FilteredTile value(input, replica.filter, length);
            const FilteredTile slope(input, replica.slope, length);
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
