#include "resampling.hpp"

#include "lane_fft.hpp"
#include "scalar/threads.hpp"

#include <cstring>

namespace tgp {
namespace {

// Outputs are made in pieces of up to this many, whose inputs stay in the first-level cache.
constexpr Index piece_outputs = 1024, piece_samples = 2048;

// Sets `to` to change(samples [first, first + size) of `from`), one vector after the other, and to
// zero where `from` has none.
template <typename Change>
void split(Samples from, Index first, Index size, Planes<float>& to, Change change)
{
    if (Index(to.re.size()) < size + widest)
        to.zero(size + widest);
    float *re = to.re.data(), *im = to.im.data();
    Complex spare[float_lanes];
    for (Index i = 0; i < size; i += float_lanes)
        change(load(window(from, first + i, float_lanes, spare))).store(re + i, im + i);
    const Index begin = std::clamp<Index>(-first, 0, size);
    const Index end = std::clamp<Index>(from.size - first, begin, size);
    for (float* plane : {re, im})
        std::fill(plane, plane + begin, 0.0f), std::fill(plane + end, plane + size, 0.0f);
}

// Where the outputs of a piece find their samples, from sample `first` on, and their filters.
struct Piece {
    Index outputs, first, samples;
    std::int32_t offsets[piece_outputs + widest], phases[piece_outputs + widest];

    // Takes as many of `count` times as lie close together. It overwrites those after the last.
    void place(const FilterBank& bank, double* times, Index count)
    {
        double floors[piece_outputs + widest], lanes[2][double_lanes], lowest, highest;
        for (outputs = count;; outputs /= 2) {
            std::fill_n(times + outputs, widest, times[0]);
            Doubles low(times[0]), high = low;
            for (Index k = 0; k < round_up(outputs, widest); k += double_lanes) {
                const Doubles time = load(times + k);
                low = xsimd::min(low, time), high = xsimd::max(high, time);
                xsimd::floor(time).store_unaligned(floors + k);
            }
            low.store_unaligned(lanes[0]), high.store_unaligned(lanes[1]);
            lowest = std::floor(*std::min_element(lanes[0], lanes[0] + double_lanes));
            highest = std::floor(*std::max_element(lanes[1], lanes[1] + double_lanes));
            if (highest - lowest <= piece_samples + bank.length)
                break;
        }
        const double rows = double(bank.phases);
        for (Index k = 0, end = round_up(outputs, widest); k < end; ++k) {
            offsets[k] = std::int32_t(floors[k] - lowest);
            phases[k] = std::int32_t((times[k] - floors[k]) * rows + 0.5);
        }
        first = Index(lowest) + 1 - bank.length / 2;
        samples = Index(highest - lowest) + bank.length;
    }
};

// Outputs are summed this many at once, so that none waits for its own sum.
constexpr int group = 4;

// A group's sums, each along its own samples.
[[gnu::always_inline]] inline void sum_apart(const FilterBank& bank,
                                             const Piece& piece,
                                             const Planes<float>& input,
                                             Index first,
                                             Lanes* totals)
{
    const float *re = input.re.data(), *im = input.im.data();
    Index offsets[group];
    const float* rows[group];
    for (int n = 0; n < group; ++n) {
        offsets[n] = piece.offsets[first + n];
        rows[n] = bank.values + piece.phases[first + n] * bank.length;
    }
    for (Index i = 0; i < bank.length; i += float_lanes)
#pragma GCC unroll 4
        for (int n = 0; n < group; ++n)
            totals[n].add(Lanes::at(re + i + offsets[n], im + i + offsets[n]), load(rows[n] + i));
}

// The same with half the loads: all run along the same samples, and each row slides into its
// margin. The offsets must rise, and by no more than `most_slide`.
[[gnu::always_inline]] inline void sum_together(const FilterBank& bank,
                                                const Piece& piece,
                                                const Planes<float>& input,
                                                Index first,
                                                Lanes* totals)
{
    const Index offset = piece.offsets[first];
    const float *re = &input.re[offset + bank.margin], *im = &input.im[offset + bank.margin];
    const float* rows[group];
    Index slide = 0;
    for (int n = 0; n < group; ++n) {
        // The offsets after a piece's last output do not rise.
        slide = std::max(slide, piece.offsets[first + n] - offset);
        rows[n] = bank.values + piece.phases[first + n] * bank.length + bank.margin - slide;
    }
    for (Index i = 0, end = bank.length - 2 * bank.margin + slide; i < end; i += float_lanes) {
        const Lanes samples = Lanes::at(re + i, im + i);
#pragma GCC unroll 4
        for (int n = 0; n < group; ++n)
            totals[n].add(samples, in_register(load(rows[n] + i)));
    }
}

Index most_slide(const FilterBank& bank) { return bank.margin - (float_lanes - 1); }

// A vector of outputs from `first` on.
template <auto sum_group>
Lanes filtered(const FilterBank& bank, const Piece& piece, const Planes<float>& input, Index first)
{
    Floats reals[float_lanes], imaginaries[float_lanes];
#pragma GCC unroll 4
    for (Index lane = 0; lane < float_lanes; lane += group) {
        Lanes totals[group];
        sum_group(bank, piece, input, first + lane, totals);
#pragma GCC unroll 4
        for (int n = 0; n < group; ++n)
            reals[lane + n] = totals[n].re, imaginaries[lane + n] = totals[n].im;
    }
    return {row_sums(reals), row_sums(imaginaries)};
}

// times_of(first, count, times) gives the outputs' times, and fill(first, size, planes) the input.
template <auto sum_group, typename TimesOf, typename Fill>
void interpolate(const FilterBank& bank, Index count, TimesOf times_of, Fill fill, Complex* output)
{
    const FlushDenormals flush;
    thread_local Planes<float> scratch;
    Planes<float>& planes = scratch;
    double times[piece_outputs + widest];
    Piece piece;
    for (Index done = 0, most = piece_outputs; done < count; done += piece.outputs) {
        const Index size = std::min(most, count - done);
        times_of(done, int(size), times);
        piece.place(bank, times, size);
        most = std::min(2 * piece.outputs, piece_outputs);
        fill(piece.first, piece.samples, planes);
        for (Index first = 0; first < piece.outputs; first += float_lanes)
            store_first(filtered<sum_group>(bank, piece, planes, first),
                        std::min(float_lanes, piece.outputs - first),
                        output + done + first);
    }
}

// exp(-j 2 pi frequency i), from i = first on, one vector at a time.
class Oscillator
{
public:
    Oscillator(double frequency, Index first)
    {
        const auto step = std::polar(1.0, -two_pi * frequency);
        const double cycles = frequency * first;
        auto turn = std::polar(1.0, -two_pi * (cycles - std::floor(cycles)));
        Complex lanes[float_lanes];
        for (Index lane = 0; lane < float_lanes; ++lane, turn *= step)
            lanes[lane] = Complex(turn);
        turns_ = load(lanes);
        step_ = in_all_lanes(Complex(std::polar(1.0, -two_pi * frequency * float_lanes)));
    }

