"""The one-pass coder of a frame, against its stages one after the other."""

import numpy as np
import pytest

from gnuradio.tgp.coding.ldpc import MAX_LLR
from gnuradio.tgp.coding.qam import Qam
from gnuradio.tgp.coding.scrambling import golden_positions, golden_stride
from gnuradio.tgp.coding.transport import TransportCode
from gnuradio.tgp.kernels import INSTRUCTION_SETS, variant

from support import gaussian

# Symbols, bits per symbol, rate and redundancy version. The first repeats bits, and the last has
# blocks of two lengths.
CODES = [(701, 1, 0.1, 0), (333, 6, 0.5, 2), (3001, 8, 0.8, 0)]


@pytest.fixture(params=INSTRUCTION_SETS)
def kernels(request):
    return variant(request.param)


def arguments(symbols, bits, rate, version):
    transport, rng = TransportCode(symbols, bits, rate), np.random.default_rng(0)
    code, start = transport.code, transport.code.start(version)
    length = min(start + -(-symbols // transport.blocks) * bits, code.buffer_bits)
    scrambler = rng.integers(2, size=(symbols, bits), dtype=np.uint8)
    blocks = rng.integers(256, size=(transport.blocks, code.message_bits // 8), dtype=np.uint8)
    parts = code.edges, code.lifting, code.message_bits, transport.blocks, start, length
    return code, parts, (Qam(bits, 0.2).levels, scrambler, golden_stride(symbols)), blocks


@pytest.mark.parametrize("settings", CODES)
def test_encode_and_decode_symbols(kernels, settings):
    (symbols, bits, _, _), (code, parts, mapping, blocks) = settings, arguments(*settings)
    (count, start, length), (levels, scrambler, _) = parts[3:], mapping
    buffers = code.encode(np.unpackbits(blocks, axis=1), length)
    coded = kernels.rate_match_bits(buffers, start, symbols, bits) ^ scrambler.ravel()
    sent, positions = kernels.encode_symbols(parts, mapping, blocks, 2), golden_positions(symbols)
    assert np.array_equal(sent[positions], kernels.qam_map(levels, bits, coded))

    estimates, priors = sent + 0.1 * gaussian(symbols), gaussian(symbols * bits, 1).real
    signs, is_known = 1 - 2.0 * scrambler.ravel(), np.arange(count) == 1
    llrs = signs * kernels.qam_demap(levels, bits, estimates[positions], 0.01, priors * signs)
    received = kernels.rate_recover(llrs.reshape(-1, bits), count, length, start, MAX_LLR)
    messages, *others = kernels.ldpc_decode(*parts[:3], received, 5, 3)
    *results, own = kernels.decode_symbols(
        parts, mapping, estimates, 0.01, priors, is_known, MAX_LLR, 5, 3, True, 2
    )
    for result, expected in zip(
        results, (np.packbits(messages, axis=1), received, *others), strict=True
    ):
        assert np.array_equal(result[~is_known], expected[~is_known])
        assert not result[is_known].any()
    assert np.array_equal(own[: symbols // count * bits], llrs[: symbols // count * bits])


def test_shapes_are_checked(kernels):
    _, parts, (levels, scrambler, stride), blocks = arguments(*CODES[1])
    for mapping, given in (
        ((levels, scrambler, 3), blocks),
        ((levels[1:], scrambler, stride), blocks),
        ((levels, scrambler.ravel(), stride), blocks),
        ((levels, scrambler, stride), blocks[:, 1:]),
    ):
        with pytest.raises(ValueError, match="must"):
            kernels.encode_symbols(parts, mapping, given, 1)
    with pytest.raises(ValueError, match="must"):
        kernels.decode_symbols(
            parts, (levels, scrambler, stride), gaussian(5), 1, None, [False], 20, 5, 3, False, 1
        )
