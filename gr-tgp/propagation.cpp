#include "propagation.hpp"

#include "propagator.hpp"

namespace tgp {

void propagate(
    const Taps& taps, Samples input, Index origin, Index begin, Complex* output, Index count)
{
    const FlushDenormals flush;
    Propagator channel(taps);
    const Index end = begin + count;
    Tile tile;
    Complex spare[tile_size];
    // Tiles sit at fixed places in the stream, so rounding does not depend on where a call starts.
    for (Index at = begin - wrap(begin, tile_size); at < end; at += tile_size) {
        channel(input, origin, at, tile);
        const bool whole = at >= begin && at + tile_size <= end;
        Complex* to = whole ? output + (at - begin) : spare;
        for (Index v = 0; v < tile_vectors; ++v)
            store(tile[v], to + v * float_lanes);
        if (!whole)
            for (Index i = std::max(at, begin); i < std::min(at + tile_size, end); ++i)
                output[i - begin] = spare[i - at];
    }
}

} // namespace tgp
