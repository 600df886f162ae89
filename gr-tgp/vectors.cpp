#include "vectors.hpp"

#include "simd.hpp"

namespace tgp {
namespace {

// Sums move to double precision this often, so a long array loses no accuracy.
constexpr Index items_per_sum = 1024;

// The operators of std::complex test for NaN, which keeps a loop from being vectorised.
template <typename T>
std::complex<T> times(const std::complex<T>& a, const std::complex<T>& b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

} // namespace

void multiply_conj(const Complex* a, const Complex* b, Index size, Complex* to)
{
    for (Index i = 0; i < size; ++i)
        to[i] = times(a[i], std::conj(b[i]));
}

void multiply(const Complex* a, const Complex* b, Index size, Complex* to)
{
    for (Index i = 0; i < size; ++i)
        to[i] = times(a[i], b[i]);
}

void add_conj_products(const Complex* a, const Complex* b, Index size, Complex* totals)
{
    for (Index i = 0; i < size; ++i)
        totals[i] += times(a[i], std::conj(b[i]));
}

void add_conj_products(const Wide* a, const Wide* b, Index size, Wide* totals)
{
    for (Index i = 0; i < size; ++i)
        totals[i] += times(a[i], std::conj(b[i]));
}

void convert(const Complex* from, Index size, Wide* to)
{
    std::copy_n(reinterpret_cast<const float*>(from), 2 * size, reinterpret_cast<double*>(to));
}

void convert(const Wide* from, Index size, Complex* to)
{
    std::copy_n(reinterpret_cast<const double*>(from), 2 * size, reinterpret_cast<float*>(to));
}

void add_scaled(Samples a, Complex scale, Complex* totals)
{
    for (Index i = 0; i < a.size; ++i)
        totals[i] += times(a.data[i], scale);
}

void square(Samples a, float* to)
{
    const float* parts = reinterpret_cast<const float*>(a.data);
    for (Index i = 0; i < a.size; ++i)
        to[i] = parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1];
}

Wide inner_product(Samples a, const Complex* b)
{
    Wide total;
    Index i = 0;
    while (i + float_lanes <= a.size) {
        Split<float> part;
        for (const Index end = std::min(i + items_per_sum, a.size); i + float_lanes <= end;
             i += float_lanes)
            part.add_conj(load(b + i), load(a.data + i));
        total += Wide(part.total());
    }
    for (; i < a.size; ++i)
        total += Wide(times(b[i], std::conj(a.data[i])));
    return total;
}

double energy(Samples a)
{
    const float* parts = reinterpret_cast<const float*>(a.data);
    const Index size = 2 * a.size;
    double total = 0;
    Index i = 0;
    while (i + 2 * float_lanes <= size) {
        Floats even(0.0f), odd(0.0f);
        for (const Index end = std::min(i + items_per_sum, size); i + 2 * float_lanes <= end;
             i += 2 * float_lanes) {
            even = xsimd::fma(load(parts + i), load(parts + i), even);
            odd = xsimd::fma(load(parts + i + float_lanes), load(parts + i + float_lanes), odd);
        }
        total += sum(even + odd);
    }
    for (; i < size; ++i)
        total += parts[i] * parts[i];
    return total;
}

double weigh(float* values, const float* weights, Index size)
{
    double total = 0;
    Index i = 0;
    while (i + float_lanes <= size) {
        Floats part(0.0f);
        for (const Index end = std::min(i + items_per_sum, size); i + float_lanes <= end;
             i += float_lanes) {
            const Floats weighed = load(values + i) * load(weights + i);
            weighed.store_unaligned(values + i);
            part += weighed;
        }
        total += sum(part);
    }
    for (; i < size; ++i)
        total += values[i] *= weights[i];
    return total;
}

Index highest(const float* values, Index size)
{
    Index best = 0;
    for (Index i = 0; i < size; i += float_lanes) {
        if (i + float_lanes <= size && !xsimd::any(load(values + i) > Floats(values[best])))
            continue;
        for (Index k = i; k < std::min(i + float_lanes, size); ++k)
            if (values[k] > values[best])
                best = k;
    }
    return best;
}

std::vector<Index> indices_above(const float* values, Index size, float level)
{
    std::vector<Index> indices;
    for (Index i = 0; i < size; i += float_lanes) {
        if (i + float_lanes <= size && !xsimd::any(load(values + i) > Floats(level)))
            continue;
        for (Index k = i; k < std::min(i + float_lanes, size); ++k)
            if (values[k] > level)
                indices.push_back(k);
    }
    return indices;
}

} // namespace tgp
