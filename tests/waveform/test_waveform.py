import pickle
import re
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.waveform.waveform import tables_of

from reference_model import computed_again
from support import PULSES, ROOT, VECTORS, error_db, gaussian, small_waveform, vector


def direct_sum(waveform, symbols):
    """The definition, with no tail cut and no FFT."""
    m, n = waveform.delay_bins, waveform.doppler_bins
    points = np.arange(-4 * m * n, 4 * m * n)
    t = (np.arange(waveform.frame_samples) - waveform.frame_samples // 2) / waveform.sample_rate
    kernel = waveform.pulse.kernel(
        t[:, None], points / waveform.bandwidth, waveform.bandwidth, waveform.duration
    )
    matrix = kernel.reshape(len(t), -1, m * n).sum(axis=1)
    matrix = matrix * np.sqrt(m * n) / np.linalg.norm(matrix)
    turns = np.exp(2j * np.pi * np.outer(np.arange(n), np.arange(n)) / n) / np.sqrt(n)
    return matrix @ (turns @ symbols.reshape(n, m)).ravel()


@pytest.mark.parametrize("name", VECTORS)
def test_reference_vectors(name):
    waveform, arrays, limit = vector(name)
    assert error_db(waveform.modulate(arrays["symbols"]), arrays["samples"]) < limit
    assert error_db(waveform.demodulate(arrays["received"]), arrays["demodulated"]) < limit


@pytest.mark.parametrize("name", VECTORS)
def test_the_reference_vectors_follow_from_the_formula(name):
    stored, fresh = vector(name)[1], computed_again(ROOT / f"tests/vectors/{name}.npz")
    for key in "samples", "received", "demodulated":
        assert error_db(fresh[key], stored[key]) < -120
    assert fresh["crlb"] == pytest.approx(stored["crlb"], rel=1e-4, abs=0)


@pytest.mark.filterwarnings("ignore:.*few independent")
@settings(max_examples=30)
@given(
    gamma=st.floats(0.5, 2),
    alpha=st.floats(-30, 30),
    beta=st.floats(-9, 9) | st.sampled_from([0, 1, 2]),
    delay_bins=st.integers(3, 9),
    doppler_bins=st.integers(3, 9),
    oversampling=st.floats(9, 12),
)
def test_any_tgp_follows_its_definition(gamma, alpha, beta, delay_bins, doppler_bins, oversampling):
    pulse = tgp.TunableGaussian(gamma, alpha, beta)
    waveform = tgp.Waveform(
        pulse, delay_bins, doppler_bins, 1e3, 1e3 * delay_bins * oversampling * 2
    )
    symbols = gaussian(waveform.symbols_per_frame)
    assert error_db(waveform.modulate(symbols), direct_sum(waveform, symbols)) < -60


@pytest.mark.parametrize("name", PULSES)
def test_demodulation_is_the_adjoint_on_a_prime_lattice(name):
    waveform = tgp.Waveform(PULSES[name], 31, 37, 15e3, 1.234e6)
    x, r = gaussian(3 * 31 * 37), gaussian(3 * waveform.frame_samples, 1)
    samples = waveform.modulate(x)
    assert np.vdot(r, samples) == pytest.approx(np.vdot(waveform.demodulate(r), x), rel=1e-3)
    assert np.vdot(samples, samples).real == pytest.approx(len(x), rel=0.07)


@pytest.mark.parametrize(
    ("pulse", "kilohertz", "milliseconds"),
    [
        (tgp.TunableGaussian(beta=7), 602, 2.88),
        (tgp.TunableGaussian(), 692, 3.45),
        (tgp.TunableGaussian(beta=10), 863, 4.60),
        (tgp.Gaussian(), 495, 3.30),
        (tgp.GaussianSinc(), 483, 3.22),
        (tgp.RootRaisedCosine(), 529, 3.26),
    ],
)
def test_occupancy(pulse, kilohertz, milliseconds):
    waveform = tgp.Waveform(pulse)
    assert waveform.occupied_bandwidth == pytest.approx(kilohertz * 1e3, rel=0.005)
    assert waveform.occupied_duration == pytest.approx(milliseconds * 1e-3, rel=0.005)


def test_the_default_frame_holds_four_nines_and_a_guard():
    # The Gaussian's envelope has a deviation of T sqrt(a) / (2 pi); 3.891 of them hold 99.99%.
    expected = 2 * 3.8906 * 3.2e-3 * np.sqrt(1.584) / (2 * np.pi) * 1.92e6 + 128
    assert tgp.Waveform(tgp.Gaussian()).frame_samples == pytest.approx(expected, abs=4)


class Tilted(tgp.Pulse):
    def kernel(self, t, s, bandwidth, duration):
        bins = bandwidth * (t - 0.8 * s)
        return (
            1e-30
            * np.exp(0.3j * bins - (2 * s / duration) ** 4)
            / np.cosh(2.5 * bins.clip(-99, 99))
        )


@dataclass(frozen=True)
class Stretched(tgp.Gaussian):
    def kernel(self, t, s, bandwidth, duration):
        return super().kernel(t / 1.3, s, bandwidth, duration)


@pytest.mark.parametrize("pulse", [Tilted(), Stretched()])
def test_a_users_pulse_needs_only_its_kernel(pulse):
    waveform = tgp.Waveform(pulse, 8, 6, 5e3, 200e3)
    symbols = gaussian(48)
    assert error_db(waveform.modulate(symbols), direct_sum(waveform, symbols)) < -60
    assert tables_of(waveform).shaper.weights.shape[2] <= 64


@pytest.mark.parametrize(
    ("kernel", "cause"),
    [
        (lambda t, s: 0 * (t - s), "zero"),
        (lambda t, s: np.nan * (t - s), "NaN"),
        (lambda t, s: 1.0, "one value for each"),
        (lambda t, s: np.exp(-(((t - s) * 8e4) ** 2)), "die away"),
    ],
)
def test_a_faulty_pulse_is_refused(kernel, cause):
    faulty = type("Faulty", (tgp.Pulse,), {"kernel": lambda _, t, s, b, d: kernel(t, s)})
    with pytest.raises(ValueError, match=cause):
        small_waveform(faulty())


@pytest.mark.parametrize("bad", [np.nan, np.inf, "8", None, 1j])
@pytest.mark.parametrize(
    ("kind", "name"),
    [(tgp.TunableGaussian, knob) for knob in ("gamma", "alpha", "beta", "span")]
    + [(tgp.Gaussian, "a"), (tgp.GaussianSinc, "a"), (tgp.RootRaisedCosine, "delay_rolloff")]
    + [(tgp.Waveform, key) for key in ("pulse", "delay_bins", "doppler_period", "sample_rate")],
)
def test_a_bad_argument_is_named(kind, name, bad):
    with pytest.raises(ValueError, match=f"^{name} must"):
        kind(**{name: bad})


@pytest.mark.parametrize("name", PULSES)
@pytest.mark.parametrize(("key", "short"), [("sample_rate", 4e5), ("frame_samples", 4000)])
def test_a_refusal_gives_the_value_that_works(name, key, short):
    with pytest.raises(ValueError, match=key) as refusal:
        tgp.Waveform(PULSES[name], **{key: short})
    enough = float(re.search(r"(\d+) or more would work", str(refusal.value))[1])
    assert getattr(tgp.Waveform(PULSES[name], **{key: enough}), key) == enough
    with pytest.raises(ValueError, match=key):
        tgp.Waveform(PULSES[name], **{key: round(0.98 * enough)})


@pytest.mark.parametrize(
    "arguments",
    [
        {"delay_bins": 10**6, "doppler_bins": 10**6},
        {"sample_rate": 1e12},
        {"pulse": tgp.TunableGaussian(gamma=1e6, beta=1e3)},
        {"pulse": tgp.TunableGaussian(alpha=1e6)},
    ],
)
def test_too_large_is_refused(arguments):
    with pytest.raises(ValueError, match="would work"):
        tgp.Waveform(**arguments)


def test_few_independent_symbols_get_a_warning(recwarn):
    for pulse in PULSES.values():
        small_waveform(pulse)
    assert not recwarn
    with pytest.warns(UserWarning, match="few independent symbols"):
        small_waveform(tgp.TunableGaussian(beta=0))


def test_part_of_a_frame_is_refused_and_no_frame_is_not():
    waveform = small_waveform()
    assert len(waveform.modulate([])) == len(waveform.demodulate([])) == 0
    with pytest.raises(ValueError, match="whole frames of 192"):
        waveform.modulate(np.ones(200))


def test_a_waveform_is_a_value():
    waveform = small_waveform(tgp.RootRaisedCosine(0.3))
    copies = {
        waveform,
        pickle.loads(pickle.dumps(waveform)),
        tgp.Waveform.from_settings(waveform.settings()),
    }
    assert len(copies) == 1
    assert waveform != small_waveform()
    with pytest.raises(AttributeError):
        waveform.sample_rate = 1e6
