#include "ldpc.hpp"
#include "ldpc_check.hpp"

#include <array>
#include <utility>

namespace tgp {
namespace {

// Inputs are limited to 20.0f: under `top_message`, so that one check can overrule any of them.
constexpr std::int32_t top_input_bits = 0x41a00000, infinity_bits = 0x7f800000;
// A word is finished only if each core bit is this sure. Less would now and then stop a short
// word of low rate on a wrong word of the core; more would cost iterations.
constexpr Level sure = 23;
// Progress is the sum of the core bits' magnitudes, each counted up to this.
constexpr Level counted = 511;
// It must grow by 1 part in this. Fewer parts give up sooner, and lose words near the threshold.
constexpr Index progress_parts = 128;

// Rounds half away from zero, and takes NaN as 0.
void quantise(const float* llrs, Index count, Level* levels)
{
    for (Index i = 0; i < count; ++i) {
        // On the bits, as a compiler does not vectorise a choice between floats that may trap.
        std::int32_t bits;
        std::memcpy(&bits, llrs + i, sizeof bits);
        const std::int32_t size = bits & 0x7fffffff;
        const std::int32_t limited = std::min(size, top_input_bits) & -(size <= infinity_bits);
        float llr;
        std::memcpy(&llr, &limited, sizeof llr);
        const int level = (int(llr * (2 * levels_per_llr)) + 1) >> 1;
        levels[i] = Level(bits < 0 ? -level : level);
    }
}

// A column's a-posteriori LLRs, left as the last row to use them saw them: levels[i] is bit
// (i + rotation) mod lifting. The first vector is repeated after the end, so that any window is
// one load.
struct Column {
    Level* levels;
    Index rotation;
};

// An edge's bits, in the order of its row's checks.
struct EdgeBits {
    const Level* levels;
    const std::uint16_t* positions;

    Levels at(Index check) const { return load(levels + positions[check]); }
};

class LayeredDecoder
{
public:
    LayeredDecoder(const LdpcGraph& graph, Index length)
        : graph_(graph), length_(length), z_(graph.lifting), padded_(round_up(z_, level_lanes)),
          rows_(graph.rows_for(length)), columns_(graph.message_columns + rows_),
          inputs_(columns_.size() * z_), word_(inputs_.size()),
          storage_((columns_.size() + max_row_degree) * (padded_ + level_lanes)),
          is_inside_(padded_), wrapped_(2 * z_)
    {
        for (Index i = 0; i < z_; ++i)
            wrapped_[i] = wrapped_[z_ + i] = std::uint16_t(i);
        Level* next = storage_.data();
        for (Column& column : columns_)
            column.levels = std::exchange(next, next + padded_ + level_lanes);
        for (Level*& spare : spares_)
            spare = std::exchange(next, next + padded_ + level_lanes);
        std::fill_n(is_inside_.begin(), z_, Level(-1));
        std::fill(&inputs_[graph.message_bits], &inputs_[graph.parity_start()], top_message);
    }

    void start(const float* llrs)
    {
        const Index systematic = std::min(graph_.systematic_bits(), length_);
        quantise(llrs, systematic, &inputs_[graph_.punctured_bits()]);
        quantise(llrs + systematic, length_ - systematic, &inputs_[graph_.parity_start()]);
        for (Index c = 0; c < Index(columns_.size()); ++c) {
            std::copy_n(&inputs_[c * z_], z_, columns_[c].levels);
            repeat_head(columns_[c].levels);
            columns_[c].rotation = 0;
        }
        messages_.assign(graph_.row_starts[rows_] * padded_, Level(0));
        // A row whose own parity column was not received has nothing to tell the others.
        active_rows_.clear();
        for (Index row = 0; row < rows_; ++row) {
            const Level* own = &inputs_[(graph_.message_columns + row) * z_];
            if (row < core_rows || std::any_of(own, own + z_, [](Level x) { return x != 0; }))
                active_rows_.push_back(row);
        }
    }

    // Returns the iterations that it ran.
    Index run(Index max_iterations, Index patience)
    {
        Index best = 0, best_iteration = 0;
        for (Index iteration = 1; iteration <= max_iterations; ++iteration) {
            for (const Index row : active_rows_)
                update<max_row_degree>(graph_.row_starts[row], graph_.row_starts[row + 1]);
            const auto [progress, is_sure] = core_magnitudes();
            if (is_sure && core_checks_hold())
                return iteration;
            if (progress > best + best / progress_parts)
                best = progress, best_iteration = iteration;
            if (iteration - best_iteration >= patience)
                return iteration;
        }
        return max_iterations;
    }

