// Resampling, and the receive filter of air format 2.
#include "../resampling.hpp"
#include "arrays.hpp"

#include <cmath>

namespace tgp {
namespace {

constexpr double max_time = 1e17;

FilterBank as_bank(const Array<float>& filters)
{
    require(filters.ndim() == 2 && filters.shape(0) > 1 && filters.size() < 1 << 30 &&
                filters.shape(1) > 0 && filters.shape(1) % widest == 0,
            "filters must be [phase, coefficient], with a multiple of 16 coefficients");
    return {filters.data(), filters.shape(0) - 1, filters.shape(1)};
}

Array<Complex> resampled(const Array<Complex>& samples,
                         Index origin,
                         const Array<float>& filters,
                         double step,
                         Index first,
                         Index count,
                         const Array<double>& shifts)
{
    const Samples input = as_samples(samples);
    const FilterBank bank = as_bank(filters);
    require(count >= 0 && is_modest(count) && is_modest(first) && is_modest(origin) &&
                (std::abs(first) + count + 1.0) * std::abs(step) < max_time,
            "the output's times must be finite");
    const double* shift = shifts.size() ? shifts.data() : nullptr;
    require(!shift || (shifts.size() == count &&
                       all_of(shifts, [](double each) { return std::abs(each) < max_time; })),
            "shifts must be empty, or have a finite value for each output");
    Array<Complex> output(count);
    Complex* to = output.mutable_data();
    const py::gil_scoped_release release;
    resample(input, origin, bank, step, first, shift, to, count);
    return output;
}

Array<Complex> sampled(const Array<Complex>& samples,
                       Complex dc,
                       const Array<float>& filters,
                       Index margin,
                       double origin,
                       double step,
                       double frequency,
                       const Array<std::int64_t>& firsts,
                       Index length,
                       Index branches,
                       Index threads)
{
    const Samples input = as_samples(samples);
    FilterBank bank = as_bank(filters);
    require(margin >= 0 && margin < bank.length / 2, "the margins must be shorter than a filter");
    bank.margin = margin;
    require(length >= 0 && is_modest(length) && branches > 0 && branches <= widest,
            "length must not be negative, and there must be 1 to 16 branches");
    const auto is_near = [&](std::int64_t first) {
        const double last = std::abs(double(first)) + length + 1;
        return is_modest(first) && std::abs(origin) + last * std::abs(step) < max_time;
    };
    require(all_of(firsts, is_near), "the output's times must be finite");
    const SymbolRuns runs{firsts.data(), firsts.size(), length, branches};
    Array<Complex> output({runs.count, branches, length});
    Complex* to = output.mutable_data();
    const py::gil_scoped_release release;
    sample_symbols(input, dc, bank, {origin, step, frequency}, runs, threads, to);
    return output;
}

std::pair<std::complex<double>, double> moments_of(const Array<Complex>& samples)
{
    const Samples input = as_samples(samples);
    const py::gil_scoped_release release;
    const SampleMoments moments = sample_moments(input);
    return {moments.mean, moments.power};
}

const Binding binding([](py::module_& module) {
    module.def("resample", resampled);
    module.def("sample_symbols", sampled);
    module.def("sample_moments", moments_of);
});

} // namespace
} // namespace tgp
