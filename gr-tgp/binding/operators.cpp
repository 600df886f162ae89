// Shaping, the channel, and the effective channel that joins them.
#include "../effective.hpp"
#include "arrays.hpp"

#include <cmath>

namespace tgp {
namespace {

Columns as_columns(const Array<std::int32_t>& starts, const Array<float>& weights, Index samples)
{
    require(starts.ndim() == 1 && weights.ndim() == 3 && weights.shape(0) == starts.size(),
            "weights must be [column, plane, sample], with one start per column");
    require(weights.shape(1) == 1 || weights.shape(1) == 2, "weights must have 1 or 2 planes");
    require(weights.shape(2) > 0 && weights.shape(2) % widest == 0,
            "a column's length must be a multiple of 16");
    require(all_of(starts, [=](Index s) { return s >= 0 && s < samples && s % widest == 0; }),
            "columns must start within the frame, at multiples of 16");
    return {starts.data(), weights.data(), starts.size(), weights.shape(1), weights.shape(2)};
}

Taps as_taps(const Array<std::int64_t>& lags,
             const Array<float>& filters,
             const Array<Complex>& gains,
             const Array<double>& frequencies)
{
    const Index count = lags.size();
    require(lags.ndim() == 1 && all_of(lags, is_modest), "lags must have one axis, and be far from overflow");
    require(filters.ndim() == 2 && filters.shape(0) == count && filters.shape(1) <= longest_filter,
            "filters must be [tap, coefficient], with at most 64 coefficients");
    require(gains.ndim() == 2 && frequencies.ndim() == 2 && gains.shape(0) == count &&
                frequencies.shape(0) == count && frequencies.shape(1) == gains.shape(1),
            "gains and frequencies must both be [tap, ray]");
    require(all_of(frequencies, [](double f) { return std::isfinite(f); }),
            "frequencies must be finite");
    return {lags.data(),
            filters.data(),
            gains.data(),
            frequencies.data(),
            count,
            filters.shape(1),
            gains.shape(1)};
}

Array<Complex> shape_frames(const Array<std::int32_t>& starts,
                            const Array<float>& weights,
                            Index first,
                            const Array<Complex>& lattice,
                            Index length)
{
    require(lattice.ndim() == 2 && lattice.shape(1) > 0, "lattice must be [frame, point]");
    require(length > 0 && is_modest(length) && is_modest(first), "length must be above 0");
    const Columns columns = as_columns(starts, weights, length);
    const Index frames = lattice.shape(0), period = lattice.shape(1);
    Array<Complex> samples({frames, length});
    Complex* to = samples.mutable_data();
    const py::gil_scoped_release release;
    for (Index f = 0; f < frames; ++f)
        shape(columns, first, {lattice.data() + f * period, period}, to + f * length, length);
    return samples;
}

Array<Complex> match_frames(const Array<std::int32_t>& starts,
                            const Array<float>& weights,
                            Index first,
                            const Array<Complex>& samples,
                            Index period)
{
    require(samples.ndim() == 2, "samples must be [frame, sample]");
    require(period > 0 && is_modest(period) && is_modest(first), "period must be above 0");
    const Index frames = samples.shape(0), length = samples.shape(1);
    const Columns columns = as_columns(starts, weights, length);
    Array<Complex> lattice({frames, period});
    Complex* to = lattice.mutable_data();
    const py::gil_scoped_release release;
    for (Index f = 0; f < frames; ++f)
        match(columns, first, {samples.data() + f * length, length}, to + f * period, period);
    return lattice;
}

Array<Complex> propagate_samples(const Array<std::int64_t>& lags,
                                 const Array<float>& filters,
                                 const Array<Complex>& gains,
                                 const Array<double>& frequencies,
                                 const Array<Complex>& samples,
                                 Index origin,
                                 Index begin,
                                 Index count)
{
    require(count >= 0 && is_modest(count) && is_modest(origin) && is_modest(begin),
            "count must not be negative, and positions must be far from overflow");
    const Taps taps = as_taps(lags, filters, gains, frequencies);
    const Samples input = as_samples(samples);
    Array<Complex> output(count);
    Complex* to = output.mutable_data();
    const py::gil_scoped_release release;
    propagate(taps, input, origin, begin, to, count);
    return output;
}

Array<Complex> columns_at_knots(const Array<std::int32_t>& starts,
                                const Array<float>& weights,
                                const Array<std::int64_t>& lags,
                                const Array<float>& filters,
                                const Array<Complex>& gains,
                                const Array<double>& frequencies,
                                Index used_samples,
                                const Array<std::int32_t>& knots,
                                Index first_diagonal,
                                Index diagonals)
{
    const Columns columns = as_columns(starts, weights, INT32_MAX);
    const Taps taps = as_taps(lags, filters, gains, frequencies);
    require(used_samples >= 0 && used_samples <= INT32_MAX, "used_samples must be a frame's count of samples");
    require(knots.ndim() == 1 &&
                all_of(knots, [&](Index n) { return n >= 0 && n < columns.count; }),
            "knots must be indices of columns");
    require(diagonals > 0 && diagonals <= INT32_MAX && is_modest(first_diagonal),
            "diagonals must be above 0");
    Array<Complex> band({knots.size(), diagonals});
    Complex* to = band.mutable_data();
    const py::gil_scoped_release release;
    effective_columns(
        columns, taps, used_samples, knots.data(), knots.size(), first_diagonal, diagonals, to);
    return band;
}

Array<Complex> blend_rows(const Array<std::int32_t>& row_starts,
                          const Array<std::int32_t>& sources,
                          const Array<float>& weights,
                          const Array<Complex>& input)
{
    require(input.ndim() == 2 && input.shape(1) > 0, "input must be [row, column]");
    require(row_starts.size() > 0 && sources.size() == weights.size(),
            "each source needs a weight");
    require(all_of(row_starts, [&](Index e) { return e >= 0 && e <= sources.size(); }),
            "row starts must index the sources");
    const Index rows = input.shape(0), width = input.shape(1);
    require(all_of(sources, [=](Index s) { return s >= 0 && s < rows; }),
            "sources must index the input's rows");
    const Blend blend{row_starts.data(), sources.data(), weights.data(), row_starts.size() - 1};
    Array<Complex> output({blend.rows, width});
    Complex* to = output.mutable_data();
    const py::gil_scoped_release release;
    apply_blend(blend, {input.data(), rows * width}, width, to);
    return output;
}

const Binding binding([](py::module_& module) {
    module.def("shape", shape_frames);
    module.def("match", match_frames);
    module.def("propagate", propagate_samples);
    module.def("effective_columns", columns_at_knots);
    module.def("blend", blend_rows);
});

} // namespace
} // namespace tgp
