"""Trains through channels, and through what real streams do to them."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from gnuradio import tgp
from gnuradio.tgp.link.delay_profile import DelayProfile
from gnuradio.tgp.modem.format2 import frame_reader
from gnuradio.tgp.modem.format2.receiver import TrainReceiver
from gnuradio.tgp.modem.plan import parameters_of
from gnuradio.tgp.waveform.pulses import PULSES

from format2_support import (
    RATE,
    delivered,
    mode_with,
    modulated,
    narrow,
    received_file,
    reports_of,
    sent_frames,
    through,
)
from support import gaussian

VEH_A = {"profile": "veh-a", "max_doppler": 815}
SHORT = tgp.Plan(8e6, 2.6e-6, 815, pulse="gaussian-sinc")  # its trains have few frames


def with_clock_offset(samples, ppm):
    fine = resample_poly(np.pad(samples, (0, 400)), 16, 1)
    times = 16 * np.arange(len(samples)) / (1 + ppm * 1e-6)
    return np.interp(times, np.arange(len(fine)), fine)


@pytest.mark.parametrize("pulse", PULSES)
def test_every_pulse_crosses_veh_a_blind(pulse):
    plan = narrow(pulse)
    data, samples, _ = sent_frames(plan, 8, mode_with(plan, 2))
    heard = through(plan, np.pad(samples, (777, 0)), 24, offset=-31e3, **VEH_A)
    output, receiver = received_file(plan, heard)
    assert output == data
    assert receiver.ledger.is_whole
    assert not receiver.warnings()


@pytest.mark.parametrize(
    ("request_", "channel"),
    [
        ((4e3, 4e-3, 2), {"profile": "uniform", "delay_spread": 4e-3, "max_doppler": 2}),
        ((690e3, 20e-6, 815), {"profile": "uniform", "delay_spread": 20e-6, "max_doppler": 815}),
        ((690e3, 2.6e-6, 4000), VEH_A | {"max_doppler": 4000}),
        ((18e6, 2.6e-6, 815), VEH_A),
    ],
)
@pytest.mark.parametrize("pulse", ["tgp", "gaussian-sinc"])
def test_two_bits_per_hertz_at_any_bandwidth(request_, channel, pulse):
    plan = tgp.Plan(*request_, pulse=pulse)
    data, samples, _ = sent_frames(plan, 6, mode_with(plan, 2))
    heard = through(plan, samples, 26, offset=0.03 * plan.bandwidth, **channel)
    assert received_file(plan, heard)[0] == data


@pytest.mark.parametrize("pulse", ["tgp", "gaussian-sinc"])
def test_the_most_robust_mode_works_at_0_db_with_its_header(pulse):
    plan = narrow(pulse)
    _, samples, _ = sent_frames(plan, 1, 0)
    arrived = [
        delivered(reports_of(plan, through(plan, samples, 0, 5e3, seed, **VEH_A)))
        for seed in range(40)
    ]
    assert arrived.count([0]) >= 36


def test_feedback_saves_frames_that_one_pass_loses():
    plan = narrow()
    _, samples, _ = sent_frames(plan, 30, mode_with(plan, 5))
    reports = reports_of(plan, through(plan, samples, 26.4, **VEH_A))
    at_once = [r for r in reports if r.error is None and not r.measurement.feedback_rounds]
    assert len(delivered(reports)) >= max(24, len(at_once) + 8)


def test_measurements_are_those_of_the_channel():
    plan, paths = narrow(), [(0.8, 30e-6, 300), (0.6j, 32e-6, -500)]
    _, samples, frames = sent_frames(plan, 12, 7)
    last = reports_of(plan, through(plan, samples, 18, offset=20e3, paths=paths))[-1].measurement
    delay = (last.sample - frames[-1].start) / RATE + last.time_offset
    assert delay == pytest.approx(0.64 * 30e-6 + 0.36 * 32e-6, abs=0.6 / RATE)
    assert last.delay_spread == pytest.approx(0.48 * 2e-6, rel=0.1)
    assert last.frequency_offset == pytest.approx(20e3 + 0.64 * 300 - 0.36 * 500, abs=25)
    assert last.doppler_spread == pytest.approx(0.48 * 800, rel=0.1)
    assert last.snr_db == pytest.approx(18, abs=0.5)


def test_capacity_is_shannons_on_a_flat_channel():
    plan = narrow()
    reports = reports_of(plan, through(plan, sent_frames(plan, 14, 7)[1], 15))
    shannon = plan.data_symbols * np.log2(1 + 10**1.5)
    assert reports[-1].measurement.capacity_bits_per_frame == pytest.approx(shannon, rel=0.04)


@pytest.mark.parametrize("chunk", [997, 20_011])
def test_chunks_change_nothing(chunk):
    plan = narrow("tgp")
    burst = sent_frames(plan, 3, 9)[1]
    heard = through(plan, np.concatenate([burst, np.zeros(3001), burst]), 9, 2e3, **VEH_A)
    whole, cut = reports_of(plan, heard, len(heard)), reports_of(plan, heard, chunk)
    assert len(whole) == 6
    assert [r.report() for r in cut] == [r.report() for r in whole]


@pytest.mark.parametrize("pulse", ["tgp", "gaussian-sinc"])
@pytest.mark.parametrize(("mode", "channel"), [(13, VEH_A), (22, {})])
def test_a_lost_frame_costs_only_itself(pulse, mode, channel):
    plan = narrow(pulse)
    _, samples, frames = sent_frames(plan, 9, mode)
    heard = through(plan, samples, 31, **channel)
    _, start, length = frames[4]
    heard[start + length // 10 : start + length * 9 // 10] = 0
    assert delivered(reports_of(plan, heard)) == [0, 1, 2, 3, 5, 6, 7, 8]


def test_a_receiver_that_joins_late_gets_every_frame_that_it_heard():
    plan = narrow("tgp")
    _, samples, frames = sent_frames(plan, 20, 9)
    late = through(plan, samples, 22, 9e3, **VEH_A)[frames[6].start + frames[6].length // 2 :]
    assert delivered(reports_of(plan, late)) == list(range(7, 20))


def test_a_lost_header_costs_nothing():
    count = parameters_of(SHORT).train_frames + 2
    data, samples, frames = sent_frames(SHORT, count, 7)
    samples[frames[-3].start + frames[-3].length + 500 : frames[-2].start - 500] = 0
    output, receiver = received_file(SHORT, through(SHORT, samples, 20))
    assert (output, receiver.warnings()) == (data, [])


def test_dropped_samples_cost_only_the_frame_that_lost_them():
    plan = narrow()
    _, samples, frames = sent_frames(plan, 20, 9)
    at = frames[12].start + 3000
    heard = through(plan, np.delete(samples, slice(at, at + 1234)), 20)
    assert sorted(delivered(reports_of(plan, heard))) == [n for n in range(20) if n != 12]
    assert received_file(plan, heard)[1].ledger.counts()["packets_missing"] == 1


@pytest.mark.parametrize(("plan", "frames", "ppm"), [(narrow(), 80, -100), (SHORT, 20, 40)])
def test_clock_and_carrier_drift_are_followed(plan, frames, ppm):
    _, samples, _ = sent_frames(plan, frames, mode_with(plan, 3))
    times = np.arange(len(samples)) / plan.sample_rate
    drifting = with_clock_offset(samples, ppm) * np.exp(1j * np.pi * 8e3 * times**2)
    reports = reports_of(plan, through(plan, np.pad(drifting, (0, 400)), 28, **VEH_A))
    assert delivered(reports) == list(range(frames))
    assert reports[-1].measurement.clock_offset_ppm == pytest.approx(ppm, abs=8)


def test_a_steady_link_is_seldom_tracked_and_still_notices_a_change(monkeypatch):
    plan, tracked, track = narrow(), [], frame_reader.track_frame
    monkeypatch.setattr(frame_reader, "track_frame", lambda *a: tracked.append(a) or track(*a))
    _, samples, frames = sent_frames(plan, 100, 7)
    drifting, step = np.pad(with_clock_offset(samples, 30), (0, 400)), frames[70].start
    quiet, noisy = (through(plan, drifting, snr_db, 3e3) for snr_db in (25, 15))
    reports = reports_of(plan, np.concatenate([quiet[:step], noisy[step:]]))
    assert delivered(reports) == list(range(100))
    assert len(tracked) < 25
    assert [r.measurement.snr_db for r in reports[5:69]] == pytest.approx([25] * 64, abs=0.7)
    assert [r.measurement.snr_db for r in reports[70:]] == pytest.approx([15] * 30, abs=0.7)


def test_the_clock_stays_right_while_frames_go_untracked():
    plan = narrow("tgp")
    reports = reports_of(plan, through(plan, sent_frames(plan, 60, 6)[1], 20, 1e4, 3, **VEH_A))
    assert max(abs(r.measurement.clock_offset_ppm) for r in reports[20:]) < 3


def test_a_stream_may_start_within_the_preamble_and_have_dc_and_any_scale():
    plan = narrow()
    data, samples, _ = sent_frames(plan, 2, 12)
    heard = through(plan, samples, 25, offset=-125e3)[100:] + (0.3 - 0.2j)
    for scale in (1e-6, 3e4):
        assert received_file(plan, scale * heard)[0] == data


@pytest.mark.parametrize("dc_db", [-200, -30, -20, -14])
def test_dc_and_its_removal_cost_the_fastest_mode_nothing(dc_db):
    plan = narrow()
    samples = sent_frames(plan, 2, len(plan.modes) - 1)[1]
    for seed in range(6):
        heard = through(plan, samples, 30, 7e3 * seed, seed) + np.std(samples) * 10 ** (dc_db / 20)
        reports = reports_of(plan, heard)
        assert delivered(reports) == [0, 1]
        assert reports[-1].measurement.snr_db > 27


def test_a_retuned_pulse_is_followed_by_the_header():
    plan = narrow("tgp")
    pulse = plan.waveform.pulse
    tuned = tgp.TunableGaussian(pulse.gamma, 3, round(pulse.beta - 0.6, 2))
    _, samples, _ = sent_frames(plan, 4, 7, pulse=tuned)
    reports = reports_of(plan, through(plan, samples, 20, **VEH_A))
    assert delivered(reports) == [0, 1, 2, 3]
    assert reports[0].train.pulse == tuned


@pytest.mark.parametrize(
    ("channel", "spread"),
    [
        ({"profile": "uniform", "delay_spread": 30e-6, "max_doppler": 100}, "delay"),
        ({"paths": [(1, 0, 0), (0.7, 60e-6, 0)]}, "delay"),
        (VEH_A | {"max_doppler": 3000}, "Doppler"),
        ({"profile": "uniform", "delay_spread": 100e-6, "max_doppler": 100}, "delay"),
        (VEH_A | {"max_doppler": 6000}, "Doppler"),
        (VEH_A | {"max_doppler": 10_000}, "Doppler"),
    ],
)
def test_a_channel_beyond_the_plan_is_named(channel, spread):
    plan = narrow()
    heard = through(plan, sent_frames(plan, 8, 14)[1], 25, **channel)
    _, receiver = received_file(plan, heard)
    assert not receiver.ledger.is_whole
    assert receiver.cause(b"", None, False).startswith(f"the {spread} spread is too large")


def test_a_two_way_receiver_measures_few_headers_and_still_names_a_long_echo(monkeypatch):
    plan, measured, extent = narrow(), [], DelayProfile.extent
    monkeypatch.setattr(DelayProfile, "extent", lambda *a: measured.append(1) or extent(*a))
    bursts = np.tile(np.pad(sent_frames(plan, 1, 2)[1], (0, 3000)), 64)
    receiver = TrainReceiver(parameters_of(plan), on_header=lambda header: None)
    receiver.process(through(plan, bursts, 25))
    assert receiver.spreads.excess() is None
    assert len(measured) == 7
    receiver.process(through(plan, bursts, 25, paths=[(1, 0, 0), (0.3, 12e-6, 0)]))
    assert "delay spread is too large" in receiver.spreads.excess()


@pytest.mark.parametrize("snrs_db", [(30, 30, 30), (35, 14, 14), (14, 35, 35)])
def test_each_burst_has_its_own_snr_and_timing_whatever_the_last_one_had(snrs_db):
    plan = narrow("gaussian-sinc")
    burst = np.pad(sent_frames(plan, 1, 12)[1], (0, 3000))
    heard = [
        through(plan, burst, snr_db, paths=[(1, 0.2e-6 * n, 0), (0.5, 0.2e-6 * n + 2e-6, 0)])
        for n, snr_db in enumerate(snrs_db)
    ]
    together = reports_of(plan, np.concatenate(heard))
    for report, samples in zip(together, heard, strict=True):
        (alone,) = reports_of(plan, samples)
        assert report.data == alone.data is not None
        assert report.measurement.snr_db == pytest.approx(alone.measurement.snr_db, abs=0.3)
        assert report.measurement.evm == pytest.approx(alone.measurement.evm, rel=0.05)


def test_a_weak_signal_is_not_blamed_on_the_spreads():
    plan = narrow()
    _, receiver = received_file(plan, through(plan, sent_frames(plan, 8, 20)[1], 5, **VEH_A))
    assert "too weak for mode 20" in receiver.cause(b"", None, False)


def test_noise_tones_and_bad_samples_give_nothing():
    count = 400_000
    tone = np.exp(0.1j * np.arange(count))
    spoiled = gaussian(count, 2)
    spoiled[::5000], spoiled[7::9000] = np.nan, np.inf
    receiver = TrainReceiver(parameters_of(narrow()))
    for samples in (gaussian(count), tone + 0.1 * gaussian(count), np.zeros(count), spoiled):
        assert receiver.process(samples) == []
    assert receiver.flush() == []


def test_a_train_that_is_cut_off_says_so():
    plan = narrow()
    samples, frames = modulated(plan, bytes(2000), 7)
    _, receiver = received_file(plan, samples[: frames[0].start + 2000])
    assert "cut off" in receiver.cause(b"", None, False)


def test_a_short_file_whose_header_is_lost_gets_a_warning():
    plan = narrow()
    data, whole, _ = sent_frames(plan, 2, 7)
    _, damaged, frames = sent_frames(plan, 1, 7, seed=1)
    damaged[frames[0].start * 4 // 10 : frames[0].start] = 0
    output, receiver = received_file(plan, through(plan, np.concatenate([whole, damaged]), 20))
    assert output == data
    assert "1 train(s) had an unreadable header" in receiver.warnings()[0]
