// The operators' tables as arguments.
#pragma once

#include "../effective.hpp"
#include "arrays.hpp"

#include <cmath>

namespace tgp {

inline Columns
as_columns(const Array<std::int32_t>& starts, const Array<float>& weights, Index samples)
{
    require(starts.ndim() == 1 && weights.ndim() == 3 && weights.shape(0) == starts.size(),
            "weights must be [column, plane, sample], with one start per column");
    require(weights.shape(1) == 1 || weights.shape(1) == 2, "weights must have 1 or 2 planes");
    require(weights.shape(2) > 0 && weights.shape(2) % widest == 0,
            "a column's length must be a multiple of 16");
    require(all_of(starts, [=](Index s) { return s >= 0 && s < samples && s % widest == 0; }),
            "columns must start within the frame, at multiples of 16");
    return {starts.data(), weights.data(), starts.size(), weights.shape(1), weights.shape(2)};
}

inline Taps as_taps(const Array<std::int64_t>& lags,
                    const Array<float>& filters,
                    const Array<Complex>& gains,
                    const Array<double>& frequencies)
{
    const Index count = lags.size();
    require(lags.ndim() == 1 && all_of(lags, is_modest),
            "lags must have one axis, and be far from overflow");
    require(filters.ndim() == 2 && filters.shape(0) == count && filters.shape(1) <= longest_filter,
            "filters must be [tap, coefficient], with at most 64 coefficients");
    require(gains.ndim() == 2 && frequencies.ndim() == 2 && gains.shape(0) == count &&
                frequencies.shape(0) == count && frequencies.shape(1) == gains.shape(1),
            "gains and frequencies must both be [tap, ray]");
    require(all_of(frequencies, [](double f) { return std::isfinite(f); }),
            "frequencies must be finite");
    return {lags.data(),
            filters.data(),
            gains.data(),
            frequencies.data(),
            count,
            filters.shape(1),
            gains.shape(1)};
}

inline void check_knots(const Columns& columns,
                        Index used_samples,
                        const Array<std::int32_t>& knots,
                        Index first_diagonal,
                        Index diagonals)
{
    require(used_samples >= 0 && used_samples <= INT32_MAX,
            "used_samples must be a frame's count of samples");
    require(knots.ndim() == 1 &&
                all_of(knots, [&](Index n) { return n >= 0 && n < columns.count; }),
            "knots must be indices of columns");
    require(diagonals > 0 && diagonals <= INT32_MAX && is_modest(first_diagonal),
            "diagonals must be above 0");
}

inline Blend as_blend(const Array<std::int32_t>& row_starts,
                      const Array<std::int32_t>& sources,
                      const Array<float>& weights,
                      Index rows)
{
    require(row_starts.size() > 0 && sources.size() == weights.size(),
            "each source needs a weight");
    require(all_of(row_starts, [&](Index e) { return e >= 0 && e <= sources.size(); }),
            "row starts must index the sources");
    require(all_of(sources, [=](Index s) { return s >= 0 && s < rows; }),
            "sources must index the input's rows");
    return {row_starts.data(), sources.data(), weights.data(), row_starts.size() - 1};
}

} // namespace tgp
