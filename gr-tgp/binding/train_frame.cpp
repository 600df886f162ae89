// A frame of air format 2: its rows, its equaliser, its residual, and the channel's refit.
#include "../train_frame.hpp"
#include "../channel_fit.hpp"
#include "../lag_correlation.hpp"
#include "../scalar/threads.hpp"
#include "arrays.hpp"

#include <pybind11/stl.h>

#include <optional>
#include <tuple>

namespace tgp {
namespace {

// Positions within a tile are counted in floats.
constexpr Index max_symbols = 1 << 24;

// The window, its powers, the pilot, the guard, the Doppler bins and the pitch.
using LayoutParts = std::tuple<Array<Complex>, Array<float>, Array<Complex>, Index, Index, Index>;
// A frame's rows or None, and its variance.
using BeliefParts = std::tuple<std::optional<Array<Complex>>, float>;
// The train's pilot gains, the frame's first row, and the previous, own and next frame.
using KnownParts = std::tuple<Array<Complex>, Index, BeliefParts, BeliefParts, BeliefParts>;
// The weights [tile, knot, function], the responses [function, branch, lag], and the stride.
using ChannelParts = std::tuple<Array<float>, Array<Complex>, Index>;

bool is_count(Index value) { return value > 0 && value < max_symbols; }

FrameLayout as_layout(const LayoutParts& parts)
{
    const auto& [window, powers, pilot, guard, doppler_bins, pitch] = parts;
    require(window.ndim() == 2 && is_count(window.size()) && powers.size() == window.size(),
            "the window and its powers must be [row, column]");
    require(guard >= 0 && guard < max_symbols && 2 * guard + pilot.size() < window.shape(1),
            "the pilot strip must leave room for data");
    require(is_count(doppler_bins) && is_count(pitch), "doppler_bins and pitch must be positive");
    const Index rows = window.shape(0), columns = window.shape(1), strip = 2 * guard + pilot.size();
    return {window.data(),
            powers.data(),
            as_samples(pilot),
            rows,
            columns,
            doppler_bins,
            guard,
            strip,
            pitch};
}

FrameBelief as_belief(const BeliefParts& parts, const FrameLayout& layout)
{
    const auto& [rows, variance] = parts;
    require(!rows || rows->size() == layout.size(), "a frame's rows must have the window's shape");
    return {rows ? rows->data() : nullptr, variance};
}

TrainKnowledge as_knowledge(const KnownParts& parts, const FrameLayout& layout)
{
    const auto& [gains, first_row, previous, own, next] = parts;
    require(first_row >= 0 && first_row < gains.size() - layout.rows,
            "the frame must lie within its train");
    return {as_samples(gains),
            first_row,
            as_belief(previous, layout),
            as_belief(own, layout),
            as_belief(next, layout)};
}

VaryingChannel as_channel(const ChannelParts& parts, Index outputs)
{
    const auto& [weights, responses, stride] = parts;
    require(weights.ndim() == 3 && responses.ndim() == 3 && weights.size() && responses.size() &&
                weights.shape(2) == responses.shape(0) && responses.shape(2) % 2,
            "weights must be [tile, knot, function], and responses [function, branch, odd lags]");
    require(is_count(stride) && is_count(outputs) && outputs <= (weights.shape(1) - 1) * stride,
            "the knots must span every output");
    return {weights.data(),
            responses.data(),
            weights.shape(1),
            weights.shape(2),
            responses.shape(1),
            responses.shape(2),
            stride};
}

// The symbols that `values` [branch, n] has on each side of the frame.
Index pad_of(const Array<Complex>& values, const FrameLayout& layout)
{
    require(values.ndim() == 2 && values.shape(0) > 0 && values.shape(1) >= layout.size() &&
                (values.shape(1) - layout.size()) % 2 == 0,
            "observations must be [branch, n], with the frame in their middle");
    return (values.shape(1) - layout.size()) / 2;
}

ObservedFrame as_frame(const LayoutParts& layout_parts,
                       const KnownParts& known,
                       const ChannelParts& channel,
                       const Array<Complex>& observed)
{
    const FrameLayout layout = as_layout(layout_parts);
    const Array<float>& weights = std::get<0>(channel);
    const Index pad = pad_of(observed, layout), tiles = weights.ndim() ? weights.shape(0) : 0;
    require(tiles > 0 && layout.rows % tiles == 0, "the tiles must share the rows evenly");
    const ObservedFrame frame{layout,
                              as_knowledge(known, layout),
                              observed.data(),
                              pad,
                              tiles,
                              as_channel(channel, layout.size() / tiles + 2 * pad)};
    require(observed.shape(0) == frame.channel.branches, "each branch must be observed");
    return frame;
}

Array<Complex> rows_of(const LayoutParts& parts, const Array<Complex>& symbols, Index threads)
{
    const FrameLayout layout = as_layout(parts);
    require(symbols.size() == layout.doppler_bins * layout.data_columns(),
            "symbols must fill the data columns");
    Array<Complex> rows({layout.rows, layout.columns});
    Complex* to = rows.mutable_data();
    const py::gil_scoped_release release;
    data_rows(layout, symbols.data(), threads, to);
    return rows;
}

py::tuple equalized(const LayoutParts& layout,
                    const KnownParts& known,
                    const ChannelParts& channel,
                    const Array<Complex>& observed,
                    float noise,
                    float capacity_noise,
                    float tolerance,
                    Index threads)
{
    const ObservedFrame frame = as_frame(layout, known, channel, observed);
    Array<Complex> symbols(frame.layout.doppler_bins * frame.layout.data_columns());
    Complex* to = symbols.mutable_data();
    EqualizedFrame result;
    {
        const py::gil_scoped_release release;
        result = equalize_frame(frame, {noise, capacity_noise, tolerance}, threads, to);
    }
    return py::make_tuple(symbols, result.variance, result.capacity);
}

Array<Complex> residual_of(const LayoutParts& layout,
                           const KnownParts& known,
                           const ChannelParts& channel,
                           const Array<Complex>& observed,
                           Index threads)
{
    const ObservedFrame frame = as_frame(layout, known, channel, observed);
    Array<Complex> residual({observed.shape(0), observed.shape(1)});
    Complex* to = residual.mutable_data();
    const py::gil_scoped_release release;
    frame_residual(frame, threads, to);
    return residual;
}

// For each row: the correlations [branch, lag] of the residual with `rows`, the energy of `rows`,
// and that of the residual. Then the residual's energy in each column.
py::tuple row_sums(const LayoutParts& parts,
                   const Array<Complex>& rows,
                   const Array<Complex>& residual,
                   Index reach,
                   Index threads)
{
    const FrameLayout layout = as_layout(parts);
    const Complex* own = residual.data() + pad_of(residual, layout);
    require(rows.size() == layout.size(), "a frame's rows must have the window's shape");
    require(is_count(reach), "reach must be positive");
    const Index branches = residual.shape(0), step = residual.shape(1), lags = 2 * reach + 1;
    Array<Complex> sums({layout.rows, branches, lags});
    Array<double> sent(layout.rows), by_row(layout.rows);
    Array<float> by_column(layout.columns);
    {
        const py::gil_scoped_release release;
        const LagBlocks shape{layout.rows, layout.columns, branches, step, lags, -reach};
        correlate_lags({rows.data(), rows.size()}, own, shape, threads, sums.mutable_data());
        power_sums(layout, rows.data(), 1, 0, sent.mutable_data(), by_column.mutable_data());
        power_sums(layout, own, branches, step, by_row.mutable_data(), by_column.mutable_data());
    }
    return py::make_tuple(sums, sent, by_row, by_column);
}

std::tuple<double, std::complex<double>> quiet_sums(const LayoutParts& parts,
                                                    const KnownParts& known_parts,
                                                    const Array<Complex>& residual,
                                                    Index reach,
                                                    double frequency)
{
    const FrameLayout layout = as_layout(parts);
    const TrainKnowledge known = as_knowledge(known_parts, layout);
    const Index pad = pad_of(residual, layout), branches = residual.shape(0);
    require(is_count(reach), "reach must be positive");
    const py::gil_scoped_release release;
    const auto sums =
        quiet_residual(layout, known, residual.data(), branches, pad, reach, frequency);
    return {sums.power, sums.tone};
}

Array<Complex> filtered(const ChannelParts& parts, const Array<Complex>& input)
{
    const Samples x = as_samples(input);
    const Array<Complex>& responses = std::get<1>(parts);
    const Index count = x.size + 1 - (responses.ndim() == 3 ? responses.shape(2) : 0);
    const VaryingChannel channel = as_channel(parts, count);
    Array<Complex> output({channel.branches, count});
    Complex* to = output.mutable_data();
    const py::gil_scoped_release release;
    filter_varying(channel, x.data, count, to);
    return output;
}

py::tuple solved(const ChannelParts& parts,
                 const Array<Complex>& observed,
                 const Array<float>& variances,
                 float noise,
                 float tolerance)
{
    require(observed.ndim() == 2, "observed must be [branch, n]");
    const Index count = observed.shape(1);
    const VaryingChannel channel = as_channel(parts, count);
    require(observed.shape(0) == channel.branches && variances.size() == count + channel.length - 1,
            "each branch must be observed, and each input must have a variance");
    Array<Complex> statistics(variances.size());
    Array<float> gains(variances.size());
    Index steps;
    {
        const py::gil_scoped_release release;
        steps = solve_lmmse(channel,
                            observed.data(),
                            count,
                            variances.data(),
                            noise,
                            tolerance,
                            statistics.mutable_data(),
                            gains.mutable_data());
    }
    return py::make_tuple(statistics, gains, steps);
}

// [block, branch, lag]: `correlate_lags` over each whole block of outputs.
Array<Complex> correlated(const Array<Complex>& input, const Array<Complex>& output, Index block)
{
    const Samples x = as_samples(input);
    require(output.ndim() == 2 && output.shape(1) <= x.size,
            "output must be [branch, sample], and no longer than input");
    require(block > 0 && is_modest(block), "block must be positive");
    const Index branches = output.shape(0), count = output.shape(1), length = x.size - count + 1;
    const LagBlocks shape{count / block, block, branches, count, length, 0};
    Array<Complex> sums({shape.blocks, branches, length});
    Complex* to = sums.mutable_data();
    const py::gil_scoped_release release;
    correlate_lags(x, output.data(), shape, 1, to);
    return sums;
}

Array<double> costs_of(const Array<double>& values,
                       const Array<double>& vectors,
                       const Array<std::complex<double>>& observed,
                       const Array<double>& snrs)
{
    require(values.ndim() == 2 && vectors.size() == values.size() * values.shape(1),
            "values must be [spectrum, function], and vectors [spectrum, function, pilot]");
    require(observed.ndim() == 2 && observed.shape(0) == values.shape(1) &&
                observed.shape(1) == snrs.size(),
            "observed must be [pilot, source], with one SNR per source");
    Array<double> costs(values.shape(0));
    const DopplerSpectra spectra{values.data(), vectors.data(), values.shape(0), values.shape(1)};
    double* to = costs.mutable_data();
    const py::gil_scoped_release release;
    doppler_costs(spectra, observed.data(), snrs.data(), snrs.size(), to);
    return costs;
}

py::tuple updated(const Array<double>& information,
                  const Array<double>& precisions,
                  const Array<std::complex<double>>& values,
                  const Array<double>& variances)
{
    require(values.ndim() == 2 && variances.size() == values.size(),
            "values and variances must be [function, source]");
    const Index functions = values.shape(0), sources = values.shape(1);
    require(information.size() == functions * functions && precisions.size() == sources,
            "information must be [function, function], with one precision per source");
    Array<std::complex<double>> means({functions, sources}, values.data());
    Array<double> spreads({functions, sources}, variances.data());
    {
        const py::gil_scoped_release release;
        update_sources(information.data(),
                       precisions.data(),
                       functions,
                       sources,
                       means.mutable_data(),
                       spreads.mutable_data());
    }
    return py::make_tuple(means, spreads);
}

const Binding binding([](py::module_& module) {
    module.def("work_alone", work_alone);
    module.def("data_rows", rows_of);
    module.def("equalize_frame", equalized);
    module.def("frame_residual", residual_of);
    module.def("row_sums", row_sums);
    module.def("quiet_residual", quiet_sums);
    module.def("filter_varying", filtered);
    module.def("solve_lmmse", solved);
    module.def("correlate_lags", correlated);
    module.def("doppler_costs", costs_of);
    module.def("update_sources", updated);
});

} // namespace
} // namespace tgp
