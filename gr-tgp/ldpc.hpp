// A quasi-cyclic LDPC code with the structure of 3GPP TS 38.212, 5.3.2: four core rows with a
// double diagonal, then rows that each add one parity column.
//
// A codeword is columns of `lifting` bits. Check i of a row sums bit (i + shift) mod lifting of the
// column of each of the row's edges. A block's circular buffer is its codeword less the first two
// columns and the filler bits, which are zeros from `message_bits` to the end of the message
// columns. Only the first `length` bits of a buffer are ever stored.
#pragma once

#include "types.hpp"

#include <vector>

namespace tgp {

constexpr Index core_rows = 4, punctured_columns = 2, max_lifting = 384;
// A row has 3 to 10 edges, or 19.
constexpr int min_row_degree = 3, max_extension_degree = 10, max_row_degree = 19;

struct LdpcEdge {
    Index column, shift;
};

struct LdpcGraph {
    std::vector<LdpcEdge> edges;
    std::vector<Index> row_starts; // into `edges`, with the end of the last row
    Index lifting, message_columns, message_bits;

    Index punctured_bits() const { return punctured_columns * lifting; }
    Index parity_start() const { return message_columns * lifting; }
    // Where the parity starts in the buffer.
    Index systematic_bits() const { return message_bits - punctured_bits(); }
    // The rows that the first `length` bits of the buffer depend on.
    Index rows_for(Index length) const
    {
        const Index rows = (length - systematic_bits() + lifting - 1) / lifting;
        return rows > core_rows ? rows : core_rows;
    }
};

// messages[block][message_bits] to buffers[block][length], with one bit per byte.
void ldpc_encode(const LdpcGraph& graph,
                 const std::uint8_t* messages,
                 Index blocks,
                 std::uint8_t* buffers,
                 Index length);

struct LdpcOutput {
    std::uint8_t* messages;   // [block][message_bits]
    float* extrinsics;        // [block][length]: the a-posteriori LLR less the input
    std::int32_t* iterations; // [block]
    bool* decided;            // [block]: no message bit was left with an LLR of 0
};

// Layered belief propagation in 16-bit integers, from llrs[block][length] = log P(0) / P(1). A
// block ends when the core checks hold, after `max_iterations`, or when it has made no progress
// in `patience` iterations. Every instruction set gives the same integers.
void ldpc_decode(const LdpcGraph& graph,
                 const float* llrs,
                 Index blocks,
                 Index length,
                 Index max_iterations,
                 Index patience,
                 const LdpcOutput& output);

// The textbook layered decoder in floats, one check at a time: exact sum-product, or min-sum
// scaled by 3/4. It ends when the core checks hold. Writes bits[block][message_bits].
void ldpc_decode_plainly(const LdpcGraph& graph,
                         const float* llrs,
                         Index blocks,
                         Index length,
                         Index max_iterations,
                         bool is_min_sum,
                         std::uint8_t* bits);

} // namespace tgp
