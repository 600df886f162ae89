// The LDPC code, its rate matching and its block check; and all three with the constellation.
#include "../ldpc.hpp"
#include "../crc.hpp"
#include "../rate_matching.hpp"
#include "../symbol_coding.hpp"
#include "levels.hpp"

#include <pybind11/stl.h>

#include <numeric>
#include <optional>
#include <tuple>

namespace tgp {
namespace {

using Bits = Array<std::uint8_t>;

// Far above any frame, and low enough that the product of two sizes cannot overflow.
constexpr Index max_size = Index(1) << 30;

// edges[edge] is (row, column, shift), sorted by row and then by column.
LdpcGraph
as_graph(const Array<std::int32_t>& edges, Index lifting, Index message_bits, Index length)
{
    require(edges.ndim() == 2 && edges.shape(0) > 0 && edges.shape(1) == 3,
            "edges must be [edge, 3]: row, column and shift");
    require(lifting >= 2 && lifting <= max_lifting, "lifting must be from 2 to 384");
    const auto table = edges.unchecked<2>();
    const Index count = table.shape(0), rows = Index(table(count - 1, 0)) + 1;
    LdpcGraph graph{{}, {}, lifting, table(count - 1, 1) + Index(1) - rows, message_bits};
    require(rows >= core_rows && graph.message_columns > 0 && graph.message_columns <= 22,
            "the graph must have at least 4 rows, and 1 to 22 message columns");
    graph.edges.reserve(count);
    for (Index e = 0; e < count; ++e) {
        const Index row = table(e, 0), column = table(e, 1), shift = table(e, 2);
        const bool starts_row = row == Index(graph.row_starts.size());
        require(starts_row || (e > 0 && row == table(e - 1, 0) && column > table(e - 1, 1)),
                "edges must be sorted by row and then by column");
        require(column >= 0 && column < graph.message_columns + std::max(row + 1, core_rows) &&
                    shift >= 0 && shift < lifting,
                "an edge's column or shift is out of range");
        if (starts_row)
            graph.row_starts.push_back(e);
        graph.edges.push_back({column, shift});
    }
    graph.row_starts.push_back(count);
    for (Index row = 0; row < rows; ++row) {
        const Index degree = graph.row_starts[row + 1] - graph.row_starts[row];
        require(degree == max_row_degree ||
                    (degree >= min_row_degree && degree <= max_extension_degree),
                "a row must have 3 to 10 edges, or 19");
    }
    require(message_bits >= graph.punctured_bits() && message_bits <= graph.parity_start(),
            "the message must cover the punctured columns, and fit the message columns");
    require(length > 0 && length <= graph.systematic_bits() + rows * lifting,
            "the length must be from 1 to that of the circular buffer");
    return graph;
}

Bits encoded(const Array<std::int32_t>& edges, Index lifting, const Bits& messages, Index length)
{
    require(messages.ndim() == 2, "messages must be [block, bit]");
    const LdpcGraph graph = as_graph(edges, lifting, messages.shape(1), length);
    const Index blocks = messages.shape(0);
    Bits buffers({blocks, length});
    std::uint8_t* to = buffers.mutable_data();
    const py::gil_scoped_release release;
    ldpc_encode(graph, messages.data(), blocks, to, length);
    return buffers;
}

py::tuple decoded(const Array<std::int32_t>& edges,
                  Index lifting,
                  Index message_bits,
                  const Array<float>& llrs,
                  Index max_iterations,
                  Index patience)
{
    require(llrs.ndim() == 2, "llrs must be [block, bit]");
    require(max_iterations > 0 && max_iterations < max_size && patience > 0,
            "iterations and patience must be at least 1");
    const Index blocks = llrs.shape(0), length = llrs.shape(1);
    const LdpcGraph graph = as_graph(edges, lifting, message_bits, length);
    Bits messages({blocks, message_bits});
    Array<float> extrinsics({blocks, length});
    Array<std::int32_t> iterations(blocks);
    Array<bool> decided(blocks);
    const LdpcOutput output{messages.mutable_data(),
                            extrinsics.mutable_data(),
                            iterations.mutable_data(),
                            decided.mutable_data()};
    {
        const py::gil_scoped_release release;
        ldpc_decode(graph, llrs.data(), blocks, length, max_iterations, patience, output);
    }
    return py::make_tuple(messages, extrinsics, iterations, decided);
}

Bits decoded_plainly(const Array<std::int32_t>& edges,
                     Index lifting,
                     Index message_bits,
                     const Array<float>& llrs,
                     Index max_iterations,
                     bool is_min_sum)
{
    require(llrs.ndim() == 2, "llrs must be [block, bit]");
    const Index blocks = llrs.shape(0), length = llrs.shape(1);
    const LdpcGraph graph = as_graph(edges, lifting, message_bits, length);
    Bits messages({blocks, message_bits});
    std::uint8_t* to = messages.mutable_data();
    const py::gil_scoped_release release;
    ldpc_decode_plainly(graph, llrs.data(), blocks, length, max_iterations, is_min_sum, to);
    return messages;
}

void check(const RateMatching& shape)
{
    require(is_bits_per_symbol(shape.bits_per_symbol), "bits_per_symbol must be 1, 2, 4, 6 or 8");
    require(shape.blocks > 0 && shape.blocks < max_size && shape.length > 0 &&
                shape.length < max_size,
            "there must be at least one block, of at least one bit");
    require(shape.start >= 0 && shape.start < shape.length, "start must lie within the buffer");
    require(shape.symbols >= 0 && shape.symbols < max_size, "symbols is out of range");
}

template <typename T>
Array<T> matched(const Array<T>& buffers, Index start, Index symbols, Index bits_per_symbol)
{
    require(buffers.ndim() == 2, "buffers must be [block, bit]");
    const RateMatching shape{buffers.shape(0), buffers.shape(1), start, symbols, bits_per_symbol};
    check(shape);
    Array<T> sent(symbols * bits_per_symbol);
    T* to = sent.mutable_data();
    const py::gil_scoped_release release;
    rate_match(shape, buffers.data(), to);
    return sent;
}

Array<float>
recovered(const Array<float>& llrs, Index blocks, Index length, Index start, float limit)
{
    require(llrs.ndim() == 2, "llrs must be [symbol, bit]");
    const RateMatching shape{blocks, length, start, llrs.shape(0), llrs.shape(1)};
    check(shape);
    Array<float> buffers({blocks, length});
    float* to = buffers.mutable_data();
    const py::gil_scoped_release release;
    rate_recover(shape, llrs.data(), limit, to);
    return buffers;
}

Bits block_checks(const Bits& bytes)
{
    require(bytes.ndim() == 2, "bytes must be [block, byte]");
    const Index blocks = bytes.shape(0), size = bytes.shape(1);
    Bits checks({blocks, Index(3)});
    std::uint8_t* to = checks.mutable_data();
    const py::gil_scoped_release release;
    crc24b(bytes.data(), blocks, size, to);
    return checks;
}

// The edges, the lifting, the message bits, the blocks, and the buffer's start and length.
using CodeParts = std::tuple<Array<std::int32_t>, Index, Index, Index, Index, Index>;
// The levels, the scrambler [symbol, bit], and the interleaver's stride.
using MappingParts = std::tuple<Array<float>, Bits, Index>;

SymbolCode as_code(const CodeParts& parts, const MappingParts& mapping)
{
    const auto& [edges, lifting, message_bits, blocks, start, length] = parts;
    const auto& [levels, scrambler, stride] = mapping;
    require(scrambler.ndim() == 2, "the scrambler must be [symbol, bit]");
    const RateMatching shape{blocks, length, start, scrambler.shape(0), scrambler.shape(1)};
    check(shape);
    require(message_bits % 8 == 0, "a message must be whole bytes");
    require(shape.symbols > 0 && stride >= 0 && stride <= shape.symbols &&
                std::gcd(stride, shape.symbols) == 1,
            "the interleaver's stride must have no factor in common with the symbols");
    return {as_graph(edges, lifting, message_bits, length),
            shape,
            as_levels(levels, shape.bits_per_symbol),
            scrambler.data(),
            stride};
}

Array<Complex> symbols_encoded(const CodeParts& parts,
                               const MappingParts& mapping,
                               const Bits& blocks,
                               Index threads)
{
    const SymbolCode code = as_code(parts, mapping);
    require(blocks.size() == code.matching.blocks * code.graph.message_bits / 8,
            "blocks must be [block, message byte]");
    Array<Complex> symbols(code.matching.symbols);
    Complex* to = symbols.mutable_data();
    const py::gil_scoped_release release;
    encode_symbols(code, blocks.data(), threads, to);
    return symbols;
}

py::tuple symbols_decoded(const CodeParts& parts,
                          const MappingParts& mapping,
                          const Array<Complex>& estimates,
                          float variance,
                          const std::optional<Array<float>>& priors,
                          const Array<bool>& is_known,
                          float llr_limit,
                          Index max_iterations,
                          Index patience,
                          bool wants_llrs,
                          Index threads)
{
    const SymbolCode code = as_code(parts, mapping);
    const auto [blocks, length, start, symbols, bits] = code.matching;
    require(estimates.size() == symbols && is_known.size() == blocks &&
                (!priors || priors->size() == symbols * bits),
            "there must be one estimate per symbol, one flag per block, and one prior per bit");
    require(max_iterations > 0 && max_iterations < max_size && patience > 0,
            "iterations and patience must be at least 1");
    Bits bytes({blocks, code.graph.message_bits / 8});
    Array<float> received({blocks, length}), extrinsics({blocks, length});
    Array<float> llrs(wants_llrs ? symbols * bits : 0);
    Array<std::int32_t> iterations(blocks);
    Array<bool> decided(blocks);
    const SymbolEvidence evidence{estimates.data(),
                                  variance,
                                  priors ? priors->data() : nullptr,
                                  is_known.data(),
                                  llr_limit,
                                  max_iterations,
                                  patience};
    const DecodedBlocks output{bytes.mutable_data(),
                               received.mutable_data(),
                               extrinsics.mutable_data(),
                               iterations.mutable_data(),
                               decided.mutable_data(),
                               wants_llrs ? llrs.mutable_data() : nullptr};
    {
        const py::gil_scoped_release release;
        decode_symbols(code, evidence, threads, output);
    }
    return py::make_tuple(bytes, received, extrinsics, iterations, decided, llrs);
}

const Binding binding([](py::module_& module) {
    module.def("ldpc_encode", encoded);
    module.def("ldpc_decode", decoded);
    module.def("ldpc_decode_plainly", decoded_plainly);
    module.def("rate_match_bits", matched<std::uint8_t>);
    module.def("rate_match_llrs", matched<float>);
    module.def("rate_recover", recovered);
    module.def("encode_symbols", symbols_encoded);
    module.def("decode_symbols", symbols_decoded);
    module.def("crc24b", block_checks);
});

} // namespace
} // namespace tgp
