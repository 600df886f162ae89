#include "symbol_coding.hpp"

#include "scalar/threads.hpp"

#include <algorithm>
#include <cstring>

namespace tgp {
namespace {

using Bit = std::uint8_t;

struct BlockShare {
    Index first; // symbol
    RateMatching matching;
};

BlockShare share_of(const RateMatching& all, Index block)
{
    const Index each = all.symbols / all.blocks;
    const Index short_blocks = all.blocks - all.symbols % all.blocks;
    return {block * each + std::max<Index>(block - short_blocks, 0),
            {1, all.length, all.start, each + (block >= short_blocks), all.bits_per_symbol}};
}

// Calls visit(i, position) for the `count` symbols from `first`, with i from 0.
template <typename Visit>
void interleaved(const SymbolCode& code, Index first, Index count, Visit visit)
{
    const Index symbols = code.matching.symbols, stride = code.stride;
    for (Index i = 0, position = first * stride % symbols; i < count; ++i) {
        visit(i, position);
        position += position + stride < symbols ? stride : stride - symbols;
    }
}

// Eight bits at once, as the bytes of a little-endian word. The first is the most significant.
void unpack(const std::uint8_t* bytes, Index count, Bit* bits)
{
    for (Index i = 0; i < count; ++i) {
        const std::uint64_t word = bytes[i] * 0x8040201008040201u >> 7 & 0x0101010101010101u;
        std::memcpy(bits + 8 * i, &word, 8);
    }
}

void pack(const Bit* bits, Index count, std::uint8_t* bytes)
{
    for (Index i = 0; i < count; ++i) {
        std::uint64_t word;
        std::memcpy(&word, bits + 8 * i, 8);
        bytes[i] = std::uint8_t(word * 0x8040201008040201u >> 56);
    }
}

void flip_signs(const float* from, const Bit* __restrict scrambler, Index count, float* to)
{
    for (Index i = 0; i < count; ++i)
        to[i] = from[i] * float(1 - 2 * scrambler[i]);
}

void flip_bits(const Bit* __restrict scrambler, Index count, Bit* __restrict bits)
{
    for (Index i = 0; i < count; ++i)
        bits[i] ^= scrambler[i];
}

template <typename T>
T* room(std::vector<T>& scratch, Index size)
{
    if (Index(scratch.size()) < size)
        scratch.resize(size);
    return scratch.data();
}

} // namespace

void encode_symbols(const SymbolCode& code,
                    const std::uint8_t* blocks,
                    Index threads,
                    Complex* symbols)
{
    const Index bytes = code.graph.message_bits / 8, per_symbol = code.qam.bits_per_symbol;
    thread_local std::vector<Complex> point_scratch;
    Complex* points = room(point_scratch, code.matching.symbols);
    in_parallel(code.matching.blocks, threads, [&](Index block) {
        const auto [first, matching] = share_of(code.matching, block);
        const Index count = matching.symbols * per_symbol;
        thread_local std::vector<Bit> scratch;
        Bit* message = room(scratch, 8 * bytes + matching.length + count);
        Bit *buffer = message + 8 * bytes, *sent = buffer + matching.length;
        unpack(blocks + block * bytes, bytes, message);
        ldpc_encode(code.graph, message, 1, buffer, matching.length);
        rate_match(matching, buffer, sent);
        flip_bits(code.scrambler + first * per_symbol, count, sent);
        qam_map(code.qam, sent, matching.symbols, points + first);
    });
    // In one thread, since the blocks' symbols share cache lines.
    interleaved(code, 0, code.matching.symbols, [=](Index i, Index at) {
        std::memcpy(symbols + at, points + i, sizeof(Complex));
    });
}

void decode_symbols(const SymbolCode& code,
                    const SymbolEvidence& evidence,
                    Index threads,
                    const DecodedBlocks& output)
{
    const Index bytes = code.graph.message_bits / 8, length = code.matching.length;
    in_parallel(code.matching.blocks, threads, [&](Index block) {
        const auto [first, matching] = share_of(code.matching, block);
        const Index first_bit = first * matching.bits_per_symbol;
        const Index count = matching.symbols * matching.bits_per_symbol;
        thread_local std::vector<Complex> estimate_scratch;
        thread_local std::vector<float> llr_scratch;
        thread_local std::vector<Bit> message_scratch;
        Complex* estimates = room(estimate_scratch, matching.symbols);
        float* priors = room(llr_scratch, 2 * count);
        float* llrs = output.llrs ? output.llrs + first_bit : priors + count;
        float* received = output.received + block * length;
        const LdpcOutput decisions{room(message_scratch, 8 * bytes),
                                   output.extrinsics + block * length,
                                   output.iterations + block,
                                   output.decided + block};
        if (evidence.is_known[block]) {
            std::fill_n(llrs, count, 0.0f);
            std::fill_n(received, length, 0.0f);
            std::fill_n(decisions.extrinsics, length, 0.0f);
            std::fill_n(output.bytes + block * bytes, bytes, 0);
            *decisions.iterations = 0, *decisions.decided = false;
            return;
        }

        const Complex* sent = evidence.estimates;
        interleaved(code, first, matching.symbols, [=](Index i, Index at) {
            std::memcpy(estimates + i, sent + at, sizeof(Complex));
        });
        const Bit* scrambler = code.scrambler + first_bit;
        QamEvidence symbols{matching.symbols, estimates, &evidence.variance, 0, nullptr};
        if (evidence.priors) {
            flip_signs(evidence.priors + first_bit, scrambler, count, priors);
            symbols.priors = priors;
        }
        qam_demap(code.qam, symbols, llrs);
        flip_signs(llrs, scrambler, count, llrs);
        rate_recover(matching, llrs, evidence.llr_limit, received);
        ldpc_decode(
            code.graph, received, 1, length, evidence.max_iterations, evidence.patience, decisions);
        pack(decisions.messages, bytes, output.bytes + block * bytes);
    });
}

} // namespace tgp
