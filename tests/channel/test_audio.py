import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp

from support import error_db, gaussian

# Sample rate, bandwidth, carrier and audio rate.
BANDS = [
    (8000, 2700, 1500, 48000),
    (8000, 2700, 1418, 8000),
    (8000, 4000, 12000, 44100),
    (8000, 4000, 21900, 48000),
    (96000, 3000, 5000, 22050),
]


def whole(converter, samples):
    return np.concatenate([converter.process(samples), converter.flush()])


def tones(bandwidth, rate):
    """One second of tones across the band, up to its edges."""
    frequencies = np.linspace(-0.5, 0.5, 11) * bandwidth
    return np.exp(2j * np.pi * np.outer(np.arange(rate) / rate, frequencies)) @ gaussian(11) / 9


def middle(values):
    return values[len(values) // 10 : -len(values) // 10]


@pytest.mark.parametrize("band", BANDS)
def test_both_ways_follow_the_definition(band):
    rate, bandwidth, carrier, audio_rate = band
    turning = np.exp(2j * np.pi * carrier * np.arange(audio_rate) / audio_rate)
    samples, audio = tones(bandwidth, rate), (tones(bandwidth, audio_rate) * turning).real / 2**0.5
    found = whole(tgp.ToAudio(*band), samples)
    assert found.dtype == np.float32
    assert error_db(middle(found), middle(audio)) < -60
    assert error_db(middle(whole(tgp.FromAudio(*band), audio)), middle(samples)) < -60


def test_sound_outside_the_band_is_stopped():
    t = np.arange(48000) / 48000
    hum_and_whistle = np.cos(2 * np.pi * 3200 * t) + np.cos(2 * np.pi * 9500 * t)
    assert np.abs(middle(whole(tgp.FromAudio(*BANDS[0]), hum_and_whistle))).max() < 3e-3


@settings(max_examples=15)
@given(st.lists(st.integers(0, 2000), max_size=6), st.sampled_from([tgp.ToAudio, tgp.FromAudio]))
def test_chunking_changes_no_bit(cuts, kind):
    samples = gaussian(2000) if kind is tgp.ToAudio else gaussian(2000).real
    converter, edges = kind(*BANDS[2]), [0, *sorted(cuts), 2000]
    parts = [converter.process(samples[a:b]) for a, b in itertools.pairwise(edges)]
    assert (np.concatenate([*parts, converter.flush()]) == whole(kind(*BANDS[2]), samples)).all()


@pytest.mark.parametrize("kind", [tgp.ToAudio, tgp.FromAudio])
@pytest.mark.parametrize(
    ("band", "cause"),
    [
        ((8000, 2700, 1400), "from 1418 to 22582"),
        ((8000, 2700, 23000), "from 1418 to 22582"),
        ((8000, 4000, 2000, 8000), "rate of at least 8400"),
        ((2700, 2700, 5000), "sample_rate"),
        ((8000, 2700, np.nan), "audio_carrier"),
        ((8000, 0, 1500), "bandwidth"),
    ],
)
def test_a_band_that_does_not_fit_is_refused(kind, band, cause):
    with pytest.raises(ValueError, match=cause):
        kind(*band)


@pytest.mark.parametrize("audio", [np.ones(9, complex), np.ones((9, 2))])
def test_audio_must_be_real_and_mono(audio):
    with pytest.raises(ValueError, match="real and mono"):
        tgp.FromAudio(*BANDS[0]).process(audio)
