#include "joint.hpp"

#include "propagation.hpp"
#include "tile.hpp"

namespace tgp {
namespace {

// Samples at a time: the vectors of a few targets then stay in the L1 cache.
constexpr Index block_size = 8 * tile_size, block_vectors = block_size / float_lanes;
// Sums move to double precision this often, so a long echo loses no accuracy.
constexpr Index samples_per_sum = 8 * block_size;

// The spare vector keeps the rows out of one cache set.
using Row = std::array<Split<float>, block_vectors + 1>;

struct Rotation {
    std::uint64_t step;
    Tile within_tile;
};

void fill_rows(Samples sent,
               Index size,
               Index begin,
               const MovingReplica& replica,
               const Rotation& rotation,
               const std::array<Row*, 3>& rows)
{
    float ramp[widest], angles[widest], starts[2][widest];
    for (Index i = 0; i < widest; ++i) {
        ramp[i] = static_cast<float>(i);
        angles[i] =
            radians(rotation.step * static_cast<std::uint64_t>(begin + i * tile_size - size / 2));
    }
    for (Index t = 0; t < block_size / tile_size; t += float_lanes)
        phasors(angles + t).store(starts[0] + t, starts[1] + t);
    const auto mean = Split<float>::all(replica.mean.real(), replica.mean.imag());
    const auto timed = Split<float>::all(replica.timed_mean.real(), replica.timed_mean.imag());

    thread_local std::array<Complex, block_size + longest_filter> spare;
    const Index length = replica.filter_length;
    const Complex* block = window(sent, replica.offset + begin, block_size + length, spare.data());
    for (Index t = 0; t < block_size / tile_size; ++t) {
        const Index at = begin + t * tile_size;
        const Complex* input = block + t * tile_size;
        const FilteredTile value(input, replica.filter, length);
        const FilteredTile slope(input, replica.slope, length);
        for (Index w = 0; w < tile_vectors; ++w) {
            const Index first = at + w * float_lanes;
            const Floats time = load(ramp) + static_cast<float>(first - size / 2);
            const Floats inside = xsimd::select(
                load(ramp) < Floats(static_cast<float>(size - first)), Floats(1.0f), Floats(0.0f));
            Split<float> phasor, v[3];
            phasor.add(rotation.within_tile[w], Split<float>::all(starts[0][t], starts[1][t]));
            const Split<float> moving{(phasor.re - mean.re) * inside,
                                      (phasor.im - mean.im) * inside};
            v[0].add(value[w], moving);
            v[1].add(slope[w], moving);
            v[2].add(value[w],
                     Split<float>{(time * phasor.re - timed.re) * inside,
                                  (time * phasor.im - timed.im) * inside});
            for (Index kind = 0; kind < 3; ++kind)
                (*rows[kind])[t * tile_vectors + w] = v[kind];
        }
    }
}

// totals[a][b] += conj(ones[a]) others[b], for two of each.
void add_products(const Row* ones, const Row* others, Split<float>* totals, Index stride)
{
    Split<float> first = totals[0], second = totals[1];
    Split<float> third = totals[stride], fourth = totals[stride + 1];
    for (Index v = 0; v < block_vectors; ++v) {
        const auto one = ones[0][v].held(), next_one = ones[1][v].held();
        const auto other = others[0][v].held(), next_other = others[1][v].held();
        first.add_conj(other, one);
        second.add_conj(next_other, one);
        third.add_conj(other, next_one);
        fourth.add_conj(next_other, next_one);
    }
    totals[0] = first;
    totals[1] = second;
    totals[stride] = third;
    totals[stride + 1] = fourth;
}

} // namespace

void joint_moments(Samples sent,
                   Samples echo,
                   const std::vector<MovingReplica>& replicas,
                   std::complex<double>* moments)
{
    const FlushDenormals flush;
    const Index count = replicas.size(), size = 3 * count + 1, padded = round_up(size, 2);
    std::vector<Rotation> rotations;
    for (const auto& replica : replicas)
        rotations.push_back(
            {phase_step(replica.frequency), turning_tile(phase_step(replica.frequency))});
    std::vector<Row> rows(padded);
    std::vector<Split<float>> totals(padded * padded);
    Complex spare[block_size];
    std::fill_n(moments, size * size, 0.0);

    for (Index begin = 0; begin < echo.size; begin += block_size) {
        for (Index k = 0; k < count; ++k)
            fill_rows(sent,
                      echo.size,
                      begin,
                      replicas[k],
                      rotations[k],
                      {&rows[k], &rows[count + k], &rows[2 * count + k]});
        const Complex* received = window(echo, begin, block_size, spare);
        for (Index v = 0; v < block_vectors; ++v)
            rows[size - 1][v] = load(received + v * float_lanes);
        for (Index a = 0; a < size; a += 2)
            for (Index b = a; b < size; b += 2)
                add_products(&rows[a], &rows[b], &totals[a * padded + b], padded);

        if ((begin + block_size) % samples_per_sum && begin + block_size < echo.size)
            continue;
        for (Index a = 0; a < size; ++a)
            for (Index b = a; b < size; ++b) {
                moments[a * size + b] += std::complex<double>(totals[a * padded + b].total());
                totals[a * padded + b] = {};
            }
    }
    for (Index a = 0; a < size; ++a) {
        moments[a * size + a].imag(0);
        for (Index b = 0; b < a; ++b)
            moments[a * size + b] = std::conj(moments[b * size + a]);
    }
}

} // namespace tgp
