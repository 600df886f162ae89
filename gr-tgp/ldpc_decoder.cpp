#include "ldpc.hpp"
#include "ldpc_check.hpp"

#include <array>
#include <cmath>
#include <utility>

namespace tgp {
namespace {

// Under `top_message`, so that one check can overrule any input.
constexpr float top_input = 920;
// A word is finished only if each core bit is this sure. Less would now and then stop a short
// word of low rate on a wrong word of the core; more would cost iterations.
constexpr Level sure = 23;
// Progress is the sum of the core bits' magnitudes, each counted up to this.
constexpr Level counted = 511;
// It must grow by 1 part in this. Fewer parts give up sooner, and lose words near the threshold.
constexpr Index progress_parts = 128;

Level quantised(float llr)
{
    const float scaled = llr == llr ? llr * levels_per_llr : 0.0f;
    const float level = std::min(std::max(scaled, -top_input), top_input);
    return Level(level + std::copysign(0.5f, level));
}

// A column's a-posteriori LLRs, left as the last row to use them saw them: levels[i] is bit
// (i + rotation) mod lifting. The first vector is repeated after the end, so that any window is
// one load.
struct Column {
    Level* levels;
    Index rotation;
};

class LayeredDecoder
{
public:
    LayeredDecoder(const LdpcGraph& graph, Index length)
        : graph_(graph), length_(length), z_(graph.lifting), padded_(round_up(z_, level_lanes)),
          rows_(graph.rows_for(length)), columns_(graph.message_columns + rows_),
          inputs_(columns_.size() * z_), word_(inputs_.size()),
          storage_((columns_.size() + max_row_degree) * (padded_ + level_lanes)),
          messages_(graph.row_starts[rows_] * padded_), is_inside_(padded_)
    {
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
        std::transform(llrs, llrs + systematic, &inputs_[graph_.punctured_bits()], quantised);
        std::transform(
            llrs + systematic, llrs + length_, &inputs_[graph_.parity_start()], quantised);
        for (Index c = 0; c < Index(columns_.size()); ++c) {
            std::copy_n(&inputs_[c * z_], z_, columns_[c].levels);
            repeat_head(columns_[c].levels);
            columns_[c].rotation = 0;
        }
        std::fill(messages_.begin(), messages_.end(), Level(0));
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
    bool finish(std::uint8_t* __restrict message, float* __restrict posteriors)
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
        const auto as_llr = [](Level level) { return level * (1 / levels_per_llr); };
        const Level *sent = word + graph_.punctured_bits(), *parity = word + graph_.parity_start();
        std::transform(sent, sent + systematic, posteriors, as_llr);
        std::transform(parity, parity + length_ - systematic, posteriors + systematic, as_llr);
        return !undecided;
    }

private:
    void repeat_head(Level* levels) const
    {
        Levels::load_aligned(levels).store_unaligned(levels + z_);
    }

    // Where the bit of an edge's check 0 is stored.
    Index offset_of(const LdpcEdge& edge) const
    {
        const Index offset = edge.shift - columns_[edge.column].rotation;
        return offset < 0 ? offset + z_ : offset;
    }

    static Levels window_at(const Level* levels, Index position, Index z)
    {
        return Levels::load_unaligned(levels + (position < z ? position : position - z));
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
        const Level* from[degree];
        Level* to[degree];
        Index offsets[degree];
        for (int i = 0; i < degree; ++i) {
            const LdpcEdge& edge = graph_.edges[first + i];
            Column& column = columns_[edge.column];
            from[i] = column.levels, to[i] = spares_[i], offsets[i] = offset_of(edge);
            spares_[i] = column.levels;
            column = {to[i], edge.shift};
        }
        Level* stored = &messages_[first * padded_];
        for (Index check = 0; check < z; check += level_lanes, stored += degree * level_lanes) {
            Levels inputs[degree], messages[degree];
#pragma GCC unroll 19
            for (int i = 0; i < degree; ++i)
                inputs[i] = window_at(from[i], offsets[i] + check, z) -
                            Levels::load_aligned(stored + i * level_lanes);
            check_messages<degree>(inputs, messages);
#pragma GCC unroll 19
            for (int i = 0; i < degree; ++i) {
                messages[i].store_aligned(stored + i * level_lanes);
                (inputs[i] + messages[i]).store_aligned(to[i] + check);
            }
        }
        for (int i = 0; i < degree; ++i)
            repeat_head(to[i]);
    }

    static std::array<Level, level_lanes> lanes_of(const Levels& levels)
    {
        std::array<Level, level_lanes> lanes;
        levels.store_unaligned(lanes.data());
        return lanes;
    }

    // The measure of progress, and whether all the core's bits are sure.
    std::pair<Index, bool> core_magnitudes() const
    {
        const Index core_columns = graph_.message_columns + core_rows;
        int total = 0;
        Levels unsure(Level(0));
        for (Index bit = 0; bit < z_; bit += level_lanes) {
            Levels subtotal(Level(0)), least(counted);
            for (Index c = 0; c < core_columns; ++c) {
                const Levels magnitude = xsimd::abs(Levels::load_aligned(columns_[c].levels + bit));
                subtotal = subtotal + xsimd::min(magnitude, Levels(counted));
                least = xsimd::min(least, magnitude);
            }
            const Levels inside = Levels::load_aligned(&is_inside_[bit]);
            unsure = unsure | ((least - Levels(sure)) & inside);
            for (const Level lane : lanes_of(subtotal & inside))
                total += lane;
        }
        const Index fillers = graph_.parity_start() - graph_.message_bits;
        return {total - fillers * counted, !xsimd::any(unsure < Levels(Level(0)))};
    }

    bool core_checks_hold() const
    {
        for (Index row = 0; row < core_rows; ++row)
            for (Index check = 0; check < z_; check += level_lanes) {
                Levels signs(Level(0));
                for (Index e = graph_.row_starts[row]; e < graph_.row_starts[row + 1]; ++e) {
                    const LdpcEdge& edge = graph_.edges[e];
                    const Level* levels = columns_[edge.column].levels;
                    signs = signs ^ window_at(levels, offset_of(edge) + check, z_);
                }
                const Levels inside = Levels::load_aligned(&is_inside_[check]);
                if (xsimd::any((signs & inside) < Levels(Level(0))))
                    return false;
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
                                               output.posteriors + block * length);
    }
}

} // namespace tgp
