import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.modem.stream.synchronizer import FrameSynchronizer

from stream_support import RATE, VEH_A, narrow_format, noise_at, samples_of, symbols_for
from support import error_db, gaussian

FRAMES = narrow_format()
LENGTH = FRAMES.waveform.frame_samples
SENT = samples_of(FRAMES, symbols_for(FRAMES, 8))
_synchronizer = functools.cache(FrameSynchronizer)


def found_in(samples, frames=FRAMES):
    synchronizer = _synchronizer(frames)
    synchronizer.restart()
    return synchronizer.process(samples)


def faded(samples, snr_db, seed=0):
    emulator = tgp.Emulator(RATE, noise_power=noise_at(SENT, snr_db), seed=seed, **VEH_A)
    return emulator.process(samples)[0]


def starts(found):
    return [frame.start for frame in found]


@settings(max_examples=12, deadline=None)
@given(st.integers(-40, 2 * LENGTH), st.floats(-65e3, 65e3), st.sampled_from([1e-6, 1, 3e4]))
def test_a_lone_frame_is_found_at_any_time_carrier_and_level(lead, offset, level):
    samples = np.pad(SENT[:LENGTH], (max(lead, 0), 0))[max(-lead, 0) :]
    turned = level * samples * np.exp(2j * np.pi * offset / RATE * np.arange(len(samples)))
    (frame,) = found_in(turned)
    assert frame.start == pytest.approx(lead, abs=0.6)
    assert frame.frequency_offset == pytest.approx(offset, abs=250)


@pytest.mark.parametrize("pulse", ["tgp", "gaussian", "gaussian-sinc", "rrc", "sinc"])
def test_every_frame_of_every_pulse_comes_out_once_at_3_db(pulse):
    frames = narrow_format("strip", pulse)
    found = found_in(faded(samples_of(frames, symbols_for(frames, 6)), 3), frames)
    assert starts(found) == pytest.approx(frames.waveform.frame_samples * np.arange(6), abs=4)
    assert [frame.is_first for frame in found] == [True] + 5 * [False]


def test_frames_come_out_on_the_senders_clock():
    """The reference stretches the signal by zero padding its spectrum: 96.7 ppm."""
    spectrum, extra = np.fft.fft(np.tile(SENT, 3)), 39
    half = len(spectrum) // 2
    stretched = np.fft.ifft(np.concatenate([spectrum[:half], np.zeros(extra), spectrum[half:]]))
    last = found_in(stretched)[-1]
    assert last.clock_offset_ppm == pytest.approx(1e6 * extra / len(spectrum), abs=3)
    assert error_db(np.abs(last.samples), np.abs(SENT[-LENGTH:])) < -22


def test_a_drifting_carrier_is_followed():
    samples = np.tile(SENT, 5)
    times = np.arange(len(samples)) / RATE
    found = found_in(samples * np.exp(1j * np.pi * 5e3 * times**2))
    assert sum(frame.is_first for frame in found) == 1
    assert found[-1].frequency_offset == pytest.approx(5e3 * times[-LENGTH // 2], abs=150)


def test_gaps_give_no_frames():
    parts = SENT[: 2 * LENGTH], np.zeros(3 * LENGTH), SENT[:LENGTH], np.zeros(684), SENT[:LENGTH]
    found = found_in(faded(np.concatenate(parts), 20))
    expected = np.array([0, 1, 5, 6]) * LENGTH + [0, 0, 0, 684]
    assert starts(found) == pytest.approx(expected, abs=4)


@pytest.mark.parametrize("lost", [3, 684, 5000])
def test_lost_samples_cost_no_later_frame(lost):
    at = 3 * LENGTH - lost - 100
    found = found_in(faded(np.delete(SENT, slice(at, at + lost)), 20))
    expected = LENGTH * np.arange(8) - lost * (np.arange(8) >= 3)
    assert starts(found) == pytest.approx(expected, abs=4)


def test_dc_and_bad_samples_lose_no_frame():
    heard = faded(SENT, 20) + 2
    heard[[LENGTH + 5000, 4 * LENGTH + 9000]] = np.nan, np.inf
    found = found_in(heard)
    assert len(found) == 8
    assert all(np.isfinite(frame.samples).all() for frame in found)


@pytest.mark.parametrize("pilot", ["strip", "spread"])
def test_a_frames_tails_are_not_frames(pilot):
    frames = tgp.Plan(200e3, 5e-6, 200, sample_rate=1e6).frame_format(pilot)
    for lead in 30_000, 31_500, 33_000:
        found = found_in(np.pad(samples_of(frames, symbols_for(frames, 1)), lead), frames)
        assert starts(found) == pytest.approx([lead], abs=1)


def test_constant_data_is_no_pilot():
    found = found_in(samples_of(FRAMES, np.ones(3 * FRAMES.data_symbols)))
    assert starts(found) == pytest.approx(LENGTH * np.arange(3), abs=2)


def impulses(count):
    samples = 0.01 * gaussian(count)
    samples[::684] += 10 * gaussian(len(samples[::684]), 1)
    return samples


@pytest.mark.parametrize(
    "make",
    [
        gaussian,
        np.zeros,
        impulses,
        lambda count: np.exp(0.01j * np.arange(count)),
        lambda count: gaussian(count) * (np.arange(count) // 900 % 2),
        lambda count: FRAMES.waveform.modulate(gaussian(6 * 3262)),
        lambda count: np.conj(SENT),
    ],
)
def test_other_signals_give_no_frames(make):
    assert not found_in(make(12 * LENGTH))
