#include "smoothing.hpp"

#include "simd.hpp"

#include <array>
#include <cmath>
#include <limits>

namespace tgp {
namespace {

using Wide = std::complex<double>;
using Taps = std::array<double, most_differences + 1>;

// Row i of A = L diag(pivot) L', with one penalty in each lane. lower[j] is L[i][i - j].
struct Row {
    Doubles lower[most_differences + 1], pivot, inverse;
    Split<double> fit;
};

Taps difference_taps(Index order)
{
    Taps taps{1.0};
    for (Index pass = 0; pass < order; ++pass)
        for (Index j = order; j > 0; --j)
            taps[j] -= taps[j - 1];
    return taps;
}

// rows[i][j] = (D'D)[i][i - j]
std::vector<Taps> roughness(const Taps& taps, Index count, Index order)
{
    std::vector<Taps> rows(count, Taps{});
    for (Index first = 0; first + order < count; ++first)
        for (Index a = 0; a <= order; ++a)
            for (Index b = 0; b <= a; ++b)
                rows[first + a][a - b] += taps[a] * taps[b];
    return rows;
}

// Solves A fit = weights values, and returns log det A.
Doubles solve(const Wide* values,
              const double* weights,
              const std::vector<Taps>& rough,
              Index order,
              const Doubles& penalty,
              Aligned<Row>& rows)
{
    constexpr Index pivots_per_log = 8; // their product stays far within a double's range
    const Index count = rows.size();
    Doubles log_determinant(0.0), product(1.0);
    for (Index i = 0; i < count; ++i) {
        Row& row = rows[i];
        const Index reach = std::min(order, i);
        row.pivot = penalty * rough[i][0] + weights[i];
        row.fit = Split<double>::all(weights[i] * values[i].real(), weights[i] * values[i].imag());
        for (Index j = reach; j > 0; --j) {
            Doubles entry = penalty * rough[i][j];
            for (Index k = reach; k > j; --k)
                entry -= row.lower[k] * rows[i - k].pivot * rows[i - j].lower[k - j];
            row.lower[j] = entry * rows[i - j].inverse;
            row.pivot -= entry * row.lower[j];
            row.fit.add(rows[i - j].fit, -row.lower[j]);
        }
        row.inverse = Doubles(1.0) / row.pivot;
        product *= row.pivot;
        if (i % pivots_per_log == 0 || i == count - 1) {
            log_determinant += xsimd::log(product);
            product = Doubles(1.0);
        }
    }
    for (Index i = count - 1; i >= 0; --i) {
        Split<double> fit;
        fit.add(rows[i].fit, rows[i].inverse);
        for (Index j = 1; j <= order && i + j < count; ++j)
            fit.add(rows[i + j].fit, -rows[i + j].lower[j]);
        rows[i].fit = fit;
    }
    return log_determinant;
}

double lane_of(const Doubles& lanes, Index lane)
{
    double each[double_lanes];
    lanes.store_unaligned(each);
    return each[lane];
}

} // namespace

void smooth(const Wide* values,
            const double* weights,
            Index count,
            Index order,
            const double* penalties,
            Index penalty_count,
            Wide* output)
{
    const FlushDenormals flush;
    const Taps taps = difference_taps(order);
    const std::vector<Taps> rough = roughness(taps, count, order);
    Aligned<Row> rows(count);
    std::copy_n(values, count, output);
    double least = std::numeric_limits<double>::infinity();
    for (Index first = 0; first < penalty_count; first += double_lanes) {
        double lanes[double_lanes];
        for (Index lane = 0; lane < double_lanes; ++lane)
            lanes[lane] = penalties[std::min(first + lane, penalty_count - 1)];
        const Doubles penalty = load(lanes);
        const Doubles log_determinant = solve(values, weights, rough, order, penalty, rows);

        Doubles misfit(1e-290), bending(0.0);
        for (Index i = 0; i < count; ++i) {
            const Doubles re = rows[i].fit.re - values[i].real();
            const Doubles im = rows[i].fit.im - values[i].imag();
            misfit += (re * re + im * im) * weights[i];
            if (i + order >= count)
                continue;
            Split<double> difference;
            for (Index j = 0; j <= order; ++j)
                difference.add(rows[i + j].fit, Doubles(taps[j]));
            bending += difference.re * difference.re + difference.im * difference.im;
        }
        const Doubles cost =
            xsimd::log(misfit / penalty + bending) * double(count - order) + log_determinant;
        Index best = -1;
        for (Index lane = 0; lane < double_lanes; ++lane)
            if (const double each = lane_of(cost, lane); each < least) {
                least = each;
                best = lane;
            }
        for (Index i = 0; best >= 0 && i < count; ++i)
            output[i] = {lane_of(rows[i].fit.re, best), lane_of(rows[i].fit.im, best)};
    }
}

} // namespace tgp
