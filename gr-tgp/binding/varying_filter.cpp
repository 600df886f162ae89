// The time-varying filter of a channel estimate, its adjoint, and the correlation that refits it.
#include "../varying_filter.hpp"
#include "arrays.hpp"

namespace tgp {
namespace {

KnotTaps as_knot_taps(const Array<Complex>& taps, Index stride)
{
    require(taps.ndim() == 3 && taps.size() > 0, "taps must be [knot, branch, lag]");
    require(stride > 0 && stride % widest == 0 && stride < 1 << 30,
            "stride must be a positive multiple of 16");
    return {taps.data(), taps.shape(1), taps.shape(2), stride};
}

void require_knots(const Array<Complex>& taps, Index stride, Index count)
{
    require(count >= 0 && count <= (taps.shape(0) - 1) * stride,
            "the knots must span every output");
}

Array<Complex> filtered(const Array<Complex>& taps, Index stride, const Array<Complex>& input)
{
    const KnotTaps knots = as_knot_taps(taps, stride);
    const Samples x = as_samples(input);
    const Index count = x.size - knots.length + 1;
    require_knots(taps, stride, count);
    Array<Complex> output({knots.branches, count});
    Complex* to = output.mutable_data();
    const py::gil_scoped_release release;
    filter_varying(knots, x.data, to, count);
    return output;
}

Array<Complex> adjoint(const Array<Complex>& taps, Index stride, const Array<Complex>& output)
{
    const KnotTaps knots = as_knot_taps(taps, stride);
    require(output.ndim() == 2 && output.shape(0) == knots.branches,
            "output must be [branch, sample]");
    const Index count = output.shape(1);
    require_knots(taps, stride, count);
    Array<Complex> input(count + knots.length - 1);
    Complex* to = input.mutable_data();
    const Complex* from = output.data();
    const py::gil_scoped_release release;
    filter_varying_adjoint(knots, to, from, count);
    return input;
}

// [block, branch, lag]: `correlate_lags` over each whole block of outputs.
Array<Complex> correlated(const Array<Complex>& input, const Array<Complex>& output, Index block)
{
    const Samples x = as_samples(input);
    require(output.ndim() == 2 && output.shape(1) <= x.size,
            "output must be [branch, sample], and no longer than input");
    require(block > 0, "block must be positive");
    const Index branches = output.shape(0), count = output.shape(1), length = x.size - count + 1;
    const Index blocks = count / block;
    Array<Complex> sums({blocks, branches, length});
    Complex* to = sums.mutable_data();
    const Complex* y = output.data();
    const py::gil_scoped_release release;
    for (Index at = 0; at < blocks * block; at += block)
        for (Index branch = 0; branch < branches; ++branch, to += length)
            correlate_lags(x.data + at, y + branch * count + at, block, length, to);
    return sums;
}

const Binding binding([](py::module_& module) {
    module.def("filter_varying", filtered);
    module.def("filter_varying_adjoint", adjoint);
    module.def("correlate_lags", correlated);
});

} // namespace
} // namespace tgp
