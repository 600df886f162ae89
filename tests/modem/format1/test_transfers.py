import io
import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio.tgp.modem.format1 import transfers
from gnuradio.tgp.modem.format1.header import OFFSETS, Header
from gnuradio.tgp.modem.format1.transfers import Ledger, Reassembler
from gnuradio.tgp.modem.format1.transmitter import Transmitter, file_id_of
from gnuradio.tgp.modem.gaps import Gap

from modem_support import BURST, PACKET, RATE, WAVEFORM, heard, payload
from support import gaussian

SIZE = 10
UNREADABLE = SimpleNamespace(header=None, data=None, payload=None)


def burst(index, is_last=False, transfer=0, is_numbered=False, is_valid=True, size=SIZE, fill=0):
    header = Header(0, 0, 0, 0, 0, size, transfer, is_numbered, size * index % OFFSETS, is_last)
    return SimpleNamespace(
        header=header,
        data=bytes([(index + fill) % 256]) * size if is_valid else None,
        payload=SimpleNamespace(capacity=size, sent_samples=BURST, waveform=WAVEFORM),
        frequency_offset=0.0,
    )


def whole(packets, transfer=0, is_numbered=False, fill=0):
    return [burst(i, i == packets - 1, transfer, is_numbered, fill=fill) for i in range(packets)]


def pdus(*numbers):
    return [burst(0, True, number % 4096, True) for number in numbers]


def contents(bursts):
    return b"".join(each.data for each in bursts)


def account(*bursts):
    """The ledger, the output as a file holds it, and the PDUs. None is a silent burst."""
    output, reassembler, delivered = io.BytesIO(), Reassembler(10_000), []
    ledger = Ledger(lambda position, data: (output.seek(position), output.write(data)))
    for index, each in enumerate(bursts):
        if isinstance(each, SimpleNamespace):
            each = SimpleNamespace(**vars(each), start=index * BURST)
        if each and (packet := ledger.add(each)):
            delivered.append(reassembler.add(packet))
    ledger.close()
    return ledger, output.getvalue().ljust(ledger.end, b"\0"), [d for d in delivered if d]


def in_turns(first, second, turn=1):
    starts = range(0, max(len(first), len(second)), turn)
    return [each for at in starts for each in first[at : at + turn] + second[at : at + turn]]


