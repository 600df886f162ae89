// The packet receiver's front end and decoder.
#include "../acquisition.hpp"
#include "../screening.hpp"
#include "../viterbi.hpp"
#include "arrays.hpp"

#include <algorithm>
#include <cmath>

namespace tgp {
namespace {

Array<std::uint8_t> screened(const Array<Complex>& samples,
                             const Array<float>& window,
                             const Array<float>& inside,
                             float peak_ratio,
                             float rise_ratio,
                             float peakiness,
                             Index group,
                             float group_ratio)
{
    const Index cell = window.size();
    require(group > 0 && group % widest == 0 && cell > 0 && cell % group == 0 &&
                inside.size() == cell,
            "the window and the weights must be whole groups of a multiple of 16 bins");
    require(samples.size() % cell == 0 && samples.size() / cell >= cells_before,
            "samples must be two or more whole cells");
    const Screen screen{
        window.data(), inside.data(), cell, peak_ratio, rise_ratio, peakiness, group, group_ratio};
    Array<std::uint8_t> flags(samples.size() / cell - cells_before);
    std::uint8_t* to = flags.mutable_data();
    const py::gil_scoped_release release;
    screen_cells(screen, samples.data(), flags.size(), to);
    return flags;
}

Array<float> preamble_scores(const Array<Complex>& samples, const Array<float>& signs, Index bins)
{
    const Samples input = as_samples(samples);
    const Index length = signs.size();
    require(signs.ndim() == 1 && length > 0 && length % 2 == 0 && length <= longest_preamble,
            "the preamble must have an even length of at most 64");
    require(bins >= 0 && bins <= length, "bins must be from 0 to the preamble's length");
    Array<float> scores(std::max<Index>(input.size - 2 * (length - 1), 0));
    float* to = scores.mutable_data();
    const py::gil_scoped_release release;
    score_preamble(input, signs.data(), length, bins, to);
    return scores;
}

Array<Complex> centred(const Array<Complex>& samples, Index start, Index count, double frequency)
{
    const Samples input = as_samples(samples);
    require(count >= 0 && is_modest(count) && is_modest(start), "count must not be negative");
    require(std::abs(frequency) <= 1e6, "frequency must be finite");
    Array<Complex> output(count);
    Complex* to = output.mutable_data();
    const py::gil_scoped_release release;
    centre(input, start, frequency, to, count);
    return output;
}

Array<std::uint8_t> decoded(const Array<float>& soft)
{
    require(soft.ndim() == 1 && soft.size() % 2 == 0, "soft must hold two values for each bit");
    const Index steps = soft.size() / 2;
    Array<std::uint8_t> bits(steps);
    std::uint8_t* to = bits.mutable_data();
    const py::gil_scoped_release release;
    viterbi(soft.data(), steps, to);
    return bits;
}

const Binding binding([](py::module_& module) {
    module.def("screen_cells", screened);
    module.def("preamble_scores", preamble_scores);
    module.def("centre", centred);
    module.def("viterbi", decoded);
});

} // namespace
} // namespace tgp
