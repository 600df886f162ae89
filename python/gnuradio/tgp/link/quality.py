"""Error rate, EVM and capacity: of one frame, and over a run."""

import math
from dataclasses import dataclass
from typing import Any

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.tally import Tally, ratio
from gnuradio.tgp.waveform.waveform import Waveform


@dataclass
class LinkTally(Tally):
    """Sums over frames. The sums of squares give the spread from frame to frame."""

    frames: int = 0
    bits: int = 0
    bit_errors: int = 0
    bit_errors_squared: int = 0
    symbol_energy: float = 0.0
    error_energy: float = 0.0
    capacity_frames: int = 0
    capacity: float = 0.0
    capacity_squared: float = 0.0
    block_errors: int = 0

    @classmethod
    def of_frame(
        cls, modulation: Modulation, sent: ComplexArray, estimates: ComplexArray, capacity: float
    ) -> "LinkTally":
        """A frame with NaN in it counts towards the error rate, and is left out of the EVM."""
        errors, error_energy, symbol_energy = modulation.errors(sent, estimates)
        tally = cls(1, len(sent) * modulation.bits, errors, errors**2, block_errors=int(errors > 0))
        if math.isfinite(error_energy):
            tally.symbol_energy, tally.error_energy = symbol_energy, error_energy
        if math.isfinite(capacity):
            tally.capacity_frames, tally.capacity, tally.capacity_squared = 1, capacity, capacity**2
        return tally

    def summary(self, waveform: Waveform) -> dict[str, Any]:
        """Means. Bit/s/Hz is over the occupied bandwidth and duration; EVM is an RMS ratio."""
        area = waveform.occupied_bandwidth * waveform.occupied_duration
        error_power = ratio(self.error_energy, self.symbol_energy)
        return {
            "frames": self.frames,
            "bits": self.bits,
            "bit_errors": self.bit_errors,
            "ber": ratio(self.bit_errors, self.bits),
            "evm": None if error_power is None else math.sqrt(error_power),
            "capacity_bits_per_frame": ratio(self.capacity, self.capacity_frames),
            "capacity_bits_per_s_per_hz": ratio(self.capacity / area, self.capacity_frames),
            "occupied_bandwidth": waveform.occupied_bandwidth,
            "occupied_duration": waveform.occupied_duration,
        }
