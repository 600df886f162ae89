// The check nodes of the LDPC decoder, one per lane, on LLRs in 16-bit integers.
#pragma once

#include "simd.hpp"

#include <cstring>

namespace tgp {

using Level = std::int16_t;
constexpr Index level_lanes = 2 * float_lanes;
// The compiler's own vectors: xsimd 8 does 16-bit arithmetic lane by lane on some sets.
using Levels = Level __attribute__((vector_size(level_lanes * sizeof(Level))));

inline Levels load(const Level* from)
{
    Levels levels;
    std::memcpy(&levels, from, sizeof levels);
    return levels;
}

inline void store(Levels levels, Level* to) { std::memcpy(to, &levels, sizeof levels); }
inline Levels all(Level level) { return Levels{} + level; }
inline Levels smaller(Levels a, Levels b) { return a < b ? a : b; }
inline Levels larger(Levels a, Levels b) { return a > b ? a : b; }
inline Levels magnitude(Levels a) { return a < 0 ? -a : a; }

inline bool any_negative(Levels levels)
{
    std::uint64_t words[level_lanes / 4], total = 0;
    std::memcpy(words, &levels, sizeof levels);
    for (const std::uint64_t word : words)
        total |= word;
    return total & 0x8000800080008000;
}

// log(1 + exp(-x)) is taken as (knee - x)^2 / (4 knee) below the knee, and 0 above. That has the
// right slope at 0, so a message of 0 stays 0. The unit puts the knee on a power of two.
constexpr int knee_bits = 7;
constexpr Level knee = 1 << knee_bits;
constexpr float levels_per_llr = 46;
// A column has at most 30 edges, so the sum of its messages and its input cannot overflow.
constexpr Level top_message = 1023;
// Rows of higher degree take the approximate rule. Raising this gains little and costs time.
constexpr int max_exact_degree = 5;

inline Levels with_sign(Levels value, Levels sign) { return sign < 0 ? -value : value; }

// The magnitude of 2 atanh(tanh(a / 2) tanh(b / 2)), from magnitudes.
inline Levels box_plus(Levels a, Levels b)
{
    const Levels low = smaller(a, b), room = knee - larger(a, b);
    const Levels near = larger(room + low, all(0)), far = larger(room - low, all(0));
    return low - (((near - far) * (near + far) + 2 * knee) >> (knee_bits + 2));
}

// Each edge's magnitude from those of all the other edges, by a forward and a backward pass.
template <int degree>
inline void exact_messages(const Levels* inputs, Levels signs, Levels* messages)
{
    Levels magnitudes[degree], before[degree];
#pragma GCC unroll 19
    for (int i = 0; i < degree; ++i)
        magnitudes[i] = smaller(magnitude(inputs[i]), all(top_message));
    before[1] = magnitudes[0];
#pragma GCC unroll 19
    for (int i = 2; i < degree; ++i)
        before[i] = box_plus(before[i - 1], magnitudes[i - 1]);
    messages[degree - 1] = with_sign(before[degree - 1], signs ^ inputs[degree - 1]);
    Levels after = magnitudes[degree - 1];
#pragma GCC unroll 19
    for (int i = degree - 2; i > 0; --i) {
        messages[i] = with_sign(box_plus(before[i], after), signs ^ inputs[i]);
        after = box_plus(after, magnitudes[i]);
    }
    messages[0] = with_sign(after, signs ^ inputs[0]);
}

// Approximate min* (A-Min*), with a third of the box-plus sums. The least reliable edge gets its
// exact message. The others get the sum of all edges, which their own input hardly changes.
template <int degree>
inline void approximate_messages(const Levels* inputs, Levels signs, Levels* messages)
{
    // Two sums, so that one need not wait for the other.
    Levels least = magnitude(inputs[0]), sums[2];
#pragma GCC unroll 19
    for (int i = 1; i < degree; ++i) {
        const Levels other = larger(least, magnitude(inputs[i]));
        least = smaller(least, magnitude(inputs[i]));
        sums[i % 2] = i <= 2 ? smaller(other, all(top_message)) : box_plus(sums[i % 2], other);
    }
    const Levels others = box_plus(sums[0], sums[1]);
    const Levels to_least = with_sign(others, signs);
    const Levels to_rest = with_sign(box_plus(others, least), signs);
#pragma GCC unroll 19
    for (int i = 0; i < degree; ++i) {
        const auto is_least = magnitude(inputs[i]) == least;
        messages[i] = with_sign(is_least ? to_least : to_rest, inputs[i]);
    }
}

template <int degree>
inline void check_messages(const Levels* inputs, Levels* messages)
{
    Levels signs = inputs[0];
#pragma GCC unroll 19
    for (int i = 1; i < degree; ++i)
        signs = signs ^ inputs[i];
    if constexpr (degree <= max_exact_degree)
        exact_messages<degree>(inputs, signs, messages);
    else
        approximate_messages<degree>(inputs, signs, messages);
}

} // namespace tgp
