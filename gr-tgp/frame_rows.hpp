// The Zak transform of a frame, with one data column in each lane.
#pragma once

#include "lane_fft.hpp"
#include "scalar/threads.hpp"
#include "train_frame.hpp"

namespace tgp {

// A unitary DFT of any size, as plain sums: a frame has few rows. `sign` is the exponent's.
class RowTransform
{
public:
    RowTransform(Index size, int sign) : turns_(size)
    {
        for (Index i = 0; i < size; ++i)
            turns_[i] = Complex(std::polar(1 / std::sqrt(double(size)), sign * two_pi * i / size));
    }

    // Outputs k and -k share their products.
    void apply(const Lanes* from, Lanes* to) const
    {
        const Index size = turns_.size();
        for (Index k = 0; 2 * k <= size; ++k) {
            Lanes even, odd;
            for (Index i = 0, turn = 0; i < size; ++i) {
                even.add(from[i], Floats(turns_[turn].real()));
                odd.add(from[i], Floats(turns_[turn].imag()));
                turn += turn + k < size ? k : k - size;
            }
            to[k ? size - k : 0] = {even.re + odd.im, even.im - odd.re};
            to[k] = {even.re - odd.im, even.im + odd.re};
        }
    }

private:
    std::vector<Complex> turns_;
};

constexpr Index columns_per_job = 256;

inline Index column_jobs(const FrameLayout& layout)
{
    return (layout.data_columns() + columns_per_job - 1) / columns_per_job;
}

// Calls visit(job, first data column, columns, room for two transforms) for each vector of columns.
template <typename Visit>
void along_columns(const FrameLayout& layout, Index threads, Visit visit)
{
    in_parallel(column_jobs(layout), threads, [&](Index job) {
        const FlushDenormals flush;
        Aligned<Lanes> room(2 * layout.doppler_bins);
        const Index end = std::min((job + 1) * columns_per_job, layout.data_columns());
        for (Index first = job * columns_per_job; first < end; first += float_lanes)
            visit(job, first, std::min(float_lanes, end - first), room.data());
    });
}

} // namespace tgp
