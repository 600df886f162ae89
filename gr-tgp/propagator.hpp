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
        double fastest = 0;
        Index rays = 0;
        for (Index r = 0; r < taps.count * taps.rays; ++r)
            if (taps.gains[r] != Complex()) {
                fastest = std::max(fastest, std::abs(taps.frequencies[r]));
                ++rays;
            }
        // A term costs half of what a ray does.
        terms_ = terms_for(two_pi * fastest * (span / 2));
        if (terms_ > max_terms || terms_ * taps.count > 2 * rays)
            terms_ = 0;

        gains_.zero(taps.count * round_up(taps.rays, float_lanes) + float_lanes);
        for (Index p = 0; p < taps.count; ++p)
            add_tap(taps, p);
        pad_rays();
        angles_.resize(steps_.size());
        current_.zero(steps_.size());
        series_.resize(taps.count * terms_);
        if (!terms_)
            for (const std::uint64_t step : steps_)
                turns_.push_back(turning_tile(step));
    }

    // Output samples [begin, begin + tile_size). input.data[0] is sample `origin`.
    void operator()(Samples input, Index origin, Index begin, Tile& output)
    {
        if (!terms_)
            turn_to(begin);
        else if (const Index middle = begin - wrap(begin, span) + span / 2; middle != middle_)
            expand_at(middle);

        bool is_first = true;
        for (const Tap& tap : taps_) {
            const Index first = begin - tap.lag - origin, size = tile_size + tap.length;
            if (first >= input.size || first + size <= 0)
                continue;
            const FilteredTile delayed(window(input, first, size, spare_), tap.filter, tap.length);
#pragma GCC unroll 4
            for (Index v = 0; v < tile_vectors; ++v) {
                Split<float> total = is_first ? Split<float>() : output[v];
                total.add(terms_ ? by_series(tap, begin + v * float_lanes) : by_rays(tap, v),
                          delayed[v]);
                output[v] = total;
            }
            is_first = false;
        }
        if (is_first)
            output = Tile();
    }

private:
    // A tap of many slow rays has its gain from a Taylor series, which is made anew for each span.
    // Spans sit at fixed places in the stream. A longer one would need more terms.
    static constexpr Index span = 8 * tile_size, max_terms = 12;

    struct Tap {
        Index lag;
        const float* filter;
        Index length, first_ray, end_ray, first_term;
    };

    // How many reach single precision, for rays that turn by this much to the end of a span.
    static Index terms_for(double radians)
    {
        // A tile may begin in one span and end in the next.
        radians *= 1 + 2.0 * tile_size / span;
        Index terms = 1;
        for (double error = radians; error > 3e-7 && terms <= max_terms; error *= radians / terms)
            ++terms;
        return terms;
    }

    void add_tap(const Taps& taps, Index p)
    {
        const Index first_ray = steps_.size();
        for (Index r = p * taps.rays; r < (p + 1) * taps.rays; ++r) {
            if (taps.gains[r] == Complex())
                continue;
            gains_.set(steps_.size(), taps.gains[r]);
            steps_.push_back(phase_step(taps.frequencies[r]));
            rates_.push_back(float(two_pi * taps.frequencies[r] * span));
        }
        if (terms_)
            pad_rays();
        // An integer delay needs one coefficient, and then passes samples exactly.
        const float* filter = taps.filters + p * taps.filter_length;
        Index begin = 0, end = taps.filter_length;
        while (begin < end && filter[begin] == 0)
            ++begin;
        while (end > begin && filter[end - 1] == 0)
            --end;
        const Index end_ray = steps_.size();
        taps_.push_back(
            {taps.lags[p] - begin, filter + begin, end - begin, first_ray, end_ray, p * terms_});
    }

    void pad_rays()
    {
        steps_.resize(round_up(steps_.size(), float_lanes));
        rates_.resize(steps_.size());
    }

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

    // Term n is the sum over rays of gain (j rate)^n / n!.
    void expand_at(Index middle)
    {
        turn_to(middle_ = middle);
        for (const Tap& tap : taps_)
            for (Index n = 0; n < terms_; ++n) {
                Split<float> total;
                for (Index r = tap.first_ray; r < tap.end_ray; r += float_lanes) {
                    const Split<float> term = current_.at(r);
                    const Floats scale = load(&rates_[r]) * (1.0f / float(n + 1));
                    total = {total.re + term.re, total.im + term.im};
                    current_.put(r, {-term.im * scale, term.re * scale});
                }
                series_[tap.first_term + n] = total.total();
            }
    }

    Split<float> by_series(const Tap& tap, Index first) const
    {
        static constexpr float ramp[widest] = {
            0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
        const Floats place = (load(ramp) + float(first - middle_)) * (1.0f / span);
        const Complex* terms = &series_[tap.first_term];
        auto gain = Split<float>::all(terms[terms_ - 1].real(), terms[terms_ - 1].imag());
        for (Index n = terms_ - 2; n >= 0; --n)
            gain = {xsimd::fma(gain.re, place, Floats(terms[n].real())),
                    xsimd::fma(gain.im, place, Floats(terms[n].imag()))};
        return gain;
    }

    Split<float> by_rays(const Tap& tap, Index v) const
    {
        // Two sums, so that the multipliers need not wait for one.
        Split<float> gain, crossed;
        for (Index r = tap.first_ray; r < tap.end_ray; ++r) {
            const Split<float> turn = turns_[r][v].held();
            gain.add(turn, Floats(current_.re[r]));
            crossed.add(turn, Floats(current_.im[r]));
        }
        return {gain.re - crossed.im, gain.im + crossed.re};
    }

    std::vector<Tap> taps_;
    Index terms_, middle_ = 0; // no span has its middle at 0
    std::vector<std::uint64_t> steps_;
    std::vector<float> rates_;    // each ray's, in radians per span
    std::vector<Complex> series_; // [tap][term]
    std::vector<Tile> turns_;     // each ray's rotation within a tile
    Planes<float> gains_;         // each ray at sample 0
    Planes<float> current_;       // each ray at the sample that was last turned to
    Aligned<float> angles_;
    Complex spare_[tile_size + longest_filter];
};

} // namespace tgp
