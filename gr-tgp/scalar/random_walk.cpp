#include "random_walk.hpp"

#include <cmath>

namespace tgp {
namespace {

// Values with a lower score than this are constant, and the slow trials of variances are skipped.
constexpr double min_score = 0.8;
// The step variances that are tried differ by this factor.
constexpr double variance_ratio = 4;
// The trials end when the log-likelihood has fallen this far under the best.
constexpr double past_the_peak = 8;

} // namespace

RandomWalk::RandomWalk(Values times, Values weights)
    : size_(times.size()), times_(std::move(times)), weights_(std::move(weights))
{
    for (const double weight : weights_)
        total_weight_ += weight;
    for (Index i = 0; i + 1 < size_; ++i)
        intervals_.push_back(times_[i + 1] - times_[i]);
    remove_mean(times_);
    for (Index i = 0; i < size_; ++i)
        time_spread_ += weights_[i] * times_[i] * times_[i];
}

double RandomWalk::slope(const Values& values) const
{
    double total = 0;
    for (Index i = 0; i < size_; ++i)
        total += weights_[i] * times_[i] * values[i];
    return total / time_spread_;
}

double RandomWalk::slope_deviation(double step_variance) const
{
    double before = 0, total = 0;
    for (Index i = 0; i + 1 < size_; ++i) {
        before += weights_[i] * times_[i] / time_spread_;
        total += intervals_[i] * before * before;
    }
    return std::sqrt(step_variance * total);
}

double RandomWalk::step_variance(Values values, double min_evidence) const
{
    remove_mean(values);
    if (score(values) < min_score)
        return 0;
    double largest = 0, misfit = 0;
    for (Index i = 0; i + 1 < size_; ++i)
        largest += std::pow(values[i + 1] - values[i], 2) / intervals_[i];
    largest *= variance_ratio / double(size_ - 1);
    for (Index i = 0; i < size_; ++i)
        misfit += weights_[i] * values[i] * values[i];
    const double if_constant = -(misfit + std::log(total_weight_)) / 2;

    double best = 0, best_evidence = min_evidence;
    for (double variance = variance_ratio / (total_weight_ * (times_.back() - times_.front()));
         variance > 0 && variance < largest;
         variance *= variance_ratio) {
        const double evidence = log_likelihood(values, variance) - if_constant;
        if (evidence > best_evidence) {
            best = variance;
            best_evidence = evidence;
        } else if (evidence < best_evidence - past_the_peak) {
            break;
        }
    }
    return best;
}

// A Kalman filter, and then the Rauch-Tung-Striebel pass back.
RandomWalk::Values RandomWalk::smoothed(Values values, double step_variance) const
{
    remove_mean(values);
    Values kept(size_);
    double precision = weights_[0];
    for (Index i = 1; i < size_; ++i) {
        kept[i] = 1 / (1 + precision * step_variance * intervals_[i - 1]);
        precision = precision * kept[i] + weights_[i];
        values[i] = values[i - 1] + (values[i] - values[i - 1]) * weights_[i] / precision;
    }
    for (Index i = size_ - 1; i > 0; --i)
        values[i - 1] += kept[i] * (values[i] - values[i - 1]);
    return values;
}

void RandomWalk::remove_mean(Values& values) const
{
    double total = 0;
    for (Index i = 0; i < size_; ++i)
        total += weights_[i] * values[i];
    const double mean = total / total_weight_;
    for (double& value : values)
        value -= mean;
}

// The KPSS statistic, scaled to a mean of 1 for values that are constant.
double RandomWalk::score(const Values& values) const
{
    double weight = 0, total = 0, found = 0, expected = 0;
    for (Index i = 0; i + 1 < size_; ++i) {
        weight += weights_[i];
        total += weights_[i] * values[i];
        found += intervals_[i] * total * total;
        expected += intervals_[i] * weight * (1 - weight / total_weight_);
    }
    return found / expected;
}

// From the innovations of the Kalman filter.
double RandomWalk::log_likelihood(const Values& values, double step_variance) const
{
    double precision = weights_[0], estimate = values[0];
    double misfit = 0, log_determinant = 0, determinant = 1;
    for (Index i = 1; i < size_; ++i) {
        const double growth = 1 + precision * step_variance * intervals_[i - 1];
        const double predicted = precision / growth, innovation = values[i] - estimate;
        precision = predicted + weights_[i];
        const double gain = weights_[i] / precision;
        estimate += gain * innovation;
        misfit += predicted * gain * innovation * innovation;
        if ((determinant *= growth) > 1e100) {
            log_determinant += std::log(determinant);
            determinant = 1;
        }
    }
    return -(misfit + log_determinant + std::log(determinant * precision)) / 2;
}

} // namespace tgp
