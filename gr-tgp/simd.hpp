// The vector types and small tools that every kernel shares. Each kernel is compiled once for
// each instruction set, and xsimd gives these types that set's width.
#pragma once

#include "types.hpp"

#include <xsimd/xsimd.hpp>

#include <algorithm>
#include <vector>

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace tgp {

using Floats = xsimd::batch<float>;
using Doubles = xsimd::batch<double>;
using Complexes = xsimd::batch<Complex>;
constexpr Index float_lanes = Floats::size;
constexpr Index double_lanes = Doubles::size;

template <typename T>
using Aligned = std::vector<T, xsimd::aligned_allocator<T, 64>>;

inline Floats load(const float* from) { return Floats::load_unaligned(from); }
inline Doubles load(const double* from) { return Doubles::load_unaligned(from); }

// Keeps a value that is used twice in a register. GCC would read it from memory each time, and
// the loads would then take longer than the products.
template <typename Batch>
Batch in_register(Batch value)
{
#if defined(__AVX__)
    typename Batch::register_type lanes = value;
    asm("" : "+v"(lanes));
    return lanes;
#else
    return value;
#endif
}

template <typename Batch>
auto sum(const Batch& lanes)
{
#if XSIMD_VERSION_MAJOR >= 9
    return xsimd::reduce_add(lanes);
#else
    return xsimd::hadd(lanes);
#endif
}

// Lane n holds the sum of rows[n], for `float_lanes` rows.
inline Floats row_sums(const Floats* rows)
{
#if defined(__AVX512F__)
    // xsimd 8.1 gives the sums of AVX-512 vectors out of order, so halves are summed instead.
    xsimd::batch<float, xsimd::avx2> halves[float_lanes];
#pragma GCC unroll 16
    for (Index n = 0; n < float_lanes; ++n)
        halves[n] =
            _mm256_add_ps(_mm512_castps512_ps256(rows[n]), _mm512_extractf32x8_ps(rows[n], 1));
    return _mm512_insertf32x8(
        _mm512_castps256_ps512(xsimd::haddp(halves)), xsimd::haddp(halves + float_lanes / 2), 1);
#else
    return xsimd::haddp(rows);
#endif
}

// A vector of complex numbers, as one of real parts and one of imaginary parts.
template <typename T>
struct Split {
    using Batch = xsimd::batch<T>;
    Batch re = Batch(T(0)), im = Batch(T(0));

    Split() = default;
    Split(const Batch& real, const Batch& imag) : re(real.data), im(imag.data) {}
    // Register by register. GCC's own copy goes through the stack in halves, and stalls the loads.
    Split(const Split& other) : Split(other.re, other.im) {}
    Split& operator=(const Split& other)
    {
        re.data = other.re.data, im.data = other.im.data;
        return *this;
    }

    static Split all(T real, T imag) { return {Batch(real), Batch(imag)}; }
    static Split at(const T* real, const T* imag) { return {load(real), load(imag)}; }

    Split held() const { return {in_register(re), in_register(im)}; }
    void store(T* real, T* imag) const
    {
        re.store_unaligned(real);
        im.store_unaligned(imag);
    }
    // this += a b
    void add(const Split& a, const Split& b)
    {
        re = xsimd::fnma(a.im, b.im, xsimd::fma(a.re, b.re, re));
        im = xsimd::fma(a.im, b.re, xsimd::fma(a.re, b.im, im));
    }
    // this += a conj(b)
    void add_conj(const Split& a, const Split& b)
    {
        re = xsimd::fma(a.im, b.im, xsimd::fma(a.re, b.re, re));
        im = xsimd::fnma(a.re, b.im, xsimd::fma(a.im, b.re, im));
    }
    // this += a scale
    void add(const Split& a, const Batch& scale)
    {
        re = xsimd::fma(a.re, scale, re);
        im = xsimd::fma(a.im, scale, im);
    }
    std::complex<T> total() const { return {sum(re), sum(im)}; }
};

inline Split<float> load(const Complex* from)
{
    const auto values = Complexes::load_unaligned(from);
    return {values.real(), values.imag()};
}

inline void store(const Split<float>& values, Complex* to)
{
    Complexes(values.re, values.im).store_unaligned(to);
}

// Complex samples in two planes, so that a shifted window is a plain load.
template <typename T>
struct Planes {
    Aligned<T> re, im;

    void zero(Index size)
    {
        re.assign(size, T(0));
        im.assign(size, T(0));
    }
    Split<T> at(Index i) const { return Split<T>::at(&re[i], &im[i]); }
    void put(Index i, const Split<T>& values) { values.store(&re[i], &im[i]); }
    std::complex<T> get(Index i) const { return {re[i], im[i]}; }
    void set(Index i, std::complex<T> value)
    {
        re[i] = value.real();
        im[i] = value.imag();
    }
    // Holds samples [first, first + size) of `from`, and zeros where it has none.
    void fill(Samples from, Index first, Index size)
    {
        zero(size);
        const Index end = std::min(size, from.size - first);
        for (Index i = std::max<Index>(0, -first); i < end; ++i)
            set(i, from.data[first + i]);
    }
};

// Points at samples [first, first + size) of `from`. If some lie outside it, they are copied to
// `spare` with zeros in their place.
inline const Complex* window(Samples from, Index first, Index size, Complex* spare)
{
    if (first >= 0 && first + size <= from.size)
        return from.data + first;
    excerpt(from, first, size, spare);
    return spare;
}

// Gaussian tails and a band factor's fill-in decay into denormal numbers, which cost some
// processors a hundred cycles each.
class FlushDenormals
{
#if defined(__SSE2__)
    const unsigned saved_ = _mm_getcsr();

public:
    FlushDenormals() { _mm_setcsr(saved_ | 0x8040); }
    ~FlushDenormals() { _mm_setcsr(saved_); }
#else
public:
    FlushDenormals() {}
#endif
};

} // namespace tgp
