"""Opens GNU Radio's Soapy or UHD block, and checks that the radio took each setting.

Drivers ignore, clip or round a setting without an error, so every one is read back.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gnuradio.tgp import checks

Limits = Sequence[tuple[float, float]]

# A rate this close is no worse than the radio's crystal, and is not resampled.
_RATE_TOLERANCE = 1e-5
# A radio may run this much slower than was asked. Any slower, and it may cut the signal's band.
_LOWEST_RATE_SHARE = 0.98
# The analogue filter passes at least this share of the wanted rate.
_BANDWIDTH_SHARE = 0.85
# A synthesiser's step: in Hz, and as a ratio.
_CARRIER_STEP, _CARRIER_TOLERANCE = 100, 1e-6
# In dB. A gain that is further off than the first is reported; than the second, which is the
# largest step of common tuners, it is refused.
_GAIN_ROUNDING, _GAIN_STEP = 0.25, 4.0


@dataclass(frozen=True)
class Radio:
    """`name` is soapy:ARGS or uhd:ARGS. Rate and frequency are in Hz, and gain in dB."""

    name: str
    sample_rate: float
    frequency: float
    gain: float | None = None
    antenna: str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.lower().startswith(("soapy:", "uhd:"))):
            raise ValueError(f"a radio's name must begin with soapy: or uhd:, not {self.name!r}")
        checks.positive("sample_rate", self.sample_rate)
        checks.finite("frequency", self.frequency)
        if self.gain is not None:
            checks.finite("gain", self.gain)

    @property
    def is_soapy(self) -> bool:
        return self.name.lower().startswith("soapy:")

    def open(self, is_sink: bool, length_tag: str = "") -> tuple[Any, float]:
        """The stock block, tuned, and the rate that it runs at. `length_tag` is for a UHD sink."""
        arguments = self.name.partition(":")[2]
        try:
            if self.is_soapy:
                device: _Device = _SoapyDevice(arguments, is_sink)
            else:
                device = _UhdDevice(arguments, is_sink, length_tag)
            rate = self._set_rate(device)
            if self.antenna:
                device.set_antenna(self.antenna)
            self._set_frequency(device)
            if self.gain is not None:
                self._set_gain(device, self.gain)
        except (RuntimeError, ValueError, LookupError) as error:
            raise ValueError(f"cannot open {self.name}: {str(error).strip()}") from None
        return device.block, rate

    def _set_rate(self, device: "_Device") -> float:
        wanted = self.sample_rate
        # A radio that divides a clock rounds to the nearest rate, which may be far lower.
        for request in (wanted, 2 * wanted):
            if (rate := device.set_rate(request)) >= _LOWEST_RATE_SHARE * wanted:
                break
        else:
            raise ValueError(
                f"it runs at up to {rate:.9g} samples per second, not {wanted:.9g}; give "
                f"`sample_rate` {rate:.9g}. The other end may keep its own rate"
            )
        device.set_bandwidth(_BANDWIDTH_SHARE * wanted)
        if math.isclose(rate, wanted, rel_tol=_RATE_TOLERANCE):
            return wanted
        warnings.warn(
            f"{self.name} cannot run at {wanted:.9g} samples per second, so it runs at {rate:.9g} "
            "and the samples are resampled",
            stacklevel=2,
        )
        return rate

    def _set_frequency(self, device: "_Device") -> None:
        wanted, limits = self.frequency, device.frequency_limits()
        if _at_least(wanted, limits) != wanted:
            ranges = ", ".join(f"{low:.9g} to {high:.9g}" for low, high in limits)
            raise ValueError(f"it tunes from {ranges} Hz, and `frequency` is {wanted:.9g} Hz")
        tuned = device.set_frequency(wanted)
        if not math.isclose(tuned, wanted, rel_tol=_CARRIER_TOLERANCE, abs_tol=_CARRIER_STEP):
            raise ValueError(f"it did not take `frequency` {wanted:.9g} Hz, and is at {tuned:.9g}")

    def _set_gain(self, device: "_Device", wanted: float) -> None:
        gain = device.set_gain(checks.within("the gain", wanted, *device.gain_limits()))
        if abs(gain - wanted) > _GAIN_STEP:
            raise ValueError(f"it did not take `gain` {wanted:g} dB, and is at {gain:g} dB")
        if abs(gain - wanted) > _GAIN_ROUNDING:
            warnings.warn(f"{self.name} rounds the gain to {gain:g} dB", stacklevel=2)


class _SoapyDevice:
    """Each setter returns what the radio then reports."""

    def __init__(self, arguments: str, is_sink: bool) -> None:
        from gnuradio import soapy

        # The sink of GNU Radio 3.10 never initialises its count of a burst's samples, and with a
        # length tag may discard the first bursts. So it is not given one.
        make = soapy.sink if is_sink else soapy.source
        self.block = make(arguments, "fc32", 1, "", "", [""], [""])

    def set_rate(self, rate: float) -> float:
        self.block.set_sample_rate(0, _at_least(rate, _limits(self.block.get_sample_rate_range(0))))
        return self.block.get_sample_rate(0)

    def set_bandwidth(self, bandwidth: float) -> None:
        # Otherwise the filter may stay as narrow as another program left it.
        if limits := _limits(self.block.get_bandwidth_range(0)):
            self.block.set_bandwidth(0, _at_least(bandwidth, limits))

    def set_antenna(self, antenna: str) -> None:
        self.block.set_antenna(0, antenna)

    def frequency_limits(self) -> Limits:
        return _limits(self.block.get_frequency_range(0))

    def set_frequency(self, frequency: float) -> float:
        self.block.set_frequency(0, frequency)
        return self.block.get_frequency(0)

    def gain_limits(self) -> tuple[float, float]:
        return _limits([self.block.get_gain_range(0)])[0]

    def set_gain(self, gain: float) -> float:
        self.block.set_gain(0, gain)
        # Soapy reports the sum of a driver's gain stages, which is 0 if it lists none.
        reported = self.block.get_gain(0)
        return reported if reported or self.block.list_gains(0) else gain


class _UhdDevice:
    """As `_SoapyDevice`."""

    def __init__(self, arguments: str, is_sink: bool, length_tag: str) -> None:
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        if is_sink:
            self.block = uhd.usrp_sink(arguments, stream, length_tag)
        else:
            self.block = uhd.usrp_source(arguments, stream)

    def set_rate(self, rate: float) -> float:
        self.block.set_samp_rate(rate)
        return self.block.get_samp_rate()

    def set_bandwidth(self, bandwidth: float) -> None:
        """UHD resets the filter when it opens a device."""

    def set_antenna(self, antenna: str) -> None:
        self.block.set_antenna(antenna, 0)

    def frequency_limits(self) -> Limits:
        """UHD clips a carrier to its range and reports that, so reading it back is enough."""
        return []

    def set_frequency(self, frequency: float) -> float:
        self.block.set_center_freq(frequency, 0)
        return self.block.get_center_freq(0)

    def gain_limits(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def set_gain(self, gain: float) -> float:
        self.block.set_gain(gain, 0)
        return self.block.get_gain(0)


_Device = _SoapyDevice | _UhdDevice


def _limits(ranges: Any) -> Limits:
    return [(each.minimum(), each.maximum()) for each in ranges]


def _at_least(wanted: float, limits: Limits) -> float:
    """The lowest value within `limits` from `wanted` up; or else the highest. No limits: any."""
    enough = [max(low, wanted) for low, high in limits if high >= wanted]
    return min(enough) if enough else max((high for _, high in limits), default=wanted)
