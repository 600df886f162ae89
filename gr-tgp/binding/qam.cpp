// QAM: bits to points, and estimates to soft bits and soft symbols.
#include "levels.hpp"

#include <pybind11/stl.h>

#include <optional>

namespace tgp {
namespace {

template <typename T>
using Optional = std::optional<Array<T>>;

QamEvidence as_evidence(Index bits,
                        const Optional<Complex>& estimates,
                        const Optional<float>& variances,
                        const Optional<float>& priors)
{
    require(estimates || priors, "estimates or LLRs must be given");
    require(bool(estimates) == bool(variances), "estimates and variance must be given together");
    QamEvidence evidence{};
    evidence.symbols = estimates ? as_samples(*estimates).size : priors->size() / bits;
    if (estimates) {
        require(variances->ndim() <= 1 &&
                    (variances->size() == 1 || variances->size() == evidence.symbols),
                "variance must be one value, or one per symbol");
        evidence.estimates = estimates->data();
        evidence.variances = variances->data();
        evidence.variance_step = variances->size() > 1;
    }
    if (priors) {
        require(priors->ndim() == 1 && priors->size() == evidence.symbols * bits,
                "the LLRs must have one axis, with one value for each bit of each symbol");
        evidence.priors = priors->data();
    }
    return evidence;
}

Array<Complex> mapped(const Array<float>& levels, Index bits, const Array<std::uint8_t>& values)
{
    const QamLevels qam = as_levels(levels, bits);
    require(values.ndim() == 1 && values.size() % bits == 0,
            "bits must have one axis, and fill whole symbols");
    const Index symbols = values.size() / bits;
    Array<Complex> points(symbols);
    Complex* to = points.mutable_data();
    const py::gil_scoped_release release;
    qam_map(qam, values.data(), symbols, to);
    return points;
}

Array<float> demapped(const Array<float>& levels,
                      Index bits,
                      const Array<Complex>& estimates,
                      const Array<float>& variances,
                      const Optional<float>& priors)
{
    const QamLevels qam = as_levels(levels, bits);
    const QamEvidence evidence = as_evidence(bits, estimates, variances, priors);
    Array<float> llrs(evidence.symbols * bits);
    float* to = llrs.mutable_data();
    const py::gil_scoped_release release;
    qam_demap(qam, evidence, to);
    return llrs;
}

py::tuple moments(const Array<float>& levels,
                  Index bits,
                  const Optional<Complex>& estimates,
                  const Optional<float>& variances,
                  const Optional<float>& priors)
{
    const QamLevels qam = as_levels(levels, bits);
    const QamEvidence evidence = as_evidence(bits, estimates, variances, priors);
    Array<Complex> means(evidence.symbols);
    Array<float> spreads(evidence.symbols);
    Complex* to_means = means.mutable_data();
    float* to_spreads = spreads.mutable_data();
    {
        const py::gil_scoped_release release;
        qam_moments(qam, evidence, to_means, to_spreads);
    }
    return py::make_tuple(means, spreads);
}

const Binding binding([](py::module_& module) {
    module.def("qam_map", mapped);
    module.def("qam_demap", demapped);
    module.def("qam_moments", moments);
});

} // namespace
} // namespace tgp
