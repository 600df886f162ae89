"""What a trial's frame carries, and how its errors are counted: plain symbols, or an LDPC block."""

import math
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray, energy
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.coding.qam import Qam
from gnuradio.tgp.coding.recognition import recognise
from gnuradio.tgp.coding.transport import TransportCode
from gnuradio.tgp.link.quality import LinkTally

# `Qam` has BPSK on the diagonal, and the detectors expect it on the real axis.
_OFF_DIAGONAL = np.complex64((1 - 1j) / math.sqrt(2))
# Above this variance a histogram hardly shows the points, and the excess power is a better guide.
_BLURRED_VARIANCE = 0.3


class DrawnPayload(NamedTuple):
    symbols: ComplexArray
    data: bytes = b""  # before the code, if there is one


class UncodedPayload:
    """Random symbols. A frame with one wrong bit is a block error."""

    def __init__(self, modulation: Modulation, symbols: int) -> None:
        self._modulation, self._symbols = modulation, symbols
        self.bits = symbols * modulation.bits
        #: Whether the estimates must have the constellation's size.
        self.needs_scale = modulation.bits > 2

    def draw(self, rng: np.random.Generator) -> DrawnPayload:
        return DrawnPayload(self._modulation.random(rng, self._symbols))

    def tally(
        self,
        sent: DrawnPayload,
        estimates: ComplexArray,
        capacity: float,
        variances: RealArray | None = None,
    ) -> LinkTally:
        return LinkTally.of_frame(self._modulation, sent.symbols, estimates, capacity)


class CodedPayload:
    """Random bytes in one transport block. `bits` leaves out its checks."""

    needs_scale = True

    def __init__(self, modulation: Modulation, symbols: int, rate: float) -> None:
        self._modulation, self._qam = modulation, Qam(modulation.bits)
        self._code = TransportCode(symbols, modulation.bits, rate)
        self._turn = _OFF_DIAGONAL if modulation.bits == 1 else np.complex64(1)
        self.bits = 8 * self._code.payload_bytes

    def draw(self, rng: np.random.Generator) -> DrawnPayload:
        data = rng.bytes(self._code.payload_bytes)
        return DrawnPayload(self._turn * self._qam.map(self._code.encode(data)), data)

    def tally(
        self,
        sent: DrawnPayload,
        estimates: ComplexArray,
        capacity: float,
        variances: RealArray | None = None,
    ) -> LinkTally:
        """Without the `variances` of the estimates' errors, one is found from the estimates."""
        soft = self._calibrated(estimates) if variances is None else (estimates, variances)
        decoded = self._code.decode(self._qam.demap(soft[0] * self._turn.conjugate(), soft[1]))
        decided = self._code.decided_payload(decoded)
        errors = (int.from_bytes(decided, "big") ^ int.from_bytes(sent.data, "big")).bit_count()
        tally = LinkTally.of_frame(self._modulation, sent.symbols, estimates, capacity)
        tally.bits, tally.bit_errors, tally.bit_errors_squared = self.bits, errors, errors**2
        tally.block_errors = int(decoded.data != sent.data)
        return tally

    def _calibrated(self, estimates: ComplexArray) -> tuple[ComplexArray, float]:
        """Unbiased estimates and their variance, without a look at what was sent."""
        if (found := recognise(estimates, self._modulation)) is None:
            return estimates, math.nan
        power = energy(estimates) / len(estimates)
        if power - 1 > _BLURRED_VARIANCE and found.variance > _BLURRED_VARIANCE:
            return estimates, power - 1
        return np.float32(math.sqrt((1 + found.variance) / power)) * estimates, found.variance


def payload_of(
    modulation: Modulation, symbols: int, code_rate: float | None
) -> UncodedPayload | CodedPayload:
    if code_rate is None:
        return UncodedPayload(modulation, symbols)
    return CodedPayload(modulation, symbols, code_rate)
