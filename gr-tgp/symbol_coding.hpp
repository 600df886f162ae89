// A frame's code blocks to its data symbols and back, each block in one pass through all stages.
#pragma once

#include "ldpc.hpp"
#include "qam.hpp"
#include "rate_matching.hpp"

namespace tgp {

// The coded bits are XORed with `scrambler`, and symbol i is sent at (i stride) mod symbols.
struct SymbolCode {
    LdpcGraph graph;
    RateMatching matching;
    QamLevels qam;
    const std::uint8_t* scrambler; // [symbol][bit], each 0 or 1
    Index stride;
};

// From blocks[block][message byte]: ldpc_encode, rate_match, the scrambler, qam_map, interleaving.
void encode_symbols(const SymbolCode& code,
                    const std::uint8_t* blocks,
                    Index threads,
                    Complex* symbols);

struct SymbolEvidence {
    const Complex* estimates;
    float variance;
    const float* priors;  // [symbol][bit] before the scrambler, or null
    const bool* is_known; // [block]: needs no decoding
    float llr_limit;
    Index max_iterations, patience;
};

// All but `llrs` are [block][...], and all are zero for a block that is known.
struct DecodedBlocks {
    std::uint8_t* bytes;
    float* received;   // as rate_recover gives them
    float* extrinsics; // this and the next two are as ldpc_decode gives them
    std::int32_t* iterations;
    bool* decided;
    float* llrs; // [symbol][bit], descrambled; or null
};

// The reverse: deinterleaving, qam_demap, the scrambler, rate_recover and ldpc_decode.
void decode_symbols(const SymbolCode& code,
                    const SymbolEvidence& evidence,
                    Index threads,
                    const DecodedBlocks& output);

} // namespace tgp
