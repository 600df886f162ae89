// A quick test of which cells of a stream may hold strong interference.
#pragma once

#include "types.hpp"

namespace tgp {

constexpr std::uint8_t suspect_in_time = 1, suspect_in_frequency = 2;
constexpr Index cells_before = 2;

// Each cell's mean is taken away first. P is its power spectrum under `window`, and I the sum of
// P times `inside`, which weighs the wanted band.
struct Screen {
    const float *window, *inside; // [cell]
    Index cell;
    float peak_ratio;  // in time: a sample's power over its cell's mean,
    float rise_ratio;  // or that mean over the mean of one of the two cells before
    float peakiness;   // in frequency: the sum of P^2 times `inside`, over I^2,
    Index group;       // or the mean of P over a group of this many bins,
    float group_ratio; // over I
};

// flags[i] is for cell i + cells_before, and has the bit of each domain in which a limit is passed.
void screen_cells(const Screen& screen, const Complex* samples, Index count, std::uint8_t* flags);

} // namespace tgp
