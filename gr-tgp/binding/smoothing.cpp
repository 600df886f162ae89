// The smoother that follows an interfering carrier.
#include "../smoothing.hpp"
#include "arrays.hpp"

#include <cmath>

namespace tgp {
namespace {

using Wide = std::complex<double>;

Array<Wide> smoothed(const Array<Wide>& values,
                     const Array<double>& weights,
                     Index order,
                     const Array<double>& penalties)
{
    const auto is_positive = [](double each) { return each > 0 && std::isfinite(each); };
    require(order >= 1 && order <= most_differences, "order must be from 1 to 3");
    require(values.ndim() == 1 && values.size() > order, "there must be more values than order");
    require(weights.size() == values.size() && all_of(weights, is_positive),
            "each value must have a positive weight");
    require(penalties.size() > 0 && all_of(penalties, is_positive), "penalties must be positive");
    Array<Wide> output(values.size());
    Wide* to = output.mutable_data();
    const py::gil_scoped_release release;
    smooth(
        values.data(), weights.data(), values.size(), order, penalties.data(), penalties.size(), to);
    return output;
}

const Binding binding([](py::module_& module) { module.def("smooth", smoothed); });

} // namespace
} // namespace tgp
