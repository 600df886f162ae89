// A constellation as an argument.
#pragma once

#include "../bits_per_symbol.hpp"
#include "../qam.hpp"
#include "arrays.hpp"

namespace tgp {

inline QamLevels as_levels(const Array<float>& levels, Index bits)
{
    require(is_bits_per_symbol(bits), "bits_per_symbol must be 1, 2, 4, 6 or 8");
    require(levels.ndim() == 1 && levels.size() == 1 << (bits + 1) / 2,
            "levels must hold one value for each label of an axis");
    return {levels.data(), bits};
}

} // namespace tgp
