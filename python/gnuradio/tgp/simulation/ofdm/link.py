"""One OFDM layout on one channel: blocks through the emulator, a one-tap equaliser and LDPC.

Granted: timing, the carrier (the paths' mean Doppler), the largest Doppler, and the mean power of
the channel and of noise and interference. It sends no preamble or header. It is not given the
delay profile, nor the channel unless the problem says so, and has no ICI cancellation, decision
feedback or retransmission.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray
from gnuradio.tgp.channel.emulator import Emulator
from gnuradio.tgp.channel.models import ChannelModel
from gnuradio.tgp.channel.noise import noise_power_at
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.coding.qam import Qam
from gnuradio.tgp.coding.transport import TransportCode
from gnuradio.tgp.simulation.best_mode import Delivery, screening_seeds
from gnuradio.tgp.simulation.ofdm.numerology import Numerology
from gnuradio.tgp.simulation.ofdm.wiener import WienerEstimator

# Draws over which the interference is averaged. A decibel of error in it costs almost nothing.
_CALIBRATION_DRAWS = 4
# A channel that is drawn per frame has one ray per tap, so each draw shows less of it.
_PER_FRAME_CALIBRATION_DRAWS = 12


@dataclass(frozen=True)
class OfdmProblem:
    """What the link is given, and the channel that it meets.

    bandwidth: Hz, the 99% occupied one.
    max_delay: s, the longest delay that the receiver expects.
    block_duration: s, the time that one transport block spans.
    snr_db: the power sent over the noise within `bandwidth`.
    blocks: consecutive blocks per draw of the channel.
    knows_channel: the receiver is given each cell's gain, so no pilots are needed.
    """

    bandwidth: float
    max_delay: float
    block_duration: float
    channel: ChannelModel
    snr_db: float
    blocks: int = 1
    knows_channel: bool = False

    def __post_init__(self) -> None:
        checks.positive("bandwidth", self.bandwidth)
        checks.within("max_delay", self.max_delay, 0)
        checks.positive("block_duration", self.block_duration)
        checks.within("snr_db", self.snr_db, -100, 100)
        checks.whole("blocks", self.blocks, 1)

    def paths(self, seed: int) -> Paths:
        """The emulator's draw for `seed`, `synchronised`."""
        return synchronised(Emulator(self.bandwidth, self.channel, seed=seed).paths)

    @functools.cached_property
    def calibration_draws(self) -> list[Paths]:
        count = _PER_FRAME_CALIBRATION_DRAWS if self.channel.per_frame else _CALIBRATION_DRAWS
        return [self.paths(seed) for seed in screening_seeds(count, 0)]

    @property
    def max_doppler(self) -> float:
        return max(float(np.abs(paths.dopplers).max()) for paths in self.calibration_draws)

    @property
    def channel_power(self) -> float:
        if self.channel.per_frame:
            return 1.0  # as of every profile; a few Rayleigh draws would miss it by decibels
        return float(np.mean([np.sum(np.abs(each.gains) ** 2) for each in self.calibration_draws]))


class Layout(NamedTuple):
    """Pilots lie where `pilot_symbols` symbols cross `pilot_carriers` subcarriers."""

    carriers: int
    prefix: int  #: samples
    pilot_symbols: int
    pilot_carriers: int


class Equalized(NamedTuple):
    """For each data symbol: its unbiased estimate, and the variance that the receiver assumes."""

    estimates: ComplexArray
    variances: RealArray


