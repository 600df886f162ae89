"""A set of propagation paths, and what it does to samples."""

import functools
import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray
from gnuradio.tgp.channel.interpolation import SHORTEST_FILTER, delay_filters
from gnuradio.tgp.kernels import native

MAX_PATHS = 4096
#: For a receiver: an estimate has a path for each cell of a delay-Doppler region.
MAX_KNOWN_PATHS = 1 << 16
_MAX_DOPPLER_RATE = 1e12  # Hz/s
_MAX_GAIN = 1e15  # its square fits single precision


class Taps(NamedTuple):
    """Paths grouped by delay, as the kernels take them."""

    lags: IntArray  # [tap]
    filters: RealArray  # [tap, coefficient]
    gains: ComplexArray  # [tap, ray], at sample 0
    frequencies: RealArray  # [tap, ray], in cycles per sample


@dataclass(frozen=True, eq=False)
class Paths:
    """r(t) is the sum of gain s(t - delay) exp(j 2 pi doppler (t - delay)), in s and Hz.

    With `doppler_rates` in Hz/s, each phase also has pi rate (t - delay)^2.
    """

    gains: ComplexArray
    delays: RealArray
    dopplers: RealArray
    doppler_rates: RealArray | None = None

    @classmethod
    def of(cls, rows: "Paths | Iterable[Sequence[Any]]", at_receiver: bool = False) -> "Paths":
        """Checked paths from a user's rows of (gain, delay, Doppler), or with a Doppler rate too.

        at_receiver: they describe a frame as it was cut, so a delay may be negative.
        """
        if isinstance(rows, Paths):
            return rows
        if isinstance(rows, str) or not isinstance(rows, Iterable):
            raise ValueError(f"paths must be a list of (gain, delay, doppler), not {rows!r}")
        checked, limit = [], MAX_KNOWN_PATHS if at_receiver else MAX_PATHS
        for index, row in enumerate(rows):
            if index == limit:
                raise ValueError(f"paths has more than the limit of {limit}")
            checked.append(_checked_row(f"paths[{index}]", row, -math.inf if at_receiver else 0))
        table = np.array(checked, complex).reshape(-1, 4)
        rates = table[:, 3].real
        return cls(table[:, 0], table[:, 1].real, table[:, 2].real, rates if rates.any() else None)

    def __len__(self) -> int:
        return len(self.gains)

    def advanced(self, seconds: float) -> "Paths":
        """The same channel, for a clock that starts `seconds` later."""
        if self.doppler_rates is None:
            return Paths(self.gains * _phasors(self.dopplers * seconds), self.delays, self.dopplers)
        change = self.doppler_rates * seconds
        gains = self.gains * _phasors((self.dopplers + change / 2) * seconds)
        return Paths(gains, self.delays, self.dopplers + change, self.doppler_rates)

    def rates(self) -> RealArray:
        """`doppler_rates`, or zeros."""
        return np.zeros(len(self)) if self.doppler_rates is None else self.doppler_rates

    def steady_over(self, duration: float) -> "Paths":
        """The paths without drift that come nearest over the first `duration` seconds."""
        if self.doppler_rates is None:
            return self
        middle = duration / 2 - self.delays
        turns = self.doppler_rates * (duration**2 / 24 - middle**2 / 2)
        dopplers = self.dopplers + self.doppler_rates * middle
        return Paths(self.gains * np.exp(2j * np.pi * turns), self.delays, dopplers)

    def taps(self, sample_rate: float, filter_length: int = SHORTEST_FILTER) -> Taps:
        if self.doppler_rates is not None:
            raise ValueError("these paths drift; use paths.steady_over(seconds) for one frame")
        steady, sources, turns = _steady_taps(*self.geometry(), sample_rate, filter_length)
        gains = np.multiply(self.gains[sources], turns, out=np.empty_like(steady.gains))
        return Taps(steady.lags, steady.filters, gains, steady.frequencies)

    def geometry(self) -> tuple[bytes, bytes]:
        """The delays and the Dopplers, as a key for what does not depend on the gains."""
        return np.asarray(self.delays, float).tobytes(), np.asarray(self.dopplers, float).tobytes()

    def apply(
        self, samples: ComplexArray, sample_rate: float, filter_length: int = SHORTEST_FILTER
    ) -> ComplexArray:
        """`samples` through the paths, from t = 0, with silence before and after them."""
        return native.propagate(*self.taps(sample_rate, filter_length), samples, 0, 0, len(samples))


