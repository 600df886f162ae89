// Complex Gaussian noise that depends only on a key and on the sample's index in the stream.
#pragma once

#include "types.hpp"

namespace tgp {

// samples[i] += deviation sqrt(-log u) exp(j 2 pi v), where u and v are the two words of
// Threefry-2x32-20 (Salmon et al., 2011) at counter `first` + i.
void add_noise(
    std::uint64_t key, std::uint64_t first, float deviation, Complex* samples, Index count);

} // namespace tgp
