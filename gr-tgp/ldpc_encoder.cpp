#include "ldpc.hpp"

#include <algorithm>

namespace tgp {
namespace {

using Bit = std::uint8_t;

// to[i] ^= from[(i + shift) mod size]
void add_rotated(Bit* __restrict to, const Bit* __restrict from, Index shift, Index size)
{
    for (Index i = 0; i < size - shift; ++i)
        to[i] ^= from[i + shift];
    for (Index i = 0; i < shift; ++i)
        to[size - shift + i] ^= from[i];
}

// Fills the parity columns of `word`, which hold zeros.
void add_parity(const LdpcGraph& graph, Index rows, Bit* word)
{
    const Index z = graph.lifting, first = graph.message_columns;
    // In the sum of the core rows, all parity cancels but one of three shifts of its first column.
    Bit total[max_lifting] = {};
    Index lone_shift = 0;
    for (Index e = 0; e < graph.row_starts[core_rows]; ++e) {
        const auto [column, shift] = graph.edges[e];
        if (column < first)
            add_rotated(total, word + column * z, shift, z);
        else if (column == first)
            lone_shift ^= shift;
    }
    add_rotated(word + first * z, total, wrap(-lone_shift, z), z);

    // Each other row ends in one new column, with no shift. The last core row adds none.
    for (Index row = 0; row < rows; ++row) {
        if (row == core_rows - 1)
            continue;
        const Index last = graph.row_starts[row + 1] - 1;
        Bit* parity = word + graph.edges[last].column * z;
        for (Index e = graph.row_starts[row]; e < last; ++e)
            add_rotated(parity, word + graph.edges[e].column * z, graph.edges[e].shift, z);
    }
}

} // namespace

void ldpc_encode(
    const LdpcGraph& graph, const Bit* messages, Index blocks, Bit* buffers, Index length)
{
    const Index rows = graph.rows_for(length), bits = graph.message_bits;
    const Index systematic = std::min(graph.systematic_bits(), length);
    std::vector<Bit> word((graph.message_columns + rows) * graph.lifting);
    for (Index block = 0; block < blocks; ++block, messages += bits, buffers += length) {
        std::transform(messages, messages + bits, word.begin(), [](Bit bit) { return bit != 0; });
        std::fill(word.begin() + bits, word.end(), 0);
        add_parity(graph, rows, word.data());
        std::copy_n(&word[graph.punctured_bits()], systematic, buffers);
        std::copy_n(&word[graph.parity_start()], length - systematic, buffers + systematic);
    }
}

} // namespace tgp
