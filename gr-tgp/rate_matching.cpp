#include "rate_matching.hpp"

#include "bits_per_symbol.hpp"

#include <algorithm>

namespace tgp {
namespace {

// Calls visit(positions, first, count) for each run of symbols in which no bit wraps around its
// buffer. Bit b of symbol first + s is at positions[b] + s of the buffers.
template <int bits, typename Visit>
void for_each_run(const RateMatching& shape, Visit visit)
{
    const Index short_blocks = shape.blocks - shape.symbols % shape.blocks;
    Index first = 0;
    for (Index block = 0; block < shape.blocks; ++block) {
        const Index symbols = shape.symbols / shape.blocks + (block >= short_blocks);
        for (Index done = 0; done < symbols;) {
            Index positions[bits], count = symbols - done;
            for (int b = 0; b < bits; ++b) {
                const Index position = (shape.start + b * symbols + done) % shape.length;
                count = std::min(count, shape.length - position);
                positions[b] = block * shape.length + position;
            }
            visit(positions, first + done, count);
            done += count;
        }
        first += symbols;
    }
}

template <int bits, typename T>
void interleave(const T* __restrict from, const Index* positions, Index count, T* __restrict to)
{
    const T* rows[bits];
    for (int b = 0; b < bits; ++b)
        rows[b] = from + positions[b];
    for (Index s = 0; s < count; ++s)
        for (int b = 0; b < bits; ++b)
            to[s * bits + b] = rows[b][s];
}

template <typename T>
void select_bits(const RateMatching& shape, const T* buffers, T* sent)
{
    with_bits_per_symbol(shape.bits_per_symbol, [&](auto constant) {
        constexpr int bits = decltype(constant)::value;
        for_each_run<bits>(shape, [&](const Index* positions, Index first, Index count) {
            interleave<bits>(buffers, positions, count, sent + first * bits);
        });
    });
}

template <int bits>
void add_deinterleaved(
    const float* from, const Index* positions, Index count, float limit, float* to)
{
    // Through a tile, as rows that repeat the same bits overlap in `to`.
    constexpr Index tile = 128;
    float rows[bits][tile];
    for (Index first = 0; first < count; first += tile, from += tile * bits) {
        const Index size = std::min(tile, count - first);
        for (Index s = 0; s < size; ++s)
            for (int b = 0; b < bits; ++b)
                rows[b][s] = from[s * bits + b];
        for (int b = 0; b < bits; ++b) {
            float* sums = to + positions[b] + first;
            for (Index s = 0; s < size; ++s) {
                const float llr = rows[b][s] == rows[b][s] ? rows[b][s] : 0.0f;
                sums[s] += std::min(std::max(llr, -limit), limit);
            }
        }
    }
}

} // namespace

void rate_match(const RateMatching& shape, const std::uint8_t* buffers, std::uint8_t* sent)
{
    select_bits(shape, buffers, sent);
}

void rate_match(const RateMatching& shape, const float* buffers, float* sent)
{
    select_bits(shape, buffers, sent);
}

void rate_recover(const RateMatching& shape, const float* llrs, float limit, float* buffers)
{
    std::fill_n(buffers, shape.blocks * shape.length, 0.0f);
    with_bits_per_symbol(shape.bits_per_symbol, [&](auto constant) {
        constexpr int bits = decltype(constant)::value;
        for_each_run<bits>(shape, [&](const Index* positions, Index first, Index count) {
            add_deinterleaved<bits>(llrs + first * bits, positions, count, limit, buffers);
        });
    });
}

} // namespace tgp
