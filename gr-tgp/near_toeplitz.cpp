#include "near_toeplitz.hpp"

#include "simd.hpp"

#include <cmath>

namespace tgp {
namespace {

using Lanes = Split<double>;

Lanes all(Wide value) { return Lanes::all(value.real(), value.imag()); }

Lanes times(const Lanes& a, double scale) { return {a.re * scale, a.im * scale}; }

// Of column k as it is stored. A load that overlaps two stores would wait for both to complete.
Index first_row(Index k) { return (k + 1) / double_lanes * double_lanes; }

// The unitary map of two vectors that takes the first item of the second to zero.
struct Rotation {
    double cosine = 1, length;
    Wide sine;

    Rotation(double kept, Wide removed) : length(std::sqrt(kept * kept + std::norm(removed)))
    {
        if (length > 0) {
            cosine = kept / length;
            sine = removed / length;
        }
    }
    void apply(Lanes& kept, Lanes& removed) const
    {
        Lanes first = times(kept, cosine), second = times(removed, cosine);
        first.add_conj(removed, all(sine));
        second.add(kept, all(-sine));
        kept = first;
        removed = second;
    }
};

} // namespace

// R less R shifted down its diagonal is a a^H + e e^H - b b^H - l l^H. Each step rotates these
// four until only `a` begins with anything but zero, which makes it a column of the factor.
NearToeplitz::NearToeplitz(const std::vector<Wide>& first_column,
                           const Wide* entering,
                           const Wide* leaving)
    : size_(first_column.size())
{
    const FlushDenormals flush;
    Planes<double> a, e, b, l;
    for (auto* each : {&a, &e, &b, &l})
        each->zero(size_ + double_lanes);
    double pivot = std::sqrt(first_column[0].real());
    for (Index m = 1; m < size_; ++m) {
        a.set(m, first_column[m] / pivot);
        b.set(m, a.get(m));
        e.set(m, entering[m - 1]);
        l.set(m, leaving[m - 1]);
    }
    Index total = 0;
    for (Index k = 0; k < size_; ++k) {
        origins_.push_back(total - first_row(k));
        total += round_up(size_, double_lanes) - first_row(k);
    }
    re_.resize(total + double_lanes);
    im_.resize(total + double_lanes);

    // `a` moves down by one in each step, so row k + i is its item i.
    for (Index k = 0; k < size_; ++k) {
        const double b_size = std::sqrt(std::norm(b.get(k)));
        const Wide b_phase = b_size > 0 ? b.get(k) / b_size : 1.0;
        const Rotation positive(pivot, e.get(k)), negative(b_size, l.get(k) * std::conj(b_phase));
        // Then a hyperbolic rotation, in the mixed form, which is the stable one.
        const double ratio = std::min(negative.length / positive.length, 1 - 1e-15);
        const double shrink = std::sqrt((1 - ratio) * (1 + ratio)), stretch = 1 / shrink;
        pivot = positive.length * shrink;
        inverse_diagonal_.push_back(1 / pivot);

        const Index below = size_ - 1 - k;
        for (Index i = 0; i < below; i += double_lanes) {
            Lanes plus = a.at(1 + i), more = e.at(k + 1 + i);
            Lanes minus = b.at(k + 1 + i), less = l.at(k + 1 + i), turned;
            positive.apply(plus, more);
            negative.apply(minus, less);
            turned.add_conj(minus, all(b_phase));
            plus.add(turned, Doubles(-ratio));
            plus = times(plus, stretch);
            minus = times(turned, shrink);
            minus.add(plus, Doubles(-ratio));
            a.put(1 + i, plus);
            e.put(k + 1 + i, more);
            b.put(k + 1 + i, minus);
            l.put(k + 1 + i, less);
            plus.store(&re_[origins_[k] + k + 1 + i], &im_[origins_[k] + k + 1 + i]);
        }
        a.set(below, Wide()); // it leaves the matrix
    }
}

void NearToeplitz::solve(Wide* values) const
{
    const FlushDenormals flush;
    Planes<double> x;
    x.zero(size_ + double_lanes);
    for (Index m = 0; m < size_; ++m)
        x.set(m, values[m]);
    const Index padded = round_up(size_, double_lanes);
    const auto column = [&](Index k, Index row) {
        return Lanes::at(&re_[origins_[k] + row], &im_[origins_[k] + row]);
    };
    for (Index k = 0; k < size_; ++k) {
        values[k] = x.get(k) * inverse_diagonal_[k];
        const Lanes known = all(-values[k]);
        for (Index row = first_row(k); row < padded; row += double_lanes) {
            Lanes rest = x.at(row);
            rest.add(column(k, row).held(), known);
            x.put(row, rest);
        }
    }
    // The newest unknowns are read one by one, for the same reason.
    for (Index k = size_ - 1; k >= 0; --k) {
        const Index whole = std::min(round_up(k + 1, double_lanes) + double_lanes, padded);
        Lanes plain, crossed;
        for (Index row = whole; row < padded; row += double_lanes) {
            const Lanes later = x.at(row).held(), entries = column(k, row).held();
            plain.add(later, entries.re);
            crossed.add(later, entries.im);
        }
        double re = values[k].real() - sum(plain.re + crossed.im);
        double im = values[k].imag() - sum(plain.im - crossed.re);
        for (Index row = std::min(whole, size_) - 1; row > k; --row) {
            const Index at = origins_[k] + row;
            re -= x.re[row] * re_[at] + x.im[row] * im_[at];
            im -= x.im[row] * re_[at] - x.re[row] * im_[at];
        }
        x.set(k, values[k] = Wide(re, im) * inverse_diagonal_[k]);
    }
}

} // namespace tgp
