// A fractional-delay filter and its slope, from their polynomials in the fraction.
#pragma once

#include "../ambiguity.hpp"
#include "../propagation.hpp"

#include <cmath>

namespace tgp {

struct DelayPolynomials {
    const double* values; // [filter or slope][power of (fraction - 1/2)][length]
    Index powers, length;
};

// The delayed signal is sum_k filter[k] x[i - lag + k].
struct DelayFilter {
    Index lag, length;
    float filter[longest_filter], slope[longest_filter];

    DelayFilter(const DelayPolynomials& table, double delay) : length(table.length)
    {
        // No signal is this long, and the conversion is defined only for numbers that fit.
        delay = std::abs(delay) < 1e15 ? delay : 1e15;
        const double whole = std::floor(delay), place = delay - whole - 0.5;
        lag = Index(whole) + length / 2;
        for (Index k = 0; k < length; ++k) {
            double value = 0, derivative = 0;
            for (Index power = table.powers - 1; power >= 0; --power) {
                value = value * place + table.values[power * length + k];
                derivative = derivative * place + table.values[(table.powers + power) * length + k];
            }
            filter[k] = float(value);
            slope[k] = float(derivative);
        }
    }

    Replica replica(Index history, double frequency) const
    {
        return {history - lag, filter, slope, length, frequency};
    }
};

} // namespace tgp