def _phasors(cycles: RealArray) -> ComplexArray:
    """exp(j 2 pi cycles). A cast to complex would hand the GIL to another thread, which is slow."""
    angles, phasors = 2 * np.pi * (cycles % 1), np.empty(len(cycles), complex)
    np.cos(angles, out=phasors.real)
    np.sin(angles, out=phasors.imag)
    return phasors


@functools.lru_cache(maxsize=4)
def _steady_taps(
    delay_bytes: bytes, doppler_bytes: bytes, sample_rate: float, length: int
) -> tuple[Taps, IntArray, ComplexArray]:
    """Taps with gains of zero; and for each of their rays, its path and the turn of its gain.

    The turn is zero for a ray that only fills its row.
    """
    delays, dopplers = np.frombuffer(delay_bytes), np.frombuffer(doppler_bytes)
    lags, filters, (tap, ray), shape = _grouping((delays * sample_rate).tobytes(), length)
    frequencies = np.zeros(shape)
    frequencies[tap, ray] = dopplers / sample_rate
    steady = Taps(lags, filters, np.zeros(shape, np.complex64), frequencies)
    sources, turns = np.zeros(shape, np.int64), np.zeros(shape, complex)
    sources[tap, ray], turns[tap, ray] = np.arange(len(delays)), _phasors(-dopplers * delays)
    return steady, sources, turns


@functools.lru_cache(maxsize=16)
def _grouping(
    delays: bytes, length: int
) -> tuple[IntArray, RealArray, tuple[IntArray, IntArray], tuple[int, int]]:
    """Filters for the distinct delays, and each path's (tap, ray). Delays seldom change."""
    distinct, tap, counts = np.unique(
        np.frombuffer(delays), return_inverse=True, return_counts=True
    )
    ray = np.empty_like(tap)
    ray[np.argsort(tap, kind="stable")] = np.arange(len(tap)) - np.repeat(
        np.cumsum(counts) - counts, counts
    )
    return *delay_filters(distinct, length), (tap, ray), (len(distinct), counts.max(initial=0))


def _checked_row(name: str, row: Any, earliest: float) -> tuple[complex, float, float, float]:
    try:
        gain, delay, doppler, *rest = row
        (rate,) = rest or [0]
    except (TypeError, ValueError):
        form = "(gain, delay, doppler) or (gain, delay, doppler, doppler_rate)"
        raise ValueError(f"{name} must be {form}, not {row!r}") from None
    is_number = isinstance(gain, numbers.Complex)
    if not (is_number and abs(gain.real) + abs(gain.imag) <= _MAX_GAIN):
        raise ValueError(f"the gain of {name} must be a number up to {_MAX_GAIN:g}, not {gain!r}")
    return (
        complex(gain),
        checks.within(f"the delay of {name}", _real_if_it_is(delay), earliest),
        checks.finite(f"the doppler of {name}", _real_if_it_is(doppler)),
        checked_doppler_rate(f"the doppler_rate of {name}", _real_if_it_is(rate)),
    )


def checked_doppler_rate(name: str, rate: Any) -> float:
    return checks.within(name, rate, -_MAX_DOPPLER_RATE, _MAX_DOPPLER_RATE)


def _real_if_it_is(value: Any) -> Any:
    """Rows of a complex array hold their delays and Dopplers as complex numbers."""
    return value.real if isinstance(value, numbers.Complex) and value.imag == 0 else value
