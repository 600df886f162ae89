from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio.tgp.modem.format1.header import OFFSETS, Header
from gnuradio.tgp.modem.format1.transfers import Ledger, Reassembler
from gnuradio.tgp.modem.gaps import Gap


def burst(index, is_last=False, transfer=0, is_numbered=False, is_valid=True, size=10):
    header = Header(0, 0, 0, 0, 0, size, transfer, is_numbered, size * index % OFFSETS, is_last)
    data = bytes([index % 256]) * size if is_valid else None
    return SimpleNamespace(header=header, data=data, payload=SimpleNamespace(capacity=size))


def positions(packets):
    return [packet and packet.position for packet in packets]


def account(*bursts):
    ledger = Ledger()
    packets = [ledger.add(each) for each in bursts]
    ledger.close()
    return ledger, packets


@given(st.lists(st.sampled_from(["valid", "failed", "unseen"]), min_size=1, max_size=12))
def test_every_packet_is_accounted_for(fates):
    seen = [(i, fate) for i, fate in enumerate(fates) if fate != "unseen"]
    bursts = [burst(i, i == len(fates) - 1, is_valid=fate == "valid") for i, fate in seen]
    ledger, packets = account(*bursts)
    assert positions(packets) == [10 * i if fate == "valid" else None for i, fate in seen]
    assert ledger.is_whole == (set(fates) == {"valid"})
    if seen:
        lost = {b for gap in ledger.gaps for b in range(gap.start, gap.stop or 10 * len(fates))}
        assert lost == {b for b in range(10 * len(fates)) if fates[b // 10] != "valid"}
    if fates[-1] != "unseen":
        assert ledger.ok + ledger.missing == len(fates)

    reassembler = Reassembler(1000)
    given = [reassembler.add(each) for each in packets if each]
    assert [data for data in given if data] == [
        b"".join(b.data or b"" for b in bursts)
    ] * ledger.is_whole


def test_halves_of_two_files_are_not_one_file():
    ledger, _ = account(burst(0, transfer=5), burst(1, True, transfer=6))
    assert not ledger.is_whole
    assert ledger.gaps == [Gap(10, None), Gap(10, 20)]


@pytest.mark.parametrize(
    ("numbers", "missing"), [((7, 8), 0), ((7, 10), 2), ((4095, 0), 0), ((4094, 0), 1), ((7, 0), 0)]
)
def test_a_lost_pdu_shows_in_the_numbers(numbers, missing):
    assert account(*(burst(0, True, n, True) for n in numbers))[0].missing == missing


def test_the_offset_wraps_round():
    _, packets = account(*(burst(i << 26, size=8) for i in range(6)))
    assert positions(packets) == [i << 29 for i in range(6)]


def test_a_transfer_over_the_limit_is_refused_once():
    reassembler, packets = Reassembler(15), account(*(burst(i, i == 2) for i in range(3)))[1]
    reassembler.add(packets[0])
    with pytest.raises(ValueError, match="limit of 15"):
        reassembler.add(packets[1])
    assert reassembler.add(packets[2]) is None
