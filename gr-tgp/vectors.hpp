// Plain loops over arrays, in vectors, for the code in scalar/ and for the other kernels.
#pragma once

#include "types.hpp"

#include <memory>
#include <vector>

namespace tgp {

// Room that is not set to zero first.
template <typename T>
class Scratch
{
public:
    explicit Scratch(Index size) : bytes_(new std::byte[size * sizeof(T)]) {}
    T* data() const { return reinterpret_cast<T*>(bytes_.get()); }

private:
    std::unique_ptr<std::byte[]> bytes_;
};

// to[i] = a[i] conj(b[i]). `to` may be `a` or `b`.
void multiply_conj(const Complex* a, const Complex* b, Index size, Complex* to);
// to[i] = a[i] b[i]. `to` may be `a` or `b`.
void multiply(const Complex* a, const Complex* b, Index size, Complex* to);
// totals[i] += a[i] conj(b[i])
void add_conj_products(const Complex* a, const Complex* b, Index size, Complex* totals);
void add_conj_products(const Wide* a, const Wide* b, Index size, Wide* totals);
// totals[i] += scale a[i]
void add_scaled(Samples a, Complex scale, Complex* totals);
// to[i] = from[i], in the other precision
void convert(const Complex* from, Index size, Wide* to);
void convert(const Wide* from, Index size, Complex* to);
// to[i] = |a[i]|^2
void square(Samples a, float* to);

// sum_i conj(a[i]) b[i], with the products in single precision.
Wide inner_product(Samples a, const Complex* b);
// sum_i |a[i]|^2, likewise.
double energy(Samples a);

// values[i] *= weights[i]. Returns their sum.
double weigh(float* values, const float* weights, Index size);
// The index of the first of the highest values.
Index highest(const float* values, Index size);
std::vector<Index> indices_above(const float* values, Index size, float level);

} // namespace tgp