    // Returns whether every message bit is decided.
    bool finish(std::uint8_t* __restrict message, float* __restrict extrinsics)
    {
        for (Index c = 0; c < Index(columns_.size()); ++c) {
            const auto [levels, rotation] = columns_[c];
            std::rotate_copy(levels, levels + z_ - rotation, levels + z_, &word_[c * z_]);
        }
        const Level* word = word_.data();
        const Index bits = graph_.message_bits;
        Level undecided = 0;
        for (Index i = 0; i < bits; ++i) {
            message[i] = word[i] < 0;
            undecided |= word[i] == 0;
        }
        const Index systematic = std::min(graph_.systematic_bits(), length_);
        write_extrinsics(graph_.punctured_bits(), systematic, extrinsics);
        write_extrinsics(graph_.parity_start(), length_ - systematic, extrinsics + systematic);
        return !undecided;
    }

private:
    void write_extrinsics(Index first, Index count, float* to) const
    {
        const Level *word = &word_[first], *inputs = &inputs_[first];
        for (Index i = 0; i < count; ++i)
            to[i] = (word[i] - inputs[i]) * (1 / levels_per_llr);
    }

    void repeat_head(Level* levels) const { store(load(levels), levels + z_); }

    EdgeBits bits_of(const LdpcEdge& edge) const
    {
        const auto [levels, rotation] = columns_[edge.column];
        return {levels, &wrapped_[edge.shift - rotation + (edge.shift < rotation ? z_ : 0)]};
    }

    // One layer: the row of edges [first, end). Each degree has its own unrolled code.
    template <int degree>
    void update(Index first, Index end)
    {
        if constexpr (degree > min_row_degree)
            if (end - first < degree)
                return update<(degree > max_extension_degree ? max_extension_degree : degree - 1)>(
                    first, end);
        const Index z = z_;
        EdgeBits from[degree];
        Level* to[degree];
        for (int i = 0; i < degree; ++i) {
            const LdpcEdge& edge = graph_.edges[first + i];
            Column& column = columns_[edge.column];
            from[i] = bits_of(edge), to[i] = spares_[i];
            spares_[i] = column.levels;
            column = {to[i], edge.shift};
        }
        Level* stored = &messages_[first * padded_];
        for (Index check = 0; check < z; check += level_lanes, stored += degree * level_lanes) {
            Levels inputs[degree], messages[degree];
#pragma GCC unroll 19
            for (int i = 0; i < degree; ++i)
                inputs[i] = from[i].at(check) - load(stored + i * level_lanes);
            check_messages<degree>(inputs, messages);
#pragma GCC unroll 19
            for (int i = 0; i < degree; ++i) {
                store(messages[i], stored + i * level_lanes);
                store(inputs[i] + messages[i], to[i] + check);
            }
        }
        for (int i = 0; i < degree; ++i)
            repeat_head(to[i]);
    }

    // The measure of progress, and whether all the core's bits are sure.
    std::pair<Index, bool> core_magnitudes() const
    {
        const Index core_columns = graph_.message_columns + core_rows;
        int total = 0;
        Levels unsure{};
        for (Index bit = 0; bit < z_; bit += level_lanes) {
            Levels subtotal{}, least = all(counted);
            for (Index c = 0; c < core_columns; ++c) {
                const Levels size = magnitude(load(columns_[c].levels + bit));
                subtotal += smaller(size, all(counted));
                least = smaller(least, size);
            }
            const Levels inside = load(&is_inside_[bit]);
            unsure |= (least - sure) & inside;
            Level lanes[level_lanes];
            store(subtotal & inside, lanes);
            for (const Level lane : lanes)
                total += lane;
        }
        const Index fillers = graph_.parity_start() - graph_.message_bits;
        return {total - fillers * counted, !any_negative(unsure)};
    }

    bool core_checks_hold() const
    {
        for (Index row = 0; row < core_rows; ++row) {
            const Index first = graph_.row_starts[row], degree = graph_.row_starts[row + 1] - first;
            EdgeBits bits[max_row_degree];
            for (Index i = 0; i < degree; ++i)
                bits[i] = bits_of(graph_.edges[first + i]);
            for (Index check = 0; check < z_; check += level_lanes) {
                Levels signs{};
                for (Index i = 0; i < degree; ++i)
                    signs ^= bits[i].at(check);
                if (any_negative(signs & load(&is_inside_[check])))
                    return false;
            }
        }
        return true;
    }

    const LdpcGraph& graph_;
    const Index length_, z_, padded_, rows_;
    std::vector<Column> columns_;
    // A row writes its columns to these, and leaves their old places as the next row's spares.
    std::array<Level*, max_row_degree> spares_;
    std::vector<Index> active_rows_;
    // is_inside_ has all bits set in the lanes below the lifting size. The rest hold rubbish.
    Aligned<Level> inputs_, word_, storage_, messages_, is_inside_;
    std::vector<std::uint16_t> wrapped_; // i mod lifting
};

} // namespace

void ldpc_decode(const LdpcGraph& graph,
                 const float* llrs,
                 Index blocks,
                 Index length,
                 Index max_iterations,
                 Index patience,
                 const LdpcOutput& output)
{
    LayeredDecoder decoder(graph, length);
    for (Index block = 0; block < blocks; ++block) {
        decoder.start(llrs + block * length);
        output.iterations[block] = std::int32_t(decoder.run(max_iterations, patience));
        output.decided[block] = decoder.finish(output.messages + block * graph.message_bits,
                                               output.extrinsics + block * length);
    }
}

} // namespace tgp
