// A frame of a train in air format 2: its rows as they are sent, and what a receiver makes of them.
// Times are in symbols from the frame's first row.
#pragma once

#include "varying_channel.hpp"

namespace tgp {

// A row is `columns` symbols, of which the first `strip` hold the pilot and its guards. Row r
// repeats row (r - rows / 2) mod doppler_bins of the lattice.
struct FrameLayout {
    const Complex* window; // [row][column], zero on the strip
    const float* powers;   // its squared magnitudes
    Samples pilot;
    Index rows, columns, doppler_bins, guard, strip, pitch;

    Index size() const { return rows * columns; }
    Index data_columns() const { return columns - strip; }
    // The first row that repeats a row of the lattice. It may be past the last.
    Index first_copy(Index lattice_row) const { return (lattice_row + rows / 2) % doppler_bins; }
};

// A frame's data as it is sent, with the variance of each data symbol. Null rows are zeros.
struct FrameBelief {
    const Complex* rows;
    float variance;
};

// What is outside the train is unknown, with a variance of 1.
struct TrainKnowledge {
    Samples pilot_gains; // for each row of the train, and its closing row
    Index first_row;     // of the frame, in the train
    FrameBelief previous, own, next;
};

// The frame is cut into tiles of whole rows. Each is observed from `pad` symbols before it to `pad`
// after it, and has knots of its own, which start there.
struct ObservedFrame {
    FrameLayout layout;
    TrainKnowledge known;
    const Complex* observed; // [branch][pad + size + pad]
    Index pad, tiles;
    VaryingChannel channel; // of the first tile; the weights of the others follow

    Index observations() const { return layout.size() + 2 * pad; }
    Index tile_size() const { return layout.size() / tiles; }
    VaryingChannel channel_of(Index tile) const
    {
        VaryingChannel moved = channel;
        moved.weights += tile * channel.knots * channel.functions;
        return moved;
    }
};

// The inverse Zak transform of symbols[doppler bin][data column], repeated under the window.
void data_rows(const FrameLayout& layout, const Complex* symbols, Index threads, Complex* rows);

// The means and the variances of the `count` symbols from time `first`.
void known_symbols(const FrameLayout& layout,
                   const TrainKnowledge& known,
                   Index first,
                   Index count,
                   Complex* means,
                   float* variances);

struct EqualizerSettings {
    float noise;          // with the channel estimate's error
    float capacity_noise; // without it
    float tolerance;      // as solve_lmmse takes it
};

struct EqualizedFrame {
    double variance, capacity; // of a symbol's error, and in bits per frame
};

// Solves each tile by LMMSE. The copies of a symbol are combined by maximum ratio, each without
// the symbol's own prior, and the Zak transform then gives the unbiased symbols, less their prior
// means.
EqualizedFrame equalize_frame(const ObservedFrame& frame,
                              const EqualizerSettings& settings,
                              Index threads,
                              Complex* symbols);

// residual[branch][observation]: what is observed, less the echo of the known symbols' means.
void frame_residual(const ObservedFrame& frame, Index threads, Complex* residual);

// The residual where the other frames are best known: at the times whose sum of their variances
// within `reach` symbols is in the lowest fifth.
struct QuietResidual {
    double power;              // the mean over the branches
    std::complex<double> tone; // the mean of branch 0 times exp(j 2 pi frequency time)
};

QuietResidual quiet_residual(const FrameLayout& layout,
                             TrainKnowledge known,
                             const Complex* residual,
                             Index branches,
                             Index pad,
                             Index reach,
                             double frequency);

// The sums of |values[branch][row][column]|^2 for each row, and for each column.
void power_sums(const FrameLayout& layout,
                const Complex* values,
                Index branches,
                Index branch_step,
                double* by_row,
                float* by_column);

} // namespace tgp
