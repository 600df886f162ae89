#include "channel_fit.hpp"

#include "simd.hpp"

namespace tgp {
namespace {

// A function whose strongest source has a lower SNR changes the cost by less than about this.
constexpr double least_snr = 1e-4;

// One source per lane. Lanes past the last source repeat it.
template <typename Value>
Doubles by_source(Index first, Index sources, Value value)
{
    double lanes[double_lanes];
    for (Index lane = 0; lane < double_lanes; ++lane)
        lanes[lane] = value(std::min(first + lane, sources - 1));
    return load(lanes);
}

// The lower triangle of a positive definite matrix becomes the inverse of its Cholesky factor.
void invert_factor(Doubles* matrix, Index size)
{
    const Doubles one(1.0);
    for (Index i = 0; i < size; ++i) {
        Doubles* row = matrix + i * size;
        for (Index j = 0; j <= i; ++j) {
            const Doubles* above = matrix + j * size;
            Doubles rest = row[j];
            for (Index k = 0; k < j; ++k)
                rest = xsimd::fnma(row[k], above[k], rest);
            row[j] = j < i ? rest * above[j] : one / xsimd::sqrt(rest);
        }
    }
    for (Index i = 0; i < size; ++i) {
        Doubles* row = matrix + i * size;
        for (Index j = 0; j < i; ++j) {
            Doubles total(0.0);
            for (Index k = j; k < i; ++k)
                total = xsimd::fnma(row[k], matrix[k * size + j], total);
            row[j] = total * row[i];
        }
    }
}

} // namespace

void doppler_costs(const DopplerSpectra& spectra,
                   const std::complex<double>* observed,
                   const double* snrs,
                   Index sources,
                   double* costs)
{
    const Index pilots = spectra.pilots;
    const Doubles zero(0.0), one(1.0);
    std::fill_n(costs, spectra.count, 0.0);
    Aligned<Split<double>> values(pilots);
    for (Index first = 0; first < sources; first += double_lanes) {
        for (Index p = 0; p < pilots; ++p) {
            const auto* row = observed + p * sources;
            values[p] = {by_source(first, sources, [&](Index s) { return row[s].real(); }),
                         by_source(first, sources, [&](Index s) { return row[s].imag(); })};
        }
        double lanes[double_lanes] = {};
        std::copy(snrs + first, snrs + std::min(first + double_lanes, sources), lanes);
        const Doubles snr = load(lanes);
        const double strongest = *std::max_element(snrs, snrs + sources);
        for (Index s = 0; s < spectra.count; ++s) {
            Doubles cost = zero, product = one;
            for (Index f = 0, factors = 0; f < pilots; ++f) {
                const double value = spectra.values[s * pilots + f];
                if (value * strongest < least_snr)
                    continue;
                const double* vector = spectra.vectors + (s * pilots + f) * pilots;
                Split<double> projected;
                for (Index p = 0; p < pilots; ++p)
                    projected.add(values[p], Doubles(vector[p]));
                const Doubles power = projected.re * projected.re + projected.im * projected.im;
                const Doubles signal = snr * value;
                cost -= power * signal / (one + signal);
                product *= one + signal;
                // One logarithm serves eight functions.
                if (++factors % 8 == 0)
                    cost += xsimd::log(product), product = one;
            }
            costs[s] += sum(cost + xsimd::log(product));
        }
    }
}

void update_sources(const double* information,
                    const double* precisions,
                    Index functions,
                    Index sources,
                    std::complex<double>* values,
                    double* variances)
{
    Aligned<Doubles> matrix(functions * functions);
    Aligned<Split<double>> given(functions), whitened(functions);
    for (Index first = 0; first < sources; first += double_lanes) {
        const auto lanes = [&](auto value) { return by_source(first, sources, value); };
        const Doubles precision = lanes([&](Index s) { return precisions[s]; });
        for (Index f = 0; f < functions; ++f) {
            for (Index g = 0; g <= f; ++g)
                matrix[f * functions + g] = precision * information[f * functions + g];
            const Index row = f * sources;
            matrix[f * functions + f] += lanes([&](Index s) { return 1 / variances[row + s]; });
            given[f] = {lanes([&](Index s) { return values[row + s].real(); }),
                        lanes([&](Index s) { return values[row + s].imag(); })};
        }
        invert_factor(matrix.data(), functions);
        for (Index f = 0; f < functions; ++f) {
            whitened[f] = {};
            for (Index g = 0; g <= f; ++g)
                whitened[f].add(given[g], matrix[f * functions + g]);
        }
        for (Index f = 0; f < functions; ++f) {
            Split<double> value;
            Doubles variance(0.0);
            for (Index g = f; g < functions; ++g) {
                const Doubles& entry = matrix[g * functions + f];
                value.add(whitened[g], entry);
                variance = xsimd::fma(entry, entry, variance);
            }
            double re[double_lanes], im[double_lanes], spread[double_lanes];
            value.store(re, im);
            variance.store_unaligned(spread);
            for (Index lane = 0; lane < std::min(double_lanes, sources - first); ++lane) {
                values[f * sources + first + lane] = {re[lane], im[lane]};
                variances[f * sources + first + lane] = spread[lane];
            }
        }
    }
}

} // namespace tgp
