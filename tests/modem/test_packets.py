import numpy as np
import pytest
import sigmf

from gnuradio import tgp

from support import error_db, gaussian, run_tgp

PACKETS = [b"first", b"", np.random.default_rng(0).bytes(1500)]
LINKS = {"format 1": tgp.Waveform, "format 2": lambda: tgp.Plan.load("narrow")}


def faded(samples):
    noise = np.mean(np.abs(samples) ** 2) / 100
    channel = tgp.Emulator(1.92e6, [(1, 5e-4, 3000), (0.5j, 5.02e-4, 2600)], noise_power=noise)
    return channel.process(np.pad(samples, (0, 1000)))[0]


@pytest.mark.parametrize("name", LINKS)
def test_packets_cross_a_channel_whole_or_in_pieces(name):
    link, frames = LINKS[name](), []
    samples = faded(tgp.PacketTransmitter(link, sender=5).send(*PACKETS))
    receiver = tgp.PacketReceiver(link, on_frame=frames.append)
    packets = receiver.receive(samples)
    assert [packet.data for packet in packets] == PACKETS
    assert packets[-1].metadata["frequency_offset"] == pytest.approx(2900, abs=150)
    assert receiver.counts()["packets_ok"] == len(frames) > 1

    pieces = np.array_split(samples, 23)
    again = [packet for piece in pieces for packet in receiver.receive(piece, more=True)]
    assert [packet.data for packet in again + receiver.receive([])] == PACKETS
    assert receiver.counts() == {
        "packets_ok": len(frames),
        "packets_failed": 0,
        "packets_missing": 0,
    }


@pytest.mark.parametrize(("name", "cut"), [("format 1", 7000), ("format 2", 13_000)])
def test_a_burst_that_is_cut_off_is_reported(name, cut):
    link, frames = LINKS[name](), []
    samples = tgp.PacketTransmitter(link, sender=5).send(PACKETS[2])
    receiver = tgp.PacketReceiver(link, on_frame=frames.append)
    assert receiver.receive(samples[:-cut]) == []
    assert not all(frame["ok"] for frame in frames)


def test_the_receiver_takes_what_the_command_sends(tmp_path):
    (tmp_path / "in.bin").write_bytes(PACKETS[2])
    run_tgp("tx", tmp_path / "in.bin", tmp_path / "air.sigmf", "--plan", "narrow")
    recording = tgp.read_recording(tmp_path / "air.sigmf")
    assert (recording.sample_rate, "plan" in recording.settings) == (1.92e6, True)
    (packet,) = tgp.PacketReceiver(tgp.Plan.load("narrow")).receive(recording.samples)
    assert packet.data == PACKETS[2]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda plan: tgp.PacketTransmitter(plan).send("text"), "bytes"),
        (lambda plan: tgp.PacketTransmitter(plan).send([b"a", b"b"]), r"send\(\*packets\)"),
        (lambda plan: tgp.PacketTransmitter(plan).send(np.ones(3, int)), "uint8"),
        (lambda plan: tgp.PacketTransmitter(plan, "16qam"), "give mode"),
        (lambda plan: tgp.PacketTransmitter("hf"), "waveform"),
        (lambda plan: tgp.PacketReceiver(plan).receive(np.ones(9)), "FromAudio"),
        (lambda plan: tgp.PacketReceiver(plan).receive("air.cf32"), "read_recording"),
        (lambda plan: tgp.PacketReceiver("narrow"), "Plan.load"),
        (lambda plan: tgp.write_recording("a.wav", [0j], 8000, audio_carrier=1500), "bandwidth"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(tgp.Plan.load("hf"))


@pytest.mark.parametrize(
    ("name", "rate", "limit"),
    [("a.sigmf-meta", 1e6, -200), ("a.cs16", None, -70), ("a.wav", 1e6, -70)],
)
def test_recordings_come_back(tmp_path, name, rate, limit):
    samples = gaussian(300_000) / 5
    tgp.write_recording(tmp_path / name, samples, 1e6, frequency=433e6)
    recording = tgp.read_recording(tmp_path / name)
    assert error_db(recording.samples, samples) < limit
    assert recording.sample_rate == rate
    if "sigmf" in name:
        assert recording.frequency == 433e6
        assert (sigmf.sigmffile.fromfile(str(tmp_path / name)).read_samples() == samples).all()


def test_the_leo_plan_follows_a_doppler_that_drifts():
    plan, frames = tgp.Plan.load("leo"), []
    data = np.random.default_rng(1).bytes(20 * plan.modes[6].frame_bytes)
    samples = tgp.PacketTransmitter(plan, mode=6, sender=1).send(data)
    noise = np.mean(np.abs(samples) ** 2) / 5
    sky = tgp.Emulator(plan.sample_rate, [(1, 0, 40e3)], noise_power=noise, doppler_rate=-30e3)
    (packet,) = tgp.PacketReceiver(plan, on_frame=frames.append).receive(sky.process(samples)[0])
    assert packet.data == data
    middles = np.array([frame["sample"] for frame in frames]) / 2e6 + plan.frame_period / 2
    found = [frame["frequency_offset"] for frame in frames]
    assert found == pytest.approx(40e3 - 30e3 * middles, abs=20)
