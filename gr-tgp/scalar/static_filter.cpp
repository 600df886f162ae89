#include "static_filter.hpp"

#include "../vectors.hpp"
#include "fft.hpp"

#include <cmath>

namespace tgp {
namespace {

// An oversampled signal leaves the filter undetermined outside its band. Less loading than this
// would let rounding errors show; more would leave clutter at the edges of the band.
constexpr double diagonal_loading = 1e-8;
// With that loading, one pass leaves at most this share of what it removes.
constexpr double share_left = diagonal_loading / 4;
constexpr Index shortest_fft = 1024;

} // namespace

StaticFilter::StaticFilter(Samples sent, Index first, Index size, Index length)
    : first_(first), size_(size), length_(length),
      fft_size_(fast_fft_size(std::max(shortest_fft, 3 * length))), hop_(fft_size_ - length + 1),
      blocks_((size + hop_ - 1) / hop_), spectra_(blocks_ * fft_size_), dc_(size, 1.0f)
{
    std::vector<Wide> column = first_column(sent), entering(length), leaving(length);
    excerpt(sent, first + size, length, entering.data());
    excerpt(sent, first, length, leaving.data());
    double diagonal = column[0].real(), largest = diagonal;
    for (Index m = 0; m + 1 < length; ++m) {
        entering[m] = std::conj(entering[m]);
        leaving[m] = std::conj(leaving[m]);
        diagonal += std::norm(entering[m]) - std::norm(leaving[m]);
        largest = std::max(largest, diagonal);
    }
    column[0] = std::max(column[0].real(), 0.0) + diagonal_loading * largest + 1e-30;
    gram_ = NearToeplitz(column, entering.data(), leaving.data());

    add_filtered(spectra_, taps(dc_.data()).data(), -1, dc_.data());
    const float scale = float(1 / std::sqrt(std::max(energy({dc_.data(), size}), 1.0)));
    for (Complex& value : dc_)
        value *= scale;
}

// [m]: sum_i conj(sent[first + i + m]) sent[first + i]. The loading is under single precision.
std::vector<Wide> StaticFilter::first_column(Samples sent)
{
    std::vector<Wide> block(fft_size_), whole(fft_size_), own(fft_size_), totals(fft_size_);
    for (Index b = 0; b < blocks_; ++b) {
        Complex* spectrum = &spectra_[b * fft_size_];
        excerpt(sent, first_ + b * hop_, fft_size_, spectrum);
        convert(spectrum, fft_size_, block.data());
        fft(Direction::forward, fft_size_, block.data(), whole.data());
        std::fill(block.begin() + std::min(hop_, size_ - b * hop_), block.end(), Wide());
        fft(Direction::forward, fft_size_, block.data(), own.data());
        add_conj_products(own.data(), whole.data(), fft_size_, totals.data());
        convert(whole.data(), fft_size_, spectrum);
    }
    fft(Direction::forward, fft_size_, totals.data(), block.data());
    block.resize(length_);
    for (Wide& value : block)
        value /= double(fft_size_);
    return block;
}

std::vector<Wide> StaticFilter::taps(const Complex* echo) const
{
    std::vector<Complex> block(fft_size_), bins(fft_size_), totals(fft_size_);
    for (Index b = 0; b < blocks_; ++b) {
        excerpt({echo, size_}, b * hop_, hop_, block.data());
        fft(Direction::forward, fft_size_, block.data(), bins.data());
        add_conj_products(bins.data(), &spectra_[b * fft_size_], fft_size_, totals.data());
    }
    // From here on, rounding would spread from the strong bins to those outside the band.
    const Scratch<Wide> wide(fft_size_);
    convert(totals.data(), fft_size_, wide.data());
    std::vector<Wide> taps(fft_size_);
    fft(Direction::forward, fft_size_, wide.data(), taps.data());
    taps.resize(length_);
    for (Wide& value : taps)
        value /= double(fft_size_);
    gram_.solve(taps.data());
    return taps;
}

void StaticFilter::add_filtered(const std::vector<Complex>& spectra,
                                const Wide* taps,
                                float scale,
                                Complex* totals) const
{
    std::vector<Wide> padded(fft_size_), wide(fft_size_);
    for (Index m = 0; m < length_; ++m)
        padded[m] = taps[m] * (scale / double(fft_size_));
    fft(Direction::backward, fft_size_, padded.data(), wide.data());
    const Scratch<Complex> response(fft_size_), bins(fft_size_), block(fft_size_);
    convert(wide.data(), fft_size_, response.data());
    for (Index b = 0; b < blocks_; ++b) {
        multiply(&spectra[b * fft_size_], response.data(), fft_size_, bins.data());
        fft(Direction::backward, fft_size_, bins.data(), block.data());
        add_scaled({block.data(), std::min(hop_, size_ - b * hop_)}, 1, totals + b * hop_);
    }
}

void StaticFilter::filter(Samples sent, const Wide* taps, Complex* echo) const
{
    std::vector<Complex> block(fft_size_), spectra(spectra_.size());
    for (Index b = 0; b < blocks_; ++b) {
        excerpt(sent, first_ + b * hop_, fft_size_, block.data());
        fft(Direction::forward, fft_size_, block.data(), &spectra[b * fft_size_]);
    }
    std::fill_n(echo, size_, Complex());
    add_filtered(spectra, taps, 1, echo);
}

double StaticFilter::remove_from(Complex* echo) const
{
    const Samples dc{dc_.data(), size_};
    double left = energy({echo, size_});
    for (int pass = 0; pass < 3; ++pass) {
        const double before = left;
        add_filtered(spectra_, taps(echo).data(), -1, echo);
        add_scaled(dc, -Complex(inner_product(dc, echo)), echo);
        left = energy({echo, size_});
        if (!(share_left * before > left / double(size_)))
            break;
    }
    return left;
}

} // namespace tgp
