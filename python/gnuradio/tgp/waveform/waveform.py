"""The one value that describes the air interface."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

from gnuradio.tgp.arrays import ArrayLike, ComplexArray, as_frames, as_grids
from gnuradio.tgp.waveform import fit
from gnuradio.tgp.waveform.lattice import Lattice
from gnuradio.tgp.waveform.occupancy import Spread, average_spectrum
from gnuradio.tgp.waveform.pulses import (
    Pulse,
    TunableGaussian,
    bound_kernel,
    pulse_from_settings,
    pulse_settings,
    support_of,
)
from gnuradio.tgp.waveform.sampling import sample_pulse
from gnuradio.tgp.waveform.shaping import Shaper
from gnuradio.tgp.waveform.support import Support
from gnuradio.tgp.waveform.zak import inverse_zak, zak

FEW_SYMBOLS = 1 / 3


class PulseTables(NamedTuple):
    """What is computed once for a waveform's pulse. `tables_of` gives it."""

    shaper: Shaper
    support: Support
    spectrum: Spread  # over Hz
    envelope: Spread  # over samples from the frame's middle


class Waveform:
    """A pulse on a Zak lattice, at a sample rate. It does not change once made.

    delay_bins, doppler_bins: the lattice, M x N. Symbol X[k, l] is item l M + k of a frame.
    doppler_period: in Hz. The lattice spans M times this in frequency, and N over this in time.
    sample_rate: in samples per second; any rate that holds 99% of the pulse's energy.
    frame_samples: any length that holds 99% of it. None takes the shortest that holds 99.99%,
        and 64 samples more on each side.
    """

    pulse: Pulse
    delay_bins: int
    doppler_bins: int
    doppler_period: float
    sample_rate: float
    frame_samples: int

    _tables: PulseTables
    _lattice: Lattice

    def __init__(
        self,
        pulse: Pulse = TunableGaussian(),  # noqa: B008 (it is immutable)
        delay_bins: int = 32,
        doppler_bins: int = 48,
        doppler_period: float = 15e3,
        sample_rate: float = 1.92e6,
        frame_samples: int | None = None,
    ) -> None:
        if not isinstance(pulse, Pulse):
            raise ValueError(f"pulse must be a Pulse, such as TunableGaussian(), not {pulse!r}")
        lattice = Lattice(delay_bins, doppler_bins, doppler_period, sample_rate, frame_samples)
        vars(self).update(lattice.settings(), pulse=pulse, _lattice=lattice)
        self._build(lattice.frame_samples)

    def _build(self, frame_samples: int | None) -> None:
        kernel = bound_kernel(self.pulse, self.bandwidth, self.duration)
        support = support_of(self.pulse, self.bandwidth, self.duration)
        spectrum = average_spectrum(kernel, support, self.bandwidth)
        fit.check_sample_rate(spectrum, self.sample_rate)
        fit.check_size(support, self.bandwidth, self.sample_rate)
        sampled = sample_pulse(kernel, support, self.bandwidth, self.sample_rate)
        frame_samples = fit.fitted_frame_samples(sampled.envelope, frame_samples)
        shaper = Shaper(sampled, self.symbols_per_frame, frame_samples)
        vars(self).update(
            frame_samples=frame_samples,
            _tables=PulseTables(shaper, support, spectrum, sampled.envelope),
            _occupied=(spectrum.occupied(), sampled.envelope.occupied() / self.sample_rate),
        )
        share = shaper.independent_share()
        if share < FEW_SYMBOLS:
            warnings.warn(
                f"{self.pulse} carries few independent symbols: about "
                f"{max(1, round(share * self.symbols_per_frame))} of {self.symbols_per_frame}",
                fit.FewSymbolsWarning,
                stacklevel=3,
            )

    @property
    def symbols_per_frame(self) -> int:
        return self._lattice.symbols

    @property
    def bandwidth(self) -> float:
        """The lattice's bandwidth B, in Hz. A delay bin is 1 / B."""
        return self._lattice.bandwidth

    @property
    def duration(self) -> float:
        """The lattice's duration T, in seconds. A Doppler bin is 1 / T."""
        return self._lattice.duration

    @property
    def frame_duration(self) -> float:
        """Seconds from one frame to the next."""
        return self.frame_samples / self.sample_rate

    @property
    def occupied_bandwidth(self) -> float:
        """Hz from 0.5% to 99.5% of the average frame's energy."""
        return vars(self)["_occupied"][0]

    @property
    def occupied_duration(self) -> float:
        """Seconds from 0.5% to 99.5% of the average frame's energy."""
        return vars(self)["_occupied"][1]

    def modulate(self, symbols: ArrayLike) -> ComplexArray:
        """Whole frames of symbols to whole frames of samples, which are flat complex64.

        `symbols` are flat, or X[k, l] as [M, N] or [frame, M, N].
        """
        grid = as_grids("symbols", symbols, self.delay_bins, self.doppler_bins)
        return self._tables.shaper.shape(inverse_zak(grid, self.delay_bins)).ravel()

    def demodulate(self, samples: ArrayLike) -> ComplexArray:
        """Whole frames of samples to the matched filter's delay-Doppler grids, both flat.

        `as_grid` gives the result as X[k, l].
        """
        frames = as_frames("samples", samples, self.frame_samples)
        return zak(self._tables.shaper.match(frames), self.delay_bins).ravel()

    def as_grid(self, symbols: ArrayLike) -> ComplexArray:
        """Flat symbols as X[k, l]: [M, N] for one frame, and otherwise [frame, M, N]."""
        frames = as_grids("symbols", symbols, self.delay_bins, self.doppler_bins)
        grids = frames.reshape(-1, self.doppler_bins, self.delay_bins).swapaxes(1, 2)
        return grids[0] if len(grids) == 1 else grids

    def with_pulse(self, pulse: Pulse) -> "Waveform":
        """The same lattice with another pulse. The frame keeps its length if one was given."""
        return waveform_on(self._lattice, pulse)

    def settings(self) -> dict[str, Any]:
        """A flat dict of plain values, from which `from_settings` makes this again."""
        return pulse_settings(self.pulse) | self._dimensions()

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Waveform":
        return cls(pulse_from_settings(settings), **vars(Lattice.from_settings(settings)))

    def _dimensions(self) -> dict[str, Any]:
        return self._lattice.settings() | {"frame_samples": self.frame_samples}

    def _identity(self) -> tuple[Any, ...]:
        return self.pulse, *self._dimensions().values()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Waveform does not change; make a new one with another {name}")

    def __reduce__(self) -> tuple[Any, ...]:
        return Waveform, (self.pulse, *vars(self._lattice).values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Waveform) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity()[1:])

    def __repr__(self) -> str:
        lattice = ", ".join(f"{key}={value!r}" for key, value in self._dimensions().items())
        return f"Waveform({self.pulse!r}, {lattice})"


def waveform_on(lattice: Lattice, pulse: Pulse) -> Waveform:
    return Waveform(pulse, **vars(lattice))


def lattice_of(waveform: Waveform) -> Lattice:
    """Its `frame_samples` is None unless the waveform was given a fixed length."""
    return vars(waveform)["_lattice"]


def tables_of(waveform: Waveform) -> PulseTables:
    """For the rest of the package. It is a function so that it is no part of the public class."""
    return vars(waveform)["_tables"]


def checked_waveform(value: object) -> Waveform:
    if not isinstance(value, Waveform):
        raise ValueError(f"waveform must be a tgp.Waveform, not {value!r}")
    return value


def signal_bandwidth(waveform: Waveform) -> float:
    """Hz, centred on zero, over which a filter must be accurate for this waveform."""
    return min(tables_of(waveform).spectrum.centred_width(0.9999), waveform.sample_rate)
