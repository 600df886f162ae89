"""A frame's bytes to its data symbols and back: LDPC, scrambler, constellation and interleaver."""

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.coding.qam import Qam
from gnuradio.tgp.coding.scrambling import golden_positions, golden_stride, scrambler_bits
from gnuradio.tgp.coding.transport import Decoded, SymbolMapping, TransportCode
from gnuradio.tgp.link.train_frame import Belief

_SCRAMBLER_KEY = b"gr-tgp 2 data"


class FrameCoder:
    """Fills `symbols` data symbols from `payload_bytes` bytes."""

    def __init__(
        self,
        symbols: int,
        bits_per_symbol: int,
        code_rate: float,
        shaping: float = 0.0,
        threads: int = 1,
    ) -> None:
        self.qam = Qam(bits_per_symbol, shaping)
        self._code = TransportCode(symbols, bits_per_symbol, code_rate)
        self.payload_bytes = self._code.payload_bytes
        scrambler = scrambler_bits(_SCRAMBLER_KEY, self._code.coded_bits)
        by_symbol = scrambler.reshape(symbols, -1)
        self._mapping = SymbolMapping(self.qam.levels, by_symbol, golden_stride(symbols))
        self._signs = 1 - 2 * scrambler.astype(np.float32)
        self._positions = golden_positions(symbols)
        self._sources = np.empty_like(self._positions)
        self._sources[self._positions] = np.arange(symbols)
        self._threads = threads

    def encode(self, data: bytes, seed: int, redundancy_version: int = 0) -> ComplexArray:
        blocks = self._code.checked_blocks(data, seed)
        return self._code.encode_symbols(blocks, self._mapping, redundancy_version, self._threads)

    def sent_symbols(self, decoded: Decoded) -> ComplexArray:
        """The symbols of a frame that has passed."""
        version = decoded.matcher.redundancy_version
        return self._code.encode_symbols(decoded.blocks, self._mapping, version, self._threads)

    def decode(
        self,
        symbols: ComplexArray,
        variance: float,
        seed: int,
        redundancy_version: int = 0,
        previous: Decoded | None = None,
    ) -> Decoded:
        """From unbiased estimates. `previous` is the last failed try at the same frame."""
        return self._code.decode_symbols(
            symbols, variance, self._mapping, seed, redundancy_version, previous, self._threads
        )

    def decode_with(
        self,
        symbols: ComplexArray,
        variance: float,
        seed: int,
        redundancy_version: int,
        earlier: Decoded | None,
    ) -> Decoded:
        """Soft combining. `earlier` is this method's result for the frame's last transmission."""
        llrs = self.qam.demap(symbols.take(self._positions), variance) * self._signs
        return self._code.decode(llrs, seed, redundancy_version, earlier=earlier)

    def posterior(self, symbols: ComplexArray, variance: float, decoded: Decoded) -> Belief:
        """The symbols, given both their estimates and what the decoder made of those."""
        llrs = decoded.extrinsic * self._signs
        means, variances = self.qam.soft_symbols(llrs, symbols.take(self._positions), variance)
        return Belief(means.take(self._sources), float(variances.mean()))
