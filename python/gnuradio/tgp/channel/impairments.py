"""What a pair of real radios does to a signal, as one value, and each effect on arrays."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.channel.interpolation import delay_filters
from gnuradio.tgp.channel.resampling import FilterBank

#: The interpolator reads this many samples either side, and holds to 0.42 of the sample rate.
REACH = 16
#: In samples, RMS. A clock that is worse than this would take its samples out of order.
MAX_JITTER = 0.25
_PHASES = 4096
_LIMITS = {
    "carrier_offset": (-math.inf, math.inf),
    "clock_offset_ppm": (-1e4, 1e4),
    "jitter": (0, math.inf),
    "linewidth": (0, math.inf),
    "iq_gain_db": (-20, 20),
    "iq_phase_deg": (-45, 45),
    "dc_db": (-200, 60),
    "backoff_db": (-60, 100),
    "adc_headroom_db": (-60, 100),
    "signal_power": (1e-20, 1e20),
}


@dataclass(frozen=True, kw_only=True)
class Impairments:
    """Each is off by default. The amplifier comes before the channel, and the rest after it.

    carrier_offset: Hz by which the received signal is higher in frequency.
    clock_offset_ppm: how much faster the sender's sample clock runs than the receiver's.
    jitter: the RMS error of each sample's instant, in s, independent from sample to sample.
    linewidth: of the oscillators' phase noise, a random walk: the full width at half power, in Hz.
    iq_gain_db, iq_phase_deg: the receiver's I branch against its Q branch.
    dc_db: the power of the receiver's DC offset over `signal_power`.
    backoff_db: the amplifier's saturated power over `signal_power`. Rapp's model, smoothness 2.
    adc_bits: for each of I and Q, which clip `adc_headroom_db` above the root of `signal_power`.
    signal_power: the mean power per sample while the signal is on, which those three need.
    """

    carrier_offset: float = 0
    clock_offset_ppm: float = 0
    jitter: float = 0
    linewidth: float = 0
    iq_gain_db: float = 0
    iq_phase_deg: float = 0
    dc_db: float | None = None
    backoff_db: float | None = None
    adc_bits: int | None = None
    adc_headroom_db: float = 12
    signal_power: float | None = None

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is None and field.default is None:
                continue
            if field.name == "adc_bits":
                vars(self)[field.name] = checks.whole(field.name, value, 1, 24)
            else:
                vars(self)[field.name] = checks.within(field.name, value, *_LIMITS[field.name])

    def settings(self) -> dict[str, Any]:
        """Those that are not at their defaults."""
        changed = (f.name for f in dataclasses.fields(self) if vars(self)[f.name] != f.default)
        return {name: vars(self)[name] for name in changed}


def with_signal_power(impairments: Impairments, signal_power: float) -> Impairments:
    """`impairments` with `signal_power` filled in, unless it already has one."""
    signal_power = float(np.clip(signal_power, *_LIMITS["signal_power"]))
    return dataclasses.replace(impairments, signal_power=impairments.signal_power or signal_power)


def level_dependent(impairments: Impairments) -> list[str]:
    """The names of the impairments in use that need `signal_power`."""
    names = "backoff_db", "dc_db", "adc_bits"
    return [name for name in names if getattr(impairments, name) is not None]


def checked_impairments(value: object, sample_rate: float) -> Impairments:
    """`value`, if it is complete and makes sense at `sample_rate`. None is a perfect radio."""
    if value is None:
        return Impairments()
    if not isinstance(value, Impairments):
        raise ValueError(f"impairments must be a tgp.Impairments, not {value!r}")
    checks.within("carrier_offset", value.carrier_offset, -sample_rate / 2, sample_rate / 2)
    checks.within("jitter", value.jitter, 0, MAX_JITTER / sample_rate)
    checks.within("linewidth", value.linewidth, 0, sample_rate)
    if value.signal_power is None and (names := level_dependent(value)):
        raise ValueError(f"{names[0]} is set against the signal, so give its signal_power too")
    return value


def amplified(samples: ComplexArray, radio: Impairments) -> ComplexArray:
    """A gain of 1 for small signals, which bends smoothly to the saturated level."""
    if radio.backoff_db is None:
        return samples
    drive = np.square(np.abs(samples), dtype=float) / _level(radio, radio.backoff_db) ** 2
    return samples / np.sqrt(np.sqrt(1 + drive * drive)).astype(np.float32)


def timing_errors(
    count: int, radio: Impairments, sample_rate: float, rng: np.random.Generator
) -> RealArray:
    """The jitter of `count` samples, in samples. Each is under 2."""
    if not radio.jitter:
        return np.zeros(count)
    return np.clip(radio.jitter * sample_rate * rng.standard_normal(count), -1.99, 1.99)


def phase_steps(
    count: int, radio: Impairments, sample_rate: float, rng: np.random.Generator
) -> RealArray:
    """The cycles that the carrier offset and the phase noise add at each of `count` samples."""
    offset = radio.carrier_offset / sample_rate
    if not radio.linewidth:
        return np.full(count, offset)
    return rng.normal(offset, math.sqrt(radio.linewidth / (2 * math.pi * sample_rate)), count)


def rotated(samples: ComplexArray, turns: RealArray) -> ComplexArray:
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return samples * np.stack([np.cos(angles), np.sin(angles)], 1).view(np.complex64)[:, 0]


def digitised(samples: ComplexArray, radio: Impairments) -> ComplexArray:
    """IQ imbalance as GNU Radio's `iqbal_gen` defines it for a receiver, then DC, then the ADC."""
    if radio.iq_gain_db or radio.iq_phase_deg:
        gain, angle = 10 ** (radio.iq_gain_db / 20), math.radians(radio.iq_phase_deg)
        samples = samples.copy()
        samples.real = gain * (math.cos(angle) * samples.real + math.sin(angle) * samples.imag)
    if radio.dc_db is not None:
        samples = samples + np.complex64(_level(radio, radio.dc_db) * (1 + 1j) / math.sqrt(2))
    if radio.adc_bits is not None:
        levels = 1 << radio.adc_bits - 1
        step = _level(radio, radio.adc_headroom_db) / levels
        codes = np.clip(np.rint(samples.view(np.float32) / step), -levels, levels - 1)
        samples = (codes * step).astype(np.float32).view(np.complex64)
    return samples


def _level(radio: Impairments, decibels: float) -> float:
    assert radio.signal_power is not None
    return math.sqrt(radio.signal_power) * 10 ** (decibels / 20)


@functools.cache
def clock_interpolator() -> FilterBank:
    """Least-squares fractional-delay filters, for a clock offset and for jitter."""
    filters = delay_filters(np.linspace(1, 0, _PHASES + 1), 2 * REACH)[1]
    filters[0] = np.arange(2 * REACH) == REACH - 1
    return FilterBank(filters)
