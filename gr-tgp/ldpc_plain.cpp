// The yardstick for the decoder's speed and error rate. No receiver uses it.
#include "ldpc.hpp"

#include <algorithm>
#include <cmath>

namespace tgp {
namespace {

constexpr float filler_llr = 100, min_sum_scale = 0.75f;
// The largest float under 1, which limits a message to about 17.
constexpr float max_product = 0.99999994f;

void sum_product(const float* inputs, Index degree, float* messages)
{
    float factors[max_row_degree], product = max_product;
    for (Index i = 0; i < degree; ++i) {
        const float odds = std::exp(-std::abs(inputs[i]));
        factors[i] = std::copysign((1 - odds) / (1 + odds), inputs[i]); // tanh(input / 2)
        messages[i] = product;
        product *= factors[i];
    }
    product = 1;
    for (Index i = degree - 1; i >= 0; --i) {
        const float others = messages[i] * product;
        messages[i] = std::log((1 + others) / (1 - others));
        product *= factors[i];
    }
}

void min_sum(const float* inputs, Index degree, float* messages)
{
    float least = filler_llr, second = filler_llr, sign = min_sum_scale;
    for (Index i = 0; i < degree; ++i) {
        second = std::min(second, std::max(least, std::abs(inputs[i])));
        least = std::min(least, std::abs(inputs[i]));
        sign *= std::copysign(1.0f, inputs[i]);
    }
    for (Index i = 0; i < degree; ++i)
        messages[i] =
            std::copysign(std::abs(inputs[i]) == least ? second : least, inputs[i]) * sign;
}

Index bit_of(const LdpcEdge& edge, Index check, Index z)
{
    const Index bit = check + edge.shift;
    return edge.column * z + (bit < z ? bit : bit - z);
}

template <auto rule>
void iterate(const LdpcGraph& graph, Index rows, float* beliefs, float* messages)
{
    for (Index row = 0; row < rows; ++row) {
        const LdpcEdge* edges = &graph.edges[graph.row_starts[row]];
        const Index degree = graph.row_starts[row + 1] - graph.row_starts[row];
        for (Index check = 0; check < graph.lifting; ++check, messages += degree) {
            float inputs[max_row_degree];
            Index bits[max_row_degree];
            for (Index i = 0; i < degree; ++i) {
                bits[i] = bit_of(edges[i], check, graph.lifting);
                inputs[i] = beliefs[bits[i]] - messages[i];
            }
            rule(inputs, degree, messages);
            for (Index i = 0; i < degree; ++i)
                beliefs[bits[i]] = inputs[i] + messages[i];
        }
    }
}

bool core_checks_hold(const LdpcGraph& graph, const float* beliefs)
{
    for (Index row = 0; row < core_rows; ++row)
        for (Index check = 0; check < graph.lifting; ++check) {
            bool parity = false;
            for (Index e = graph.row_starts[row]; e < graph.row_starts[row + 1]; ++e)
                parity ^= beliefs[bit_of(graph.edges[e], check, graph.lifting)] < 0;
            if (parity)
                return false;
        }
    return true;
}

} // namespace

void ldpc_decode_plainly(const LdpcGraph& graph,
                         const float* llrs,
                         Index blocks,
                         Index length,
                         Index max_iterations,
                         bool is_min_sum,
                         std::uint8_t* bits)
{
    const Index rows = graph.rows_for(length);
    const Index systematic = std::min(graph.systematic_bits(), length);
    std::vector<float> beliefs, messages;
    for (Index block = 0; block < blocks; ++block, llrs += length) {
        beliefs.assign((graph.message_columns + rows) * graph.lifting, 0.0f);
        messages.assign(graph.row_starts[rows] * graph.lifting, 0.0f);
        std::copy(llrs, llrs + systematic, &beliefs[graph.punctured_bits()]);
        std::fill(&beliefs[graph.message_bits], &beliefs[graph.parity_start()], filler_llr);
        std::copy(llrs + systematic, llrs + length, &beliefs[graph.parity_start()]);
        for (Index iteration = 0; iteration < max_iterations; ++iteration) {
            (is_min_sum ? iterate<min_sum>
                        : iterate<sum_product>)(graph, rows, beliefs.data(), messages.data());
            if (core_checks_hold(graph, beliefs.data()))
                break;
        }
        for (Index i = 0; i < graph.message_bits; ++i)
            *bits++ = beliefs[i] < 0;
    }
}

} // namespace tgp
