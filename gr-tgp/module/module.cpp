// One extension module an instruction set. Separate modules keep the linker from ever handing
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
    module.def("instruction_sets", instruction_sets);
    for (const auto bind : tgp::Binding::all())
        bind(module);
}
