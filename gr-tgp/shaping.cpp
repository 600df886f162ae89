#include "shaping.hpp"

#include "column_product.hpp"

namespace tgp {

void shape(const Columns& columns, Index first, Samples lattice, Complex* samples, Index count)
{
    const FlushDenormals flush;
    thread_local Planes<float> scratch;
    Planes<float>& frame = scratch;
    frame.zero(count + columns.length);

    // Neighbouring columns add to the same samples, so each would wait for the one before.
    // Taking every `hop`-th column of a run lets the processor overlap them.
    constexpr Index hop = 12, run = 8 * hop;
    for (Index base = 0; base < columns.count; base += run) {
        const Index end = std::min(base + run, columns.count);
        const Index base_point = wrap(first + base, lattice.size);
        for (Index phase = base; phase < base + hop; ++phase) {
            for (Index n = phase; n < end; n += hop) {
                Index point = base_point + (n - base);
                if (point >= lattice.size)
                    point %= lattice.size;
                const Complex value = lattice.data[point];
                const auto symbol = Split<float>::all(value.real(), value.imag());
                float* re = &frame.re[columns.starts[n]];
                float* im = &frame.im[columns.starts[n]];
                const float *real = columns.real(n), *imag = columns.imag(n);
                for (Index i = 0; i < columns.length; i += float_lanes) {
                    auto total = Split<float>::at(re + i, im + i);
                    if (columns.planes == 1)
                        total.add(symbol, load(real + i));
                    else
                        total.add(symbol, Split<float>::at(real + i, imag + i));
                    total.store(re + i, im + i);
                }
            }
        }
    }
    for (Index i = 0; i < count; ++i)
        samples[i] = frame.get(i);
}

void match(const Columns& columns, Index first, Samples samples, Complex* lattice, Index period)
{
    const FlushDenormals flush;
    thread_local Planes<float> scratch;
    Planes<float>& frame = scratch;
    const Index padded = round_up(samples.size, widest) + columns.length;
    frame.fill(samples, 0, padded);

    std::fill_n(lattice, period, Complex());
    Index point = wrap(first, period);
    for (Index n = 0; n < columns.count; ++n) {
        lattice[point] += column_product(columns, n, frame, 0, 0, padded);
        if (++point == period)
            point = 0;
    }
}

} // namespace tgp
