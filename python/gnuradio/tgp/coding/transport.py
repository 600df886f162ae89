"""One frame's bytes to its coded bits and back: checks, code blocks, LDPC and rate matching.

This follows 3GPP TS 38.212, 5.2.2 and 7.2, but the payload's check is a seeded CRC-32. Bytes are
sent most significant bit first. LLRs are log P(0) / P(1).
"""

import functools
import math
import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import BoolArray, ComplexArray, IntArray, RealArray
from gnuradio.tgp.coding import ldpc
from gnuradio.tgp.coding.qam import checked_bits_per_symbol
from gnuradio.tgp.kernels import native

#: Above this, too little parity is sent to recover the punctured bits.
MAX_RATE = 0.95
#: The magnitude of the extrinsic LLRs of a block that passed.
CERTAIN_LLR = 100.0
_PAYLOAD_CHECK_BYTES = 4
_BLOCK_CHECK_BYTES = 3
#: The fewest message bits: one byte of payload, and its check.
MIN_FRAME_BITS = 8 * (1 + _PAYLOAD_CHECK_BYTES)


class SymbolMapping(NamedTuple):
    """From coded bits to the symbols that are sent."""

    levels: RealArray  #: as `Qam` has them
    scrambler: IntArray  #: [symbol, bit], which the coded bits are XORed with
    stride: int  #: symbol i is sent at (i stride) mod symbols


class _Pass(NamedTuple):
    """What one pass of the decoder gave for each block that had not passed before."""

    blocks: NDArray[np.uint8]
    extrinsics: RealArray
    iterations: IntArray
    decided: BoolArray


@dataclass(frozen=True, eq=False)
class Decoded:
    """What `TransportCode.decode` made of one frame."""

    data: bytes | None  #: None if a check failed
    passed: BoolArray  #: [block]
    iterations: IntArray  #: [block]; 0 for a block that had passed before
    blocks: NDArray[np.uint8]  #: [block, byte]: the decisions, with their checks
    received: RealArray  #: [block, buffer bit]: the LLRs that were decoded, after any combining
    failed_extrinsics: RealArray  #: [block that failed, buffer bit]
    own_llrs: RealArray | None  #: as given, if `received` sums several copies of a bit
    matcher: ldpc.RateMatcher

    @functools.cached_property
    def extrinsic(self) -> RealArray:
        """For each coded bit, the LLR that the code and all the other bits give it.

        Failed words of under about 2,000 bits are too confident, as their graph has short cycles.
        """
        matcher, passed, buffers = self.matcher, self.passed, self.failed_extrinsics
        if passed.any():
            buffers = np.empty(self.received.shape, np.float32)
            messages = np.unpackbits(self.blocks[passed], axis=1)
            signs = 1 - 2 * matcher.code.encode(messages, buffers.shape[1]).view(np.int8)
            buffers[passed] = signs * np.int8(CERTAIN_LLR)
            buffers[~passed] = self.failed_extrinsics
        extrinsic = np.asarray(matcher.select(buffers), np.float32)
        if self.own_llrs is not None and not passed.all():
            own = np.clip(np.nan_to_num(self.own_llrs), -ldpc.MAX_LLR, ldpc.MAX_LLR)
            other_copies = matcher.select(self.received) - own
            extrinsic += other_copies * np.repeat(~passed, matcher.bits_per_block)
        return extrinsic


