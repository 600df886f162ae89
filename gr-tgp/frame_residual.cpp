// What a channel estimate leaves unexplained of a frame, and the sums that tracking takes of it.
#include "scalar/threads.hpp"
#include "train_frame.hpp"
#include "varying_filter.hpp"

namespace tgp {
namespace {

inline float power_of(Complex value)
{
    return value.real() * value.real() + value.imag() * value.imag();
}

} // namespace

void frame_residual(const ObservedFrame& frame, Index threads, Complex* residual)
{
    in_parallel(frame.tiles, threads, [&](Index tile) {
        const FlushDenormals flush;
        thread_local VaryingFilter filter;
        thread_local Striped known;
        thread_local std::vector<Striped> observed;
        thread_local std::vector<Complex> values;
        thread_local std::vector<float> variances;
        const Index size = frame.tile_size(), first = tile * size, pad = frame.pad;
        const Index count = size + 2 * pad, branches = frame.channel.branches;
        filter.prepare(frame.channel_of(tile), count);
        const Index inputs = filter.inputs(), start = first - (inputs - size) / 2;
        values.resize(inputs), variances.resize(inputs), observed.resize(branches);
        known_symbols(frame.layout, frame.known, start, inputs, values.data(), variances.data());
        filter.write(values.data(), inputs, known);
        for (Index b = 0; b < branches; ++b)
            filter.write(frame.observed + b * frame.observations() + first, count, observed[b]);
        filter.subtract(known, observed.data());
        const Index begin = tile ? pad : 0, end = tile + 1 < frame.tiles ? pad + size : count;
        for (Index b = 0; b < branches; ++b) {
            filter.read(observed[b], end, values.data());
            Complex* to = residual + b * frame.observations() + first;
            std::copy(values.data() + begin, values.data() + end, to + begin);
        }
    });
}

QuietResidual quiet_residual(const FrameLayout& layout,
                             TrainKnowledge known,
                             const Complex* residual,
                             Index branches,
                             Index pad,
                             Index reach,
                             double frequency)
{
    const Index count = layout.size() + 2 * pad, inputs = count + 2 * reach;
    thread_local std::vector<Complex> means;
    thread_local std::vector<float> variance_scratch;
    thread_local std::vector<double> sum_scratch;
    means.resize(inputs), variance_scratch.resize(inputs), sum_scratch.resize(inputs + 1);
    float* variances = variance_scratch.data();
    double* below = sum_scratch.data();
    known.previous.rows = known.next.rows = nullptr, known.own = {};
    known_symbols(layout, known, -pad - reach, inputs, means.data(), variances);
    double running = below[0] = 0;
    for (Index i = 0; i < inputs; ++i)
        below[i + 1] = running += variances[i];
    const auto nearby = [&](Index i) { return below[i + 2 * reach + 1] - below[i]; };
    std::vector<double> picked;
    for (Index i = 0; i < count; i += reach)
        picked.push_back(nearby(i));
    const auto fifth = picked.begin() + count / reach / 5;
    std::nth_element(picked.begin(), fifth, picked.end());
    const double limit = *fifth + 1e-6;

    // The oscillator is the product of a short table and one turn per chunk.
    constexpr Index chunk = 64;
    Complex turns[chunk];
    for (Index i = 0; i < chunk; ++i)
        turns[i] = Complex(std::polar(1.0, two_pi * frequency * i));
    QuietResidual total{};
    Index quiet = 0;
    for (Index first = 0; first < count; first += chunk) {
        float power = 0, re = 0, im = 0;
        for (Index i = first; i < std::min(first + chunk, count); ++i) {
            if (nearby(i) > limit)
                continue;
            float here = 0;
            for (Index b = 0; b < branches; ++b)
                here += power_of(residual[b * count + i]);
            const Complex value = residual[i], turn = turns[i - first];
            re += value.real() * turn.real() - value.imag() * turn.imag();
            im += value.real() * turn.imag() + value.imag() * turn.real();
            power += here, ++quiet;
        }
        total.power += power;
        total.tone +=
            std::complex<double>(re, im) * std::polar(1.0, two_pi * frequency * (first - pad));
    }
    return {total.power / double(quiet * branches), total.tone / double(quiet)};
}

void power_sums(const FrameLayout& layout,
                const Complex* values,
                Index branches,
                Index branch_step,
                double* by_row,
                float* by_column)
{
    const FlushDenormals flush;
    std::fill_n(by_row, layout.rows, 0.0);
    std::fill_n(by_column, layout.columns, 0.0f);
    for (Index b = 0; b < branches; ++b) {
        for (Index row = 0; row < layout.rows; ++row) {
            const Complex* from = values + b * branch_step + row * layout.columns;
            Floats total(0.0f);
            Index i = 0;
            for (; i + float_lanes <= layout.columns; i += float_lanes) {
                const Lanes value = load(from + i);
                const Floats power = real_product(value, value);
                (load(by_column + i) + power).store_unaligned(by_column + i);
                total += power;
            }
            by_row[row] += sum(total);
            for (; i < layout.columns; ++i)
                by_row[row] += power_of(from[i]), by_column[i] += power_of(from[i]);
        }
    }
}

} // namespace tgp
