"""A frame's bytes to its data symbols and back: LDPC, scrambler, constellation and interleaver."""

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.coding.qam import Qam
from gnuradio.tgp.coding.scrambling import golden_positions, scrambler_bits
from gnuradio.tgp.coding.transport import Decoded, TransportCode
from gnuradio.tgp.link.train_frame import Belief

_SCRAMBLER_KEY = b"gr-tgp 2 data"


class FrameCoder:
    """Fills `symbols` data symbols from `payload_bytes` bytes."""

    def __init__(
        self, symbols: int, bits_per_symbol: int, code_rate: float, shaping: float = 0.0
    ) -> None:
        self.qam = Qam(bits_per_symbol, shaping)
        self._code = TransportCode(symbols, bits_per_symbol, code_rate)
        self.payload_bytes = self._code.payload_bytes
        self._scrambler = scrambler_bits(_SCRAMBLER_KEY, self._code.coded_bits)
        self._signs = 1 - 2 * self._scrambler.astype(np.float32)
        self._positions = golden_positions(symbols)
        self._sources = np.argsort(self._positions)

    def encode(self, data: bytes, seed: int, redundancy_version: int = 0) -> ComplexArray:
        bits = self._code.encode(data, seed, redundancy_version) ^ self._scrambler
        return self.qam.map(bits)[self._sources]

    def decode(
        self,
        symbols: ComplexArray,
        variance: float,
        seed: int,
        redundancy_version: int = 0,
        previous: Decoded | None = None,
    ) -> Decoded:
        """From unbiased estimates. `previous` is the last failed try at the same frame."""
        prior = None if previous is None else previous.extrinsic * self._signs
        llrs = self.qam.demap(symbols[self._positions], variance, prior) * self._signs
        return self._code.decode(llrs, seed, redundancy_version, previous=previous)

    def posterior(self, symbols: ComplexArray, variance: float, decoded: Decoded) -> Belief:
        """The symbols, given both their estimates and what the decoder made of those."""
        llrs = decoded.extrinsic * self._signs
        means, variances = self.qam.soft_symbols(llrs, symbols[self._positions], variance)
        return Belief(means[self._sources], float(variances.mean()))