class TransportCode:
    """Fills `symbols` of `bits_per_symbol` bits from `payload_bytes`.

    `rate` is the most message bits per coded bit; the checks count as message bits.
    """

    def __init__(self, symbols: int, bits_per_symbol: int, rate: float) -> None:
        self.symbols = checks.whole("symbols", symbols, 1)
        self.bits_per_symbol = checked_bits_per_symbol(bits_per_symbol)
        self.rate = checks.within("rate", checks.positive("rate", rate), 0, MAX_RATE)
        self.coded_bits = self.symbols * self.bits_per_symbol
        # The margin keeps a rate such as 160 / 1,700 from rounding down to one byte less.
        message_bytes = math.floor(self.coded_bits * self.rate / 8 + 1e-9)
        if 8 * message_bytes < MIN_FRAME_BITS:
            raise ValueError(
                f"{self.coded_bits} coded bits at rate {self.rate:.3g} leave no room for a "
                f"payload beside its check of {_PAYLOAD_CHECK_BYTES} bytes"
            )
        graph = ldpc.choose_base_graph(8 * (message_bytes - _PAYLOAD_CHECK_BYTES), self.rate)
        self.blocks = -(-8 * message_bytes // ldpc.MAX_MESSAGE_BITS[graph])
        block_bytes = message_bytes // self.blocks
        self.code = ldpc.LdpcCode(8 * block_bytes, graph)
        self._data_bytes = block_bytes - _BLOCK_CHECK_BYTES * (self.blocks > 1)
        self.payload_bytes = self.blocks * self._data_bytes - _PAYLOAD_CHECK_BYTES
        self._matchers = [
            ldpc.RateMatcher(self.code, self.blocks, self.symbols, self.bits_per_symbol, version)
            for version in range(4)
        ]

    def encode(self, data: bytes, seed: int = 0, redundancy_version: int = 0) -> IntArray:
        """The coded bits, block after block. Zeros fill the payload after `data`."""
        matcher, blocks = self._matcher(redundancy_version), self.checked_blocks(data, seed)
        buffers = self.code.encode(np.unpackbits(blocks, axis=1), matcher.length)
        return np.asarray(matcher.select(buffers), np.uint8)

    def checked_blocks(self, data: bytes, seed: int = 0) -> NDArray[np.uint8]:
        """[block, byte]: the messages of the code blocks, with their checks."""
        if len(data) > self.payload_bytes:
            raise ValueError(f"data must be at most {self.payload_bytes} bytes, not {len(data)}")
        payload = bytes(data).ljust(self.payload_bytes, b"\0")
        blocks = np.frombuffer(payload + _payload_check(payload, seed), np.uint8)
        blocks = blocks.reshape(self.blocks, -1)
        return np.concatenate([blocks, native.crc24b(blocks)], 1) if self.blocks > 1 else blocks

    def encode_symbols(
        self, blocks: IntArray, mapping: SymbolMapping, redundancy_version: int, threads: int = 1
    ) -> ComplexArray:
        """From `checked_blocks`: `encode` and `mapping` in one pass."""
        parts = self._parts(self._matcher(redundancy_version))
        return native.encode_symbols(parts, mapping, blocks, threads)

    def decode(
        self,
        llrs: RealArray,
        seed: int = 0,
        redundancy_version: int = 0,
        iterations: int = ldpc.ITERATIONS,
        previous: Decoded | None = None,
        earlier: Decoded | None = None,
    ) -> Decoded:
        """Decodes one LLR per coded bit. NaN counts as 0, and all are limited to +-20.

        `previous` is a result for the same transmission, whose LLRs these replace, as in a turbo
        equaliser. `earlier` is the last result for an earlier transmission of the same payload,
        whose LLRs are added to these (soft combining). Blocks that passed in either are kept.
        """
        matcher = self._matcher(redundancy_version)
        received = matcher.recover(llrs)
        blocks, passed = self._kept(earlier, previous)
        if earlier is not None:
            received = _padded_sum(received, earlier.received)
        decisions = self.code.decode(received[~passed] if passed.any() else received, iterations)
        latest = _Pass(np.packbits(decisions.messages, axis=1), *decisions[1:])
        own = np.array(llrs, np.float32) if matcher.repeats or earlier is not None else None
        return self._checked(blocks, passed, latest, seed, received, own, matcher)

    def decode_symbols(
        self,
        estimates: ComplexArray,
        variance: float,
        mapping: SymbolMapping,
        seed: int = 0,
        redundancy_version: int = 0,
        previous: Decoded | None = None,
        threads: int = 1,
    ) -> Decoded:
        """`Qam.demap`, with the priors that `previous` gives, and `decode` in one pass."""
        matcher, (blocks, passed) = self._matcher(redundancy_version), self._kept(previous)
        messages, received, extrinsics, iterations, decided, llrs = native.decode_symbols(
            self._parts(matcher),
            mapping,
            estimates,
            variance,
            None if previous is None else previous.extrinsic,
            passed,
            ldpc.MAX_LLR,
            ldpc.ITERATIONS,
            self.code.patience,
            matcher.repeats,
            threads,
        )
        new = ~passed if previous is not None and passed.any() else slice(None)
        latest = _Pass(messages[new], extrinsics[new], iterations[new], decided[new])
        own = llrs if matcher.repeats else None
        return self._checked(blocks, passed, latest, seed, received, own, matcher)

    def _parts(self, matcher: ldpc.RateMatcher) -> tuple[IntArray, int, int, int, int, int]:
        """The code as the kernels take it."""
        graph = self.code.edges, self.code.lifting, self.code.message_bits
        return *graph, self.blocks, matcher.start, matcher.length

    def _kept(self, *results: Decoded | None) -> tuple[NDArray[np.uint8], BoolArray]:
        """The blocks that passed in any of `results`, and which those are."""
        blocks = np.zeros((self.blocks, self.code.message_bits // 8), np.uint8)
        passed = np.zeros(self.blocks, bool)
        for known in filter(None, results):
            if (
                known.blocks.shape != blocks.shape
                or known.matcher.code.edges is not self.code.edges
            ):
                raise ValueError("a result that is reused must come from the same code blocks")
            blocks[known.passed] = known.blocks[known.passed]
            passed |= known.passed
        return blocks, passed

    def _checked(
        self,
        blocks: NDArray[np.uint8],
        passed: BoolArray,
        latest: _Pass,
        seed: int,
        received: RealArray,
        own: RealArray | None,
        matcher: ldpc.RateMatcher,
    ) -> Decoded:
        """Adds `latest` to the `blocks` that had `passed`, and tests the checks."""
        pending, counts = ~passed, np.zeros(self.blocks, np.int32)
        blocks[pending], counts[pending] = latest.blocks, latest.iterations
        passed[pending] = latest.decided
        if self.blocks > 1:
            passed &= ~native.crc24b(blocks).any(axis=1)
        extrinsics, data = latest.extrinsics[~passed[pending]], None
        if not len(extrinsics) and (data := self._checked_payload(blocks, seed)) is None:
            # Any block may be the wrong one. Those not decoded now have nothing extrinsic.
            passed[:] = False
            extrinsics = np.zeros_like(received)
            extrinsics[pending] = latest.extrinsics
        return Decoded(data, passed, counts, blocks, received, extrinsics, own, matcher)

    def decided_payload(self, decoded: Decoded) -> bytes:
        """The decoder's decisions, whether or not they passed the checks."""
        return self._joined(decoded.blocks)[: self.payload_bytes]

    def _matcher(self, redundancy_version: int) -> ldpc.RateMatcher:
        if type(redundancy_version) is int and 0 <= redundancy_version < 4:
            return self._matchers[redundancy_version]  # the check is slow beside a short frame
        return self._matchers[checks.whole("redundancy_version", redundancy_version, 0, 3)]

    def _joined(self, blocks: IntArray) -> bytes:
        # Without the copy, `tobytes` would go byte by byte.
        return blocks[:, : self._data_bytes].copy().tobytes()

    def _checked_payload(self, blocks: IntArray, seed: int) -> bytes | None:
        joined = self._joined(blocks)
        payload, check = joined[: self.payload_bytes], joined[self.payload_bytes :]
        return payload if check == _payload_check(payload, seed) else None


def _payload_check(payload: bytes, seed: int) -> bytes:
    """CRC-32 from the low 32 bits of `seed`, least significant byte first."""
    return zlib.crc32(payload, int(seed) & 0xFFFFFFFF).to_bytes(_PAYLOAD_CHECK_BYTES, "little")


def _padded_sum(first: RealArray, second: RealArray) -> RealArray:
    shorter, longer = sorted((first, second), key=lambda llrs: llrs.shape[1])
    total = longer.copy()
    total[:, : shorter.shape[1]] += shorter
    return total
