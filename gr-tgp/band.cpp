#include "band.hpp"

#include "simd.hpp"

#include <cmath>
#include <limits>

namespace tgp {
namespace {

using Wide = std::complex<double>;

Index position(Index row, Index size) { return 2 * row < size ? 2 * row : 2 * (size - row) - 1; }
Index below(const Factor& factor) { return factor.stride - factor_padding; }
double* column(const Factor& factor, Index j) { return factor.values + 2 * factor.stride * j; }

Split<double> entries(const Factor& factor, Index j, Index offset)
{
    const double* from = column(factor, j) + offset;
    return Split<double>::at(from, from + factor.stride);
}

// Adds `lower`, the matrix's column j from the diagonal down, and its mirror image.
void add_column(const Factor& factor, Index j, const Planes<double>& lower, Index diagonals)
{
    const Index q = position(j, factor.size);
    column(factor, q)[0] += lower.re[0];
    Index row = j;
    for (Index e = 1; e < diagonals; ++e) {
        if (++row == factor.size)
            row = 0;
        const Index p = position(row, factor.size);
        double* entry = column(factor, std::min(p, q)) + std::abs(p - q);
        if (p == q) {
            entry[0] += 2 * lower.re[e];
        } else {
            entry[0] += lower.re[e];
            entry[factor.stride] += p > q ? lower.im[e] : -lower.im[e];
        }
    }
}

void assemble(const Band& channel, const Band& gram, double noise_power, const Factor& factor)
{
    const Index size = factor.size, width = channel.diagonals, stride = width + double_lanes;
    thread_local Planes<double> scratch;
    Planes<double>& h = scratch;
    h.zero(size * stride);
    for (Index n = 0; n < size; ++n)
        for (Index d = 0; d < width; ++d)
            h.set(n * stride + d, channel.values[n * width + d]);

    std::fill_n(factor.values, 2 * size * factor.stride, 0.0);
    const Index diagonals = std::max(width, gram.diagonals);
    Planes<double> lower;
    lower.zero(round_up(diagonals, double_lanes));
    Index first_source = wrap(-channel.first, size);
    for (Index j = 0; j < size; ++j) {
        for (Index e = 0; e < diagonals; e += double_lanes) {
            Split<double> total;
            Index n = first_source; // the column of H whose diagonal d lies in row j
            for (Index d = 0; d + e < width; ++d, n = (n ? n : size) - 1) {
                const Index at = n * stride + d;
                total.add_conj(h.at(at + e), Split<double>::all(h.re[at], h.im[at]));
            }
            lower.put(e, total);
        }
        for (Index e = 0; e < gram.diagonals; ++e)
            lower.set(e, lower.get(e) + noise_power * Wide(gram.values[j * gram.diagonals + e]));
        add_column(factor, j, lower, diagonals);
        if (++first_source == size)
            first_source = 0;
    }
}

// Takes the columns before j out of column j. `scales` is room for one number a column.
void eliminate(const Factor& factor, Index j, Planes<double>& scales)
{
    const Index width = below(factor), reach = std::min(j, width);
    for (Index o = 1; o <= reach; ++o) {
        const double* earlier = column(factor, j - o);
        scales.re[o] = -earlier[0] * earlier[o];
        scales.im[o] = earlier[0] * earlier[factor.stride + o];
    }
    for (Index r = 0; r < width; r += double_lanes) {
        // The column just written comes last, so the others need not wait for it.
        Split<double> total = entries(factor, j, r), crossed;
        for (Index o = std::min(reach, width - r); o >= 1; --o) {
            const auto earlier = entries(factor, j - o, o + r);
            total.add(earlier, Doubles(scales.re[o]));
            crossed.add(earlier, Doubles(scales.im[o]));
        }
        total = {total.re - crossed.im, total.im + crossed.re};
        total.store(column(factor, j) + r, column(factor, j) + factor.stride + r);
    }
}

// Solves in place, in the factor's order. `x` has a factor's stride of zeros after its end.
void solve(const Factor& factor, Planes<double>& x)
{
    const Index width = below(factor);
    for (Index j = 0; j < factor.size; ++j) {
        const Wide value = -column(factor, j)[0] * x.get(j);
        const auto scale = Split<double>::all(value.real(), value.imag());
        for (Index r = 1; r <= width; r += double_lanes) {
            auto rest = x.at(j + r);
            rest.add(entries(factor, j, r), scale);
            x.put(j + r, rest);
        }
    }
    for (Index j = factor.size - 1; j >= 0; --j) {
        Split<double> known;
        for (Index r = 1; r <= width; r += double_lanes)
            known.add_conj(x.at(j + r), entries(factor, j, r));
        x.set(j, column(factor, j)[0] * (x.get(j) - known.total()));
    }
}

} // namespace

Index factor_stride(Index size, Index diagonals)
{
    return std::min(2 * (diagonals - 1), size - 1) + factor_padding;
}

double factorise(const Band& channel, const Band& gram, double noise_power, const Factor& factor)
{
    const FlushDenormals flush;
    assemble(channel, gram, noise_power, factor);
    Planes<double> scales;
    scales.zero(factor.stride);
    double log_determinant = 0, product = 1;
    for (Index j = 0; j < factor.size; ++j) {
        eliminate(factor, j, scales);
        double& pivot = column(factor, j)[0];
        if (!(pivot > 0 && std::isfinite(pivot)))
            return std::numeric_limits<double>::quiet_NaN();
        product *= pivot;
        pivot = 1 / pivot;
        if (product > 1e100 || product < 1e-100) {
            log_determinant += std::log2(product);
            product = 1;
        }
    }
    return log_determinant + std::log2(product);
}

void equalise(const Band& channel, const Factor& factor, const Complex* observed, Complex* estimate)
{
    const FlushDenormals flush;
    const Index size = factor.size;
    thread_local Planes<double> scratch[2];
    Planes<double>&x = scratch[0], &unrolled = scratch[1];
    x.zero(size + factor.stride);
    for (Index row = 0; row < size; ++row)
        x.set(position(row, size), observed[row]);
    solve(factor, x);

    unrolled.zero(size + channel.diagonals);
    Index row = wrap(channel.first, size);
    for (Index i = 0; i < size + channel.diagonals; ++i) {
        unrolled.set(i, x.get(position(row, size)));
        if (++row == size)
            row = 0;
    }
    for (Index n = 0; n < size; ++n) {
        const Complex* h = channel.values + n * channel.diagonals;
        double re = 0, im = 0;
        for (Index d = 0; d < channel.diagonals; ++d) {
            re += h[d].real() * unrolled.re[n + d] + h[d].imag() * unrolled.im[n + d];
            im += h[d].real() * unrolled.im[n + d] - h[d].imag() * unrolled.re[n + d];
        }
        estimate[n] = Complex(Wide(re, im));
    }
}

} // namespace tgp
