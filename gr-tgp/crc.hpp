// CRC-24B of 3GPP TS 38.212, 5.1: D^24 + D^23 + D^6 + D^5 + D + 1, from a register of zeros.
#pragma once

#include "types.hpp"

namespace tgp {

// bytes[block][size] to checks[block][3], most significant bit first. Data followed by its check
// gives zeros.
void crc24b(const std::uint8_t* bytes, Index blocks, Index size, std::uint8_t* checks);

} // namespace tgp
