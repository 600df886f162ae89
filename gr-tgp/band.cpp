#include "band.hpp"

#include "stripes.hpp"
#include "vectors.hpp"

namespace tgp {
namespace {

void assemble(const Band& channel, const Band& gram, double noise_power, const ring::Ring& matrix)
{
    const Index size = matrix.size, width = channel.diagonals, stride = width + double_lanes;
    Planes<double> h;
    h.zero(size * stride);
    for (Index n = 0; n < size; ++n)
        for (Index d = 0; d < width; ++d)
            h.set(n * stride + d, channel.values[n * width + d]);

    matrix.clear();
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
        ring::add_column(matrix, j, lower, diagonals);
        if (++first_source == size)
            first_source = 0;
    }
}

} // namespace

Index factor_doubles(Index size, Index diagonals)
{
    return Stripes::suit(size, diagonals) ? Stripes(nullptr, size, diagonals).doubles()
                                          : ring::Ring(nullptr, size, diagonals).doubles();
}

double factorise(const Band& channel, const Band& gram, double noise_power, const Factor& factor)
{
    const FlushDenormals flush;
    if (Stripes::suit(factor.size, factor.diagonals))
        return Stripes(factor.values, factor.size, factor.diagonals)
            .factorise(channel, gram, noise_power);
    const ring::Ring matrix(factor.values, factor.size, factor.diagonals);
    assemble(channel, gram, noise_power, matrix);
    return ring::factorise(matrix);
}

void equalise(const Band& channel, const Factor& factor, const Complex* observed, Complex* estimate)
{
    const FlushDenormals flush;
    const Index size = factor.size;
    thread_local std::vector<Wide> scratch;
    std::vector<Wide>& x = scratch;
    x.assign(observed, observed + size);
    if (Stripes::suit(size, factor.diagonals))
        Stripes(factor.values, size, factor.diagonals).solve(x.data());
    else
        ring::solve(ring::Ring(factor.values, size, factor.diagonals), x.data());

    std::rotate(x.begin(), x.begin() + wrap(channel.first, size), x.end());
    x.resize(size + channel.diagonals);
    for (Index d = 0; d < channel.diagonals; ++d)
        x[size + d] = x[d];
    for (Index n = 0; n < size; ++n) {
        const Complex* h = channel.values + n * channel.diagonals;
        double re = 0, im = 0;
        for (Index d = 0; d < channel.diagonals; ++d) {
            re += h[d].real() * x[n + d].real() + h[d].imag() * x[n + d].imag();
            im += h[d].real() * x[n + d].imag() - h[d].imag() * x[n + d].real();
        }
        estimate[n] = Complex(Wide(re, im));
    }
}

Solved solve_once(const Band& channel,
                  const Band& gram,
                  const Noise& noise,
                  const Complex* observed,
                  const Complex* probe,
                  Complex* estimate)
{
    const Index size = channel.size, width = channel.diagonals;
    const double power = energy({channel.values, size * width}) / double(size);
    Solved solved{std::max({noise.power, power / noise.highest_snr, 1e-60}), 0, 1};
    const Index diagonals = std::max(width, gram.diagonals);
    const Scratch<double> room(factor_doubles(size, diagonals) + 8);
    const Index to_cache_line = -reinterpret_cast<std::uintptr_t>(room.data()) % 64 / 8;
    const Factor factor{room.data() + to_cache_line, size, diagonals};
    solved.log2_determinant = factorise(channel, gram, solved.noise_power, factor);
    if (!std::isfinite(solved.log2_determinant)) {
        std::fill_n(estimate, size, std::numeric_limits<float>::quiet_NaN());
        return solved;
    }
    if (probe) {
        std::vector<Complex> unrolled(size + width), echo(size);
        for (Index n = 0; n < size; ++n)
            add_scaled({channel.values + n * width, width}, probe[n], &unrolled[n]);
        for (Index i = 0, row = wrap(channel.first, size); i < size + width; ++i) {
            echo[row] += unrolled[i];
            row = row + 1 == size ? 0 : row + 1;
        }
        equalise(channel, factor, echo.data(), estimate);
        solved.gain = inner_product({probe, size}, estimate).real() / double(size);
    }
    equalise(channel, factor, observed, estimate);
    return solved;
}

} // namespace tgp
