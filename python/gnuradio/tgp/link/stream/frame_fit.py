"""What a channel estimator builds once for a frame format, and the steps of one frame's fit."""

import math

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, energy, median_power
from gnuradio.tgp.coding.soft_symbols import SoftSymbols
from gnuradio.tgp.link.point_spread import PointSpread
from gnuradio.tgp.link.stream.disturbance import (
    Disturbance,
    DisturbanceModel,
    NoiseEvidence,
    on_grid,
    row_groups,
)
from gnuradio.tgp.link.stream.frame_channel import FrameChannel
from gnuradio.tgp.link.stream.frame_format import FrameFormat, pilot_grid_of
from gnuradio.tgp.link.stream.gain_fit import GainEstimate, GainFit, KnownSignal
from gnuradio.tgp.link.stream.gain_modes import ModeFinder
from gnuradio.tgp.link.stream.grid_responses import GridResponses
from gnuradio.tgp.link.stream.path_grid import PathGrid
from gnuradio.tgp.link.stream.scattering import Scattering
from gnuradio.tgp.waveform.zak import inverse_zak

# The model reaches this many delay bins beyond the limit, for the tails of a fractional delay.
_DELAY_MARGIN = 1.3
# It reaches this many times the largest Doppler, for the synchroniser's error in the carrier.
_DOPPLER_MARGIN = 1.5
# The prior's weight within those margins.
_MARGIN_WEIGHT = 0.1
# The data's variance that is allowed for once its linear estimate has been subtracted.
_CANCELLED_VARIANCE = 0.15
# As a share of the received power, the least noise that is trusted. The model is no better.
_LEAST_NOISE = 5e-5
# The solver's error as a share of the estimate's own: for a result, and for a rough fit.
_TOLERANCE, _ROUGH_TOLERANCE = 0.05, 1.0
# Standard deviations by which a pilot must stand out.
_PRESENT = 5
# A noise that is the small difference of two large values is at least this share of the larger.
_LEAST_SHARE = 0.1
# The power beyond the paths' is a rough measure of the noise, worth so many degrees of freedom.
_EXCESS_FREEDOM = 20
# It counts once it is the first share of the received power, and while the noise is the second.
# At a higher SNR its scatter would only spoil the first decisions.
_CLEAR_EXCESS, _STRONG_NOISE = 0.25, 0.15
# The mean power of Gaussian noise is at most this times its median in one frame.
_MEDIAN_MARGIN = 1.05 / math.log(2)
# The data's linear estimate takes some of the noise with it. This factor puts that back.
_CANCELLED_NOISE = 1.35


class GridChannelModel:
    def __init__(self, frames: FrameFormat) -> None:
        waveform, max_delay, max_doppler = frames.waveform, frames.max_delay, frames.max_doppler
        self.pilots, self.delay_bins = pilot_grid_of(frames), waveform.delay_bins
        spread, resolution = PointSpread(waveform), 1 / waveform.occupied_duration
        bin_delay = abs(spread.bin_delay)
        # A synchroniser centres the strong paths, so a weak one may be on either side.
        self.paths = PathGrid(
            waveform,
            max_delay + _DELAY_MARGIN * bin_delay,
            _DOPPLER_MARGIN * max_doppler + resolution,
        )
        self.responses = GridResponses(waveform, self.paths)
        self.is_empty = self.pilots.data_gains.reshape(-1, waveform.delay_bins) == 0
        reach = math.ceil(max_doppler / abs(spread.bin_doppler)) + 1
        groups = row_groups(~self.is_empty, reach, self.responses.reach)
        self.disturbances = DisturbanceModel(groups, self.responses)
        modes = ModeFinder(self.responses, groups, self.pilots)
        self.solver = GainFit(waveform, self.paths, self.responses, modes)
        self.whole_pilot = self.solver.signal(self.pilots.known)
        self.lone_pilot = self.solver.signal(self.pilots.alone)
        delays, dopplers = self.paths.lags / waveform.sample_rate, self.paths.dopplers
        self.scattering = Scattering(
            self.responses,
            np.where(np.abs(delays) <= max_delay + bin_delay / 2, 1, _MARGIN_WEIGHT),
            np.where(np.abs(dopplers) <= max_doppler + resolution / 2, 1, _MARGIN_WEIGHT),
        )


