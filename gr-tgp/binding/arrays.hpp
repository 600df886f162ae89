// NumPy arrays as the kernels' arguments. The kernels trust their inputs, so every shape and
// index is checked on the way in.
#pragma once

#include "../types.hpp"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <vector>

namespace tgp {

namespace py = pybind11;

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline void require(bool condition, const char* otherwise)
{
    if (!condition)
        throw py::value_error(otherwise);
}

// Far enough from the limit of Index that sums of a few cannot overflow.
inline bool is_modest(Index value) { return value > -(Index(1) << 58) && value < Index(1) << 58; }

template <typename T, typename Test>
bool all_of(const Array<T>& values, Test test)
{
    return std::all_of(values.data(), values.data() + values.size(), test);
}

inline Samples as_samples(const Array<Complex>& samples)
{
    require(samples.ndim() == 1, "samples must have one axis");
    return {samples.data(), samples.size()};
}

template <typename T>
Array<T> as_array(const std::vector<T>& values)
{
    return Array<T>(Index(values.size()), values.data());
}

// Each file of this folder registers its own functions, by defining one Binding.
struct Binding {
    using Binder = void (*)(py::module_&);

    explicit Binding(Binder binder) { all().push_back(binder); }

    static std::vector<Binder>& all()
    {
        static std::vector<Binder> binders;
        return binders;
    }
};

} // namespace tgp
