#include "noise.hpp"

#include "tile.hpp"

namespace tgp {
namespace {

constexpr Index run = 256;

// Plain integer loops, which the compiler turns into vectors.
void draw(std::uint64_t key, std::uint64_t first, float* uniform, float* angles)
{
    const std::uint32_t low = std::uint32_t(key), high = std::uint32_t(key >> 32);
    const std::uint32_t keys[3] = {low, high, 0x1BD11BDA ^ low ^ high};
    constexpr int rotations[8] = {13, 15, 26, 6, 17, 29, 16, 24};
    for (std::uint32_t i = 0; i < run; ++i) {
        std::uint32_t a = std::uint32_t(first) + i + low, b = std::uint32_t(first >> 32) + high;
#pragma GCC unroll 20
        for (std::uint32_t round = 0; round < 20; ++round) {
            const int turn = rotations[round % 8];
            a += b;
            b = (b << turn | b >> (32 - turn)) ^ a;
            if (round % 4 == 3) {
                const std::uint32_t injection = round / 4 + 1;
                a += keys[injection % 3];
                b += keys[(injection + 1) % 3] + injection;
            }
        }
        uniform[i] = (float(std::int32_t(a >> 1)) + 0.5f) * 0x1p-31f;
        angles[i] = float(std::int32_t(b)) * float(two_pi * 0x1p-32);
    }
}

} // namespace

void add_noise(
    std::uint64_t key, std::uint64_t first, float deviation, Complex* samples, Index count)
{
    float uniform[run], angles[run];
    Complex noise[run];
    // Runs start at multiples of their length, so none crosses a carry in the counter.
    for (Index at = -Index(first % run); at < count; at += run) {
        draw(key, first + at, uniform, angles);
        for (Index i = 0; i < run; i += float_lanes) {
            const Floats power = xsimd::max(-xsimd::log(load(uniform + i)), Floats(0.0f));
            Split<float> value;
            value.add(phasors(angles + i), xsimd::sqrt(power) * deviation);
            store(value, noise + i);
        }
        for (Index i = std::max<Index>(at, 0); i < std::min(at + run, count); ++i)
            samples[i] += noise[i - at];
    }
}

} // namespace tgp
