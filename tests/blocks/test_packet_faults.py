"""The packet blocks with other senders, interference and real radios' faults."""

import numpy as np
import pytest

from gnuradio import channels, gr, tgp

from format2_support import narrow
from interference_support import impulses, neighbour, tone
from modem_support import BURST, PACKET, RATE, WAVEFORM, payload
from packet_support import as_pdu, listen, received, transmitted
from support import finish, gaussian, source

PDUS = [payload(2 * PACKET, seed) for seed in range(3)]
both_formats = pytest.mark.parametrize("air", [WAVEFORM, narrow()], ids=["format 1", "format 2"])


def sent_pdus(air, pdus=PDUS, **options):
    """At unit power."""
    transmitter = tgp.packet_transmitter(air, **({"sender": 5} | options))
    samples = transmitted(transmitter, *map(as_pdu, pdus))[0]
    return samples / np.sqrt(np.mean(np.abs(samples) ** 2))


def contents(pdus):
    return [data for _, data in pdus]


@both_formats
def test_pdus_arrive_through_interference_up_to_the_streams_end(air):
    samples = sent_pdus(air)
    count = len(samples)
    samples = samples + tone(count, 0.05, 10) + neighbour(count, 0.24, 0.45, 35)
    pdus, metrics, _ = received(samples + impulses(count, 9000, 10), waveform=air)
    assert contents(pdus) == PDUS
    assert all(record["tones"] >= 1 and record["adjacent_db"] > 30 for record in metrics)


@both_formats
def test_a_far_carrier_behind_the_stock_channel_model(air):
    graph, receiver = gr.top_block(), tgp.packet_receiver(air, frequency_offset=300e3)
    channel = channels.channel_model(0.01, 330e3 / RATE, 1, [1], 1)
    graph.connect(source(np.pad(sent_pdus(air), (0, 100))), channel, receiver)
    pdus, _ = listen(graph, receiver)
    finish(graph)
    assert contents(pdus()) == PDUS
    assert pdus()[0][0]["frequency_offset"] == pytest.approx(330e3, abs=200)


def test_an_offset_beyond_the_sampled_band_is_refused():
    with pytest.raises(ValueError, match="frequency_offset"):
        tgp.packet_receiver(WAVEFORM, frequency_offset=1e6)


@pytest.mark.parametrize(
    ("air", "mode"), [(WAVEFORM, {"modulation": "64qam"}), (narrow(), {"mode": 20})]
)
def test_the_receiver_warns_of_clipping(air, mode, capfd):
    samples = sent_pdus(air, **mode)
    parts = (samples + 0.02 * gaussian(len(samples))).astype(np.complex64).view(np.float32)
    received(np.clip(parts, -0.2, 0.2).view(np.complex64), waveform=air)
    assert "are clipped" in capfd.readouterr().err


def test_two_senders_that_take_turns_within_their_pdus():
    turns = [sent_pdus(WAVEFORM, [PDUS[i]], sender=900 * i).reshape(-1, BURST) for i in range(2)]
    pdus, _, receiver = received(np.stack(turns, axis=1).ravel())
    assert contents(pdus) == PDUS[:2]
    assert receiver.counts() == {"packets_ok": 4, "packets_failed": 0, "packets_missing": 0}


def test_senders_start_at_different_numbers_unless_told():
    def first_number(sender):
        return received(sent_pdus(WAVEFORM, [b"x"], sender=sender))[0][0][0]["transfer"]

    assert first_number(4095) == 4095
    # Four equal draws have a chance of 1 in 7e10.
    assert len({first_number(None) for _ in range(4)}) > 1


def test_a_count_of_failed_frames_is_printed_once(capfd):
    """A frame that passes at its second try lowers the count again."""
    plan = narrow("tgp")
    samples = sent_pdus(plan, [payload(20_000)], mode=7)
    fading = tgp.Emulator(plan.sample_rate, None, "veh-a", 815, noise_power=0.6, seed=1)
    graph, receiver = gr.top_block(), tgp.packet_receiver(plan)
    graph.connect(source(fading.process(samples)[0]), receiver)
    finish(graph)
    lines = capfd.readouterr().err.splitlines()
    assert lines and len(set(lines)) == len(lines)
