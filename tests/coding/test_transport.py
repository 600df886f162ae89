import zlib

import numpy as np
import py3gpp
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.special import expit

from gnuradio.tgp.coding.qam import Qam
from gnuradio.tgp.coding.transport import CERTAIN_LLR, TransportCode

from coding_support import NAMES, outside_encode
from support import gaussian


def payload_of(code, seed=0):
    return np.random.default_rng(seed).bytes(code.payload_bytes)


def clean(bits, magnitude=8.0):
    return np.float32(magnitude) * (1 - 2 * bits.astype(np.float32))


def through_noise(code, bits, snr_db, seed):
    qam, variance = Qam(code.bits_per_symbol), 10 ** (-snr_db / 10)
    noise = np.random.default_rng(seed).normal(0, np.sqrt(variance / 2), (code.symbols, 2))
    return qam.demap(qam.map(bits) + noise @ [1, 1j], variance)


@pytest.mark.parametrize(
    ("symbols", "bits", "rate", "blocks"),
    [(2400, 1, 0.08, 1), (2501, 6, 0.5, 1), (3001, 8, 0.9, 3), (20002, 2, 0.2, 3), (99, 4, 0.9, 1)],
)
@pytest.mark.parametrize("version", range(4))
def test_a_frame_is_coded_as_py3gpp_codes_it(symbols, bits, rate, blocks, version):
    code = TransportCode(symbols, bits, rate)
    payload = payload_of(code)
    checked = payload + zlib.crc32(payload, 77).to_bytes(4, "little")
    graph = py3gpp.nrDLSCHInfo(8 * len(payload), rate)["BGN"]
    message = np.unpackbits(np.frombuffer(checked, np.uint8)).astype(int)
    segments = py3gpp.nrCodeBlockSegmentLDPC(message, graph)
    words = outside_encode(segments, graph)
    expected = py3gpp.nrRateMatchLDPC(words, symbols * bits, version, NAMES[bits], 1)
    assert code.blocks == blocks
    assert np.array_equal(code.encode(payload, 77, version), expected)


@settings(max_examples=150)
@given(
    symbols=st.integers(20, 400) | st.integers(400, 9000),
    bits=st.sampled_from(list(NAMES)),
    rate=st.floats(0.02, 0.93),
    seed=st.integers(0, 2**32 - 1),
)
def test_any_frame_crosses_a_clean_wire(symbols, bits, rate, seed):
    assume(symbols * bits * rate >= 40)
    code = TransportCode(symbols, bits, rate)
    check_bytes = 4 + 3 * code.blocks * (code.blocks > 1)
    unused = symbols * bits * rate / 8 - code.payload_bytes - check_bytes
    assert -1e-6 < unused < code.blocks
    payload = payload_of(code, seed)
    sent = code.encode(payload, seed)
    decoded = code.decode(clean(sent), seed)
    assert decoded.data == payload
    assert np.array_equal(decoded.extrinsic, clean(sent, CERTAIN_LLR))
    wrong = code.decode(clean(sent), seed ^ 1)
    assert wrong.data is None and not wrong.passed.any()


def test_short_data_is_filled_with_zeros_and_long_data_is_refused():
    code = TransportCode(200, 2, 0.5)
    assert code.decode(clean(code.encode(b"abc"))).data == b"abc".ljust(21, b"\0")
    with pytest.raises(ValueError, match="at most 21 bytes, not 22"):
        code.encode(bytes(22))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 2, 0.5), "symbols"),
        ((100, 3, 0.5), "bits_per_symbol"),
        ((100, True, 0.5), "bits_per_symbol"),
        ((100, 2, 0.99), "rate"),
        ((100, 2, np.nan), "rate"),
        ((100, 2, 0.1), "no room for a payload"),
    ],
)
def test_a_bad_code_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        TransportCode(*arguments)


def test_bad_arguments_to_decode_are_refused():
    code = TransportCode(200, 2, 0.5)
    other = TransportCode(200, 2, 0.6).decode(np.zeros(400))
    for arguments, message in [
        ({"llrs": np.zeros(399)}, "400 values"),
        ({"redundancy_version": 4}, "redundancy_version"),
        ({"iterations": 0}, "iterations"),
        ({"previous": other}, "same code blocks"),
        ({"earlier": other}, "same code blocks"),
    ]:
        with pytest.raises(ValueError, match=message):
            code.decode(**{"llrs": np.zeros(400), **arguments})