    Lanes next()
    {
        const Lanes now = turns_;
        turns_ = turns_ * step_;
        return now;
    }

private:
    Lanes turns_, step_;
};

} // namespace

void resample(Samples input,
              Index origin,
              const FilterBank& bank,
              double step,
              Index first,
              const double* shifts,
              Complex* output,
              Index count)
{
    const auto times_of = [=](Index done, int size, double* times) {
        for (int k = 0; k < size; ++k)
            times[k] = (double(first + done) + k) * step;
        for (int k = 0; shifts && k < size; ++k)
            times[k] += shifts[done + k];
    };
    const auto fill = [=](Index from, Index size, Planes<float>& to) {
        split(input, from - origin, size, to, [](const Lanes& values) { return values; });
    };
    // Summed together, an output's last bit would depend on where the call starts.
    interpolate<sum_apart>(bank, count, times_of, fill, output);
}

void sample_symbols(Samples input,
                    Complex dc,
                    const FilterBank& bank,
                    const SymbolClock& clock,
                    const SymbolRuns& runs,
                    Index threads,
                    Complex* output)
{
    const auto fill = [&](Index from, Index size, Planes<float>& to) {
        Oscillator oscillator(clock.frequency, from);
        const Lanes offset = in_all_lanes(dc);
        split(input, from, size, to, [&](Lanes x) { return (x - offset) * oscillator.next(); });
    };
    const Index branches = runs.branches, piece = piece_outputs / branches;
    const Index pieces = (runs.length + piece - 1) / piece;
    in_parallel(runs.count * pieces, threads, [&](Index job) {
        const Index run = job / pieces, first = job % pieces * piece;
        const Index count = std::min(piece, runs.length - first);
        const double start = clock.origin + (runs.firsts[run] + first) * clock.step;
        const double step = clock.step / branches;
        thread_local std::vector<Complex> scratch(piece_outputs);
        Complex* in_time = scratch.data();
        const auto times_of = [=](Index done, int size, double* times) {
            for (int k = 0; k < size; ++k)
                times[k] = start + (double(done) + k) * step;
        };
        if (step > 0 && (group - 1) * step + 1 < most_slide(bank))
            interpolate<sum_together>(bank, count * branches, times_of, fill, in_time);
        else
            interpolate<sum_apart>(bank, count * branches, times_of, fill, in_time);
        for (Index b = 0; b < branches; ++b) {
            Complex* to = output + (run * branches + b) * runs.length + first;
            for (Index n = 0; n < count; ++n)
                std::memcpy(to + n, in_time + n * branches + b, sizeof(Complex));
        }
    });
}

SampleMoments sample_moments(Samples input)
{
    const FlushDenormals flush;
    SampleMoments total{};
    for (Index first = 0; first < input.size; first += piece_samples) {
        const Index end = std::min(first + piece_samples, input.size);
        Lanes values;
        Floats powers(0.0f);
        for (Index i = first; i < end; i += float_lanes) {
            const Lanes each = load_first(input.data + i, std::min(float_lanes, end - i));
            values = values + each, powers += real_product(each, each);
        }
        total.mean += values.total(), total.power += sum(powers);
    }
    const double count = std::max<Index>(input.size, 1);
    return {total.mean / count, total.power / count};
}

} // namespace tgp
