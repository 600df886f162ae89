// The inner product that the matched filter and the effective channel share.
#pragma once

#include "shaping.hpp"
#include "simd.hpp"

namespace tgp {

// Column n, conjugated, times samples [begin, end) of the frame. `samples` holds the frame from
// sample `origin` on. All three are multiples of `widest`.
inline Complex column_product(const Columns& columns,
                              Index n,
                              const Planes<float>& samples,
                              Index origin,
                              Index begin,
                              Index end)
{
    const Index start = columns.starts[n];
    const Index from = std::max(begin, start), to = std::min(end, start + columns.length);
    Split<float> product;
    if (columns.planes == 1) {
        for (Index i = from; i < to; i += float_lanes)
            product.add(samples.at(i - origin), load(columns.real(n) + (i - start)));
    } else {
        for (Index i = from; i < to; i += float_lanes)
            product.add_conj(
                samples.at(i - origin),
                Split<float>::at(columns.real(n) + (i - start), columns.imag(n) + (i - start)));
    }
    return product.total();
}

} // namespace tgp
