import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.simulation.sensing_trial import SensingTrial

from radar_support import RATE, SIZE, WAVEFORM, bins, frames_of, paths_of, signals
from support import PULSES, VECTORS, ideal_channel, small_waveform, vector

MODES = [{}, {"false_alarm_rate": 1e-6}, {"false_alarm_rate": 1e-6, "remove_clutter": True}]
every_mode = pytest.mark.parametrize("options", MODES, ids=["one", "all", "moving"])


@pytest.mark.parametrize("name", VECTORS)
def test_a_frames_bound_matches_the_reference(name):
    waveform, arrays, _ = vector(name)
    assert tgp.crlb(waveform, 20, arrays["samples"]) == pytest.approx(arrays["crlb"], 0.01, 0)


@pytest.mark.parametrize(
    ("pulse", "expected"),
    [
        (tgp.TunableGaussian(beta=7), (2.91e-15, 128)),
        (tgp.TunableGaussian(), (2.23e-15, 89)),
        (tgp.TunableGaussian(beta=10), (1.43e-15, 50)),
        (tgp.Gaussian(), (4.31e-15, 98)),
        (tgp.GaussianSinc(), (2.29e-15, 51)),
        (tgp.RootRaisedCosine(), (2.03e-15, 47)),
    ],
)
def test_the_mean_bound_matches_the_table(pulse, expected):
    assert tgp.crlb(tgp.Waveform(pulse), 25) == pytest.approx(expected, 0.025, 0)


@pytest.mark.parametrize("snr_db", [20, 35, 50])
@pytest.mark.parametrize("name", PULSES)
def test_the_error_meets_the_bound(name, snr_db):
    waveform = small_waveform(PULSES[name])
    result = SensingTrial(waveform, 41.3e-6, 700).run(snr_db, 600, snr_db).summary()
    assert result["frames"] == 600
    for axis in ("delay", "doppler"):
        assert abs(10 * np.log10(result[f"{axis}_mse_over_crlb"])) < 1


@every_mode
@settings(max_examples=15)
@given(st.floats(0, 32), st.floats(1, 24), st.sampled_from([-1, 1]), st.integers(-12, 12))
def test_a_clean_target_is_exact_anywhere_at_any_scale(options, delay, doppler, sign, decades):
    scene = [(30, delay, sign * doppler)]
    sent, echo = signals(WAVEFORM, scene, noise=0)
    targets = tgp.Estimator(WAVEFORM, **options).estimate(sent, echo * 10.0**decades)
    assert bins(WAVEFORM, targets) == pytest.approx(np.array(scene)[:, 1:], abs=2e-3)
    assert targets[0].gain / 10.0**decades == pytest.approx(paths_of(WAVEFORM, scene)[0][0], 0.02)


@every_mode
@pytest.mark.parametrize(("delay", "doppler"), [(3.3 / 15e3, 2.7 * 15e3), (4.9e-3, -900)])
def test_targets_beyond_one_period_are_not_aliased(options, delay, doppler):
    sent = frames_of(WAVEFORM, 2)
    echo = ideal_channel(sent, [(1, delay, doppler)], RATE)[SIZE:]
    estimator = tgp.Estimator(WAVEFORM, 1.05 * delay, 1.1 * abs(doppler), **options)
    (target,) = estimator.estimate(sent, echo, history=SIZE)
    assert (target.delay, target.doppler) == pytest.approx((delay, doppler), 1e-3, 0)


@every_mode
def test_the_map_peaks_at_the_targets_power(options):
    sent, echo = signals(WAVEFORM, [(40, 5, 3)])
    (target,), found = tgp.Estimator(WAVEFORM, 20e-6, 2e3, **options).estimate_with_map(sent, echo)
    row, column = np.unravel_index(found.power.argmax(), found.power.shape)
    assert found.power.shape == (len(found.dopplers), len(found.delays))
    assert found.delays[-1] == pytest.approx(20e-6, abs=1 / RATE)
    assert found.delays[column] == pytest.approx(target.delay, abs=0.6 / RATE)
    assert found.dopplers[row] == pytest.approx(target.doppler, abs=80)
    assert found.power.max() == pytest.approx(1e4 / 1536, rel=0.15)
    # Detection measures the noise on about 400 cells here, which is good to 0.2 dB.
    assert 10 * np.log10(target.snr) == pytest.approx(40, abs=0.8)


@every_mode
@pytest.mark.parametrize("bad", [np.nan, np.inf, 3e38])
def test_bad_samples_give_no_target(options, bad):
    estimator = tgp.Estimator(WAVEFORM, **options)
    for which in range(2):
        both = signals(WAVEFORM, [(30, 5, 3)])
        both[which][5000] = bad
        assert estimator.estimate(*both) == []
        both[which][:] = 0
        assert estimator.estimate(*both) == []


@every_mode
@settings(max_examples=30)
@given(st.integers(1, 3000), st.integers(0, 3000), st.sampled_from(["tone", "pulse", "dc"]))
def test_odd_signals_never_raise(options, size, sent_size, kind):
    time = np.arange(3000)
    odd = {"tone": np.exp(0.3j * time), "pulse": time == size // 2, "dc": np.ones(3000)}[kind]
    estimator = tgp.Estimator(small_waveform(), **options)
    for target in estimator.estimate(odd[:sent_size], odd[:size]):
        assert np.isfinite([target.delay, target.doppler, target.delay_crlb, target.snr]).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"max_delay": -1}, "max_delay"),
        ({"max_doppler": np.nan}, "max_doppler"),
        ({"max_delay": 5e-3, "max_doppler": 9e5}, "would work"),
        ({"false_alarm_rate": 0}, "false_alarm_rate"),
        ({"remove_clutter": "no"}, "remove_clutter"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        tgp.Estimator(WAVEFORM, **arguments)
