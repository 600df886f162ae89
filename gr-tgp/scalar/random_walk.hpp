// A random walk that is measured with noise: its likelihood, and its Wiener estimate.
#pragma once

#include "../types.hpp"

#include <vector>

namespace tgp {

class RandomWalk
{
public:
    using Values = std::vector<double>;

    // It is measured at two or more rising `times`, with errors of variance 1 / `weights`.
    RandomWalk(Values times, Values weights);

    // Per unit of time, by weighted least squares.
    double slope(const Values& values) const;
    // The standard deviation of `slope` for a walk with this variance per unit of time.
    double slope_deviation(double step_variance) const;
    // The most likely variance per unit of time. It is 0 unless its log-likelihood is
    // `min_evidence` above that of a constant.
    double step_variance(Values values, double min_evidence) const;
    // The Wiener estimate of the walk, less its mean.
    Values smoothed(Values values, double step_variance) const;

private:
    void remove_mean(Values& values) const;
    double score(const Values& values) const;
    double log_likelihood(const Values& values, double step_variance) const;

    Index size_;
    Values times_, weights_, intervals_;
    double total_weight_ = 0, time_spread_ = 0;
};

} // namespace tgp