class FrameFit:
    """One frame's `latest` estimate. Each step replaces it, and takes `noise` as it then is."""

    latest: GainEstimate

    def __init__(self, model: GridChannelModel, grid: ComplexArray, noise: float) -> None:
        self._model = model
        self._levelled = model.responses.levelled(inverse_zak(grid, model.delay_bins))
        self._power = energy(self._levelled) / grid.size
        self.noise = noise
        self._gains: ComplexArray | None = None

    @property
    def noise(self) -> float:
        return self._noise

    @noise.setter
    def noise(self, variance: float) -> None:
        self._noise = float(min(max(variance, _LEAST_NOISE * self._power), self._power))

    @property
    def has_pilot(self) -> bool:
        """Whether the fit explains much more than it would of noise."""
        freedom = self.latest.freedom
        return self.latest.explained > 2 * freedom + _PRESENT * math.sqrt(freedom)

    def from_pilot(self, is_rough: bool) -> NoiseEvidence:
        """The data counts as coloured noise. A rough fit takes fewer steps."""
        tolerance = _ROUGH_TOLERANCE if is_rough else _TOLERANCE
        rest = self._solve(self._levelled, self._model.whole_pilot, 1.0, None, tolerance)
        if not self._model.is_empty.any():
            return self._excess_power()
        return rest.noise_evidence(self.latest.residual, self.latest.freedom)

    def _excess_power(self) -> NoiseEvidence:
        """With data on every point, the noise is the power that the paths do not account for."""
        echo = self._levelled - self.latest.residual
        signal = energy(echo) / energy(self._model.pilots.known) + self.latest.error_power
        noise = max(self._power - signal, _LEAST_SHARE * self._power)
        counts = noise > _CLEAR_EXCESS * self._power or self.noise > _STRONG_NOISE * self._power
        freedom = _EXCESS_FREEDOM * counts
        return NoiseEvidence(freedom * noise, freedom, noise)

    def without_data(self, estimates: SoftSymbols, channel: FrameChannel) -> None:
        """From the pilot, less the data's LMMSE `estimates` through `channel`. This needs no
        constellation, and it lowers the floor that the data's echoes set in a fading channel."""
        model, pilots = self._model, self._model.pilots
        data = pilots.insert(estimates.means / np.float32(1 + estimates.variance)) - pilots.alone
        echo = model.responses.levelled(channel.to_time(channel.echo(data)))
        rest = self._solve(
            self._levelled - echo, model.lone_pilot, _CANCELLED_VARIANCE, self._gains
        )
        found = rest.noise_evidence(self.latest.residual, self.latest.freedom)
        self.noise *= np.clip(
            _CANCELLED_NOISE * found.cancelled_noise / self.noise, _LEAST_SHARE, 1
        )

    def with_data(self, belief: SoftSymbols) -> None:
        """The data's soft decisions are more pilots."""
        model, pilots = self._model, self._model.pilots
        known, assumed = pilots.insert(belief.means), self.noise
        self._solve(self._levelled, model.solver.signal(known), belief.variance, self._gains)
        residual = on_grid(self.latest.residual)
        unexplained = energy(residual) / (residual.size - self.latest.freedom)
        gain = energy(self._levelled - self.latest.residual) / energy(known)
        of_data = gain * belief.variance * float(np.mean(pilots.data_gains**2))
        self.noise = max(unexplained - of_data, _LEAST_SHARE * unexplained)
        # Wrong decisions pass for noise. A few hardly move the median, and even many hardly reach
        # the points without data.
        self.noise = min(self.noise, _MEDIAN_MARGIN * median_power(residual))
        if count := int(model.is_empty.sum()):
            highest = energy(residual[model.is_empty]) / count * (1 + 2 / math.sqrt(count))
            self.noise = min(self.noise, highest)
        # The pilot alone overrates the noise, and with it the fit's error.
        overrated = max(1 - (self.noise + of_data) / (assumed + of_data), 0)
        error_power = self.latest.error_power - overrated * self.latest.error_of_noise
        self.latest = self.latest._replace(error_power=error_power)

    def _solve(
        self,
        levelled: ComplexArray,
        known: KnownSignal,
        variance: float,
        start: ComplexArray | None,
        tolerance: float = _TOLERANCE,
    ) -> Disturbance:
        """`variance` is that of the data symbols, given `known`."""
        model, noise = self._model, self.noise
        scattering = model.scattering.expected(self._gains)
        expected = scattering.in_delay
        signal = max(self._power - noise, _LEAST_SHARE * noise)
        power = signal / np.trace(model.responses.delay_overlaps @ expected).real
        echoes = power * variance * float(model.pilots.data_gain) ** 2 * expected
        rest = Disturbance(model.disturbances, echoes, noise)
        prior = model.scattering.prior(scattering, self._gains is not None, power)
        self.latest = model.solver.solve(levelled, known, prior, rest, start, tolerance)
        self._gains = self.latest.gains
        return rest
