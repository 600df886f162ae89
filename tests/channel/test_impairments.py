import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.channel.models import channel_model
from gnuradio.tgp.channel.radios import StreamRadios
from gnuradio.tgp.link.column_pilot import ColumnPilot
from gnuradio.tgp.link.weighted_pilot import WeightedPilot
from gnuradio.tgp.simulation.link_trial import LinkTrial
from gnuradio.tgp.simulation.pilot_trial import PilotTrial
from gnuradio.tgp.simulation.sensing_trial import SensingTrial

from support import error_db, gaussian, qpsk, small_waveform

RATE = 1e6
EVERYTHING = tgp.Impairments(
    carrier_offset=1234,
    clock_offset_ppm=-800,
    jitter=1e-7,
    linewidth=50,
    iq_gain_db=1,
    iq_phase_deg=3,
    dc_db=-20,
    backoff_db=6,
    signal_power=1,
)


def tone(frequency, times):
    return np.exp(2j * np.pi * frequency * np.asarray(times))


def impaired(samples, seed=0, **fields):
    radios = StreamRadios(RATE, tgp.Impairments(**fields), seed)
    return np.concatenate([radios.receive(radios.transmit(samples)), radios.flush()])


def test_perfect_radios_change_nothing():
    samples = gaussian(100)
    assert (impaired(samples) == samples).all()


@pytest.mark.parametrize("frequency", [-0.42, 0.03, 0.3])
@pytest.mark.parametrize("ppm", [-500, 20])
def test_a_clock_offset_scales_time(frequency, ppm):
    found, step = impaired(tone(frequency, range(60_000)), clock_offset_ppm=ppm), 1 + ppm / 1e6
    assert len(found) == np.ceil(60_000 / step)
    expected = tone(frequency, step * np.arange(len(found)))
    assert error_db(found[20:-20], expected[20:-20]) < -58


def test_a_carrier_offset_keeps_its_phase_over_a_long_stream():
    found = impaired(np.ones(1 << 20), carrier_offset=-123_456.7)
    assert error_db(found, tone(-123_456.7 / RATE, np.arange(1 << 20))) < -100


def test_jitter_has_the_noise_of_theory():
    samples = tone(0.2, range(50_000))
    found = error_db(impaired(samples, jitter=2e-8)[20:-20], samples[20:-20])
    assert found == pytest.approx(20 * np.log10(2 * np.pi * 0.2 * RATE * 2e-8), abs=0.15)


def test_phase_noise_decorrelates_as_a_lorentzian_line():
    found = impaired(np.ones(400_000), linewidth=2000)
    for lag in (10, 100):
        correlation = np.mean(found[lag:] * found[:-lag].conj()).real
        assert correlation == pytest.approx(np.exp(-np.pi * 2000 * lag / RATE), abs=0.02)
    assert error_db(impaired(np.ones(400_000), seed=1, linewidth=2000), found) > 0


def test_iq_imbalance_makes_the_image_of_theory():
    spectrum = np.fft.fft(impaired(tone(0.125, range(64)), iq_gain_db=1, iq_phase_deg=5))
    gain, cosine = 10 ** (1 / 20), np.cos(np.radians(5))
    image = (1 - 2 * gain * cosine + gain**2) / (1 + 2 * gain * cosine + gain**2)
    assert abs(spectrum[-8] / spectrum[8]) ** 2 == pytest.approx(image, rel=1e-4)


def test_levels_are_against_the_signal():
    assert abs(impaired([0], dc_db=-20, signal_power=4)[0]) == pytest.approx(0.2)
    found = impaired([0.01j, 20j, 1e9j], backoff_db=20, signal_power=4)
    assert found == pytest.approx([0.01j, 20j / 2**0.25, 20j], rel=1e-5)


def test_the_adc_adds_a_twelfth_of_a_step_squared_and_clips():
    samples, step = gaussian(50_000), 10 ** (12 / 20) / 128
    found = impaired(samples, adc_bits=8, signal_power=1)
    assert error_db(found, samples) == pytest.approx(10 * np.log10(step**2 / 6), abs=0.1)
    assert impaired([9 - 9j], adc_bits=8, signal_power=1) == pytest.approx(step * (127 - 128j))


@settings(max_examples=25)
@given(st.lists(st.integers(0, 3000), max_size=12))
def test_chunks_do_not_matter(cuts):
    samples, radios = gaussian(3000), StreamRadios(RATE, EVERYTHING)
    parts = [radios.receive(radios.transmit(part)) for part in np.split(samples, sorted(cuts))]
    expected = impaired(samples, **EVERYTHING.settings())
    assert error_db(np.concatenate([*parts, radios.flush()]), expected) < -80


def test_a_change_makes_no_jump():
    radios, parts = StreamRadios(RATE, None), []
    changes = [{"clock_offset_ppm": 700}, {"carrier_offset": 500}, {}, {"jitter": 1e-12}, {}]
    for fields, part in zip(changes, np.split(tone(0.01, range(5000)), 5), strict=True):
        parts.append(radios.receive(radios.transmit(part)))
        radios.set_impairments(tgp.Impairments(**fields))
    found = np.concatenate(parts)
    assert len(found) > 4970
    assert np.angle(found[1:] / found[:-1]) / (2 * np.pi) == pytest.approx(0.01, abs=7e-4)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"jitter": 1e-6}, "jitter"),
        ({"linewidth": -1}, "linewidth"),
        ({"carrier_offset": 6e5}, "carrier_offset"),
        ({"clock_offset_ppm": None}, "clock_offset_ppm"),
        ({"iq_gain_db": np.nan}, "iq_gain_db"),
        ({"adc_bits": 2.5, "signal_power": 1}, "adc_bits"),
        ({"backoff_db": 0}, "signal_power"),
    ],
)
def test_bad_values_are_named(fields, cause):
    with pytest.raises(ValueError, match=cause):
        impaired([0], **fields)


def test_a_radar_takes_a_carrier_offset_for_doppler():
    trial = SensingTrial(small_waveform(), 30e-6, 300, tgp.Impairments(carrier_offset=40))
    assert trial.run(70, 5, 0).summary()["doppler_mse"] == pytest.approx(40**2, rel=0.01)


def test_a_pilot_follows_the_offset_that_ruins_a_known_channel():
    link = tgp.Waveform(), channel_model(), "qpsk", tgp.Impairments(carrier_offset=400)
    known, read = (trial(*link).run(20, 3, 0) for trial in (LinkTrial, PilotTrial))
    assert known.bit_errors > 0.3 * known.bits
    assert read.bit_errors < 0.002 * read.bits


@pytest.mark.parametrize("decibels", [-6, 0, 6])
def test_a_weighted_pilot_keeps_the_energy_and_is_read_right(decibels):
    waveform = tgp.Waveform()
    pilot = WeightedPilot(waveform, 4, decibels)
    powers = np.abs(pilot.embed(qpsk(pilot.data_symbols)).reshape(48, 32)) ** 2
    assert powers.mean() == pytest.approx(1, rel=1e-5)
    ratio = powers[:, 4].mean() / powers[:, -1].mean()
    assert ratio == pytest.approx(
        ColumnPilot(waveform, 4).columns * 10 ** (decibels / 10), rel=1e-4
    )
    tally = PilotTrial(waveform, channel_model(), "16qam", None, decibels).run(35, 2, 0)
    assert tally.summary(waveform)["evm"] < 0.1
