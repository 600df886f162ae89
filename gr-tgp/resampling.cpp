#include "resampling.hpp"

#include "lane_fft.hpp"
#include "scalar/threads.hpp"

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

// output[k] is the value at time_of(k). fill(first, size, planes) gives the input.
template <typename TimeOf, typename Fill>
void interpolate(const FilterBank& bank, Index count, TimeOf time_of, Fill fill, Complex* output)
{
    const FlushDenormals flush;
    thread_local Planes<float> planes;
    const Index length = bank.length;
    Index wholes[piece_outputs + float_lanes];
    const float* rows[piece_outputs + float_lanes];
    for (Index done = 0, size; done < count; done += size) {
        Index lowest = 0, highest = 0;
        for (size = 0; size < std::min(piece_outputs, count - done); ++size) {
            const double time = time_of(done + size), floor = std::floor(time);
            const Index whole = Index(floor);
            const Index low = size ? std::min(lowest, whole) : whole;
            const Index high = size ? std::max(highest, whole) : whole;
            if (high - low > piece_samples + length)
                break;
            lowest = low, highest = high, wholes[size] = whole;
            rows[size] = bank.values + Index((time - floor) * bank.phases + 0.5) * length;
        }
        std::fill_n(wholes + size, float_lanes, lowest);
        std::fill_n(rows + size, float_lanes, bank.values);
        fill(lowest + 1 - length / 2, highest - lowest + length, planes);
        const float *re = planes.re.data(), *im = planes.im.data();

        for (Index first = 0; first < size; first += float_lanes) {
            Floats reals[float_lanes], imaginaries[float_lanes];
            for (Index lane = 0; lane < float_lanes; ++lane) {
                const Index at = wholes[first + lane] - lowest;
                const float* row = rows[first + lane];
                Lanes total;
                for (Index i = 0; i < length; i += widest)
                    for (Index k = i; k < i + widest; k += float_lanes)
                        total.add(Lanes::at(re + at + k, im + at + k), load(row + k));
                reals[lane] = total.re, imaginaries[lane] = total.im;
            }
            const Lanes values{xsimd::haddp(reals), xsimd::haddp(imaginaries)};
            store_first(values, std::min(float_lanes, size - first), output + done + first);
        }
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
    const auto time_of = [=](Index k) { return (first + k) * step + (shifts ? shifts[k] : 0.0); };
    const auto fill = [=](Index from, Index size, Planes<float>& to) {
        split(input, from - origin, size, to, [](const Lanes& values) { return values; });
    };
    interpolate(bank, count, time_of, fill, output);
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
        Complex in_time[piece_outputs];
        const auto time_of = [=](Index k) { return start + k * step; };
        interpolate(bank, count * branches, time_of, fill, in_time);
        for (Index b = 0; b < branches; ++b) {
            Complex* to = output + (run * branches + b) * runs.length + first;
            for (Index n = 0; n < count; ++n)
                to[n] = in_time[n * branches + b];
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