@given(st.lists(st.sampled_from(["valid", "failed", "unseen"]), min_size=1, max_size=12))
def test_every_packet_is_accounted_for(fates):
    seen = [(i, fate) for i, fate in enumerate(fates) if fate != "unseen"]
    bursts = [burst(i, i == len(fates) - 1, is_valid=fate == "valid", fill=1) for i, fate in seen]
    ledger, output, delivered = account(*bursts)
    expected = b"".join(bytes([(i + 1) * (fate == "valid")]) * SIZE for i, fate in enumerate(fates))
    assert output == expected[: SIZE * (seen[-1][0] + 1 if seen else 0)]
    assert ledger.is_whole == (set(fates) == {"valid"})
    if seen:
        lost = {b for gap in ledger.gaps for b in range(gap.start, gap.stop or 10 * len(fates))}
        assert lost == {b for b in range(10 * len(fates)) if fates[b // 10] != "valid"}
    if fates[-1] != "unseen":
        assert ledger.ok + ledger.missing == len(fates)
    assert delivered == [expected] * ledger.is_whole


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(1, 2)), max_size=40), st.booleans())
def test_senders_in_any_order_and_with_repeats_give_each_transfer_whole(turns, is_numbered):
    sent = [whole(3 + 2 * i, 1000 * i, is_numbered, fill=50 * i) for i in range(4)]
    queues, bursts = [list(each) for each in sent], []
    for sender, copies in turns:
        bursts += [queues[sender].pop(0)] * copies if queues[sender] else []
    bursts += itertools.chain(*queues)
    ledger, output, delivered = account(*bursts)
    order = dict.fromkeys(each.header.transfer // 1000 for each in bursts)
    assert output == b"".join(contents(sent[sender]) for sender in order)
    assert sorted(delivered) == sorted(map(contents, sent))
    assert (ledger.is_whole, ledger.missing, ledger.transfers) == (True, 0, 4)


def test_halves_of_two_files_are_not_one_file():
    ledger = account(burst(0, transfer=5), burst(1, True, transfer=6))[0]
    assert not ledger.is_whole
    assert ledger.gaps == [Gap(10, None), Gap(10, 20)]


@pytest.mark.parametrize("is_numbered", [False, True])
@pytest.mark.parametrize("packets", [2, 3, 200])
def test_two_senders_with_one_id_are_noticed_and_do_not_inflate(packets, is_numbered):
    first, second = whole(packets, 0, is_numbered), whole(packets, 0, is_numbered, fill=7)
    ledger, output, delivered = account(*in_turns(first, second))
    assert (delivered, ledger.is_whole) == ([], False)
    assert ledger.conflicts
    assert len(output) <= (2 * packets + 1) * SIZE


def test_files_with_the_same_start_and_id_are_not_reported_whole():
    first, second = whole(4), whole(2) + whole(4, fill=9)[2:]
    second[1] = first[1]
    assert not account(*in_turns(first, second))[0].is_whole


def test_an_unreadable_burst_may_have_been_the_true_continuation():
    first, second = whole(2, 0, True), whole(2, 0, True, fill=7)
    failed = burst(1, True, 0, True, is_valid=False)
    assert account(first[0], UNREADABLE, second[1])[2] == []
    assert account(first[0], failed, second[1])[2] == []


def test_a_repeat_repairs_a_file():
    sent = whole(3)
    failed = [burst(i, i == 2, is_valid=False) for i in range(3)]
    ledger, output, _ = account(*in_turns(failed, sent))
    assert (ledger.is_whole, ledger.failed, output) == (True, 3, contents(sent))


def test_a_file_that_is_sent_again():
    sent = whole(4, fill=1)
    assert account(*sent, *sent)[1] == 2 * contents(sent)
    ledger, output, _ = account(*sent[:3], *sent)
    assert (ledger.is_whole, output) == (True, contents(sent))
    ledger, output, _ = account(sent[0], sent[2], *sent)
    assert (ledger.missing, output[3 * SIZE :]) == (2, contents(sent))


@pytest.mark.parametrize(
    ("numbers", "missing"),
    [
        ((7, 8), 0),
        ((7, 10), 2),
        ((4095, 0), 0),
        ((4094, 0), 1),
        ((7, 0), 0),
        ((5, 6, 7, 1, 2), 0),
        ((5, 6, 7, 2900, 2902), 1),
        ((3, 3, 4, 6), 1),
        ((3, 4, 5, 4, 5, 6), 0),
        ((0, 0, 1, 1, 2, 2), 0),
        ((0, 900, 1, 901, 3, 902, 4, 905), 3),
        ((0, 20, 1, 21, 2, 22), 0),
    ],
)
def test_a_lost_pdu_shows_in_the_numbers(numbers, missing):
    assert account(*pdus(*numbers))[0].missing == missing


def test_a_long_jump_is_a_loss_only_if_there_was_time_for_it():
    before, after = pdus(1, 2, 3), pdus(504)
    assert account(*before, *[None] * 500, *after)[0].missing == 500
    assert account(*before, *[None] * 20, *after)[0].missing == 0


def test_a_transfer_that_stalls_holds_up_the_others_for_a_while_only():
    writes = []
    ledger = Ledger(lambda position, data: writes.append(position))
    for index, each in enumerate([burst(0, transfer=1), *whole(2, transfer=2)]):
        ledger.add(SimpleNamespace(**vars(each), start=index * BURST))
    assert (writes, ledger.has_ended_a_file) == ([0], True)
    ledger.give_up_before(1100 * BURST)
    assert (writes, ledger.missing) == ([0, 10, 20], 1)


def test_a_file_has_not_ended_the_reception_while_another_goes_on():
    ledger, ended = Ledger(), []
    for index, each in enumerate(in_turns(whole(2, 1), whole(3, 2))):
        ledger.add(SimpleNamespace(**vars(each), start=index))
        ended.append(ledger.has_ended_a_file)
    assert ended == [False] * 4 + [True]


def test_turns_longer_than_the_patience_do_not_inflate(monkeypatch):
    monkeypatch.setattr(transfers, "_PATIENCE_BURSTS", 5)
    ledger, output, _ = account(*in_turns(whole(100, 1), whole(100, 2), turn=10))
    assert (len(output), ledger.is_whole) == (200 * SIZE, False)


def test_open_transfers_are_limited():
    ledger = Ledger()
    for index in range(500):
        ledger.add(SimpleNamespace(**vars(burst(0, transfer=index)), start=0))
    assert len(ledger.open_serials) == transfers.MAX_OPEN_TRANSFERS


def test_the_offset_wraps_round():
    positions = []
    ledger = Ledger(lambda position, data: positions.append(position))
    for index in range(6):
        ledger.add(SimpleNamespace(**vars(burst(index << 26, size=8)), start=0))
    assert positions == [i << 29 for i in range(6)]


def test_a_transfer_over_the_limit_is_refused_once():
    reassembler, ledger = Reassembler(15), Ledger()
    packets = [ledger.add(SimpleNamespace(**vars(each), start=0)) for each in whole(3)]
    reassembler.add(packets[0])
    with pytest.raises(ValueError, match="limit of 15"):
        reassembler.add(packets[1])
    assert reassembler.add(packets[2]) is None


def test_files_with_the_same_start_get_different_ids():
    files = [io.BytesIO(payload(1000) + bytes([i])) for i in range(8)]
    assert len({file_id_of(each) % 4096 for each in files}) == 8
    assert files[0].tell() == 0


def first_pdu(fill):
    """Two bursts of a sender that counts from 0."""
    read = io.BytesIO(fill * 2 * PACKET).read
    return [each.samples for each in Transmitter(WAVEFORM).send(read, 0)]


@pytest.mark.parametrize("lag", [-1400, -300, 0, 40, 700, 1500])
def test_a_collision_of_two_senders_with_one_number_splices_nothing(lag):
    first, second = np.concatenate(first_pdu(b"A")), np.concatenate(first_pdu(b"B"))
    air = np.pad(first, (0, BURST + lag)) + 1j * np.pad(second, (BURST + lag, 0))
    delivered = account(*heard(air + 0.005 * gaussian(len(air))))[2]
    assert set(delivered) <= {b"A" * 2 * PACKET, b"B" * 2 * PACKET}


@pytest.mark.parametrize(("step", "count"), [(1500, 1), (12e3, 0)])
def test_another_carrier_is_another_sender(step, count):
    first, second = first_pdu(b"A")
    second = second * np.exp(2j * np.pi * step / RATE * np.arange(BURST))
    assert len(account(*heard(np.concatenate([first, second])))[2]) == count
