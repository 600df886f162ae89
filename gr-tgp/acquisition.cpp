#include "acquisition.hpp"

#include "simd.hpp"

#include <cmath>

namespace tgp {
namespace {

using Wide = std::complex<double>;

Floats power(const Split<float>& z) { return xsimd::fma(z.re, z.re, z.im * z.im); }

auto is_sound(const Floats& x) { return xsimd::abs(x) <= Floats(largest_sample); }

Complex quiet_mean(Samples input)
{
    struct Block {
        Complex mean;
        float variance;
    };
    std::vector<Block> blocks;
    blocks.reserve(input.size / dc_block);
    double total_variance = 0;
    for (Index at = 0; at + dc_block <= input.size; at += dc_block) {
        Split<float> total;
        for (Index i = 0; i < dc_block; i += float_lanes)
            total.add(load(input.data + at + i), Floats(1.0f / dc_block));
        const Complex mean = total.total();
        Floats squares(0.0f);
        for (Index i = 0; i < dc_block; i += float_lanes) {
            const auto z = load(input.data + at + i);
            squares += power({z.re - Floats(mean.real()), z.im - Floats(mean.imag())});
        }
        if (const float variance = sum(squares); std::isfinite(variance)) {
            blocks.push_back({mean, variance});
            total_variance += variance;
        }
    }
    if (blocks.empty())
        return {};
    const double least = 1e-4 * total_variance / blocks.size() + 1e-100;
    Wide weighted;
    double weights = 0;
    for (const Block& block : blocks) {
        const double weight = 1 / (block.variance + least);
        weighted += weight * Wide(block.mean);
        weights += weight;
    }
    return Complex(weighted / weights);
}

// Enough independent sums to hide the latency of a multiply-add, and few enough for the registers.
constexpr Index bins_at_once = float_lanes >= 16 ? 3 : 2;

// The largest power of a sequence's transform at -+ each frequency of `turns` [bin][k]. The
// sequence is folded about its middle: `sums` meet the cosines, and `differences` the sines.
Floats strongest_bin(const Split<float>* sums,
                     const Split<float>* differences,
                     Index count,
                     const std::vector<Complex>& turns)
{
    Floats best(0.0f);
    for (auto turn = turns.begin(); turn != turns.end(); turn += bins_at_once * count) {
        // A frequency and its negative share these.
        Split<float> evens[bins_at_once], odds[bins_at_once];
        for (Index k = 0; k < count; ++k)
            for (Index b = 0; b < bins_at_once; ++b) {
                evens[b].add(sums[k], Floats(turn[b * count + k].real()));
                odds[b].add(differences[k], Floats(turn[b * count + k].imag()));
            }
        for (Index b = 0; b < bins_at_once; ++b) {
            const Split<float>&even = evens[b], &odd = odds[b];
            best = xsimd::max(best, power({even.re + odd.im, even.im - odd.re}));
            best = xsimd::max(best, power({even.re - odd.im, even.im + odd.re}));
        }
    }
    return best;
}

} // namespace

void score_preamble(Samples input, const float* signs, Index length, Index bins, float* scores)
{
    const FlushDenormals flush;
    const Index count = input.size - 2 * (length - 1);
    Planes<float> planes;
    planes.fill(input, 0, input.size + float_lanes);
    const Index half = length / 2;
    std::vector<Complex> turns;
    turns.reserve((bins + bins_at_once) * half);
    for (Index bin = 0; bin <= bins || bin % bins_at_once; ++bin) {
        const Wide half_step = std::polar(1.0, two_pi * std::min(bin, bins) / (4 * length));
        const Wide step = half_step * half_step;
        Wide turn = half_step;
        for (Index k = 0; k < half; ++k, turn *= step)
            turns.emplace_back(turn);
    }

    for (Index p = 0; p < count; p += float_lanes) {
        Split<float> mean, sums[longest_preamble / 2], differences[longest_preamble / 2];
        for (Index i = 0; i < length; ++i)
            mean.add(planes.at(p + 2 * i), Floats(1.0f / length));
        Floats energy(0.0f);
        const auto signed_symbol = [&](Index i) {
            const auto z = planes.at(p + 2 * i);
            const Floats sign(signs[i]);
            const Split<float> u{z.re - mean.re, z.im - mean.im};
            energy += power(u);
            return Split<float>{u.re * sign, u.im * sign};
        };
        for (Index k = 0; k < half; ++k) {
            const auto late = signed_symbol(half + k), early = signed_symbol(half - 1 - k);
            sums[k] = {late.re + early.re, late.im + early.im};
            differences[k] = {late.re - early.re, late.im - early.im};
        }
        const Floats score =
            strongest_bin(sums, differences, half, turns) / (energy * float(length));
        const auto counts = is_sound(score) & (energy > power(mean) * Floats(1e-8f));
        float lanes[float_lanes];
        xsimd::select(counts, score, Floats(0.0f)).store_unaligned(lanes);
        std::copy_n(lanes, std::min(float_lanes, count - p), scores + p);
    }
}

void centre(Samples input, Index start, double frequency, Complex* output, Index count)
{
    constexpr Index exact_every = 1024; // between these the phase accumulates in single precision
    const FlushDenormals flush;
    const Index begin = std::clamp<Index>(-start, 0, count);
    const Index end = std::clamp<Index>(input.size - start, begin, count);
    std::fill(output, output + begin, Complex());
    std::fill(output + end, output + count, Complex());
    if (begin == end)
        return;
    const Samples held{input.data + (start + begin), end - begin};
    const Complex dc = quiet_mean(held);

    const auto turn = [=](Index i) { return Complex(std::polar(1.0, -two_pi * frequency * i)); };
    const auto all = [](Complex z) { return Split<float>::all(z.real(), z.imag()); };
    const auto times = [](const Split<float>& a, const Split<float>& b) {
        Split<float> product;
        product.add(a, b);
        return product;
    };
    Complex spare[float_lanes];
    for (Index lane = 0; lane < float_lanes; ++lane)
        spare[lane] = turn(lane);
    const Split<float> ramp = load(spare), stride = all(turn(float_lanes)), offset = all(dc);
    Split<float> phase;
    for (Index i = 0; i < held.size; i += float_lanes) {
        phase = i % exact_every ? times(phase, stride) : times(ramp, all(turn(begin + i)));
        const auto x = load(window(held, i, float_lanes, spare));
        const auto y = times({x.re - offset.re, x.im - offset.im}, phase);
        const auto counts = is_sound(y.re) & is_sound(y.im);
        const Split<float> kept{xsimd::select(counts, y.re, Floats(0.0f)),
                                xsimd::select(counts, y.im, Floats(0.0f))};
        if (i + float_lanes <= held.size) {
            store(kept, output + begin + i);
        } else {
            store(kept, spare);
            std::copy_n(spare, held.size - i, output + begin + i);
        }
    }
}

} // namespace tgp
