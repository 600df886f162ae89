import numpy as np
import py3gpp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from py3gpp.nrDLSCHInfo import getCBSInfo, getZlist

from gnuradio.tgp.coding.ldpc import MAX_MESSAGE_BITS, LdpcCode, RateMatcher
from gnuradio.tgp.simulation.code_trial import decode_plainly, noisy_words

from coding_support import NAMES, outside_encode


def word_errors(messages, decided):
    return int((messages != decided).any(axis=1).sum())


@pytest.mark.parametrize("graph", [1, 2])
def test_every_lifting_size_and_redundancy_version_matches_py3gpp(graph):
    rng, sizes = np.random.default_rng(graph), range(24, MAX_MESSAGE_BITS[graph] + 1, 5)
    codes = {code.lifting: code for code in (LdpcCode(size, graph) for size in sizes)}
    # On graph 2, liftings of 2 and 3 are for messages of under 24 bits.
    assert set(codes) == set(getZlist()[2 * (graph - 1) :])
    for code in codes.values():
        message = rng.integers(2, size=code.message_bits)
        word = outside_encode(py3gpp.nrCodeBlockSegmentLDPC(message, graph), graph)
        buffer = code.encode(message[None])
        assert np.array_equal(buffer[0], word[word >= 0])
        for version in range(4):
            bits = int(rng.choice(list(NAMES)))
            symbols = int(rng.integers(code.message_bits, 2 * code.buffer_bits)) // bits
            expected = py3gpp.nrRateMatchLDPC(word, symbols * bits, version, NAMES[bits], 1)
            matcher = RateMatcher(code, 1, symbols, bits, version)
            assert np.array_equal(matcher.select(buffer[:, : matcher.length]), expected)


@given(size=st.integers(24, 3840), graph=st.sampled_from([1, 2]), version=st.integers(0, 3))
def test_any_size_is_lifted_as_in_py3gpp_and_starts_where_it_does(size, graph, version):
    code, info = LdpcCode(size, graph), getCBSInfo(size, graph)
    assert (code.lifting, code.filler_bits) == (info["Zc"], info["F"])
    numbered = np.insert(np.arange(code.buffer_bits), size - 2 * code.lifting, [-1] * info["F"])
    assert (
        code.start(version) == py3gpp.nrRateMatchLDPC(numbered[:, None], 1, version, "BPSK", 1)[0]
    )


# AFF3CT's reference curves (github.com/aff3ct/error_rate_references, commit 2934264), in
# LDPC/AWGN/BPSK/BP_HORIZONTAL_LAYERED/SPA: LDPC_N1024_K512_hlayered_SPA_i10_5G.txt and
# LDPC_N12288_K6144_hlayered_SPA_i10_5G.txt. Layered sum-product in floats, 10 iterations.
PUBLISHED = {
    (512, 2): {0.75: 0.738, 1.0: 0.505, 1.25: 0.246, 1.5: 0.0738, 1.75: 0.0202, 2.0: 0.00365},
    (6144, 1): {0.9: 0.880, 1.0: 0.597, 1.1: 0.327, 1.2: 0.0664, 1.3: 0.0101},
}


@pytest.mark.parametrize(
    ("size", "graph", "ebn0_db", "words"),
    [(512, 2, 1.25, 2000), (512, 2, 1.75, 6000), (6144, 1, 1.15, 500)],
)
def test_the_error_rate_is_within_a_tenth_of_a_decibel_of_published_curves(
    size, graph, ebn0_db, words
):
    code, curve = LdpcCode(size, graph), PUBLISHED[size, graph]
    messages, llrs = noisy_words(code, 2 * size, ebn0_db, words)
    rate = word_errors(messages, code.decode(llrs, 10).messages) / words
    equal_db = np.interp(-np.log(rate), -np.log(list(curve.values())), list(curve))
    assert abs(ebn0_db - equal_db) < 0.1


@pytest.mark.parametrize(
    ("size", "graph", "rate", "ebn0_db", "words"),
    [(2112, 1, 0.92, 4.0, 80), (2112, 1, 1 / 3, 0.0, 40), (192, 2, 0.08, 0.0, 300)],
)
def test_a_tenth_of_a_decibel_makes_up_for_the_integers(size, graph, rate, ebn0_db, words):
    """Exact sum-product in floats gets the same noise, 0.1 dB stronger."""
    code = LdpcCode(size, graph)
    messages, llrs = noisy_words(code, round(size / rate), ebn0_db, words)
    exact = decode_plainly(code, llrs)
    _, llrs = noisy_words(code, round(size / rate), ebn0_db + 0.1, words)
    assert 0 < word_errors(messages, code.decode(llrs).messages) <= word_errors(messages, exact)


def test_it_stops_early_on_good_words_and_on_hopeless_ones():
    code = LdpcCode(8448, 1)
    messages, llrs = noisy_words(code, 12672, 4.0, 4)
    good = code.decode(llrs)
    assert not word_errors(messages, good.messages) and good.iterations.max() <= 4
    assert code.decode(noisy_words(code, 12672, 0.0, 4)[1]).iterations.max() <= 10


def test_bad_sizes_are_refused():
    for arguments, name in [((8449, 1), "bits"), ((3841, 2), "bits"), ((99, 3), "base_graph")]:
        with pytest.raises(ValueError, match=name):
            LdpcCode(*arguments)
    with pytest.raises(ValueError, match=r"\[block, 40\]"):
        LdpcCode(40, 2).encode(np.zeros((1, 41), np.uint8))
