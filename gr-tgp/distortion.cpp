#include "distortion.hpp"

#include "scalar/fft.hpp"
#include "simd.hpp"
#include "vectors.hpp"

#include <utility>

namespace tgp {
namespace {

// Takes from each block of `row` its part along `own`, whose blocks have unit energy.
void project_out(const Planes<float>& own, Index size, Index block, Complex* row)
{
    for (Index begin = 0; begin < size; begin += block) {
        Split<float> product;
        for (Index i = begin; i < begin + block; i += float_lanes)
            product.add_conj(load(row + i), own.at(i));
        const auto along = Split<float>::all(-sum(product.re), -sum(product.im));
        for (Index i = begin; i < begin + block; i += float_lanes) {
            auto values = load(row + i);
            values.add(own.at(i), along);
            store(values, row + i);
        }
    }
}

void fill_unit_blocks(const Complex* from, Index size, Index block, Planes<float>& own)
{
    for (Index begin = 0; begin < size; begin += block) {
        Split<float> squares;
        for (Index i = begin; i < begin + block; i += float_lanes)
            squares.add_conj(load(from + i), load(from + i));
        const Floats scale(1 / std::sqrt(sum(squares.re) + 1e-30f));
        for (Index i = begin; i < begin + block; i += float_lanes)
            own.put(i, {load(from + i).re * scale, load(from + i).im * scale});
    }
}

// The terms are nearly dependent, so their products need double precision.
void add_gram(const Aligned<Complex>& spectra,
              Index count,
              const std::vector<double>& roots,
              Wide* moments)
{
    constexpr Index longest_run = 128;
    const Index bins = roots.size();
    Planes<double> wide;
    wide.zero(count * longest_run);
    for (Index begin = 0; begin < bins; begin += longest_run) {
        const Index run = std::min(longest_run, bins - begin);
        if (std::all_of(&roots[begin], &roots[begin] + run, [](double each) { return !each; }))
            continue;
        for (Index a = 0; a < count; ++a) {
            const float* from = reinterpret_cast<const float*>(&spectra[a * bins + begin]);
            double *re = &wide.re[a * run], *im = &wide.im[a * run];
            for (Index i = 0; i < run; ++i) {
                re[i] = roots[begin + i] * from[2 * i];
                im[i] = roots[begin + i] * from[2 * i + 1];
            }
        }
        for (Index a = 0; a < count; ++a)
            for (Index b = a; b < count; ++b) {
                Split<double> plain[2], crossed[2];
                for (Index i = 0; i < run; i += 2 * double_lanes)
                    for (Index v = 0; v < 2; ++v) {
                        const auto one = wide.at(a * run + i + v * double_lanes).held();
                        const auto other = wide.at(b * run + i + v * double_lanes).held();
                        plain[v].add(other, one.re);
                        crossed[v].add(other, one.im);
                    }
                moments[a * count + b] +=
                    Wide(sum(plain[0].re + plain[1].re + crossed[0].im + crossed[1].im),
                         sum(plain[0].im + plain[1].im - crossed[0].re - crossed[1].re));
            }
    }
}

} // namespace

void curve_terms(Samples x, Index count, Complex* terms)
{
    const FlushDenormals flush;
    if (!x.size)
        return;
    std::vector<float> squares(round_up(x.size, float_lanes));
    square(x, squares.data());
    const float scale = 2 / std::max(std::sqrt(squares[highest(squares.data(), x.size)]), 1e-30f);
    Complex spare[float_lanes];
    for (Index i = 0; i < x.size; i += float_lanes) {
        const auto values = load(window(x, i, float_lanes, spare));
        const Floats place = xsimd::sqrt(load(&squares[i])) * scale - 1.0f;
        Floats before(1.0f), polynomial = place;
        for (Index k = 0; k < count; ++k) {
            Complex* to = terms + k * x.size + i;
            const bool is_whole = i + float_lanes <= x.size;
            store({values.re * polynomial, values.im * polynomial}, is_whole ? to : spare);
            if (!is_whole)
                std::copy_n(spare, x.size - i, to);
            before = std::exchange(polynomial, xsimd::fms(place + place, polynomial, before));
        }
    }
}

void weighted_moments(const std::vector<const Complex*>& rows,
                      const Weighting& weighting,
                      Wide* moments)
{
    const FlushDenormals flush;
    const auto& [own, block, spectrum, bins] = weighting;
    const Index count = rows.size(), piece = bins / block * block;
    std::vector<double> roots(bins);
    for (Index k = 0; k < bins; ++k)
        roots[k] = std::sqrt(spectrum[k] / float(bins));
    Aligned<Complex> samples(bins), spectra(count * bins);
    Planes<float> unit_blocks;
    unit_blocks.zero(piece);
    std::fill_n(moments, count * count, Wide());

    for (Index begin = 0; begin < own.size; begin += piece) {
        fill_unit_blocks(window(own, begin, piece, samples.data()), piece, block, unit_blocks);
        for (Index a = 0; a < count; ++a) {
            excerpt({rows[a], own.size}, begin, piece, samples.data());
            project_out(unit_blocks, piece, block, samples.data());
            fft(Direction::forward, bins, samples.data(), &spectra[a * bins]);
        }
        add_gram(spectra, count, roots, moments);
    }
    for (Index a = 0; a < count; ++a) {
        moments[a * count + a].imag(0);
        for (Index b = 0; b < a; ++b)
            moments[a * count + b] = std::conj(moments[b * count + a]);
    }
}

} // namespace tgp
