#include "lane_fft.hpp"

#include "scalar/fft.hpp"

#include <map>

namespace tgp {
namespace {

// sum = a - j b and difference = a + j b. The inverse transform swaps them.
template <bool is_inverse>
inline void turn(const Lanes& a, const Lanes& b, Lanes& sum, Lanes& difference)
{
    (is_inverse ? difference : sum) = Lanes{a.re + b.im, a.im - b.re};
    (is_inverse ? sum : difference) = Lanes{a.re - b.im, a.im + b.re};
}

inline Lanes plus_scaled(Lanes total, const Lanes& a, float scale)
{
    total.add(a, Floats(scale));
    return total;
}

template <int radix, bool is_inverse>
[[gnu::always_inline]] inline void butterfly(Lanes* x)
{
    if constexpr (radix == 2) {
        const Lanes difference = x[0] - x[1];
        x[0] = x[0] + x[1], x[1] = difference;
    } else if constexpr (radix == 3) {
        const Lanes sum = x[1] + x[2], difference = (x[1] - x[2]) * Floats(0.866025404f);
        turn<is_inverse>(plus_scaled(x[0], sum, -0.5f), difference, x[1], x[2]);
        x[0] = x[0] + sum;
    } else if constexpr (radix == 4) {
        const Lanes even = x[0] + x[2], odd = x[1] + x[3];
        turn<is_inverse>(x[0] - x[2], x[1] - x[3], x[1], x[3]);
        x[0] = even + odd, x[2] = even - odd;
    } else if constexpr (radix == 8) {
        Lanes even[4] = {x[0], x[2], x[4], x[6]}, odd[4] = {x[1], x[3], x[5], x[7]};
        butterfly<4, is_inverse>(even), butterfly<4, is_inverse>(odd);
        const Floats root_half(0.707106781f);
        Lanes first, third, unused;
        turn<is_inverse>(odd[1], odd[1], first, unused);
        turn<is_inverse>(odd[3], odd[3], third, unused);
        x[0] = even[0] + odd[0], x[4] = even[0] - odd[0];
        x[1] = even[1] + first * root_half, x[5] = even[1] - first * root_half;
        turn<is_inverse>(even[2], odd[2], x[2], x[6]);
        turn<is_inverse>(even[3], third * root_half, x[3], x[7]);
    } else {
        constexpr float cos1 = 0.309016994f, cos2 = -0.809016994f;
        constexpr float sin1 = 0.951056516f, sin2 = 0.587785252f;
        const Lanes a = x[1] + x[4], b = x[2] + x[3], c = x[1] - x[4], d = x[2] - x[3];
        const Lanes first = plus_scaled(plus_scaled(x[0], a, cos1), b, cos2);
        const Lanes second = plus_scaled(plus_scaled(x[0], a, cos2), b, cos1);
        x[0] = x[0] + a + b;
        turn<is_inverse>(first, plus_scaled(c * Floats(sin1), d, sin2), x[1], x[4]);
        turn<is_inverse>(second, plus_scaled(c * Floats(sin2), d, -sin1), x[2], x[3]);
    }
}

// Decimation in frequency, and for the inverse the same steps undone.
template <int radix, bool is_inverse, bool has_twiddles>
[[gnu::always_inline]] inline void step(Lanes* at, Index spacing, const Complex* twiddles)
{
    Lanes x[radix];
#pragma GCC unroll 8
    for (int r = 0; r < radix; ++r) {
        x[r] = {at[r * spacing].re, at[r * spacing].im};
        if (is_inverse && has_twiddles && r)
            x[r] = times_conj(x[r], in_all_lanes(twiddles[r - 1]));
    }
    butterfly<radix, is_inverse>(x);
#pragma GCC unroll 8
    for (int r = 0; r < radix; ++r) {
        if (!is_inverse && has_twiddles && r)
            x[r] = x[r] * in_all_lanes(twiddles[r - 1]);
        at[r * spacing].re = x[r].re, at[r * spacing].im = x[r].im;
    }
}

template <int radix, bool is_inverse>
void pass(Lanes* values, Index size, Index spacing, const Complex* twiddles)
{
    for (Lanes* group = values; group < values + size; group += radix * spacing) {
        step<radix, is_inverse, false>(group, spacing, nullptr);
        for (Index i = 1; i < spacing; ++i)
            step<radix, is_inverse, true>(group + i, spacing, twiddles + i * (radix - 1));
    }
}

// Radix 8 comes last, where it has no twiddles. With them it would run out of registers.
int first_radix(Index length)
{
    for (const int radix : {5, 3})
        if (length % radix == 0)
            return radix;
    return length == 8 || length == 2 ? int(length) : 4;
}

} // namespace

const LaneFft& LaneFft::of_at_least(Index least)
{
    thread_local std::map<Index, LaneFft> made;
    const Index points = fast_fft_size(least);
    return made.try_emplace(points, points).first->second;
}

LaneFft::LaneFft(Index points) : size(points)
{
    for (Index length = size; length > 1;) {
        const int radix = first_radix(length);
        Stage stage{radix, length / radix, {}};
        for (Index i = 0; i < stage.spacing; ++i)
            for (int r = 1; r < radix; ++r)
                stage.twiddles.emplace_back(std::polar(1.0, -two_pi * i * r / length));
        length = stage.spacing;
        stages_.push_back(std::move(stage));
    }
}

template <bool is_inverse>
void LaneFft::run(const Stage& stage, Lanes* values) const
{
    const auto chosen = stage.radix == 4   ? pass<4, is_inverse>
                        : stage.radix == 8 ? pass<8, is_inverse>
                        : stage.radix == 2 ? pass<2, is_inverse>
                        : stage.radix == 3 ? pass<3, is_inverse>
                                           : pass<5, is_inverse>;
    chosen(values, size, stage.spacing, stage.twiddles.data());
}

void LaneFft::forward(Lanes* values) const
{
    for (const Stage& stage : stages_)
        run<false>(stage, values);
}

void LaneFft::inverse(Lanes* values) const
{
    for (auto stage = stages_.rbegin(); stage != stages_.rend(); ++stage)
        run<true>(*stage, values);
}

} // namespace tgp
