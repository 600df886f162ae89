// The band solver and the radar's correlations.
#include "../ambiguity.hpp"
#include "../band.hpp"
#include "../propagation.hpp"
#include "arrays.hpp"

#include <cmath>

namespace tgp {
namespace {

Band as_band(const Array<Complex>& values, Index first)
{
    require(values.ndim() == 2 && values.shape(0) > 0 && is_modest(first),
            "a band must be [column, diagonal]");
    return {values.data(), values.shape(0), values.shape(1), first};
}

// A factor's array begins with its count of diagonals, and where it starts: on a cache line.
constexpr Index factor_header = 10;

Factor as_factor(const Array<double>& values, Index size)
{
    const char* otherwise = "the factor must come from factorise, for a channel of this size";
    require(values.ndim() == 1 && values.size() > factor_header, otherwise);
    const double diagonals = values.data()[0], skip = values.data()[1];
    require(diagonals >= 1 && diagonals <= INT32_MAX && skip >= 2 && skip <= factor_header,
            otherwise);
    require(values.size() == factor_header + factor_doubles(size, Index(diagonals)), otherwise);
    return {const_cast<double*>(values.data()) + Index(skip), size, Index(diagonals)};
}

py::tuple factorise_band(const Array<Complex>& channel_values,
                         Index first,
                         const Array<Complex>& gram_values,
                         double noise_power)
{
    const Band channel = as_band(channel_values, first), gram = as_band(gram_values, 0);
    require(gram.size == channel.size && gram.diagonals > 0,
            "the Gram band must have a diagonal, and the channel's size");
    const Index diagonals = std::max(channel.diagonals, gram.diagonals);
    Array<double> values(factor_header + factor_doubles(gram.size, diagonals));
    double* header = values.mutable_data();
    const Index skip =
        factor_header - reinterpret_cast<std::uintptr_t>(header + factor_header) % 64 / 8;
    header[0] = diagonals;
    header[1] = skip;
    const Factor factor{header + skip, gram.size, diagonals};
    double log_determinant;
    {
        const py::gil_scoped_release release;
        log_determinant = factorise(channel, gram, noise_power, factor);
    }
    return py::make_tuple(values, log_determinant);
}

Array<Complex> equalise_frames(const Array<Complex>& channel_values,
                               Index first,
                               const Array<double>& values,
                               const Array<Complex>& observed)
{
    const Band channel = as_band(channel_values, first);
    const Index size = channel.size;
    const Factor factor = as_factor(values, size);
    require(observed.ndim() == 2 && observed.shape(1) == size, "observed must be [frame, point]");
    const Index frames = observed.shape(0);
    Array<Complex> estimates({frames, size});
    Complex* to = estimates.mutable_data();
    const py::gil_scoped_release release;
    for (Index f = 0; f < frames; ++f)
        equalise(channel, factor, observed.data() + f * size, to + f * size);
    return estimates;
}

Array<Complex> correlate(const Array<Complex>& sent_samples,
                         const Array<Complex>& echo_samples,
                         Index offset,
                         Index lags,
                         Index segment)
{
    const Samples sent = as_samples(sent_samples), echo = as_samples(echo_samples);
    require(lags > 0 && lags <= INT32_MAX && segment > 0 && is_modest(segment) && is_modest(offset),
            "lags and segment must be above 0");
    Array<Complex> output({(echo.size + segment - 1) / segment, lags});
    Complex* to = output.mutable_data();
    const py::gil_scoped_release release;
    correlate_segments(sent, echo, offset, lags, segment, to);
    return output;
}

Array<std::complex<double>> moments_of(const Array<Complex>& sent_samples,
                                       const Array<Complex>& echo_samples,
                                       Index offset,
                                       const Array<float>& filters,
                                       double frequency)
{
    const Samples sent = as_samples(sent_samples), echo = as_samples(echo_samples);
    require(filters.ndim() == 2 && filters.shape(0) == 2 && filters.shape(1) <= longest_filter,
            "filters must be a filter and its slope, of at most 64 coefficients");
    require(std::isfinite(frequency) && is_modest(offset), "frequency must be finite");
    const Index length = filters.shape(1);
    const Replica replica{offset, filters.data(), filters.data() + length, length, frequency};
    Array<std::complex<double>> moments({Index(4), Index(4)});
    std::complex<double>* to = moments.mutable_data();
    const py::gil_scoped_release release;
    echo_moments(sent, echo, replica, to);
    return moments;
}

const Binding binding([](py::module_& module) {
    module.def("factorise", factorise_band);
    module.def("equalise", equalise_frames);
    module.def("correlate_segments", correlate);
    module.def("echo_moments", moments_of);
});

} // namespace
} // namespace tgp
