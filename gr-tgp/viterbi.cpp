#include "viterbi.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace tgp {
namespace {

// Sixteen-bit metrics let the compiler put 8 to 32 butterflies in one vector.
using Metric = std::int16_t;
constexpr int states = 64, half = states / 2;
constexpr float mean_level = 48, top_level = 511;
constexpr Metric unreachable = -8192;

// What leaves each state of the lower half on a 0: +1 for a coded 1, and -1 for a 0.
constexpr std::array<Metric, half> signs(unsigned polynomial)
{
    std::array<Metric, half> table{};
    for (unsigned state = 0; state < half; ++state)
        table[state] = __builtin_parity(2 * state & polynomial) ? 1 : -1;
    return table;
}

std::vector<Metric> quantised(const float* soft, Index count)
{
    const auto sound = [=](Index i) { return std::isfinite(soft[i]) ? soft[i] : 0.0f; };
    double total = 0;
    for (Index i = 0; i < count; ++i)
        total += std::abs(sound(i));
    const double scale = total > 0 ? mean_level * count / total : 0;
    std::vector<Metric> levels(count);
    for (Index i = 0; i < count; ++i)
        levels[i] = Metric(std::clamp<double>(sound(i) * scale, -top_level, top_level));
    return levels;
}

} // namespace

void viterbi(const float* soft, Index steps, std::uint8_t* bits)
{
    static constexpr auto first = signs(109), second = signs(79);
    const std::vector<Metric> levels = quantised(soft, 2 * steps);
    // Bit b of choices[step][i]: whether state 2 i + b came from the upper half.
    std::vector<std::array<Metric, half>> choices(steps);
    std::array<Metric, states> metrics, next;
    metrics.fill(unreachable);
    metrics[0] = 0;

    for (Index step = 0; step < steps; ++step) {
        const Metric a = levels[2 * step], b = levels[2 * step + 1], base = metrics[0];
        std::array<Metric, half> chosen;
        for (int i = 0; i < half; ++i) {
            // Both polynomials tap both ends, so either end flips both coded bits.
            const Metric branch = first[i] * a + second[i] * b;
            const Metric lower = metrics[i] - base, upper = metrics[i + half] - base;
            const Metric lower0 = lower + branch, upper0 = upper - branch;
            const Metric lower1 = lower - branch, upper1 = upper + branch;
            next[2 * i] = std::max(lower0, upper0);
            next[2 * i + 1] = std::max(lower1, upper1);
            chosen[i] = (upper0 > lower0 ? 1 : 0) | (upper1 > lower1 ? 2 : 0);
        }
        metrics = next;
        choices[step] = chosen;
    }

    int state = 0;
    for (Index step = steps - 1; step >= 0; --step) {
        const int bit = state & 1;
        bits[step] = bit;
        state = state / 2 + half * (choices[step][state / 2] >> bit & 1);
    }
}

} // namespace tgp
