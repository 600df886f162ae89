// The radar.
#include "../joint.hpp"
#include "../scalar/cfar.hpp"
#include "../scalar/fft.hpp"
#include "../scalar/joint_fit.hpp"
#include "../scalar/phase_noise.hpp"
#include "../scalar/regression.hpp"
#include "../scalar/single_fit.hpp"
#include "../vectors.hpp"
#include "arrays.hpp"

#include <pybind11/stl.h>

#include <cmath>

namespace tgp {
namespace {

constexpr Index max_replicas = 256;

// A call that takes a few microseconds keeps the GIL, since getting it back would take longer.
using Release = py::gil_scoped_release;

// Arguments

using GridArgument = std::array<Index, 4>;
using SignalsArgument = std::tuple<Array<Complex>, Array<Complex>, Index>;

bool is_count(Index value) { return value > 0 && value <= INT32_MAX; }

bool are_finite(const Array<double>& values)
{
    return all_of(values, [](double each) { return std::isfinite(each); });
}

Grid as_grid(const GridArgument& values)
{
    const auto [lags, segment, size, half] = values;
    require(is_count(lags) && is_count(segment) && is_count(size) && half >= 0 &&
                half <= (size - 1) / 2 && is_count(lags * size),
            "a grid must be (lags, segment, size, half), with fewer than `size` rows");
    return {lags, segment, size, half};
}

const float* as_cells(const Array<float>& cells, const Grid& grid)
{
    require(cells.ndim() == 2 && cells.shape(0) == grid.rows() && cells.shape(1) == grid.lags,
            "a map must have its grid's shape");
    return cells.data();
}

Signals as_signals(const SignalsArgument& argument)
{
    const auto& [sent, echo, history] = argument;
    require(history >= 0 && history <= sent.size(), "history must be within the sent samples");
    return {as_samples(sent), as_samples(echo), history};
}

const Complex* of_size(const Array<Complex>& samples, Index size)
{
    require(as_samples(samples).size == size, "the samples must be as long as the echo");
    return samples.data();
}

DelayPolynomials as_polynomials(const Array<double>& table)
{
    require(table.ndim() == 3 && table.shape(0) == 2 && table.shape(2) <= longest_filter,
            "polynomials must be [filter and slope, power, at most 64 coefficients]");
    return {table.data(), table.shape(1), table.shape(2)};
}

std::vector<Position> as_positions(const Array<double>& values)
{
    require(values.ndim() == 2 && values.shape(0) == 2 && values.shape(1) <= max_replicas &&
                are_finite(values),
            "positions must be [delay and frequency, at most 256 targets], and finite");
    std::vector<Position> positions;
    for (Index k = 0; k < values.shape(1); ++k)
        positions.push_back({values.data()[k], values.data()[values.shape(1) + k]});
    return positions;
}

Targets as_targets(const Array<double>& positions, const Array<Wide>& gains)
{
    const std::vector<Position> places = as_positions(positions);
    require(gains.size() == Index(places.size()), "each target must have a gain");
    Targets targets;
    for (const Position place : places)
        targets.push_back({place, gains.data()[targets.size()], {}, 0, 0});
    return targets;
}

// The arguments below that are `py::handle` are the named tuples of the sensing package.
std::vector<Peak> as_peaks(py::handle solution)
{
    const auto places = as_positions(solution.attr("positions").cast<Array<double>>());
    const auto energies = solution.attr("energies").cast<Array<double>>();
    require(energies.size() == Index(places.size()) && are_finite(energies),
            "each target must have a finite energy");
    std::vector<Peak> peaks;
    for (const Position place : places)
        peaks.push_back({place, energies.data()[peaks.size()]});
    return peaks;
}

struct HeldMap : ResidualMap {
    Array<float> held;

