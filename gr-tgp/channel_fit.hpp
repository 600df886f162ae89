// The two steps of a model-based channel estimate that are many small problems.
#pragma once

#include "types.hpp"

namespace tgp {

// Each spectrum on trial gives the covariance of a path's gain at the pilots.
struct DopplerSpectra {
    const double* values;  // [spectrum][function]: its eigenvalues
    const double* vectors; // [spectrum][function][pilot]
    Index count, pilots;
};

// observed[pilot][source] are processes of power snrs[source] in noise of variance 1. With
// v = 1 + values[s][f] snrs[source] and p = |sum_pilot vectors[s][f] observed|^2,
// costs[s] = sum over f and source of log(v) + p / v - p: the negative log-likelihood, but for a
// constant.
void doppler_costs(const DopplerSpectra& spectra,
                   const std::complex<double>* observed,
                   const double* snrs,
                   Index sources,
                   double* costs);

// For each source, C = (precisions[source] information + diag(1 / variances))^-1. `values` becomes
// C values, and `variances` the diagonal of C. Both are [function][source].
void update_sources(const double* information,
                    const double* precisions,
                    Index functions,
                    Index sources,
                    std::complex<double>* values,
                    double* variances);

} // namespace tgp
