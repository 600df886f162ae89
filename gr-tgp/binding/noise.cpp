// The emulator's noise.
#include "../noise.hpp"
#include "arrays.hpp"

namespace tgp {
namespace {

void add_noise_in_place(py::array_t<Complex, py::array::c_style> samples,
                        float deviation,
                        std::uint64_t key,
                        std::uint64_t first)
{
    require(samples.ndim() == 1 && samples.writeable(), "samples must be writable, with one axis");
    Complex* to = samples.mutable_data();
    const Index count = samples.size();
    const py::gil_scoped_release release;
    add_noise(key, first, deviation, to, count);
}

const Binding binding([](py::module_& module) {
    // With conversion, the noise would be added to a copy, not to the caller's array.
    module.def("add_noise",
               add_noise_in_place,
               py::arg("samples").noconvert(),
               py::arg("deviation"),
               py::arg("key"),
               py::arg("first"));
});

} // namespace
} // namespace tgp
