#include "screening.hpp"

#include "lane_fft.hpp"
#include "resampling.hpp"
#include "scalar/fft.hpp"

namespace tgp {
namespace {

struct CellPowers {
    float mean, peak;
};

// Sets `windowed` to the cell less its mean, under the window.
CellPowers prepare(const Screen& screen, const Complex* cell, Complex* windowed)
{
    const Lanes mean = in_all_lanes(Complex(sample_moments({cell, screen.cell}).mean));
    Floats total(0.0f), peak(0.0f);
    for (Index i = 0; i < screen.cell; i += float_lanes) {
        const Lanes value = load(cell + i) - mean;
        const Floats power = real_product(value, value);
        total += power, peak = xsimd::max(peak, power);
        store(value * load(screen.window + i), windowed + i);
    }
    float peaks[float_lanes];
    peak.store_unaligned(peaks);
    return {sum(total) / screen.cell, *std::max_element(peaks, peaks + float_lanes)};
}

// `scale` brings the powers near 1, so that their squares stay within a float's range.
bool is_uneven(const Screen& screen, const Complex* spectrum, float scale)
{
    Floats inside(0.0f), squares(0.0f);
    float strongest = 0;
    for (Index first = 0; first < screen.cell; first += screen.group) {
        Floats group(0.0f);
        for (Index i = first; i < first + screen.group; i += float_lanes) {
            const Lanes bin = load(spectrum + i);
            const Floats power = real_product(bin, bin) * scale;
            const Floats weighted = power * load(screen.inside + i);
            group += power, inside += weighted, squares += weighted * power;
        }
        strongest = std::max(strongest, sum(group) / screen.group);
    }
    const float level = sum(inside);
    return strongest > screen.group_ratio * level ||
           sum(squares) > screen.peakiness * level * level;
}

} // namespace

void screen_cells(const Screen& screen, const Complex* samples, Index count, std::uint8_t* flags)
{
    const FlushDenormals flush;
    Aligned<Complex> windowed(screen.cell), spectrum(screen.cell);
    float previous = 0, earlier = 0;
    for (Index i = -cells_before; i < count; ++i, samples += screen.cell) {
        const auto [mean, peak] = prepare(screen, samples, windowed.data());
        if (i >= 0) {
            const bool is_sudden = mean > screen.rise_ratio * std::min(previous, earlier) ||
                                   peak > screen.peak_ratio * mean;
            fft(Direction::forward, screen.cell, windowed.data(), spectrum.data());
            const float scale = 1 / (mean * screen.cell + 1e-37f);
            flags[i] = is_sudden * suspect_in_time |
                       is_uneven(screen, spectrum.data(), scale) * suspect_in_frequency;
        }
        earlier = previous, previous = mean;
    }
}

} // namespace tgp
