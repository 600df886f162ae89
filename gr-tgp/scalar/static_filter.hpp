// The least-squares FIR filter from the sent signal to an echo. It assumes only that the echo is
// static, so it includes the radio's own frequency response.
#pragma once

#include "../near_toeplitz.hpp"

namespace tgp {

// Models echo[i], for i < size, as sum_m taps[m] sent[first + i + m] for m < length, plus DC.
class StaticFilter
{
public:
    StaticFilter(Samples sent, Index first, Index size, Index length);

    Index size() const { return size_; }
    Index length() const { return length_; }

    // The filter that fits `echo` best, without the DC.
    std::vector<Wide> taps(const Complex* echo) const;
    // The echo that `taps` would give if `sent` had been sent.
    void filter(Samples sent, const Wide* taps, Complex* echo) const;
    // Leaves the part of `echo` that the model does not explain. Returns its energy.
    double remove_from(Complex* echo) const;

private:
    std::vector<Wide> first_column(Samples sent);
    void add_filtered(const std::vector<Complex>& spectra,
                      const Wide* taps,
                      float scale,
                      Complex* totals) const;

    Index first_, size_, length_;
    Index fft_size_, hop_, blocks_; // of overlap-save
    std::vector<Complex> spectra_;  // of the sent signal's blocks
    NearToeplitz gram_;
    std::vector<Complex> dc_; // what the filter leaves of a constant, with unit energy
};

} // namespace tgp
