// Shaping, the channel, and the effective channel that joins them.
#include "operators.hpp"

namespace tgp {
namespace {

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
    check_knots(columns, used_samples, knots, first_diagonal, diagonals);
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
    const Index rows = input.shape(0), width = input.shape(1);
    const Blend blend = as_blend(row_starts, sources, weights, rows);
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
