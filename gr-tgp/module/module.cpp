// One extension module per instruction set. Separate modules keep the linker from passing
// one set's copy of an inline function to another.
#include "../binding/arrays.hpp"

namespace {

// The instruction sets that this processor and its operating system run, best first.
pybind11::list instruction_sets()
{
    pybind11::list names;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512cd"))
        names.append("avx512");
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        names.append("avx2");
#endif
    names.append("baseline");
    return names;
}

} // namespace

PYBIND11_MODULE(TGP_MODULE, module)
{
#if PYBIND11_VERSION_HEX < 0x020C0000
    // This pybind11 would silently give NumPy 2 arrays with wrong strides.
    const auto numpy = pybind11::module_::import("numpy").attr("__version__").cast<std::string>();
    if (std::stoi(numpy) >= 2)
        throw pybind11::import_error("NumPy 2 needs kernels built with pybind11 2.12 or later");
#endif
    module.def("instruction_sets", instruction_sets);
    for (const auto bind : tgp::Binding::all())
        bind(module);
}
