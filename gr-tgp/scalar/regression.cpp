#include "regression.hpp"

#include "../vectors.hpp"
#include "dense.hpp"
#include "fft.hpp"

#include <cmath>

namespace tgp {

Regression regress(std::vector<const Complex*> rows,
                   const Complex* received,
                   const Weighting& weighting,
                   Index response_step)
{
    const Samples linear = weighting.own;
    const Index size = linear.size, free = response_step ? 2 : 0, terms = rows.size();
    const Scratch<Complex> spare((free + 1) * size);
    Complex *residual = spare.data(), *difference = residual + size;
    for (Index i = 0; i < size; ++i)
        residual[i] = received[i] - linear.data[i];
    if (free) {
        Complex* total = difference + size;
        excerpt(linear, -response_step, size, difference);
        excerpt(linear, response_step, size, total);
        for (Index i = 0; i < size; ++i) {
            const Complex earlier = difference[i], later = total[i];
            difference[i] = later - earlier;
            total[i] = later + earlier;
        }
        rows.insert(rows.begin(), {difference, total});
    }
    rows.push_back(residual);

    const Index last = free + terms;
    Matrix<Wide> moments(last + 1, last + 1);
    weighted_moments(rows, weighting, moments.values.data());
    const double floor = rounding_error * energy(linear) + 1e-30;
    for (Index k = 0; k < last; ++k)
        moments(k, k) += 1e-9 * moments(k, k).real() + floor;
    Matrix<Wide> without_terms = moments;
    sweep(without_terms, free);
    sweep(moments, last);

    const double total = without_terms(last, last).real();
    Regression fit{{}, total - moments(last, last).real(), total};
    for (Index k = free; k < last; ++k)
        fit.weights.push_back(moments(k, last));
    return fit;
}

std::vector<double> periodogram(Samples samples, Index bins)
{
    std::vector<Complex> window(bins), piece(bins), spectrum(bins);
    for (Index i = 0; i < bins; ++i)
        window[i] = float(0.5 - 0.5 * std::cos(two_pi * double(i) / double(bins - 1)));
    std::vector<float> squares(bins);
    std::vector<double> totals(bins);
    for (Index begin = 0; begin < samples.size; begin += bins) {
        excerpt(samples, begin, bins, piece.data());
        multiply(piece.data(), window.data(), bins, piece.data());
        fft(Direction::forward, bins, piece.data(), spectrum.data());
        square({spectrum.data(), bins}, squares.data());
        for (Index k = 0; k < bins; ++k)
            totals[k] += squares[k];
    }
    return totals;
}

} // namespace tgp
