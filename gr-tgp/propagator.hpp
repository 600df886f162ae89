// The channel, a tile at a time. The emulator and the effective channel both run on it.
#pragma once

#include "propagation.hpp"
#include "tile.hpp"

namespace tgp {

class Propagator
{
public:
    explicit Propagator(const Taps& taps)
    {
        const Index padded = round_up(taps.count * taps.rays, widest);
        gains_.zero(padded);
        for (Index p = 0; p < taps.count; ++p) {
            const Index first_ray = steps_.size();
            for (Index r = p * taps.rays; r < (p + 1) * taps.rays; ++r) {
                if (taps.gains[r] == Complex())
                    continue;
                gains_.set(steps_.size(), taps.gains[r]);
                steps_.push_back(phase_step(taps.frequencies[r]));
                turns_.push_back(turning_tile(steps_.back()));
            }
            // An integer delay needs one coefficient, and then passes samples exactly.
            const float* filter = taps.filters + p * taps.filter_length;
            Index begin = 0, end = taps.filter_length;
            while (begin < end && filter[begin] == 0)
                ++begin;
            while (end > begin && filter[end - 1] == 0)
                --end;
            taps_.push_back({taps.lags[p] - begin,
                             filter + begin,
                             end - begin,
                             first_ray,
                             Index(steps_.size())});
        }
        steps_.resize(round_up(steps_.size(), widest));
        angles_.resize(steps_.size());
        current_.zero(steps_.size());
    }

    // Output samples [begin, begin + tile_size). input.data[0] is sample `origin`.
    Tile operator()(Samples input, Index origin, Index begin)
    {
        turn_to(begin);
        Tile output;
        for (const Tap& tap : taps_) {
            const Index first = begin - tap.lag - origin, size = tile_size + tap.length;
            if (first >= input.size || first + size <= 0)
                continue;
            const Tile delayed =
                filter_tile(window(input, first, size, spare_), tap.filter, tap.length);
            const Tile gain = gain_of(tap);
            for (Index v = 0; v < tile_vectors; ++v)
                output[v].add(gain[v], delayed[v]);
        }
        return output;
    }

private:
    struct Tap {
        Index lag;
        const float* filter;
        Index length, first_ray, end_ray;
    };

    void turn_to(Index sample)
    {
        const Index rays = steps_.size();
        for (Index r = 0; r < rays; ++r)
            angles_[r] = radians(steps_[r] * static_cast<std::uint64_t>(sample));
        for (Index r = 0; r < rays; r += float_lanes) {
            Split<float> turned;
            turned.add(gains_.at(r), phasors(&angles_[r]));
            current_.put(r, turned);
        }
    }

    Tile gain_of(const Tap& tap) const
    {
        // Two sums, so that the multipliers need not wait for one.
        Tile gain, crossed;
        for (Index r = tap.first_ray; r < tap.end_ray; ++r) {
            const Floats re(current_.re[r]), im(current_.im[r]);
            for (Index v = 0; v < tile_vectors; ++v) {
                gain[v].add(turns_[r][v], re);
                crossed[v].add(turns_[r][v], im);
            }
        }
        for (Index v = 0; v < tile_vectors; ++v)
            gain[v] = {gain[v].re - crossed[v].im, gain[v].im + crossed[v].re};
        return gain;
    }

    std::vector<Tap> taps_;
    std::vector<std::uint64_t> steps_;
    std::vector<Tile> turns_; // each ray's rotation within a tile
    Planes<float> gains_;     // each ray at sample 0
    Planes<float> current_;   // each ray at the tile's first sample
    Aligned<float> angles_;
    Complex spare_[tile_size + longest_filter];
};

} // namespace tgp
