"""One burst as it was received, decoded or not."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gnuradio.tgp.modem.format1.header import Header
from gnuradio.tgp.modem.format1.payload import Attempt, PayloadFormat
from gnuradio.tgp.modem.front_end.cleaning import Cleaned, Interference
from gnuradio.tgp.waveform.pulses import pulse_settings

_MEASUREMENTS = ("snr_db", "evm", "time_offset", "delay_spread", "doppler_spread")


@dataclass(eq=False)
class Burst:
    start: float  # its first sample, according to the frame's timing
    frequency_offset: float  # in Hz, removed before the frame was demodulated
    error: str | None = None
    header: Header | None = None
    payload: PayloadFormat | None = None
    attempt: Attempt | None = None
    #: Gives its samples without interference. That is slow, and most bursts never need it.
    cleaned: Callable[[], Cleaned] | None = None

    @property
    def data(self) -> bytes | None:
        """The packet, only if its checksum is right."""
        return None if self.attempt is None else self.attempt.data

    @property
    def interference(self) -> Interference:
        return Interference() if self.cleaned is None else self.cleaned().interference

    def carrier(self) -> float:
        """The carrier offset plus the mean Doppler, in Hz."""
        return float(self.quality()["frequency_offset"])

    def quality(self) -> dict[str, Any]:
        """What was measured, in SI units. Without a header, most of it is None.

        `sample` and `time_offset` together give the mean delay of the paths.
        """
        record = {"sample": round(self.start), "frequency_offset": self.frequency_offset}
        if self.payload is None or self.attempt is None:
            return record | dict.fromkeys(_MEASUREMENTS)
        estimate, point_spread = self.attempt.channel, self.payload.point_spread
        delay, delay_spread = point_spread.delay(estimate.delays, estimate.delay_energies)
        doppler, doppler_spread = point_spread.doppler(estimate.dopplers, estimate.doppler_energies)
        snr = self.payload.equalizer.snr(estimate)
        fraction = (self.start - record["sample"]) / self.payload.waveform.sample_rate
        return record | {
            "frequency_offset": self.frequency_offset + doppler,
            "snr_db": 10 * math.log10(snr) if snr > 0 else None,
            "evm": self.attempt.evm,
            "time_offset": fraction + delay,
            "delay_spread": delay_spread,
            "doppler_spread": doppler_spread,
        }

    def report(self) -> dict[str, Any]:
        """`quality`, with the outcome, the interference, the capacity and what the header says."""
        record = {"ok": self.error is None, "error": self.error, **self.quality()}
        record |= self.interference.report()
        if self.header is None or self.payload is None or self.attempt is None:
            return record | {"capacity_bits_per_frame": None}
        return record | {
            "capacity_bits_per_frame": self.payload.equalizer.capacity(self.attempt.channel),
            **pulse_settings(self.payload.waveform.pulse),
            "frame_samples": self.payload.waveform.frame_samples,
            "modulation": self.payload.modulation,
            "code": self.payload.code,
            "transfer": self.header.transfer,
            "offset": self.header.offset,
            "length": self.header.length,
        }
