import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erfc

from gnuradio import blocks, fec, gr
from gnuradio.tgp.coding.constellations import BITS_PER_SYMBOL, Modulation
from gnuradio.tgp.coding.convolutional import CODE_RATES, Coder, convolve
from gnuradio.tgp.coding.mapping import Mapper

from modem_support import payload
from support import finish, gaussian


def test_the_code_is_gnu_radios():
    bits = np.random.default_rng(0).integers(2, size=256, dtype=np.uint8)
    code = fec.cc_encoder_make(256, 7, 2, [109, 79], 0, fec.CC_STREAMING, False)
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(blocks.vector_source_b(bits.tolist()), fec.encoder(code, 1, 1), sink)
    finish(graph)
    assert list(sink.data()) == convolve(bits).tolist()


@given(st.sampled_from(list(CODE_RATES)), st.integers(32, 3000), st.data())
def test_any_size_of_frame_round_trips(code, bits, draws):
    coder = Coder(code, bits)
    data = draws.draw(st.binary(max_size=coder.capacity))
    on_air = coder.encode(data)
    assert len(on_air) == bits
    assert coder.decode(on_air - np.float32(0.5)) == data.ljust(coder.capacity, b"\0")


@pytest.mark.parametrize(("code", "most"), [("1/2", 2e-4), ("3/4", 2e-3)])
def test_coding_gain_at_4_db_a_bit(code, most):
    coder = Coder(code, 100_000)
    data, ratio = payload(coder.capacity), 10**0.4
    noise = gaussian(100_000).real / np.sqrt(ratio * CODE_RATES[code])
    decoded = coder.decode((2.0 * coder.encode(data) - 1 + noise).astype(np.float32))
    errors = np.unpackbits(np.frombuffer(data, np.uint8) ^ np.frombuffer(decoded, np.uint8))
    assert errors.mean() < most < erfc(np.sqrt(ratio)) / 10


def test_a_run_of_lost_bits_is_spread_out_and_zeros_are_scrambled():
    coder = Coder("1/2", 2400)
    on_air = coder.encode(b"")
    assert on_air.mean() == pytest.approx(0.5, abs=0.03)
    soft = on_air - np.float32(0.5)
    soft[500:650] *= -1
    assert coder.decode(soft) == bytes(coder.capacity)


@pytest.mark.parametrize("name", BITS_PER_SYMBOL)
def test_soft_bits_agree_with_the_nearest_point(name):
    mapper, points, symbols = Mapper(name), Modulation(name).points, gaussian(2000)
    nearest = points[np.abs(symbols[:, None] - points).argmin(axis=1)]
    soft, evm = mapper.soft_bits(symbols)
    assert (mapper.symbols((soft > 0).astype(np.uint8)) == nearest).all()
    assert evm == pytest.approx(np.sqrt(np.mean(np.abs(symbols - nearest) ** 2)), rel=1e-4)
