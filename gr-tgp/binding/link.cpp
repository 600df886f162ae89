// The true-channel equaliser, for many frames in one call, and the count of its errors.
#include "../band.hpp"
#include "../decisions.hpp"
#include "../vectors.hpp"
#include "operators.hpp"

#include <pybind11/stl.h>

#include <cmath>

namespace tgp {
namespace {

using TapsArgument = std::tuple<Array<std::int64_t>, Array<float>, Array<Complex>, Array<double>>;
// The taps, the knots, the first diagonal and their count, and the share of energy to drop.
using ColumnsArgument = std::tuple<TapsArgument, Array<std::int32_t>, Index, Index, double>;
using BlendArgument = std::tuple<Array<std::int32_t>, Array<std::int32_t>, Array<float>>;
// The values at the knots, the first diagonal, the blend, and the noise power.
using BandArgument = std::tuple<Array<Complex>, Index, BlendArgument, double>;

// For each channel: `effective_columns` on its significant diagonals, and the first of those.
py::list significant_columns(const Array<std::int32_t>& starts,
                             const Array<float>& weights,
                             Index used_samples,
                             const std::vector<ColumnsArgument>& channels)
{
    const Columns columns = as_columns(starts, weights, INT32_MAX);
    std::vector<Taps> taps;
    for (const auto& [parts, knots, first, diagonals, dropped] : channels) {
        taps.push_back(std::apply(as_taps, parts));
        check_knots(columns, used_samples, knots, first, diagonals);
    }
    std::vector<std::vector<Complex>> bands;
    std::vector<Span> kept;
    {
        const py::gil_scoped_release release;
        for (const auto& [parts, knots, first, diagonals, dropped] : channels) {
            const Index count = knots.size();
            Complex* band = bands.emplace_back(count * diagonals).data();
            effective_columns(columns,
                              taps[kept.size()],
                              used_samples,
                              knots.data(),
                              count,
                              first,
                              diagonals,
                              band);
            kept.push_back(significant_diagonals(band, count, diagonals, dropped));
        }
    }
    py::list results;
    for (std::size_t k = 0; k < channels.size(); ++k) {
        const auto& [parts, knots, first, diagonals, dropped] = channels[k];
        Array<Complex> values({knots.size(), kept[k].count});
        for (Index j = 0; j < knots.size(); ++j)
            std::copy_n(&bands[k][j * diagonals + kept[k].first],
                        kept[k].count,
                        values.mutable_data() + j * kept[k].count);
        results.append(py::make_tuple(values, first + kept[k].first));
    }
    return results;
}

py::slice significant(const Array<Complex>& band, double dropped)
{
    require(band.ndim() == 2 && band.shape(1) > 0, "a band must be [column, diagonal]");
    const Span kept = significant_diagonals(band.data(), band.shape(0), band.shape(1), dropped);
    return py::slice(kept.first, kept.first + kept.count, 1);
}

// The estimates [frame, point], and for each frame the fields of `Solved`.
py::tuple estimate_each(const std::vector<BandArgument>& channels,
                        const Array<Complex>& gram_values,
                        const Array<Complex>& observed,
                        double highest_snr,
                        const std::optional<Array<Complex>>& probe)
{
    require(gram_values.ndim() == 2 && gram_values.size() > 0, "a band must be [column, diagonal]");
    const Band gram{gram_values.data(), gram_values.shape(0), gram_values.shape(1), 0};
    const Index size = gram.size, frames = channels.size();
    require(observed.ndim() == 2 && observed.shape(0) == frames && observed.shape(1) == size,
            "observed must be [frame, point]");
    require(!probe || probe->size() == size, "the probe must be [point]");
    std::vector<Blend> blends;
    for (Index f = 0; f < frames; ++f) {
        const auto& [values, first, blend, noise_power] = channels[f];
        require(values.ndim() == 2 && values.shape(1) > 0 && is_modest(first),
                "a band must be [knot, diagonal]");
        // The check of a blend is slow, and frames mostly share one.
        const auto& [row_starts, sources, weights] = blend;
        const bool is_same = f && values.shape(0) == std::get<0>(channels[f - 1]).shape(0) &&
                             row_starts.is(std::get<0>(std::get<2>(channels[f - 1]))) &&
                             sources.is(std::get<1>(std::get<2>(channels[f - 1]))) &&
                             weights.is(std::get<2>(std::get<2>(channels[f - 1])));
        blends.push_back(is_same ? blends.back()
                                 : as_blend(row_starts, sources, weights, values.shape(0)));
        require(blends.back().rows == size, "each band must have the Gram band's size");
    }
    Array<Complex> estimates({frames, size});
    Complex* to = estimates.mutable_data();
    std::vector<std::array<double, 3>> figures;
    {
        const py::gil_scoped_release release;
        for (Index f = 0; f < frames; ++f) {
            const auto& [values, first, blend, noise_power] = channels[f];
            const Index width = values.shape(1);
            const Scratch<Complex> band(size * width);
            apply_blend(blends[f], {values.data(), values.size()}, width, band.data());
            const Solved solved = solve_once({band.data(), size, width, first},
                                             gram,
                                             {noise_power, highest_snr},
                                             observed.data() + f * size,
                                             probe ? probe->data() : nullptr,
                                             to + f * size);
            figures.push_back({solved.noise_power, solved.log2_determinant, solved.gain});
        }
    }
    return py::make_tuple(estimates, figures);
}

py::tuple symbol_errors(const Array<Complex>& sent,
                        const Array<Complex>& estimates,
                        int levels,
                        float scale,
                        bool has_quadrature)
{
    require(sent.size() == estimates.size(), "there must be one estimate for each symbol");
    require(levels >= 2 && levels <= 256 && !(levels & (levels - 1)),
            "levels must be a power of two, from 2 to 256");
    const SymbolErrors errors =
        count_errors({sent.data(), sent.size()}, estimates.data(), {levels, scale, has_quadrature});
    return py::make_tuple(errors.bits, errors.error_energy, errors.sent_energy);
}

const Binding binding([](py::module_& module) {
    module.def("significant_columns", significant_columns);
    module.def("significant", significant);
    module.def("estimate_each", estimate_each);
    // These keep the GIL, which NumPy would hand to another thread for their few microseconds.
    module.def("symbol_errors", symbol_errors);
    module.def("energy",
               [](const Array<Complex>& each) { return energy({each.data(), each.size()}); });
    module.def("excerpt", [](const Array<Complex>& samples, Index first, Index count) {
        require(is_modest(first) && count >= 0, "count must not be negative");
        Array<Complex> part(count);
        excerpt(as_samples(samples), first, count, part.mutable_data());
        return part;
    });
});

} // namespace
} // namespace tgp
