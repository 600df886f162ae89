"""Equalisation of a frame whose channel is known."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ArrayLike, ComplexArray, as_one_grid, stacked
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.link import sparse
from gnuradio.tgp.link.effective import EffectiveChannel, NoisyPaths
from gnuradio.tgp.link.frequency_domain import FrequencyDomain
from gnuradio.tgp.link.known_channel import KnownChannelSolver
from gnuradio.tgp.link.lmmse import Lmmse
from gnuradio.tgp.link.stream.detectors import chosen_detector, detected
from gnuradio.tgp.link.stream.frame_channel import FrameChannel
from gnuradio.tgp.link.stream.frame_format import FrameFormat, checked_format, pilot_grid_of
from gnuradio.tgp.link.stream.linear_model import LinearModel
from gnuradio.tgp.link.stream.observation import Observation
from gnuradio.tgp.link.stream.pilot_grid import PilotGrid
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform

_DOMAINS = ("delay-doppler", "time")


class KnownFrame(NamedTuple):
    """The arguments of `Equalizer.equalize`, and the frame's pilot."""

    grid: ComplexArray
    channel: NoisyPaths
    error_power: float
    pilots: PilotGrid | None


class Equalizer:
    """The equaliser for one waveform, with the matched filter's coloured noise.

    unbiased: scale the LMMSE estimates up to the constellation's size, as slicing QAM needs.
    heard_samples: how many of a frame's samples reached the demodulator, if not all.
    detector: in place of LMMSE: "ep", a `Detector`, or "file.py:Class". Its output is not scaled.
    modulation: the data's, for a detector that makes decisions.
    frame_format: if the frames have a pilot. Its echo is then subtracted, and it comes out exactly.
    """

    def __init__(
        self,
        waveform: Waveform,
        *,
        unbiased: bool = False,
        heard_samples: int | None = None,
        detector: Any = None,
        modulation: str = "qpsk",
        frame_format: FrameFormat | None = None,
    ) -> None:
        self._waveform = checked_waveform(waveform)
        if heard_samples is not None:
            heard_samples = checks.whole("heard_samples", heard_samples, 1, waveform.frame_samples)
        self._detector = None if detector is None else chosen_detector(detector)
        self._modulation, self._unbiased = Modulation(modulation), unbiased
        self._pilots = None
        if frame_format is not None:
            if checked_format(frame_format).waveform != waveform:
                raise ValueError("frame_format is for another waveform")
            self._pilots = pilot_grid_of(frame_format)
        self._effective = EffectiveChannel(waveform, heard_samples)
        self._frequency = FrequencyDomain(self._effective.colour)
        self._solver = KnownChannelSolver(
            self._effective, self._frequency, waveform.delay_bins, unbiased
        )

    def equalize(
        self, grid: ArrayLike, paths: Any, noise_power: float, error_power: float = 0.0
    ) -> tuple[ComplexArray, float]:
        """Estimates of the grid that was sent, and the channel's capacity in bits per frame.

        `grid` is one frame from `Waveform.demodulate`. `paths` are rows of (gain, delay, Doppler)
        with t = 0 at the frame's first sample, and `noise_power` is the variance per sample.
        A delay may be negative. `error_power` is the error of estimated paths, as more noise. It
        does not count against the capacity.
        """
        frame = as_one_grid(grid, self._waveform.delay_bins, self._waveform.doppler_bins)
        known = KnownFrame(frame, self._checked(paths, noise_power), error_power, self._pilots)
        symbols, capacities = self._equalize([known])
        return symbols[0], capacities[0]

    def capacity(self, paths: Any, noise_power: float) -> float:
        """Bits per frame that Gaussian symbols carry through `paths`; infinite with no noise."""
        silence = np.zeros((1, self._waveform.symbols_per_frame), np.complex64)
        return self._solver.solve(silence, [self._checked(paths, noise_power)])[1][0]

    def matrix(self, paths: Any, domain: str = "delay-doppler") -> Any:
        """The effective channel H of `paths`, as a SciPy sparse matrix [MN, MN].

        Without noise, the demodulator's grid is H @ symbols. In the "time" `domain`, H lies between
        the inverse Zak transform and the Zak transform, and has about N times fewer entries.
        """
        band = self._effective.band(self._checked(paths, 0).paths)
        if checks.one_of("domain", domain, _DOMAINS) == "time":
            return sparse.in_time(band)
        return sparse.in_delay_doppler(band, self._waveform.delay_bins)

    def _checked(self, paths: Any, noise_power: float) -> NoisyPaths:
        noise_power = checks.within("noise_power", noise_power, 0)
        steady = Paths.of(paths, at_receiver=True).steady_over(self._waveform.frame_duration)
        return NoisyPaths(steady, noise_power)

    def _equalize(self, frames: Sequence[KnownFrame]) -> tuple[ComplexArray, list[float]]:
        def is_plain(frame: KnownFrame) -> bool:
            return self._detector is None and frame.pilots is None and not frame.error_power

        if all(map(is_plain, frames)):
            grids = stacked([frame.grid for frame in frames])
            return self._solver.solve(grids, [frame.channel for frame in frames])
        symbols, capacities = np.empty((len(frames), len(frames[0].grid)), np.complex64), []
        for index, frame in enumerate(frames):
            if is_plain(frame):
                symbols[index], (capacity,) = self._equalize([frame])
            else:
                symbols[index], capacity = self._detect(frame)
            capacities.append(capacity)
        return symbols, capacities

    def _detect(self, known: KnownFrame) -> tuple[ComplexArray, float]:
        grid, (paths, noise_power, _), error_power, pilots = known
        error_power = checks.within("error_power", error_power, 0)
        pilots = pilots or PilotGrid.without_pilot(len(grid), self._waveform.delay_bins)
        noisy = NoisyPaths(paths, noise_power, is_estimate=error_power > 0)
        channel = FrameChannel(self._effective, self._frequency, noisy, pilots)
        model = LinearModel(grid, channel, noise_power + error_power, pilots)
        if self._detector is not None:
            frame = Observation(model, self._modulation)
            symbols = detected(self._detector, frame, len(pilots.data_points))
        else:
            symbols = model.lmmse().means if self._unbiased else model.biased()
        return pilots.insert(symbols), Lmmse(channel.band, channel.colour, noise_power).capacity


def equalize_each(
    equalizer: Equalizer, frames: Sequence[KnownFrame]
) -> tuple[ComplexArray, list[float]]:
    """[frame, MN] and the capacities, for a block, which learns each frame's pilot from a tag.

    It is a function so that it is no part of the public class.
    """
    steady = [each._replace(channel=equalizer._checked(*each.channel[:2])) for each in frames]
    return equalizer._equalize(steady)
