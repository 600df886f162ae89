import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

from gnuradio import tgp
from gnuradio.tgp.modem.format1 import header
from gnuradio.tgp.modem.format1.header import CODES, MODULATIONS
from gnuradio.tgp.modem.format1.preamble import PREAMBLE_BINS
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.modem.format1.transmitter import Transmitter

from modem_support import BURST, PACKET, RATE, WAVEFORM, heard, joined, on_air, sent
from support import PULSES, gaussian, ideal_channel

DATA, SAMPLES = sent(5)


@pytest.mark.parametrize(
    ("modulation", "code", "snr_db", "least_rate"),
    [("qpsk", "1/2", 10, 180e3), ("16qam", "3/4", 22, 550e3)],
)
def test_99_in_100_arrive_on_veh_a(modulation, code, snr_db, least_rate):
    data, samples = sent(100, modulation, code)
    size, delivered = len(data) // 100, 0
    for seed, (offset, ppm) in enumerate([(50e3, 20), (-50e3, -20), (17e3, 20)]):
        bursts = heard(on_air(samples, snr_db, 815, offset, ppm, seed))
        sound = [burst for burst in bursts if burst.data is not None]
        assert all(burst.data == data[burst.header.offset :][:size] for burst in sound)
        delivered += len(sound)
    assert delivered >= 297
    assert 8 * len(data) * RATE / len(samples) >= least_rate


def test_feedback_carries_64_qam_through_fading():
    assert joined(heard(on_air((made := sent(30, "64qam", "3/4"))[1], 24))) == made[0]


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_every_mode_on_a_clean_channel(modulation, code):
    data, samples = sent(12, modulation, code)
    assert np.abs(samples.view(np.float32)).max() <= 1
    assert joined(heard(samples[:-32])) == data


@pytest.mark.parametrize(
    "waveform",
    [
        *map(tgp.Waveform, PULSES.values()),
        tgp.Waveform(tgp.TunableGaussian(1.2, 3, 10)),
        tgp.Waveform(tgp.TunableGaussian(beta=-5)),
        tgp.Waveform(tgp.TunableGaussian(beta=6)),
        tgp.Waveform(tgp.RootRaisedCosine(), frame_samples=6500),
        tgp.Waveform(frame_samples=7168),
        tgp.Waveform(frame_samples=30_001),
    ],
    ids=repr,
)
def test_the_header_tells_the_pulse_and_the_frame(waveform):
    data, samples = sent(3, "16qam", "3/4", waveform=waveform)
    bursts = heard(samples[:-32])
    assert joined(bursts) == data
    assert bursts[0].payload.waveform == waveform


@pytest.mark.parametrize(
    "lattice",
    [(16, 16, 5e3, 370e3), (64, 9, 7.5e3, 1e6), (32, 48, 15e3, 750e3), (32, 48, 15e3, 10e6)],
)
def test_other_lattices_and_rates(lattice):
    waveform = tgp.Waveform(tgp.TunableGaussian(), *lattice)
    data, samples = sent(4, waveform=waveform)
    assert joined(heard(samples, waveform.with_pulse(tgp.Gaussian()))) == data


@settings(max_examples=25)
@given(st.floats(1, 2), st.floats(8, 9), st.sampled_from([600e3, 720e3, 960e3]))
@example(1, 8.01, 720e3)  # it ends 5 samples before one of the front end's cells does
def test_a_short_burst_needs_no_sample_after_it(gamma, beta, rate):
    pulse = tgp.TunableGaussian(gamma=gamma, beta=beta)
    waveform = tgp.Waveform(pulse, 16, 12, 15e3, rate)
    data, samples = sent(1, waveform=waveform, warn=lambda message: None)
    assert joined(heard(samples, waveform)) == data


@pytest.mark.parametrize(("up", "down"), [(25, 24), (125, 96), (1, 2)])
def test_the_two_ends_may_sample_at_different_rates(up, down):
    data, samples = sent(4, "16qam", "3/4")
    waveform = tgp.Waveform(sample_rate=RATE * up / down)
    assert joined(heard(np.pad(resample_poly(samples, up, down), (0, 64)), waveform)) == data


def test_a_users_own_pulse_needs_both_ends_to_have_it():
    class Narrow(tgp.Pulse):
        def kernel(self, t, s, bandwidth, duration):
            return np.exp(-3 * (bandwidth * (t - s)) ** 2 - 9 * (s / duration) ** 2)

    data, samples = sent(2, waveform=tgp.Waveform(Narrow()))
    assert joined(heard(samples, tgp.Waveform(Narrow()))) == data
    assert [burst.data for burst in heard(np.pad(samples, (0, 9999)))] == [None, None]


@pytest.mark.parametrize("chunk", [1, 997, BURST, 10**6])
def test_chunks_change_nothing(chunk):
    samples = on_air(SAMPLES[: 2 * BURST], 15, offset=3e4)
    assert [b.report() for b in heard(samples, chunk=chunk)] == [b.report() for b in heard(samples)]
    assert joined(heard(samples, chunk=chunk)) == DATA[: 2 * PACKET]