class OfdmLink:
    def __init__(self, problem: OfdmProblem, layout: Layout) -> None:
        self._problem = problem
        self.numerology = numerology = Numerology(
            *layout[:2], problem.bandwidth, problem.block_duration, problem.max_delay
        )
        self._shape = numerology.symbols, numerology.carriers
        rows, columns = map(_evenly_spaced, layout[2:], self._shape)
        self._pilot_cells = rows[:, None] * numerology.carriers + columns
        self.pilot_count = self._pilot_cells.size
        rng = np.random.default_rng(0)
        self._known = random_qpsk(rng, numerology.symbols * numerology.carriers)
        # In a random order, so that every code block meets the whole band and the whole block.
        data_cells = np.delete(np.arange(len(self._known)), self._pilot_cells.ravel())
        self._data_cells = rng.permutation(data_cells)
        self.data_symbols = len(data_cells)

        in_band = noise_power_at("snr_db", problem.snr_db, numerology.power)
        self._noise_power = in_band * numerology.sample_rate / problem.bandwidth
        noise = self._noise_power + self._interference()
        variances = np.broadcast_to(noise, self._shape)
        if not problem.knows_channel:
            limits = problem.max_delay, problem.max_doppler
            self._estimator = WienerEstimator(
                numerology, rows, columns, *limits, noise, problem.channel_power
            )
            variances = variances + self._estimator.error_variance
        self._variances = variances.take(self._data_cells).astype(np.float32)

    def settings(self) -> dict[str, float]:
        """The layout, in Hz and seconds."""
        return {
            "subcarriers": self.numerology.carriers,
            "subcarrier_spacing": self.numerology.spacing,
            "prefix": self.numerology.prefix / self.numerology.sample_rate,
            "pilot_fraction": self.pilot_count / (self.pilot_count + self.data_symbols),
        }

    def transmit(self, symbols: ComplexArray) -> ComplexArray:
        grid = self._known.copy()
        grid[self._data_cells] = symbols
        return self.numerology.modulate(grid.reshape(self._shape))

    def carry(self, symbols: ComplexArray, seed: int, block: int = 0) -> Equalized:
        """One block's data symbols through the draw `seed`, and the equaliser."""
        paths = self._problem.paths(seed).advanced(block * self.numerology.duration)
        return self.through(symbols, paths, seed * self._problem.blocks + block)

    def through(self, symbols: ComplexArray, paths: Paths, noise_seed: int) -> Equalized:
        """The same through `paths`, which are `synchronised`."""
        grid = self._received(self.transmit(symbols), paths, self._noise_power, noise_seed)
        if self._problem.knows_channel:
            gains: ComplexArray = self.numerology.response * cell_gains(self.numerology, paths)
        else:
            at_pilots = grid.take(self._pilot_cells) * self._known[self._pilot_cells].conj()
            gains = self._estimator.estimate(at_pilots)
        gains = gains.take(self._data_cells).astype(np.complex64, copy=False)
        with np.errstate(all="ignore"):  # the demapper takes what is not finite as no knowledge
            estimates = grid.take(self._data_cells) / gains
            return Equalized(estimates, self._variances / (gains.real**2 + gains.imag**2))

    def deliver(self, code: TransportCode, seed: int) -> Delivery:
        """A draw's transport blocks of random bytes. Each counts only if it arrives whole."""
        qam, rng, blocks = (
            Qam(code.bits_per_symbol),
            np.random.default_rng(seed),
            self._problem.blocks,
        )
        arrived = 0
        for block in range(blocks):
            payload = rng.bytes(code.payload_bytes)
            equalized = self.carry(qam.map(code.encode(payload)), seed, block)
            arrived += code.decode(qam.demap(*equalized)).data == payload
        return Delivery(8 * code.payload_bytes * arrived, blocks * self.numerology.duration)

    def _received(
        self, samples: ComplexArray, paths: Paths, noise_power: float = 0, seed: int = 0
    ) -> ComplexArray:
        rate = self.numerology.sample_rate
        emulator = Emulator(
            rate, paths, noise_power=noise_power, seed=seed, bandwidth=self._problem.bandwidth
        )
        received = np.concatenate([emulator.process(samples)[0], emulator.flush()])
        return self.numerology.demodulate(received)

    def _interference(self) -> RealArray:
        """[carrier]: the mean power of ISI and ICI, from the transmit filter and the channel."""
        numerology, sent = self.numerology, self._known.reshape(self._shape)
        samples, wanted = numerology.modulate(sent), sent * numerology.response
        own = np.mean(np.abs(numerology.demodulate(samples) - wanted) ** 2, axis=0)
        own *= self._problem.channel_power
        errors = (
            self._received(samples, paths) - wanted * cell_gains(numerology, paths)
            for paths in self._problem.calibration_draws
        )
        total = np.mean([np.mean(np.abs(error) ** 2) for error in errors])
        return own + max(total - own.mean(), 0)


def synchronised(paths: Paths) -> Paths:
    """`paths` as a receiver with perfect timing and carrier sees them."""
    powers = np.abs(paths.gains) ** 2
    if not powers.any():
        raise ValueError("the channel has no path with a gain above 0")
    carrier = np.average(paths.dopplers, weights=powers)
    return Paths(paths.gains, paths.delays - paths.delays.min(), paths.dopplers - carrier)


def cell_gains(numerology: Numerology, paths: Paths) -> ComplexArray:
    """The true channel [symbol, carrier], averaged over each FFT window."""
    taps, tap_of_path = np.unique(paths.delays, return_inverse=True)
    gains = paths.gains * np.sinc(paths.dopplers / numerology.spacing)
    rays = gains * np.exp(2j * np.pi * paths.dopplers * (numerology.times[:, None] - paths.delays))
    in_time = rays @ (tap_of_path[:, None] == np.arange(len(taps)))
    return in_time @ np.exp(-2j * np.pi * np.outer(taps, numerology.frequencies))


def random_qpsk(rng: np.random.Generator, count: int) -> ComplexArray:
    return Qam(2).map(rng.integers(2, size=2 * count, dtype=np.uint8))


def _evenly_spaced(count: int, cells: int) -> IntArray:
    """Up to `count` of `cells` indices. The outer ones are a quarter of a step from the edges."""
    count = min(count, cells)
    return (cells * (np.arange(count) + 0.25) / (count - 0.5)).astype(np.intp)
