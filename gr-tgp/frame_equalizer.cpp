// From what is observed of a frame to its data symbols.
#include "frame_rows.hpp"
#include "iterative_lmmse.hpp"

#include <numeric>

namespace tgp {
namespace {

// Keeps the precision of a symbol that is as good as known finite.
constexpr float least_error = 1e-7f;

// What each symbol in time says of the lattice point that it repeats, without that point's prior.
struct Evidence {
    Complex* statistics;
    float* precisions;
};

struct CapacitySum {
    double bits = 0, blocks = 0;
};

// A symbol that is sent twice counts at the time of the copy in the middle of the frame.
CapacitySum
tile_capacity(const ObservedFrame& frame, const IterativeLmmse& solver, Index tile, float noise)
{
    const FrameLayout& layout = frame.layout;
    const Index bins = layout.doppler_bins, first = tile * frame.tile_size();
    const Index first_row = (layout.rows - bins) / 2, lead = frame.pad + frame.channel.length / 2;
    std::vector<float> snrs(solver.blocks()), bits(snrs.size());
    CapacitySum total;
    for (Index block = 0; block < solver.blocks(); ++block) {
        const Index time = first + block * frame.channel.stride - lead, row = time / layout.columns;
        if (time < first || time >= first + frame.tile_size() || row < first_row ||
            row >= first_row + bins)
            continue;
        const Index column = std::max(time % layout.columns, layout.strip);
        for (Index copy = row % bins; copy < layout.rows; copy += bins)
            snrs[block] += layout.powers[copy * layout.columns + column] / noise;
        ++total.blocks;
    }
    if (total.blocks)
        solver.capacities(snrs.data(), bits.data());
    total.bits = std::accumulate(bits.begin(), bits.end(), 0.0);
    return total;
}

// The largest share of a symbol's variance in a tile that is the frame's own. It changes slowly.
float own_share(const ObservedFrame& frame, Index first, const float* variances)
{
    const FrameLayout& layout = frame.layout;
    float largest = 0;
    for (Index row = 0; row < frame.tile_size(); row += layout.columns)
        for (const Index at : {row + layout.strip, row + layout.columns - 1})
            if (variances[at] > 0)
                largest = std::max(largest, layout.powers[first + at] / variances[at]);
    return std::min(largest * frame.known.own.variance, 1.0f);
}

CapacitySum solve_tile(const ObservedFrame& frame,
                       const EqualizerSettings& settings,
                       Index tile,
                       const Evidence& evidence)
{
    const FlushDenormals flush;
    thread_local IterativeLmmse solver;
    thread_local std::vector<Complex> means, statistics;
    thread_local std::vector<float> variances, gains;
    const Index size = frame.tile_size(), first = tile * size;
    const Index lead = frame.pad + frame.channel.length / 2, inputs = size + 2 * lead;
    means.resize(inputs), statistics.resize(inputs), variances.resize(inputs), gains.resize(inputs);
    known_symbols(frame.layout, frame.known, first - lead, inputs, means.data(), variances.data());
    solver.prepare(
        frame.channel_of(tile), size + 2 * frame.pad, settings.noise, settings.tolerance);
    solver.solve(frame.observed + first,
                 frame.observations(),
                 means.data(),
                 variances.data(),
                 own_share(frame, first, &variances[lead]),
                 statistics.data(),
                 gains.data());

    const Floats one(1.0f), variance(frame.known.own.variance);
    for (Index i = 0; i < size; i += float_lanes) {
        const Index count = std::min(float_lanes, size - i), at = first + i;
        const Floats gain = load_first(&gains[lead + i], count);
        const Floats precision = load_first(frame.layout.powers + at, count) * gain;
        const Floats extrinsic = one / xsimd::max(one - variance * precision, Floats(least_error));
        const Lanes statistic = times_conj(load_first(&statistics[lead + i], count),
                                           load_first(frame.layout.window + at, count));
        store_first(statistic * extrinsic, count, evidence.statistics + at);
        float lanes[float_lanes];
        (precision * extrinsic)
            .store_unaligned(count == float_lanes ? evidence.precisions + at : lanes);
        if (count < float_lanes)
            std::copy_n(lanes, count, evidence.precisions + at);
    }
    return tile_capacity(frame, solver, tile, settings.capacity_noise);
}

// Combines the copies of each lattice point, and transforms them. Returns the error's variance.
double
combine(const ObservedFrame& frame, const Evidence& evidence, Index threads, Complex* symbols)
{
    const FrameLayout& layout = frame.layout;
    const Index bins = layout.doppler_bins, total = bins * layout.data_columns();
    const RowTransform transform(bins, -1);
    std::vector<double> gains(column_jobs(layout)), errors(gains.size());
    along_columns(layout, threads, [&](Index job, Index first, Index count, Lanes* room) {
        const Floats zero(0.0f), one(1.0f), variance(frame.known.own.variance);
        Floats gain = zero, error = zero;
        for (Index bin = 0; bin < bins; ++bin) {
            Lanes statistic;
            Floats precision = zero;
            for (Index row = layout.first_copy(bin); row < layout.rows; row += bins) {
                const Index at = row * layout.columns + layout.strip + first;
                statistic = statistic + load_first(evidence.statistics + at, count);
                precision += load_first(evidence.precisions + at, count);
            }
            const Floats kept = one / xsimd::fma(variance, precision, one);
            gain += precision * kept, error += kept;
            room[bin] = statistic * kept;
        }
        gains[job] += sum(gain);
        errors[job] += sum(xsimd::select(lane_numbers() < Floats(float(count)), error, zero));
        transform.apply(room, room + bins);
        for (Index bin = 0; bin < bins; ++bin)
            store_first(room[bins + bin], count, symbols + bin * layout.data_columns() + first);
    });
    const double gain = std::max(std::accumulate(gains.begin(), gains.end(), 0.0) / total, 1e-12);
    const float scale = float(1 / gain);
    for (Index i = 0; i < total; ++i)
        symbols[i] *= scale;
    return std::accumulate(errors.begin(), errors.end(), 0.0) / total / gain;
}

} // namespace

EqualizedFrame equalize_frame(const ObservedFrame& frame,
                              const EqualizerSettings& settings,
                              Index threads,
                              Complex* symbols)
{
    const FrameLayout& layout = frame.layout;
    thread_local std::vector<Complex> statistics;
    thread_local std::vector<float> precisions;
    if (Index(statistics.size()) < layout.size())
        statistics.resize(layout.size()), precisions.resize(layout.size());
    const Evidence evidence{statistics.data(), precisions.data()};
    std::vector<CapacitySum> sums(frame.tiles);
    in_parallel(frame.tiles, threads, [&](Index tile) {
        sums[tile] = solve_tile(frame, settings, tile, evidence);
    });
    CapacitySum total;
    for (const CapacitySum& each : sums)
        total.bits += each.bits, total.blocks += each.blocks;
    const Index counted = std::min(layout.rows, layout.doppler_bins) * layout.data_columns();
    return {combine(frame, evidence, threads, symbols),
            total.bits / std::max(total.blocks, 1.0) * counted};
}

} // namespace tgp
