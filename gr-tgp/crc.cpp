#include "crc.hpp"

#include <array>

namespace tgp {
namespace {

// The register is the top three bytes of a word.
constexpr std::uint32_t polynomial = 0x80006300;

// tables[k][byte] is the remainder of a byte that k more follow ("slicing by 4").
constexpr auto make_tables()
{
    std::array<std::array<std::uint32_t, 256>, 4> tables{};
    for (std::uint32_t byte = 0; byte < 256; ++byte) {
        std::uint32_t remainder = byte << 24;
        for (auto& table : tables) {
            for (int bit = 0; bit < 8; ++bit)
                remainder = remainder << 1 ^ (remainder >> 31 ? polynomial : 0);
            table[byte] = remainder;
        }
    }
    return tables;
}

} // namespace

void crc24b(const std::uint8_t* bytes, Index blocks, Index size, std::uint8_t* checks)
{
    static constexpr auto tables = make_tables();
    for (Index block = 0; block < blocks; ++block, bytes += size) {
        std::uint32_t remainder = 0;
        Index i = 0;
        for (; i + 4 <= size; i += 4)
            remainder = tables[3][remainder >> 24 ^ bytes[i]] ^
                        tables[2][(remainder >> 16 & 255) ^ bytes[i + 1]] ^
                        tables[1][(remainder >> 8 & 255) ^ bytes[i + 2]] ^ tables[0][bytes[i + 3]];
        for (; i < size; ++i)
            remainder = remainder << 8 ^ tables[0][remainder >> 24 ^ bytes[i]];
        for (const int shift : {24, 16, 8})
            *checks++ = std::uint8_t(remainder >> shift);
    }
}

} // namespace tgp
