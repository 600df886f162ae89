// LDL^H of a narrow cyclic band matrix, with one stripe of its rows in each lane.
//
// A narrow band fills few lanes, and each column waits for the one before. So the rows are cut
// into stripes, each an interior and then a separator as wide as the band. Interiors do not touch
// one another, and are eliminated side by side. That leaves a small ring of the separators.
#pragma once

#include "band.hpp"
#include "ring.hpp"

namespace tgp {

class Stripes
{
    using Lanes = Split<double>;
    static constexpr Index lanes = double_lanes;
    // The matrix is assembled in parts of so many columns, whose inputs stay in the cache.
    static constexpr Index part_columns = 128;

public:
    // Whether the interiors would be long enough to be worth the cost of the ring.
    static bool suit(Index size, Index diagonals)
    {
        return diagonals > 1 && size / lanes >= 4 * diagonals;
    }

    Stripes(double* storage, Index size, Index diagonals)
        : values_(storage), size_(size), band_(diagonals - 1), interior_(size / lanes - band_)
    {
        for (Index l = 0; l <= lanes; ++l)
            starts_[l] = l * size / lanes;
    }

    Index doubles() const { return own_doubles() + ring_at(nullptr).doubles(); }

    // Factors H H^H + noise_power G. Returns its log2 determinant, or NaN.
    double factorise(const Band& channel, const Band& gram, double noise_power) const
    {
        assemble(channel, gram, noise_power);
        std::vector<Lanes> corner(band_ * band_); // among the rows just before each stripe
        Doubles log_determinant(0.0);
        for (Index k = 0; k < interior_; ++k) {
            const Doubles pivot = get(k, 0).re, inverse = 1.0 / pivot;
            if (!xsimd::all(pivot > 0.0))
                return std::numeric_limits<double>::quiet_NaN();
            log_determinant += xsimd::log2(pivot);
            for (Index o = 1; o <= band_; ++o) {
                const Lanes scale = times(get(k, o), -inverse);
                for (Index e = 0; o + e <= band_; ++e)
                    add_conj(k + o, e, get(k, o + e), scale);
                for (Index q = 0; q < band_; ++q)
                    add_conj(k + o, spike(q), get(k, spike(q)), scale);
            }
            for (Index q = 0; q < band_; ++q) {
                const Lanes scale = times(get(k, spike(q)), -inverse);
                for (Index p = q; p < band_; ++p)
                    corner[q * band_ + p].add_conj(get(k, spike(p)), scale);
            }
            put(k, 0, {inverse, Doubles(0.0)});
        }
        fill_ring(corner);
        return sum(log_determinant) + ring::factorise(separators());
    }

    // Solves in place.
    void solve(Wide* values) const
    {
        // The rows before a stripe, then its interior, then the rows after it.
        std::vector<Lanes> rows(interior_ + 2 * band_);
        Lanes *before = rows.data(), *x = before + band_;
        for (Index k = 0; k < interior_; ++k)
            x[k] = gather([&](Index l) { return values[starts_[l] + k]; });
        for (Index k = 0; k < interior_; ++k) {
            const Lanes known = times(x[k], -get(k, 0).re);
            for (Index o = 1; o <= band_; ++o)
                x[k + o].add(get(k, o), known);
            for (Index q = 0; q < band_; ++q)
                before[q].add(get(k, spike(q)), known);
        }

        solve_separators(values, before, x + interior_);
        for (Index k = interior_ - 1; k >= 0; --k) {
            Lanes known;
            for (Index q = 0; q < band_; ++q)
                known.add_conj(before[q], get(k, spike(q)));
            for (Index o = band_; o >= 1; --o)
                known.add_conj(x[k + o], get(k, o));
            x[k] = times({x[k].re - known.re, x[k].im - known.im}, get(k, 0).re);
            scatter(x[k], [&](Index l, Wide value) { values[starts_[l] + k] = value; });
        }
    }

private:
    // Column k of a stripe holds the band from the diagonal down, then its "spike": the entries
    // that eliminating brings into the rows just before the stripe.
    Index spike(Index q) const { return band_ + 1 + q; }
    Index columns() const { return interior_ + band_ + 1; }
    Index own_doubles() const { return columns() * spike(band_) * 2 * lanes; }
    double* at(Index k, Index e) const { return values_ + (k * spike(band_) + e) * 2 * lanes; }
    Lanes get(Index k, Index e) const { return Lanes::at(at(k, e), at(k, e) + lanes); }
    Wide get(Index k, Index e, Index l) const { return {at(k, e)[l], at(k, e)[lanes + l]}; }
    void put(Index k, Index e, const Lanes& value) const
    {
        value.store(at(k, e), at(k, e) + lanes);
    }

    void add_conj(Index k, Index e, const Lanes& a, const Lanes& b) const
    {
        Lanes total = get(k, e);
        total.add_conj(a, b);
        put(k, e, total);
    }

    static Lanes times(const Lanes& a, const Doubles& scale)
    {
        return {a.re * scale, a.im * scale};
    }

    template <typename Read>
    static Lanes gather(Read read)
    {
        double re[lanes], im[lanes];
        for (Index l = 0; l < lanes; ++l) {
            const Wide value = read(l);
            re[l] = value.real();
            im[l] = value.imag();
        }
        return Lanes::at(re, im);
    }

