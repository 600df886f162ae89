// Short FFTs for fast convolution, one per lane. They need no shuffles and leave the bins out of
// order, so they take half to four fifths of FFTW's time, and the sums around them stay in lanes.
#pragma once

#include "simd.hpp"

namespace tgp {

// One complex value of each of `float_lanes` separate sequences.
using Lanes = Split<float>;

inline Lanes operator+(const Lanes& a, const Lanes& b) { return {a.re + b.re, a.im + b.im}; }
inline Lanes operator-(const Lanes& a, const Lanes& b) { return {a.re - b.re, a.im - b.im}; }
inline Lanes operator*(const Lanes& a, const Floats& b) { return {a.re * b, a.im * b}; }

inline Lanes operator*(const Lanes& a, const Lanes& b)
{
    return {xsimd::fnma(a.im, b.im, a.re * b.re), xsimd::fma(a.im, b.re, a.re * b.im)};
}

inline Lanes times_conj(const Lanes& a, const Lanes& b)
{
    return {xsimd::fma(a.im, b.im, a.re * b.re), xsimd::fnma(a.re, b.im, a.im * b.re)};
}

// The real part of a conj(b).
inline Floats real_product(const Lanes& a, const Lanes& b)
{
    return xsimd::fma(a.im, b.im, a.re * b.re);
}

inline Lanes in_all_lanes(Complex value) { return Lanes::all(value.real(), value.imag()); }

inline Floats lane_numbers()
{
    float numbers[float_lanes];
    for (Index lane = 0; lane < float_lanes; ++lane)
        numbers[lane] = float(lane);
    return load(numbers);
}

// The first `count` lanes from memory and to it. The others are zero.
inline Lanes load_first(const Complex* from, Index count)
{
    Complex spare[float_lanes];
    return count == float_lanes ? load(from) : load(window({from, count}, 0, float_lanes, spare));
}

inline Floats load_first(const float* from, Index count)
{
    if (count == float_lanes)
        return load(from);
    float spare[float_lanes] = {};
    std::copy_n(from, count, spare);
    return load(spare);
}

inline void store_first(const Lanes& values, Index count, Complex* to)
{
    if (count == float_lanes)
        return store(values, to);
    Complex spare[float_lanes];
    store(values, spare);
    std::copy_n(spare, count, to);
}

// Copies `count` values to one lane of `to`, and back from one lane of `from`.
inline void write_lane(const Complex* from, Index count, Index lane, Lanes* to)
{
    float* parts = reinterpret_cast<float*>(to) + lane;
    for (Index i = 0; i < count; ++i, parts += 2 * float_lanes)
        parts[0] = from[i].real(), parts[float_lanes] = from[i].imag();
}

inline void read_lane(const Lanes* from, Index count, Index lane, Complex* to)
{
    const float* parts = reinterpret_cast<const float*>(from) + lane;
    for (Index i = 0; i < count; ++i, parts += 2 * float_lanes)
        to[i] = {parts[0], parts[float_lanes]};
}

// In place. `inverse` takes the bins in the order that `forward` gives, and multiplies by `size`.
class LaneFft
{
public:
    // The shortest with at least `least` points. It lives as long as the calling thread.
    static const LaneFft& of_at_least(Index least);
    explicit LaneFft(Index points);

    void forward(Lanes* values) const;
    void inverse(Lanes* values) const;

    const Index size;

private:
    struct Stage {
        int radix;
        Index spacing;
        std::vector<Complex> twiddles; // [spacing][radix - 1]
    };

    template <bool is_inverse>
    void run(const Stage& stage, Lanes* values) const;

    std::vector<Stage> stages_;
};

} // namespace tgp
