"""The LDPC code of 3GPP TS 38.212: lifting and encoding (5.3.2), and rate matching (5.4.2).

A block's circular buffer is its codeword less the two punctured columns and the filler bits.
Arrays hold only as much of the buffer's start as is in use. LLRs are log P(0) / P(1).
"""

import functools
import math
from dataclasses import dataclass
from importlib import resources
from typing import NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import BoolArray, IntArray, RealArray
from gnuradio.tgp.kernels import native

#: The most message bits in a block, by base graph.
MAX_MESSAGE_BITS = {1: 8448, 2: 3840}
MIN_MESSAGE_BITS = 24
#: Received LLRs are limited to this, so that the code can overrule any one of them.
MAX_LLR = 20.0
#: More gain under 0.05 dB on long blocks. Most words end long before.
ITERATIONS = 40
# A word is given up after this over the root of its message bits, in iterations with no progress:
# 6 for the longest. Short words wander for longer and still decode. Less would lose words.
_PATIENCE = 550

# Table 5.3.2-1: each lifting size, and the set that it belongs to.
_LIFTING_SETS = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}
_MESSAGE_COLUMNS = {1: 22, 2: 10}
_BUFFER_COLUMNS = {1: 66, 2: 50}
_PUNCTURED_COLUMNS = 2
# Table 5.4.2.1-2: the column of the buffer at which each redundancy version starts.
_START_COLUMNS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}


class BlockDecisions(NamedTuple):
    messages: IntArray  #: [block, message bit]
    extrinsics: RealArray  #: [block, buffer bit]; add the input for the a-posteriori LLRs
    iterations: IntArray  #: [block]
    decided: BoolArray  #: [block]; False if a message bit was left with an LLR of 0


class LdpcCode:
    """The code for blocks of `message_bits`, on base graph 1 or 2."""

    def __init__(self, message_bits: int, base_graph: int) -> None:
        self.base_graph = checks.whole("base_graph", base_graph, 1, 2)
        self.message_bits = checks.whole(
            "message_bits", message_bits, MIN_MESSAGE_BITS, MAX_MESSAGE_BITS[self.base_graph]
        )
        columns = _columns_to_fill(self.message_bits, self.base_graph)
        self.lifting = min(size for size in _LIFTING_SETS if size * columns >= self.message_bits)
        self.filler_bits = _MESSAGE_COLUMNS[self.base_graph] * self.lifting - self.message_bits
        self.buffer_bits = _BUFFER_COLUMNS[self.base_graph] * self.lifting - self.filler_bits
        self.patience = math.ceil(_PATIENCE / math.sqrt(self.message_bits))
        #: [edge, 3]: row, column and shift.
        self.edges = _lifted_edges(self.base_graph, self.lifting)

    def start(self, redundancy_version: int) -> int:
        """The bit of the buffer that a redundancy version sends first."""
        version = checks.whole("redundancy_version", redundancy_version, 0, 3)
        position = _START_COLUMNS[self.base_graph][version] * self.lifting
        systematic_bits = self.message_bits - _PUNCTURED_COLUMNS * self.lifting
        return max(position - self.filler_bits, min(position, systematic_bits))

    def encode(self, messages: IntArray, length: int | None = None) -> IntArray:
        """Bits [block, message bit] to the first `length` bits of each buffer; by default all."""
        if np.shape(messages)[1:] != (self.message_bits,):
            raise ValueError(
                f"messages must be [block, {self.message_bits}], not {list(np.shape(messages))}"
            )
        length = self.buffer_bits if length is None else length
        return native.ldpc_encode(self.edges, self.lifting, messages, length)

    def decode(self, llrs: RealArray, iterations: int = ITERATIONS) -> BlockDecisions:
        """Layered belief propagation on LLRs [block, buffer bit], with 0 for a bit not received."""
        return BlockDecisions(
            *native.ldpc_decode(
                self.edges, self.lifting, self.message_bits, llrs, iterations, self.patience
            )
        )


@dataclass(frozen=True)
class RateMatcher:
    """Fills `symbols` from `blocks` buffers: bit selection, interleaving and concatenation."""

    code: LdpcCode
    blocks: int
    symbols: int
    bits_per_symbol: int
    redundancy_version: int = 0

    @functools.cached_property
    def start(self) -> int:
        return self.code.start(self.redundancy_version)

    @functools.cached_property
    def length(self) -> int:
        """How much of each buffer is in use, from its first bit."""
        return min(self.start + int(self.bits_per_block[-1]), self.code.buffer_bits)

    @functools.cached_property
    def bits_per_block(self) -> IntArray:
        """[block]: the last blocks take one symbol more, if some are left over."""
        return (self.symbols + np.arange(self.blocks)) // self.blocks * self.bits_per_symbol

    @functools.cached_property
    def repeats(self) -> bool:
        """Whether any bit is sent more than once."""
        return bool(self.bits_per_block[-1] > self.code.buffer_bits)

    def select(self, buffers: IntArray | RealArray) -> IntArray | RealArray:
        """Bits or LLRs [block, at least `length`] in the order in which they are sent."""
        is_soft = buffers.dtype.kind == "f"
        kernel = native.rate_match_llrs if is_soft else native.rate_match_bits
        return kernel(buffers, self.start, self.symbols, self.bits_per_symbol)

    def recover(self, llrs: RealArray) -> RealArray:
        """Received LLRs to [block, `length`]. Copies of a bit are summed, and NaN counts as 0."""
        if np.shape(llrs) != (self.symbols * self.bits_per_symbol,):
            raise ValueError(
                f"llrs must be {self.symbols * self.bits_per_symbol} values on one axis, "
                f"not {list(np.shape(llrs))}"
            )
        by_symbol = np.reshape(llrs, (self.symbols, self.bits_per_symbol))
        return native.rate_recover(by_symbol, self.blocks, self.length, self.start, MAX_LLR)


def choose_base_graph(payload_bits: int, rate: float) -> int:
    """The rule of 7.2.2: graph 2 for short payloads and low rates."""
    return (
        2 if payload_bits <= 292 or (payload_bits <= 3824 and rate <= 0.67) or rate <= 0.25 else 1
    )


def _columns_to_fill(message_bits: int, base_graph: int) -> int:
    """K_b of 5.2.2. Short messages on graph 2 leave whole columns to the filler bits."""
    if base_graph == 1 or message_bits > 640:
        return _MESSAGE_COLUMNS[base_graph]
    return 9 if message_bits > 560 else 8 if message_bits > 192 else 6


@functools.cache
def _base_graphs() -> IntArray:
    text = resources.files(__package__).joinpath("base_graphs.txt").read_text("ascii")
    return np.loadtxt(text.splitlines(), np.int32)


@functools.cache
def _lifted_edges(base_graph: int, lifting: int) -> IntArray:
    table = _base_graphs()[_base_graphs()[:, 0] == base_graph]
    edges = np.column_stack([table[:, 1:3], table[:, 3 + _LIFTING_SETS[lifting]] % lifting])
    edges.flags.writeable = False
    return edges
