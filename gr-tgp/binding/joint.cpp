// The joint fit of several targets.
#include "../joint.hpp"
#include "../propagation.hpp"
#include "arrays.hpp"

#include <cmath>

namespace tgp {
namespace {

constexpr Index max_replicas = 256;

Array<std::complex<double>> moments_of(const Array<Complex>& sent_samples,
                                       const Array<Complex>& echo_samples,
                                       const Array<std::int64_t>& offsets,
                                       const Array<float>& filters,
                                       const Array<double>& frequencies,
                                       const Array<Complex>& means)
{
    const Samples sent = as_samples(sent_samples), echo = as_samples(echo_samples);
    const Index count = offsets.size();
    require(offsets.ndim() == 1 && count <= max_replicas && all_of(offsets, is_modest),
            "offsets must be [target], for at most 256 targets");
    require(filters.ndim() == 3 && filters.shape(0) == count && filters.shape(1) == 2 &&
                filters.shape(2) <= longest_filter,
            "filters must be [target, filter and slope, at most 64 coefficients]");
    require(frequencies.ndim() == 1 && frequencies.size() == count &&
                all_of(frequencies, [](double each) { return std::isfinite(each); }),
            "frequencies must be [target], and finite");
    require(means.ndim() == 2 && means.shape(0) == count && means.shape(1) == 2,
            "means must be [target, 2]");

    const Index length = filters.shape(2);
    std::vector<MovingReplica> replicas;
    for (Index k = 0; k < count; ++k) {
        const float* filter = filters.data() + 2 * k * length;
        replicas.push_back(
            {{offsets.data()[k], filter, filter + length, length, frequencies.data()[k]},
             means.data()[2 * k],
             means.data()[2 * k + 1]});
    }
    Array<std::complex<double>> moments({3 * count + 1, 3 * count + 1});
    std::complex<double>* to = moments.mutable_data();
    const py::gil_scoped_release release;
    joint_moments(sent, echo, replicas, to);
    return moments;
}

const Binding binding([](py::module_& module) { module.def("joint_moments", moments_of); });

} // namespace
} // namespace tgp
