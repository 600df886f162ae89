#include "effective.hpp"

#include "column_product.hpp"
#include "propagator.hpp"

#include <numeric>

namespace tgp {

void effective_columns(const Columns& columns,
                       const Taps& taps,
                       Index used_samples,
                       const std::int32_t* knots,
                       Index knot_count,
                       Index first_diagonal,
                       Index diagonals,
                       Complex* band)
{
    const FlushDenormals flush;
    std::fill_n(band, knot_count * diagonals, Complex());
    if (taps.count == 0)
        return;
    Propagator channel(taps);
    const auto [shortest, longest] = std::minmax_element(taps.lags, taps.lags + taps.count);
    std::vector<Complex> pulse(columns.length);
    Planes<float> arrived;
    Tile tile;

    for (Index j = 0; j < knot_count; ++j, band += diagonals) {
        const Index n = knots[j], start = columns.starts[n];
        for (Index i = 0; i < columns.length; ++i)
            pulse[i] = {columns.real(n)[i], columns.planes == 2 ? columns.imag(n)[i] : 0.0f};

        const Index earliest = std::max<Index>(start + *shortest - taps.filter_length + 1, 0);
        const Index latest = std::min<Index>(start + columns.length + *longest, used_samples);
        if (earliest >= latest)
            continue;
        const Index begin = earliest - earliest % widest;
        const Index end = begin + round_up(latest - begin, tile_size);
        arrived.zero(end - begin);
        for (Index at = begin; at < end; at += tile_size) {
            channel({pulse.data(), columns.length}, start, at, tile);
            for (Index v = 0; v < tile_vectors; ++v)
                arrived.put(at - begin + v * float_lanes, tile[v]);
        }
        for (Index i = used_samples; i < end; ++i)
            arrived.set(i - begin, Complex());

        const Index first_row = n + first_diagonal;
        const Index end_row = std::min(first_row + diagonals, columns.count);
        for (Index m = std::max<Index>(first_row, 0); m < end_row; ++m)
            band[m - first_row] = column_product(columns, m, arrived, begin, begin, end);
    }
}

Span significant_diagonals(const Complex* band, Index columns, Index diagonals, double dropped)
{
    std::vector<double> energies(diagonals);
    for (Index j = 0; j < columns; ++j)
        for (Index d = 0; d < diagonals; ++d)
            energies[d] += std::norm(Wide(band[j * diagonals + d]));
    const double allowed = dropped * std::accumulate(energies.begin(), energies.end(), 0.0) / 2;
    Index first = 0, end = diagonals;
    for (double left_out = 0; first + 1 < end && (left_out += energies[first]) < allowed;)
        ++first;
    for (double left_out = 0; first + 1 < end && (left_out += energies[end - 1]) < allowed;)
        --end;
    return {first, end - first};
}

void apply_blend(const Blend& blend, Samples input, Index width, Complex* output)
{
    const FlushDenormals flush;
    // Rows are read and written in whole vectors, so the last ones need room to overrun.
    const Index tail_start = std::max<Index>(input.size - width - widest, 0);
    std::vector<Complex> tail(input.size - tail_start + widest);
    std::copy(input.data + tail_start, input.data + input.size, tail.begin());
    const Index floats = 2 * width;
    Aligned<float> spare(round_up(floats, widest));
    std::vector<const float*> sources;

    for (Index r = 0; r < blend.rows; ++r) {
        const bool room = (blend.rows - r) * floats >= Index(spare.size());
        float* row = reinterpret_cast<float*>(output + r * width);
        float* to = room ? row : spare.data();
        const Index first = blend.row_starts[r], count = blend.row_starts[r + 1] - first;
        sources.resize(count);
        for (Index e = 0; e < count; ++e) {
            const Index at = blend.sources[first + e] * width;
            const Complex* source = at < tail_start ? input.data + at : &tail[at - tail_start];
            sources[e] = reinterpret_cast<const float*>(source);
        }
        for (Index i = 0; i < floats; i += float_lanes) {
            Floats total(0.0f);
            for (Index e = 0; e < count; ++e)
                total = xsimd::fma(Floats(blend.weights[first + e]), load(sources[e] + i), total);
            total.store_unaligned(to + i);
        }
        if (!room)
            std::copy_n(to, floats, row);
    }
}

} // namespace tgp
