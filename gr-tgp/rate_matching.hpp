// Bit selection, bit interleaving and code block concatenation (3GPP TS 38.212, 5.4.2 and 5.5).
//
// The symbols are shared evenly among the blocks; the last blocks take one more if some are left.
// In a block of S symbols, bit b of symbol s is bit (start + b S + s) mod length of its buffer.
#pragma once

#include "types.hpp"

namespace tgp {

struct RateMatching {
    Index blocks, length, start, symbols, bits_per_symbol;
};

// buffers[block][length] to sent[symbol][bit].
void rate_match(const RateMatching& shape, const std::uint8_t* buffers, std::uint8_t* sent);
void rate_match(const RateMatching& shape, const float* buffers, float* sent);

// The reverse, for LLRs: the copies of a bit are summed. Each is first limited to +-limit, and a
// NaN counts as 0.
void rate_recover(const RateMatching& shape, const float* llrs, float limit, float* buffers);

} // namespace tgp
