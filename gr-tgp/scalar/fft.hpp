// FFTs, by FFTW, which GNU Radio also uses. Any thread may call these.
#pragma once

#include "../types.hpp"

namespace tgp {

enum class Direction { forward = -1, backward = 1 };

// to[k] = sum_i from[i] exp(direction j 2 pi i k / size). The arrays must not overlap, and are
// quicker if both start at a multiple of 16 bytes.
void fft(Direction direction, Index size, const Complex* from, Complex* to);
void fft(Direction direction,
         Index size,
         const std::complex<double>* from,
         std::complex<double>* to);

// The least size from `least` up that is 4, 5 or 6 times a power of two. Others take up to
// three times as long.
Index fast_fft_size(Index least);

} // namespace tgp