    HeldMap(py::handle map, const Grid& grid) : held(map.attr("cells").cast<Array<float>>())
    {
        cells = as_cells(held, grid);
        noise = map.attr("noise").cast<double>();
        require(noise > 0 && std::isfinite(noise), "a map's noise must be above 0");
        known = as_peaks(map.attr("solution"));
    }
};

// Maps

py::tuple map_power(const SignalsArgument& argument,
                    const GridArgument& shape,
                    const std::optional<Array<float>>& weights)
{
    const Signals signals = as_signals(argument);
    const Grid grid = as_grid(shape);
    const float* by = weights ? as_cells(*weights, grid) : nullptr;
    Array<float> power({grid.rows(), grid.lags});
    float* to = power.mutable_data();
    double total = 0;
    {
        const Release release;
        ambiguity_power(signals, grid, to);
        total = by ? weigh(to, by, grid.cells()) : 0;
    }
    return py::make_tuple(power, total);
}

Array<double> peak_positions(const GridArgument& shape,
                             const Array<float>& power,
                             const std::vector<Index>& cells)
{
    const Grid grid = as_grid(shape);
    const Index count = cells.size();
    Array<double> positions({Index(2), count});
    for (Index k = 0; k < count; ++k) {
        require(cells[k] >= 0 && cells[k] < grid.cells(), "a cell must be on the map");
        const Position at = peak_position(grid, as_cells(power, grid), cells[k]);
        positions.mutable_data()[k] = at.delay;
        positions.mutable_data()[count + k] = at.frequency;
    }
    return positions;
}

// [row]: where each has its highest value, between the cells.
Array<double> row_peaks(const Array<float>& rows)
{
    require(rows.ndim() == 2 && rows.shape(1) > 0, "rows must be [row, cell]");
    std::vector<double> peaks;
    for (Index row = 0, size = rows.shape(1); row < rows.shape(0); ++row) {
        const Index top = highest(rows.data() + row * size, size);
        peaks.push_back(double(top) + peak_offset(rows.data() + row * size, size, 1, top));
    }
    return as_array(peaks);
}

// One target

py::tuple normalised(const SignalsArgument& argument)
{
    const Signals signals = as_signals(argument);
    Array<Complex> sent(signals.sent.size), echo(signals.echo.size);
    return py::make_tuple(sent, echo, normalise(signals, sent.mutable_data(), echo.mutable_data()));
}

py::object fields_of(const std::optional<SingleFit>& fit)
{
    if (!fit)
        return py::none();
    return py::make_tuple(fit->position.delay,
                          fit->position.frequency,
                          fit->gain,
                          fit->energy,
                          fit->snr,
                          fit->bounds.delay,
                          fit->bounds.frequency,
                          fit->coupling);
}

py::object single_fit(const SignalsArgument& argument,
                      const Array<double>& polynomials,
                      double delay,
                      double frequency)
{
    require(std::isfinite(delay) && std::isfinite(frequency), "the position must be finite");
    return fields_of(fit_at(as_signals(argument), as_polynomials(polynomials), {delay, frequency}));
}

// For each of the signals, the fit and the map; or None for the map, unless `with_maps`.
py::list strongest_targets(const std::vector<SignalsArgument>& arguments,
                           const Array<double>& polynomials,
                           const GridArgument& shape,
                           bool with_maps)
{
    const DelayPolynomials filters = as_polynomials(polynomials);
    const Grid grid = as_grid(shape);
    std::vector<Signals> signals;
    std::vector<Array<float>> maps;
    std::vector<float*> powers;
    for (const auto& each : arguments) {
        signals.push_back(as_signals(each));
        if (with_maps || maps.empty())
            maps.push_back(Array<float>({grid.rows(), grid.lags}));
        powers.push_back(maps.back().mutable_data());
    }
    std::vector<std::optional<SingleFit>> fits;
    {
        const Release release;
        for (const Signals& each : signals)
            fits.push_back(strongest_target(each, filters, grid, powers[fits.size()]));
    }
    py::list results;
    for (std::size_t k = 0; k < fits.size(); ++k)
        results.append(
            py::make_tuple(fields_of(fits[k]), with_maps ? py::object(maps[k]) : py::none()));
    return results;
}

// Several targets

Array<std::complex<double>> moments_of(const Array<Complex>& sent_samples,
                                       const Array<Complex>& echo_samples,
                                       const Array<std::int64_t>& offsets,
                                       const Array<float>& filters,
                                       const Array<double>& frequencies,
                                       const Array<Complex>& means)
{
    const Samples sent = as_samples(sent_samples), echo = as_samples(echo_samples);
    const Index count = offsets.size();
    require(offsets.ndim() == 1 && count <= max_replicas && all_of(offsets, is_modest),
            "offsets must be [target], for at most 256 targets");
    require(filters.ndim() == 3 && filters.shape(0) == count && filters.shape(1) == 2 &&
                filters.shape(2) <= longest_filter,
            "filters must be [target, filter and slope, at most 64 coefficients]");
    require(frequencies.ndim() == 1 && frequencies.size() == count && are_finite(frequencies),
            "frequencies must be [target], and finite");
    require(means.ndim() == 2 && means.shape(0) == count && means.shape(1) == 2,
            "means must be [target, 2]");

    const Index length = filters.shape(2);
    std::vector<MovingReplica> replicas;
    for (Index k = 0; k < count; ++k) {
        const float* filter = filters.data() + 2 * k * length;
        replicas.push_back(
            {{offsets.data()[k], filter, filter + length, length, frequencies.data()[k]},
             means.data()[2 * k],
             means.data()[2 * k + 1]});
    }
    Array<std::complex<double>> moments({3 * count + 1, 3 * count + 1});
    std::complex<double>* to = moments.mutable_data();
    const py::gil_scoped_release release;
    joint_moments(sent, echo, replicas, to);
    return moments;
}

// A user's own clutter filter. It is called with the GIL held.
class PythonClutter : public Clutter
{
public:
    explicit PythonClutter(py::object filter) : filter_(std::move(filter))
    {
        passband_gain = filter_.attr("passband_gain").cast<double>();
    }
    double remove_from(Complex* samples, Index size) const override
    {
        const py::object clutter = filter_.attr("clutter_in")(Array<Complex>(size, samples));
        if (!clutter.is_none())
            add_scaled({of_size(clutter.cast<Array<Complex>>(), size), size}, -1, samples);
        return energy({samples, size});
    }
    std::array<Wide, 2> static_parts(Position at) const override
    {
        const Array<double> positions({Index(2), Index(1)},
                                      std::array{at.delay, at.frequency}.data());
        const auto parts = filter_.attr("static_parts")(positions).cast<Array<Wide>>();
        require(parts.size() == 2, "static_parts must give [target, 2]");
        return {parts.data()[0], parts.data()[1]};
    }

private:
    py::object filter_;
};

// The fields of a Solution, or None. `clutter` is a LeastSquaresClutter, None for no filter, or a
// Python object. `start` is what these targets leave of the echo, if that is known.
py::object joint_fit(const SignalsArgument& argument,
                     const Array<double>& polynomials,
                     std::array<double, 2> max_move,
                     const py::object& clutter,
                     const Array<double>& start_positions,
                     const Array<Wide>& start_gains,
                     const std::optional<Array<Complex>>& start)
{
    const Signals signals = as_signals(argument);
    const Index size = signals.echo.size;
    require(max_move[0] > 0 && max_move[1] > 0, "max_move must be above 0");
    const Clutter no_filter, *filter = &no_filter;
    std::optional<PythonClutter> own;
    if (py::isinstance<LeastSquaresClutter>(clutter)) {
        const auto& least_squares = clutter.cast<const LeastSquaresClutter&>();
        require(least_squares.size() == size, "the clutter filter must be for this echo");
        filter = &least_squares;
    } else if (!clutter.is_none()) {
        filter = &own.emplace(clutter);
    }
    const JointProblem problem{
        signals, as_polynomials(polynomials), {max_move[0], max_move[1]}, *filter};
    Targets targets = as_targets(start_positions, start_gains);
    const Complex* known = start ? of_size(*start, size) : nullptr;
    Array<Complex> residual(size);
    Complex* to = residual.mutable_data();
    std::optional<double> left;
    {
        std::optional<Release> release;
        if (!own)
            release.emplace();
        if (known)
            std::copy_n(known, size, to);
        else
            left = residual_of(problem, targets, to);
        if (known || !targets.empty())
            left = refine(problem, targets, to);
    }
    if (!left)
        return py::none();

    const Index count = targets.size();
    Array<double> positions({Index(2), count}), bounds({Index(2), count});
    Array<double> energies(count), unique_energies(count);
    Array<Wide> gains(count);
    for (Index k = 0; k < count; ++k) {
        positions.mutable_at(0, k) = targets[k].position.delay;
        positions.mutable_at(1, k) = targets[k].position.frequency;
        bounds.mutable_at(0, k) = targets[k].bounds.delay;
        bounds.mutable_at(1, k) = targets[k].bounds.frequency;
        gains.mutable_at(k) = targets[k].gain;
        energies.mutable_at(k) = targets[k].energy;
        unique_energies.mutable_at(k) = targets[k].unique_energy;
    }
    return py::make_tuple(positions, gains, residual, bounds, energies, unique_energies, *left);
}

Array<Complex> targets_echo(const SignalsArgument& argument,
                            const Array<double>& polynomials,
                            const Array<double>& positions,
                            const Array<Wide>& gains)
{
    const Signals signals = as_signals(argument);
    Array<Complex> echo(signals.echo.size);
    echo_of_targets(
        signals, as_polynomials(polynomials), as_targets(positions, gains), echo.mutable_data());
    return echo;
}

void bind_static_filter(py::module_& module)
{
    py::class_<StaticFilter>(module, "StaticFilter", py::module_local())
        .def(py::init([](const Array<Complex>& sent, Index first, Index size, Index length) {
            require(is_modest(first) && is_count(size) && length > 0 && length <= 8192,
                    "the echo must have samples, and the filter 1 to 8192 taps");
            const Samples samples = as_samples(sent);
            const Release release;
            return std::make_unique<StaticFilter>(samples, first, size, length);
        }))
        .def("taps",
             [](const StaticFilter& filter, const Array<Complex>& echo) {
                 return as_array(filter.taps(of_size(echo, filter.size())));
             })
        .def("filtered",
             [](const StaticFilter& filter, const Array<Complex>& sent, const Array<Wide>& taps) {
                 require(taps.size() == filter.length(), "taps must have the filter's length");
                 const Samples samples = as_samples(sent);
                 Array<Complex> echo(filter.size());
                 Complex* to = echo.mutable_data();
                 const Release release;
                 filter.filter(samples, taps.data(), to);
                 return echo;
             })
        // `moving`, plus the part of what it leaves of the echo that the filter explains.
        .def("explained",
             [](const StaticFilter& filter,
                const Array<Complex>& echo,
                const std::optional<Array<Complex>>& moving) {
                 const Index size = filter.size();
                 const Complex* from = of_size(echo, size);
                 const Complex* known = moving ? of_size(*moving, size) : nullptr;
                 Array<Complex> part(size);
                 Complex* to = part.mutable_data();
                 const Release release;
                 std::copy_n(from, size, to);
                 if (known)
                     add_scaled({known, size}, -1, to);
                 filter.remove_from(to);
                 for (Index i = 0; i < size; ++i)
                     to[i] = from[i] - to[i];
                 return part;
             });

    py::class_<LeastSquaresClutter>(module, "LeastSquaresClutter", py::module_local())
        .def(py::init([](const StaticFilter& filter,
                         const Array<Complex>& frame,
                         Index segment,
                         Index last_lag) {
                 require(is_count(segment) && is_modest(last_lag), "segment must be above 0");
                 return LeastSquaresClutter(filter, as_samples(frame), segment, last_lag);
             }),
             py::keep_alive<1, 2>())
        .def_property_readonly("passband_gain",
                               [](const LeastSquaresClutter& each) { return each.passband_gain; })
        .def("static_parts",
             [](const LeastSquaresClutter& clutter, const Array<double>& positions) {
                 const std::vector<Position> places = as_positions(positions);
                 Array<Wide> parts({Index(places.size()), Index(2)});
                 for (std::size_t k = 0; k < places.size(); ++k)
                     std::copy_n(
                         clutter.static_parts(places[k]).data(), 2, parts.mutable_data() + 2 * k);
                 return parts;
             })
        .def("gain_on_map", [](const LeastSquaresClutter& clutter, const GridArgument& shape) {
            const Grid grid = as_grid(shape);
            Array<float> gains({grid.rows(), grid.lags});
            clutter.gain_on_map(grid, gains.mutable_data());
            return gains;
        });
}

py::tuple map_weights(const SignalsArgument& argument, const Array<float>& gains, float least)
{
    const Signals signals = as_signals(argument);
    require(gains.ndim() == 2 && gains.shape(1) > 0, "gains must be [Doppler, delay]");
    Array<float> weights({gains.shape(0), gains.shape(1)});
    const Index usable = fill_weights(
        signals, gains.shape(0), gains.shape(1), gains.data(), least, weights.mutable_data());
    return py::make_tuple(weights, usable);
}

void bind_cfar(py::module_& module)
{
    py::class_<Cfar>(module, "Cfar", py::module_local())
        .def(py::init([](const GridArgument& shape,
                         std::array<double, 3> lobe,
                         const Array<float>& static_energies,
                         std::array<double, 6> t,
                         std::array<double, 2> replica_error) {
            const Grid grid = as_grid(shape);
            require(static_energies.size() == grid.lags, "static_energies must be [lag]");
            require(lobe[0] > 0 && lobe[1] > 0 && t[0] > 0 && t[1] > 0,
                    "widths and thresholds must be above 0");
            return Cfar(grid,
                        {{lobe[0], lobe[1]}, lobe[2]},
                        static_energies.data(),
                        {t[0], t[1], t[2], t[3], t[4], t[5]},
                        {replica_error[0], replica_error[1]});
        }))
        .def("candidates",
             [](const Cfar& cfar, py::handle map) {
                 return cfar.candidates(HeldMap(map, cfar.grid()));
             })
        .def("reject",
             [](Cfar& cfar, const Array<float>& cells, Index cell) {
                 require(cell >= 0 && cell < cfar.grid().cells(), "a cell must be on the map");
                 cfar.reject(as_cells(cells, cfar.grid()), cell);
             })
        .def("required_energies",
             [](const Cfar& cfar, py::handle map, py::handle earlier) {
                 return as_array(
                     cfar.required_energies(HeldMap(map, cfar.grid()), as_peaks(earlier)));
             })
        .def("are_reported", [](const Cfar& cfar, py::handle map) {
            return cfar.are_reported(HeldMap(map, cfar.grid()));
        });
}

// Distortion

// [term, sample]: the conjugate of `mirrored`, and then `count` curve terms.
Array<Complex>
image_and_curve(const Array<Complex>& mirrored, const Array<Complex>& samples, Index count)
{
    const Samples x = as_samples(samples);
    require(count >= 0 && count <= 64, "count must be from 0 to 64");
    const Complex* from = of_size(mirrored, x.size);
    Array<Complex> terms({count + 1, x.size});
    Complex* to = terms.mutable_data();
    std::transform(from, from + x.size, to, [](Complex each) { return std::conj(each); });
    curve_terms(x, count, to + x.size);
    return terms;
}

py::tuple regress_terms(const Array<Complex>& terms,
                        const Array<Complex>& received,
                        const Array<Complex>& linear,
                        Index block,
                        const Array<float>& spectrum,
                        Index response_step)
{
    const Weighting weighting{as_samples(linear), block, spectrum.data(), spectrum.size()};
    const Index size = weighting.own.size;
    require(terms.ndim() == 2 && terms.shape(1) == size, "terms must be [term, sample]");
    require(block > 0 && block % widest == 0 && block <= spectrum.size() &&
                spectrum.size() % widest == 0 && is_modest(response_step),
            "block and the spectrum must be multiples of 16, and the spectrum no shorter");
    std::vector<const Complex*> rows;
    for (Index k = 0; k < terms.shape(0); ++k)
        rows.push_back(terms.data() + k * size);
    const Complex* from = of_size(received, size);
    Regression fit;
    {
        const Release release;
        fit = regress(rows, from, weighting, response_step);
    }
    return py::make_tuple(as_array(fit.weights), fit.explained, fit.total);
}

py::object phase_noise(const Array<Complex>& echo, const Array<Complex>& linear, Index block)
{
    require(is_count(block), "block must be above 0");
    const Samples samples = as_samples(echo);
    const Complex* model = of_size(linear, samples.size);
    std::vector<double> phases;
    {
        const Release release;
        phases = phase_noise_of(samples, model, block);
    }
    return phases.empty() ? py::none() : py::object(as_array(phases));
}

const Binding binding([](py::module_& module) {
    module.def("fast_fft_size", [](Index least) {
        require(is_modest(least), "the size must be far from overflow");
        return fast_fft_size(least);
    });
    module.def("map_power", map_power);
    module.def("map_weights", map_weights);
    module.def("peak_positions", peak_positions);
    module.def("row_peaks", row_peaks);
    module.def("normalised", normalised);
    module.def("single_fit", single_fit);
    module.def("strongest_targets", strongest_targets);
    module.def("joint_moments", moments_of);
    module.def("joint_fit", joint_fit);
    module.def("echo_of_targets", targets_echo);
    bind_static_filter(module);
    bind_cfar(module);
    module.def("block_energies", [](const Array<Complex>& samples, Index count, Index block) {
        require(is_count(count) && is_count(block), "count and block must be above 0");
        return as_array(block_energies(as_samples(samples), count, block));
    });
    module.def("periodogram", [](const Array<Complex>& samples, Index bins) {
        require(bins > 1 && is_count(bins), "bins must be above 1");
        return as_array(periodogram(as_samples(samples), bins));
    });
    module.def("image_and_curve", image_and_curve);
    module.def("regress", regress_terms);
    module.def("phase_noise_of", phase_noise);
    module.attr("ROUNDING_ERROR") = rounding_error;
    module.attr("HIGHEST_SNR") = highest_snr;
});

} // namespace
} // namespace tgp
