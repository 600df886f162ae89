"""Cramér-Rao bounds on delay and Doppler."""

from collections.abc import Iterable

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ArrayLike, ComplexArray
from gnuradio.tgp.channel.noise import noise_power_at
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.sensing.likelihood import Likelihood
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform

# A frame's bound varies by about 1 / sqrt(symbols), so this many leave 0.3%.
_SYMBOLS_AVERAGED = 100_000
_MAX_FRAMES_AVERAGED = 400


def crlb(
    waveform: Waveform, frame_snr_db: float, samples: ArrayLike | None = None
) -> tuple[float, float]:
    """The bounds on the variance of delay (s^2) and Doppler (Hz^2), with the gain unknown.

    `frame_snr_db` is the echo's energy over the noise variance per sample. The bounds are those
    of `samples`, one frame as it was sent, or else the mean over frames of random QPSK.
    """
    likelihood = Likelihood(checked_waveform(waveform))
    scale = noise_power_at("frame_snr_db", frame_snr_db)
    frames: Iterable[ComplexArray]
    if samples is None:
        size, rng, qpsk = waveform.symbols_per_frame, np.random.default_rng(0), Modulation("qpsk")
        count = min(max(1, _SYMBOLS_AVERAGED // size), _MAX_FRAMES_AVERAGED)
        frames = (waveform.modulate(qpsk.random(rng, size)) for _ in range(count))
    else:
        checks.whole("the length of samples", np.size(samples), 1)
        frames = [np.asarray(samples, np.complex64).ravel()]

    bounds = []
    for frame in frames:
        fit = likelihood.autocorrelation_fit(frame)
        if fit is None:
            raise ValueError("samples must be finite, and spread in both time and frequency")
        bounds.append((fit.delay_crlb, fit.doppler_crlb))
    delay, doppler = scale * np.mean(bounds, axis=0)
    return float(delay), float(doppler)