@pytest.mark.parametrize("shape", [(2400, 1, 0.08), (6000, 4, 0.75)])
@pytest.mark.parametrize("value", [0, np.nan, np.inf, -np.inf, 3e38, 1e-40])
def test_llrs_with_no_word_in_them_pass_no_block(shape, value):
    code = TransportCode(*shape)
    decoded = code.decode(np.full(code.coded_bits, value, np.float32))
    assert decoded.data is None and not decoded.passed.any()
    assert np.isfinite(decoded.extrinsic).all()


@pytest.mark.parametrize("shape", [(2400, 1, 0.08), (6000, 4, 0.6)])
def test_a_few_nan_and_infinite_llrs_do_no_harm(shape):
    code, rng = TransportCode(*shape), np.random.default_rng(1)
    payload = payload_of(code)
    sent = code.encode(payload)
    assert code.decode(clean(sent, np.inf)).data == payload
    llrs = clean(sent)
    llrs[rng.integers(len(llrs), size=60)] = np.resize([np.nan, np.inf, -np.inf], 60)
    assert code.decode(llrs).data == payload


def test_blocks_that_passed_are_kept():
    code = TransportCode(6000, 4, 0.75)
    payload = payload_of(code)
    sent = code.encode(payload)
    is_middle = np.arange(code.coded_bits) // 8000 == 1
    noise = gaussian(code.coded_bits).real
    first = code.decode(np.where(is_middle, noise, clean(sent)))
    assert first.data is None and first.passed.tolist() == [True, False, True]
    assert np.array_equal(first.extrinsic[~is_middle], clean(sent, CERTAIN_LLR)[~is_middle])
    assert np.abs(first.extrinsic[is_middle]).max() < 5
    second = code.decode(np.where(is_middle, clean(sent), noise), previous=first)
    assert second.data == payload and (second.iterations > 0).tolist() == [False, True, False]
    assert code.decode(noise, previous=second).data == payload


def test_other_redundancy_versions_combine_better_than_repeats():
    code = TransportCode(3000, 4, 0.8)
    payload = payload_of(code)

    def transmissions_needed(versions):
        result = None
        for count, version in enumerate(versions, 1):
            llrs = through_noise(code, code.encode(payload, 5, version), 3.0, count)
            result = code.decode(llrs, 5, version, earlier=result)
            assert result.extrinsic.shape == llrs.shape
            if result.data == payload:
                return count
        return None

    # 16-QAM at 3 dB carries about 1.4 bits per symbol, and the frame has 3.2.
    assert transmissions_needed([0, 2, 3, 1]) == 3
    assert transmissions_needed([0, 0, 0, 0]) is None


def test_a_header_sized_word_works_far_below_the_noise():
    """192 bits in 2,400 at Eb/N0 = 2 dB, which is an SNR of -9 dB."""
    code = TransportCode(2400, 1, 0.08)
    payload = payload_of(code)
    sent, snr_db = code.encode(payload), 2 + 10 * np.log10(0.08)
    results = [code.decode(through_noise(code, sent, snr_db, seed)).data for seed in range(1000)]
    assert results.count(payload) >= 995 and set(results) <= {payload, None}


@pytest.mark.parametrize(
    ("shape", "snr_db"), [((6000, 2, 0.5), 0.0), ((2000, 6, 0.75), 14.3), ((9000, 1, 0.1), -12.0)]
)
def test_extrinsic_llrs_of_failed_words_are_calibrated(shape, snr_db):
    """A true LLR of magnitude L is wrong with probability 1 / (1 + exp(L)). So the
    entropy that the LLRs claim is their cross-entropy with the bits that were sent."""
    code = TransportCode(*shape)
    products, noises = [], []
    for seed in range(12):
        sent = code.encode(payload_of(code, seed))
        llrs = through_noise(code, sent, snr_db, seed)
        decoded = code.decode(llrs)
        if not decoded.passed.any():
            products.append(decoded.extrinsic * clean(sent, 1))
            noises.append(llrs * clean(sent, 1))
    assert len(products) >= 8
    product = np.concatenate(products)
    for low, high in [(0.1, 0.5), (0.5, 1), (1, 2)]:
        chosen = product[(low < np.abs(product)) & (np.abs(product) <= high)]
        promised = np.mean(1 / (1 + np.exp(np.abs(chosen))))
        # The check rule understates small LLRs, which does less harm than the reverse.
        assert -0.07 < np.mean(chosen < 0) - promised < 0.025
    entropy = np.logaddexp(0, -np.abs(product)) + np.abs(product) * expit(-np.abs(product))
    assert np.mean(np.logaddexp(0, -product) - entropy) / np.log(2) == pytest.approx(0, abs=0.04)
    if code.bits_per_symbol <= 2:
        assert abs(np.corrcoef(product, np.concatenate(noises))[0, 1]) < 0.03