@settings(max_examples=15)
@given(
    st.floats(-4, 4.5),
    st.complex_numbers(max_magnitude=10),
    st.integers(0, 5000),
    st.floats(0, 1),
    st.floats(-125e3, 125e3),
)
@example(0, 2, 2100, 0, 0)  # the front end cleans the one cell in which the burst starts
def test_any_scale_dc_start_and_offset(decades, dc, silence, fraction, offset):
    data, samples = sent(2, "64qam", "none", seed=silence)
    moved = ideal_channel(np.pad(samples, (silence, 0)), [(1, fraction / RATE, offset)], RATE)
    bursts = heard(10**decades * (moved + dc))
    assert joined(bursts) == data
    quality = bursts[0].quality()
    assert quality["frequency_offset"] == pytest.approx(offset, abs=20)
    start = quality["sample"] + quality["time_offset"] * RATE
    assert start == pytest.approx(silence + fraction, abs=0.2)


@settings(max_examples=40)
@given(st.integers(BURST, 3 * BURST), st.integers(1, BURST + 3000))
def test_dropped_samples_cost_only_the_frames_that_they_touch(start, count):
    bursts = heard(np.delete(SAMPLES, slice(start, start + count)))
    delivered = {b.header.offset // PACKET: b.data for b in bursts if b.data is not None}
    touched = range(start // BURST, (start + count - 1) // BURST + 1)
    assert set(range(5)) - set(touched) <= set(delivered)
    assert all(data == DATA[index * PACKET :][:PACKET] for index, data in delivered.items())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38, 1e-40])
def test_unsound_samples_cost_only_their_frames(value):
    samples = SAMPLES.copy()
    samples[BURST + 2000 : 2 * BURST - 100] = value
    samples[3 * BURST + 400 : 3 * BURST + 900] = value
    bursts = heard(samples)
    assert joined(bursts) == b"".join(DATA[i * PACKET :][:PACKET] for i in (0, 2, 4))
    assert [burst.report()["ok"] for burst in bursts] == [True, False, True, False, True]


@pytest.mark.parametrize("kind", ["noise", "silence", "dc", "tone", "chirp"])
def test_nothing_comes_of_what_is_no_burst(kind):
    n = np.arange(1_000_000)
    samples = {
        "noise": lambda: gaussian(len(n)),
        "silence": lambda: 0 * n,
        "dc": lambda: 0 * n + 3 - 1j,
        "tone": lambda: np.exp(0.1j * n),
        "chirp": lambda: np.exp(1e-6j * n**2),
    }[kind]()
    receiver = Receiver(WAVEFORM)
    assert receiver.process(samples) == []
    assert len(receiver._input.samples) < 15_000
    assert receiver.flush() == []


def test_a_burst_that_is_cut_off_is_reported_at_the_end():
    receiver = Receiver(WAVEFORM)
    assert len(receiver.process(SAMPLES[: BURST + 3000])) == 1
    assert [burst.error for burst in receiver.flush()] == ["the frame is cut off"]


def test_the_metrics_are_the_channels():
    _, samples = sent(120, "qpsk", "1/2")
    noise = np.mean(np.abs(samples) ** 2) / 100
    symbol_energy = np.sum(np.abs(samples.reshape(-1, BURST)[:, 1128:]) ** 2) / (120 * 1536)
    reports = [burst.report() for burst in heard(on_air(samples, 20, 1000, 12e3))]

    def mean(key, of=lambda value: value):
        return np.mean([of(report[key]) for report in reports])

    snr = mean("snr_db", lambda db: 10 ** (db / 10))
    assert 10 * np.log10(snr * noise / symbol_energy) == pytest.approx(0, abs=1)
    assert mean("frequency_offset") == pytest.approx(12e3, abs=100)
    assert mean("delay_spread") == pytest.approx(370e-9, rel=0.15)
    assert mean("doppler_spread") == pytest.approx(1000 / np.sqrt(2), rel=0.15)


def test_a_wider_guard_takes_a_longer_channel():
    data, samples = sent(3, "16qam", "3/4", max_delay=8e-6)
    echoed = ideal_channel(samples, [(1, 0, 0), (0.4j, 7e-6, 300)], RATE)
    assert joined(heard(echoed)) == data


@pytest.mark.filterwarnings("ignore:.*few independent symbols")
@pytest.mark.parametrize(
    ("waveform", "options", "cause"),
    [
        ({}, {"max_delay": 1e-4}, "guard columns"),
        ({}, {"amplitude": 1.5}, "amplitude"),
        ({}, {"code": "2/3"}, "code"),
        ({"pulse": tgp.TunableGaussian(beta=0)}, {}, "too few independent symbols"),
        ({"pulse": tgp.TunableGaussian(beta=4)}, {"modulation": "64qam"}, "clean channel"),
        ({"doppler_bins": 4}, {}, "8 Doppler bins"),
        ({"pulse": tgp.Gaussian(), "sample_rate": 5e5}, {}, "sample_rate from 576000"),
    ],
)
def test_refusals(waveform, options, cause):
    with pytest.raises(ValueError, match=cause):
        Transmitter(tgp.Waveform(**waveform), **options)


def test_noise_that_passes_the_header_check_is_no_burst(monkeypatch):
    tried = []
    monkeypatch.setattr(header, "is_intact", lambda data: not tried.append(data))
    assert heard(gaussian(1_000_000)) == []
    assert len(tried) > 5


@pytest.mark.parametrize("error", [-7e3, 7e3])
def test_the_header_survives_a_wrong_offset_from_the_preamble(error):
    """A fade can shift the preamble alone by a Doppler, here half of the header's spacing."""
    data, samples = sent(1)
    length = round(PREAMBLE_BINS * RATE / WAVEFORM.bandwidth)
    samples[:length] *= np.exp(2j * np.pi * error / RATE * np.arange(-length, 0))
    assert joined(heard(samples)) == data
