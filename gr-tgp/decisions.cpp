#include "decisions.hpp"

#include "vectors.hpp"

namespace tgp {
namespace {

// Written without branches, so that the compiler turns the loop into vectors.
int nearest_level(float value, const Axes& axes)
{
    const float place = value * (axes.scale / 2) + float(axes.levels / 2);
    const float top = float(axes.levels - 1), under_top = place < top ? place : top;
    return int(under_top > 0 ? under_top : 0);
}

int ones_in(int byte)
{
    byte -= byte >> 1 & 0x55;
    byte = (byte & 0x33) + (byte >> 2 & 0x33);
    return (byte + (byte >> 4)) & 0x0f;
}

} // namespace

SymbolErrors count_errors(Samples sent, const Complex* estimates, const Axes& axes)
{
    constexpr int run = 512;
    const Axes own = axes;
    SymbolErrors errors{0, 0, energy(sent)};
    float misses[2 * run];
    for (Index begin = 0; begin < sent.size; begin += run) {
        const int count = int(std::min<Index>(run, sent.size - begin));
        const float* wanted = reinterpret_cast<const float*>(sent.data + begin);
        const float* found = reinterpret_cast<const float*>(estimates + begin);
        int bits = 0;
        for (int i = 0; i < 2 * count; ++i) {
            const int differing = nearest_level(wanted[i], own) ^ nearest_level(found[i], own);
            bits += ones_in(differing ^ differing >> 1) * (int(own.has_quadrature) | (~i & 1));
            misses[i] = found[i] - wanted[i];
        }
        errors.bits += bits;
        errors.error_energy += energy({reinterpret_cast<const Complex*>(misses), count});
    }
    return errors;
}

} // namespace tgp
