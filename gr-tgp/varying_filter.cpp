#include "varying_filter.hpp"

#include "simd.hpp"

namespace tgp {
namespace {

// Outputs per pass over the taps, so that a pass stays in the first-level cache.
constexpr Index pass = 512;

Split<float> all(Complex value) { return Split<float>::all(value.real(), value.imag()); }

void split(const Complex* from, Index count, Index size, Planes<float>& to)
{
    to.zero(size);
    Index i = 0;
    for (; i + float_lanes <= count; i += float_lanes)
        to.put(i, load(from + i));
    for (; i < count; ++i)
        to.set(i, from[i]);
}

void join(const Planes<float>& from, Index count, Complex* to)
{
    Index i = 0;
    for (; i + float_lanes <= count; i += float_lanes)
        store(from.at(i), to + i);
    for (; i < count; ++i)
        to[i] = from.get(i);
}

Floats lane_numbers()
{
    float numbers[float_lanes];
    for (Index lane = 0; lane < float_lanes; ++lane)
        numbers[lane] = float(lane);
    return load(numbers);
}

// Calls visit(m, h) for each vector of outputs in [begin, end), with h the tap `d` of `branch`.
template <typename Visit>
void along_tap(const KnotTaps& taps, Index branch, Index d, Index begin, Index end, Visit visit)
{
    const Index per_knot = taps.branches * taps.length;
    const float scale = 1.0f / taps.stride;
    const Floats lanes = lane_numbers() * scale, advance(float_lanes * scale);
    Index knot = begin / taps.stride;
    for (Index m = begin; m < end; ++knot) {
        const Complex* at = taps.values + knot * per_knot + branch * taps.length + d;
        const auto base = all(at[0]), change = all(at[per_knot] - at[0]);
        Floats fraction = lanes + Floats((m - knot * taps.stride) * scale);
        for (const Index stop = std::min(end, (knot + 1) * taps.stride); m < stop;) {
            auto tap = base;
            tap.add(change, fraction);
            visit(m, tap);
            m += float_lanes;
            fraction += advance;
        }
    }
}

} // namespace

void filter_varying(const KnotTaps& taps, const Complex* input, Complex* output, Index count)
{
    const FlushDenormals flush;
    thread_local Planes<float> scratch;
    Planes<float>& x = scratch;
    split(input, count + taps.length - 1, count + taps.length + widest, x);
    const Index per_knot = taps.branches * taps.length;
    const float scale = 1.0f / taps.stride;
    const Floats lanes = lane_numbers() * scale;
    for (Index branch = 0; branch < taps.branches; ++branch) {
        for (Index m = 0; m < count; m += float_lanes) {
            const Index knot = m / taps.stride;
            const Complex* before = taps.values + knot * per_knot + branch * taps.length;
            const Complex* after = before + per_knot;
            // Four sums, so that no multiplication waits for the one before.
            Split<float> early, late, early_odd, late_odd;
            const Index newest = m + taps.length - 1;
            Index d = 0;
            for (; d + 1 < taps.length; d += 2) {
                const auto even = x.at(newest - d), odd = x.at(newest - d - 1);
                early.add(even, all(before[d]));
                late.add(even, all(after[d]));
                early_odd.add(odd, all(before[d + 1]));
                late_odd.add(odd, all(after[d + 1]));
            }
            if (d < taps.length) {
                early.add(x.at(newest - d), all(before[d]));
                late.add(x.at(newest - d), all(after[d]));
            }
            const Floats fraction = lanes + Floats((m - knot * taps.stride) * scale);
            Split<float> total;
            total.add({early.re + early_odd.re, early.im + early_odd.im}, Floats(1.0f) - fraction);
            total.add({late.re + late_odd.re, late.im + late_odd.im}, fraction);
            Complex* to = output + branch * count + m;
            if (m + float_lanes <= count) {
                store(total, to);
            } else {
                Complex last[float_lanes];
                store(total, last);
                std::copy_n(last, count - m, to);
            }
        }
    }
}

void filter_varying_adjoint(const KnotTaps& taps, Complex* input, const Complex* output, Index count)
{
    const FlushDenormals flush;
    thread_local Planes<float> input_scratch, output_scratch;
    Planes<float>&x = input_scratch, &y = output_scratch;
    x.zero(count + taps.length + widest);
    for (Index branch = 0; branch < taps.branches; ++branch) {
        split(output + branch * count, count, count + widest, y);
        const float *y_re = y.re.data(), *y_im = y.im.data();
        for (Index begin = 0; begin < count; begin += pass) {
            for (Index d = 0; d < taps.length; ++d) {
                float *re = &x.re[taps.length - 1 - d], *im = &x.im[taps.length - 1 - d];
                const auto scatter = [=](Index m, const Split<float>& tap) {
                    auto total = Split<float>::at(re + m, im + m);
                    total.add_conj(Split<float>::at(y_re + m, y_im + m), tap);
                    total.store(re + m, im + m);
                };
                along_tap(taps, branch, d, begin, std::min(begin + pass, count), scatter);
            }
        }
    }
    join(x, count + taps.length - 1, input);
}

void correlate_lags(
    const Complex* input, const Complex* output, Index count, Index length, Complex* sums)
{
    const FlushDenormals flush;
    thread_local Planes<float> input_scratch, output_scratch;
    Planes<float>&x = input_scratch, &y = output_scratch;
    split(input, count + length - 1, count + length + 2 * widest, x);
    split(output, count, count + 2 * widest, y);
    for (Index d = 0; d < length; ++d) {
        Split<float> even, odd;
        for (Index m = 0; m < count; m += 2 * float_lanes) {
            even.add_conj(y.at(m), x.at(m + length - 1 - d));
            odd.add_conj(y.at(m + float_lanes), x.at(m + float_lanes + length - 1 - d));
        }
        sums[d] = Split<float>{even.re + odd.re, even.im + odd.im}.total();
    }
}

} // namespace tgp