    template <typename Write>
    static void scatter(const Lanes& values, Write write)
    {
        double re[lanes], im[lanes];
        values.store(re, im);
        for (Index l = 0; l < lanes; ++l)
            write(l, Wide(re[l], im[l]));
    }

    ring::Ring ring_at(double* storage) const
    {
        return {storage, size_ - lanes * interior_, 2 * band_ + 1};
    }
    ring::Ring separators() const { return ring_at(values_ + own_doubles()); }
    // Where the separator that follows stripe l begins in the ring.
    Index in_ring(Index l) const { return starts_[l] - l * interior_; }

    // `count` columns of a band, from `first` columns into each stripe: [column][diagonal].
    void transpose(const Band& band, Index first, Index count, Aligned<double>& to) const
    {
        const Index floats = 2 * band.diagonals;
        to.resize(count * floats * lanes);
        const float* from[lanes];
        const float* begin = reinterpret_cast<const float*>(band.values);
        for (Index l = 0; l < lanes; ++l)
            from[l] = begin + wrap(starts_[l] + first, size_) * floats;
        for (Index c = 0; c < count; ++c) {
            for (Index f = 0; f < floats; ++f)
                for (Index l = 0; l < lanes; ++l)
                    to[(c * floats + f) * lanes + l] = from[l][f];
            for (Index l = 0; l < lanes; ++l)
                from[l] = from[l] + floats == begin + size_ * floats ? begin : from[l] + floats;
        }
    }

    void assemble(const Band& channel, const Band& gram, double noise_power) const
    {
        thread_local Aligned<double> scratch[2];
        Aligned<double>&h = scratch[0], &g = scratch[1];
        const Index width = channel.diagonals, count = band_ + columns();
        const auto entry = [](const Aligned<double>& from, Index i) {
            return Lanes::at(&from[2 * i * lanes], &from[(2 * i + 1) * lanes]);
        };

        for (Index k = 0; k < columns(); ++k)
            for (Index q = 0; q < band_; ++q)
                put(k, spike(q), {});
        for (Index c = 0; c < count; ++c) {
            const Index in_part = c % part_columns;
            if (!in_part) {
                const Index size = std::min(part_columns, count - c);
                transpose(channel, c - band_ - channel.first - width, size + width, h);
                transpose(gram, c - band_, size, g);
            }
            for (Index e = 0; e <= band_; ++e) {
                Lanes total;
                if (e < gram.diagonals)
                    total = times(entry(g, in_part * gram.diagonals + e), Doubles(noise_power));
                for (Index d = 0; d + e < width; ++d) {
                    const Index i = (in_part + width - d) * width + d;
                    total.add_conj(entry(h, i + e), entry(h, i));
                }
                if (c >= band_)
                    put(c - band_, e, total);
                else if (c + e >= band_)
                    put(c + e - band_, spike(c), {total.re, -total.im});
            }
        }
    }

    void fill_ring(const std::vector<Lanes>& corner) const
    {
        const ring::Ring ring = separators();
        ring.clear();
        Planes<double> lower;
        for (Index l = 0; l < lanes; ++l) {
            for (Index q = 0; q < band_; ++q) {
                lower.zero(2 * band_);
                for (Index p = q; p < band_; ++p)
                    scatter(corner[q * band_ + p], [&](Index lane, Wide value) {
                        if (lane == l)
                            lower.set(p - q, value);
                    });
                for (Index r = 0; r < band_; ++r)
                    lower.set(band_ - q + r, std::conj(get(interior_ + r, spike(q), l)));
                ring::add_column(
                    ring, wrap(in_ring(l) - band_ + q, ring.size), lower, 2 * band_ - q);
            }
            const Index rows = in_ring(l + 1) - in_ring(l);
            for (Index r = 0; r < rows; ++r) {
                for (Index e = 0; r + e < rows; ++e)
                    lower.set(e, get(interior_ + r, e, l));
                ring::add_column(ring, in_ring(l) + r, lower, rows - r);
            }
        }
    }

    // Takes what the interiors pass on in `before` and `after`, and leaves the solution in both.
    void solve_separators(Wide* values, Lanes* before, Lanes* after) const
    {
        const ring::Ring ring = separators();
        std::vector<Wide> x(ring.size);
        const auto near = [&](Index l, Index r) -> Wide& {
            return x[wrap(in_ring(l) + r, ring.size)];
        };
        for (Index l = 0; l < lanes; ++l)
            std::copy(values + starts_[l] + interior_, values + starts_[l + 1], &near(l, 0));
        for (Index r = 0; r < band_; ++r) {
            scatter(before[r], [&](Index l, Wide value) { near(l, r - band_) += value; });
            scatter(after[r], [&](Index l, Wide value) { near(l, r) += value; });
        }
        ring::solve(ring, x.data());
        for (Index l = 0; l < lanes; ++l)
            std::copy_n(&near(l, 0), in_ring(l + 1) - in_ring(l), values + starts_[l] + interior_);
        for (Index r = 0; r < band_; ++r) {
            before[r] = gather([&](Index l) { return near(l, r - band_); });
            after[r] = gather([&](Index l) { return near(l, r); });
        }
    }

    double* values_;
    Index size_, band_, interior_;
    Index starts_[lanes + 1];
};

} // namespace tgp
