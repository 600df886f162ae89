"""The delay-Doppler lattice, and how it is sampled."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from gnuradio.tgp import checks

MAX_SYMBOLS = 1 << 20
MAX_FRAME_SAMPLES = 1 << 24


@dataclass(frozen=True)
class Lattice:
    """A `Waveform` without its pulse. The fields are the `Waveform` arguments of the same names.

    A `frame_samples` of None lets each pulse set the length of its frames.
    """

    delay_bins: int = 32
    doppler_bins: int = 48
    doppler_period: float = 15e3
    sample_rate: float = 1.92e6
    frame_samples: int | None = None

    def __post_init__(self) -> None:
        if (length := self.frame_samples) is not None:
            length = checks.whole("frame_samples", length, 1, MAX_FRAME_SAMPLES)
        vars(self).update(
            delay_bins=checks.whole("delay_bins", self.delay_bins, 1),
            doppler_bins=checks.whole("doppler_bins", self.doppler_bins, 1),
            doppler_period=checks.within("doppler_period", self.doppler_period, 1e-6, 1e12),
            sample_rate=checks.within("sample_rate", self.sample_rate, 1e-3, 1e15),
            frame_samples=length,
        )
        if self.symbols > MAX_SYMBOLS:
            kept = min(self.doppler_bins, math.isqrt(MAX_SYMBOLS))
            raise ValueError(
                f"the lattice is too large: delay_bins x doppler_bins = {self.delay_bins} x "
                f"{self.doppler_bins} is over the limit of {MAX_SYMBOLS} symbols; "
                f"{min(self.delay_bins, MAX_SYMBOLS // kept)} x {kept} would work"
            )

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Lattice":
        """From a mapping. Other keys are ignored, and missing ones take their defaults."""
        return cls(**{f.name: settings[f.name] for f in fields(cls) if f.name in settings})

    def settings(self) -> dict[str, Any]:
        """The fields that stay the same when the pulse changes: all except `frame_samples`."""
        return {name: value for name, value in vars(self).items() if name != "frame_samples"}

    @property
    def symbols(self) -> int:
        return self.delay_bins * self.doppler_bins

    @property
    def bandwidth(self) -> float:
        """B, in Hz. A delay bin is 1 / B."""
        return self.delay_bins * self.doppler_period

    @property
    def duration(self) -> float:
        """T, in seconds. A Doppler bin is 1 / T."""
        return self.doppler_bins / self.doppler_period
