#include "lag_correlation.hpp"

#include "lane_fft.hpp"
#include "scalar/threads.hpp"

namespace tgp {

// Each block is cut into pieces, and each lane takes one piece.
void correlate_lags(
    Samples input, const Complex* output, const LagBlocks& shape, Index threads, Complex* sums)
{
    const Index length = shape.length, per_piece = shape.branches * length;
    // A longer FFT wastes less on the overlap, until it outgrows the first-level cache.
    const Index longest = std::max(257 - length, 2 * length);
    const Index cuts = (shape.block + longest - 1) / longest, pieces = shape.blocks * cuts;
    const Index piece = (shape.block + cuts - 1) / cuts;
    std::vector<Complex> parts(pieces * per_piece);

    in_parallel((pieces + float_lanes - 1) / float_lanes, threads, [&](Index group) {
        const FlushDenormals flush;
        const LaneFft& fft = LaneFft::of_at_least(piece + length - 1);
        thread_local Aligned<Lanes> x_scratch, y_scratch;
        x_scratch.assign(fft.size, Lanes());
        y_scratch.resize(fft.size);
        Lanes *x = x_scratch.data(), *y = y_scratch.data();
        const Index first = group * float_lanes, lanes = std::min(float_lanes, pieces - first);
        Index starts[float_lanes], counts[float_lanes];
        for (Index lane = 0; lane < lanes; ++lane) {
            const Index offset = std::min((first + lane) % cuts * piece, shape.block);
            starts[lane] = (first + lane) / cuts * shape.block + offset;
            counts[lane] = std::min(piece, shape.block - offset);
            const Index from = shape.first + starts[lane], begin = std::max<Index>(from, 0);
            const Index end = std::min(from + counts[lane] + length - 1, input.size);
            if (begin < end)
                write_lane(input.data + begin, end - begin, lane, x + (begin - from));
        }
        fft.forward(x);
        for (Index branch = 0; branch < shape.branches; ++branch) {
            std::fill_n(y, fft.size, Lanes());
            const Complex* from = output + branch * shape.branch_step;
            for (Index lane = 0; lane < lanes; ++lane)
                write_lane(from + starts[lane], counts[lane], lane, y + length - 1);
            fft.forward(y);
            const Floats scale(1.0f / fft.size);
            for (Index k = 0; k < fft.size; ++k)
                y[k] = times_conj(y[k], x[k]) * scale;
            fft.inverse(y);
            for (Index lane = 0; lane < lanes; ++lane)
                read_lane(y, length, lane, &parts[(first + lane) * per_piece + branch * length]);
        }
    });

    std::fill_n(sums, shape.blocks * per_piece, Complex());
    for (Index each = 0; each < pieces; ++each) {
        Complex* to = sums + each / cuts * per_piece;
        for (Index i = 0; i < per_piece; ++i)
            to[i] += parts[each * per_piece + i];
    }
}

} // namespace tgp
