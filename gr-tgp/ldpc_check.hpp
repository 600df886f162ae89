// The check nodes of the LDPC decoder, one per lane, on LLRs in 16-bit integers.
#pragma once

#include "simd.hpp"

namespace tgp {

using Level = std::int16_t;
using Levels = xsimd::batch<Level>;
constexpr Index level_lanes = Levels::size;

// log(1 + exp(-x)) is taken as (knee - x)^2 / (4 knee) below the knee, and 0 above. That has the
// right slope at 0, so a message of 0 stays 0. The unit puts the knee on a power of two.
constexpr int knee_bits = 7;
constexpr Level knee = 1 << knee_bits;
constexpr float levels_per_llr = 46;
// A column has at most 30 edges, so the sum of its messages and its input cannot overflow.
constexpr Level top_message = 1023;

// The magnitude of 2 atanh(tanh(a / 2) tanh(b / 2)), from magnitudes.
inline Levels box_plus(const Levels& a, const Levels& b)
{
    const Levels zero(Level(0)), low = xsimd::min(a, b), room = Levels(knee) - xsimd::max(a, b);
    const Levels near = xsimd::max(room + low, zero), far = xsimd::max(room - low, zero);
    return low - (((near - far) * (near + far) + Levels(Level(2 * knee))) >> (knee_bits + 2));
}

// Each edge's message, from the inputs of all the other edges. The box-plus sums form a binary
// tree: it takes as many as a forward and a backward pass, but they do not wait for each other.
template <int degree>
inline void check_messages(const Levels* inputs, Levels* messages)
{
    constexpr int nodes = 2 * degree - 2;
    Levels below[nodes], outside[nodes], signs(Level(0));
#pragma GCC unroll 19
    for (int i = 0; i < degree; ++i) {
        below[i] = xsimd::min(xsimd::abs(inputs[i]), Levels(top_message));
        signs = signs ^ inputs[i];
    }
#pragma GCC unroll 19
    for (int i = 0; i < degree - 2; ++i)
        below[degree + i] = box_plus(below[2 * i], below[2 * i + 1]);
    outside[nodes - 2] = below[nodes - 1];
    outside[nodes - 1] = below[nodes - 2];
#pragma GCC unroll 19
    for (int i = degree - 3; i >= 0; --i) {
        outside[2 * i] = box_plus(outside[degree + i], below[2 * i + 1]);
        outside[2 * i + 1] = box_plus(outside[degree + i], below[2 * i]);
    }
#pragma GCC unroll 19
    for (int i = 0; i < degree; ++i) {
        const Levels negative = (signs ^ inputs[i]) >> 15;
        messages[i] = (outside[i] ^ negative) - negative;
    }
}

} // namespace tgp
