import numpy as np
import pytest

from gnuradio import tgp
from gnuradio.tgp.channel.models import channel_model
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.link.column_pilot import ColumnPilot, guard_for
from gnuradio.tgp.link.effective import EffectiveChannel
from gnuradio.tgp.link.pilot_equalizer import PilotEqualizer
from gnuradio.tgp.link.point_spread import PointSpread
from gnuradio.tgp.simulation.link_trial import LinkTrial
from gnuradio.tgp.simulation.pilot_trial import PilotTrial
from gnuradio.tgp.waveform.waveform import tables_of

from support import PULSES, error_db, gaussian, ideal_channel, qpsk

TUNED = [tgp.TunableGaussian(), tgp.TunableGaussian(1, 4, -6), tgp.Gaussian(), tgp.GaussianSinc()]


def received(waveform, pilot, paths, noise_power):
    symbols = qpsk(pilot.data_symbols)
    samples = ideal_channel(waveform.modulate(pilot.embed(symbols)), paths, waveform.sample_rate)
    samples = (samples + np.sqrt(noise_power) * gaussian(len(samples))).astype(np.complex64)
    return symbols, tables_of(waveform).shaper.match(samples[None])[0]


@pytest.mark.parametrize("pulse", TUNED, ids=repr)
def test_the_pilot_gives_the_effective_channel_and_the_noise(pulse):
    waveform, paths = tgp.Waveform(pulse), [(0.8, 0.2e-6, 700), (0.6j, 1.9e-6, -450)]
    pilot, effective = ColumnPilot(waveform, 8), EffectiveChannel(waveform)
    equalizer = PilotEqualizer(waveform, pilot, effective.colour)
    symbols, lattice = received(waveform, pilot, paths, 1e-3)
    estimate, probe = pilot.estimate_channel(lattice), gaussian(1536)
    assert (
        error_db(equalizer._channel(estimate) @ probe, effective.band(Paths.of(paths)) @ probe)
        < -30
    )
    assert estimate.noise_power == pytest.approx(1e-3, rel=0.4)
    known = tgp.Equalizer(waveform).capacity(paths, 1e-3)
    assert equalizer.capacity(estimate) == pytest.approx(known, rel=0.05)
    assert error_db(equalizer.equalize(lattice, estimate, True), symbols) < -15
    # With its neighbours cancelled, a symbol has the matched filter's SNR.
    assert error_db(equalizer.refine(lattice, estimate, symbols.astype("c8"), 1e-5), symbols) < -26


@pytest.mark.parametrize("pulse", TUNED, ids=repr)
@pytest.mark.parametrize(("delay", "doppler"), [(0, 0), (3e-6, 900)])
def test_spreads_are_in_seconds_and_hertz_for_any_pulse(pulse, delay, doppler):
    waveform = tgp.Waveform(pulse)
    pilot, point_spread = ColumnPilot(waveform, 8), PointSpread(waveform)
    paths = [(1, 0.4e-6, 300 - doppler), (1, 0.4e-6 + 2 * delay, 300 + doppler)]
    estimate = pilot.estimate_channel(received(waveform, pilot, paths, 1e-4)[1])
    found = point_spread.delay(estimate.delays, estimate.delay_energies)
    assert found == pytest.approx((0.4e-6 + delay, delay), rel=0.2, abs=0.1e-6)
    found = point_spread.doppler(estimate.dopplers, estimate.doppler_energies)
    assert found == pytest.approx((300, doppler), abs=90)


def test_the_frame_keeps_its_energy():
    pilot = ColumnPilot(tgp.Waveform(), 4)
    assert np.sum(np.abs(pilot.embed(qpsk(pilot.data_symbols))) ** 2) == pytest.approx(1536)


@pytest.mark.parametrize("pulse", PULSES.values(), ids=PULSES)
def test_the_guard_grows_with_the_delay(pulse):
    waveform = tgp.Waveform(pulse)
    guards = [guard_for(waveform, PointSpread(waveform), us * 1e-6, 1) for us in (0, 2.5, 10, 20)]
    assert guards == sorted(guards)
    assert guards[-1] > 20e-6 * waveform.bandwidth


def test_the_pilot_costs_under_1_db_at_one_error_in_100():
    waveform = tgp.Waveform()
    model = channel_model(profile="veh-a", max_doppler=815, fading="per-frame")

    def ber(trial, snr_db):
        return trial(waveform, model).run(snr_db, 150, 1).summary(waveform)["ber"]

    known = ber(LinkTrial, 16.5)
    assert known == pytest.approx(1e-2, rel=0.3)
    assert ber(PilotTrial, 17.5) < known < ber(PilotTrial, 16.5)
