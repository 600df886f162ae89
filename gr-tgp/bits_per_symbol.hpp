// Makes the bits per symbol a compile-time constant, so that loops over them unroll.
#pragma once

#include "types.hpp"

#include <type_traits>

namespace tgp {

constexpr bool is_bits_per_symbol(Index bits)
{
    return bits == 1 || bits == 2 || bits == 4 || bits == 6 || bits == 8;
}

template <typename Function>
void with_bits_per_symbol(Index bits, Function function)
{
    switch (bits) {
    case 1:
        return function(std::integral_constant<int, 1>());
    case 2:
        return function(std::integral_constant<int, 2>());
    case 4:
        return function(std::integral_constant<int, 4>());
    case 6:
        return function(std::integral_constant<int, 6>());
    case 8:
        return function(std::integral_constant<int, 8>());
    }
}

} // namespace tgp
