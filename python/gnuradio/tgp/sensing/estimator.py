"""The maximum-likelihood delay and Doppler of the strongest target, or of every one."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, RealArray, energy
from gnuradio.tgp.sensing.ambiguity import CrossAmbiguity, checked_limits
from gnuradio.tgp.sensing.detector import Detector, reference_limits
from gnuradio.tgp.sensing.likelihood import Fit, Likelihood
from gnuradio.tgp.sensing.target import HIGHEST_SNR, Target
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform

MAX_ECHO_SAMPLES = 1 << 23
_MOST_STEPS = 12
# A step under this share of the bound's deviation is the last. It is still taken, so what is
# left is smaller again.
_CONVERGED = 0.2


class Map(NamedTuple):
    """`power` is [Doppler, delay], and a target peaks at |gain|^2. The axes are in s and Hz."""

    power: RealArray
    delays: RealArray
    dopplers: RealArray


class Estimator:
    """Finds the peak of the cross-ambiguity, then climbs the likelihood off the grid.

    It searches delays from 0 to `max_delay` s, and Dopplers within `max_doppler` Hz of 0. Both
    default to one period of the lattice.

    false_alarm_rate: report every target, and this many peaks of noise an echo on average, as
        1e-3. None reports the strongest target alone, however weak.
    remove_clutter: first take out all that is at rest: leakage, clutter and DC.
    """

    def __init__(
        self,
        waveform: Waveform,
        max_delay: float | None = None,
        max_doppler: float | None = None,
        *,
        false_alarm_rate: float | None = None,
        remove_clutter: bool = False,
    ) -> None:
        self._waveform = checked_waveform(waveform)
        self._limits = self._map_limits = checked_limits(waveform, max_delay, max_doppler)
        if false_alarm_rate is not None:
            false_alarm_rate = checks.within("false_alarm_rate", false_alarm_rate, 1e-15, 0.5)
        if not isinstance(remove_clutter, bool | np.bool_):
            raise ValueError(f"remove_clutter must be True or False, not {remove_clutter!r}")
        self._likelihood, self._detector = Likelihood(waveform), None
        if false_alarm_rate is not None or remove_clutter:
            self._detector = Detector(
                waveform, self._likelihood, self._limits, false_alarm_rate, remove_clutter
            )
            self._map_limits = reference_limits(waveform, self._limits)
        self._grid = self._longer_grid = CrossAmbiguity(waveform, *self._map_limits)
        #: Samples from before a frame that can reach its echo.
        self.history = len(self._grid.delays) + 2 * self._likelihood.filter_length

    def estimate(self, sent: ArrayLike, echo: ArrayLike, history: int = 0) -> list[Target]:
        """The targets in `echo`, strongest first; none if that or `sent` is silent or not finite.

        `echo` is a frame, a burst, or several that are to be integrated. `sent` may begin
        `history` samples before it, with the end of the frame before.
        """
        return self._estimate(sent, echo, history, with_map=False)[0]

    def estimate_with_map(
        self, sent: ArrayLike, echo: ArrayLike, history: int = 0
    ) -> tuple[list[Target], Map]:
        """As `estimate`, with the cross-ambiguity. Detection frees that of sidelobes."""
        targets, grid, power = self._estimate(sent, echo, history, with_map=True)
        if power is None:
            power = np.zeros(grid.shape, np.float32)
        rows, columns = grid.within(*self._limits)
        return targets, Map(power[rows, columns], grid.delays[columns], grid.dopplers[rows])

    def _grid_for(self, samples: int) -> CrossAmbiguity:
        """Raises the ValueError that an echo of this length would."""
        checks.whole("the length of echo", samples, 1, MAX_ECHO_SAMPLES)
        if samples <= self._waveform.frame_samples:
            return self._grid
        grid = self._longer_grid
        if grid.samples != samples:
            grid = self._longer_grid = CrossAmbiguity(self._waveform, *self._map_limits, samples)
        return grid

    def _estimate(
        self, sent: ArrayLike, echo: ArrayLike, history: int, with_map: bool
    ) -> tuple[list[Target], CrossAmbiguity, RealArray | None]:
        sent, echo = (np.asarray(each, np.complex64).ravel() for each in (sent, echo))
        grid = self._grid_for(len(echo))
        history = checks.whole("history", history, 0, len(sent))
        sent_energy, echo_energy = energy(sent[history:][: len(echo)]), energy(echo)
        if not (0 < sent_energy < math.inf and 0 < echo_energy < math.inf):
            return [], grid, None

        # At unit energy nothing overflows, whatever the scale of the samples.
        scale = math.sqrt(echo_energy / sent_energy)
        with np.errstate(over="ignore", invalid="ignore"):
            sent, echo = sent * sent_energy**-0.5, echo * echo_energy**-0.5
            # A spoiled frame must not spoil its neighbours.
            for beside in (sent[:history], sent[history + len(echo) :]):
                beside[~(np.abs(beside) < 1e6)] = 0
        power: RealArray | None
        if self._detector is None:
            power = grid.power(sent, echo, history)
            targets = self._strongest(sent, echo, history, *grid.peak(power))
        elif search := self._detector.detect(grid, sent, echo, history):
            targets = search.targets()
            power = search.restored_map(targets) if with_map else None
        else:
            return [], grid, None
        if with_map and power is not None:
            power *= min(scale**2, 1e30)
        return [replace(target, gain=scale * target.gain) for target in targets], grid, power

    def _strongest(
        self, sent: ComplexArray, echo: ComplexArray, history: int, delay: float, doppler: float
    ) -> list[Target]:
        fit = self._climb(sent, echo, history, delay, doppler)
        if fit is None or not fit.gain:
            return []
        snr, centre = _snr(fit, len(echo)), len(echo) // 2 / self._waveform.sample_rate
        target = Target(
            delay=fit.delay + fit.delay_step,
            doppler=fit.doppler + fit.doppler_step,
            delay_crlb=fit.delay_crlb / snr,
            doppler_crlb=fit.doppler_crlb / snr,
            gain=complex(fit.gain * np.exp(-2j * np.pi * fit.doppler_step * centre)),
            snr=snr,
        )
        return [target]

    def _climb(
        self, sent: ComplexArray, echo: ComplexArray, history: int, delay: float, doppler: float
    ) -> Fit | None:
        """Gauss-Newton steps, none longer than about half the main lobe."""
        fit = None
        for _ in range(_MOST_STEPS):
            fit = self._likelihood.fit(sent, echo, history, delay, doppler)
            if fit is None:
                return None
            # The step's square, in main lobes: the bounds at an SNR of 1.
            size = fit.delay_step**2 / fit.delay_crlb + fit.doppler_step**2 / fit.doppler_crlb
            if size * _snr(fit, len(echo)) < _CONVERGED**2:
                return fit
            shrink = min(1.0, size**-0.5)
            delay += shrink * fit.delay_step
            doppler += shrink * fit.doppler_step
        return fit and replace(fit, delay_step=0.0, doppler_step=0.0)


def _snr(fit: Fit, samples: int) -> float:
    signal = abs(fit.gain) ** 2 * fit.energy
    noise = fit.residual / max(samples - 2, 1)
    return signal / max(noise, signal / HIGHEST_SNR, 1e-300)
