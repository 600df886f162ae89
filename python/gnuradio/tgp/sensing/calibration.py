"""The hardware delay, from the direct path between transmitter and receiver, or a loopback."""

import math

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray, RealArray, energy
from gnuradio.tgp.sensing.estimator import Estimator
from gnuradio.tgp.sensing.signals import excerpt
from gnuradio.tgp.waveform.waveform import Waveform

# The peak's power over the median beside it. Noise passes this at one lag in 2^45.
_MIN_PEAK_OVER_MEDIAN = 45
_BINS_BESIDE = 128
# The fine fit includes other echoes this near, which would otherwise bias it.
_BINS_FITTED = 12
_FRAMES_FITTED = 4


def direct_path(
    waveform: Waveform, sent: ComplexArray, echo: ComplexArray, lags: range | None = None
) -> float | None:
    """The delay in samples of the strongest static path among `lags`. None if there is none."""
    sent, echo = _normalised(sent), _normalised(echo)
    if not (sent.any() and echo.any()):
        return None
    size = scipy.fft.next_fast_len(len(sent) + len(echo))
    spectrum = scipy.fft.fft(echo, size) * scipy.fft.fft(sent, size).conj()
    power = np.abs(np.roll(scipy.fft.ifft(spectrum, overwrite_x=True), len(sent))) ** 2
    lags = range(1 - len(sent), len(echo)) if lags is None else lags
    lag = lags[int(power[len(sent) + lags.start : len(sent) + lags.stop].argmax())]
    per_bin = waveform.sample_rate / waveform.bandwidth
    if not _stands_out(power, len(sent) + lag, math.ceil(_BINS_BESIDE * per_bin)):
        return None
    return _refined(waveform, sent, echo, lag, math.ceil(_BINS_FITTED * per_bin))


def _normalised(samples: ComplexArray) -> ComplexArray:
    """Finite, and of unit energy or none."""
    finite = np.where(np.isfinite(samples), samples, 0).astype(complex)
    return (finite / math.sqrt(energy(finite) or 1)).astype(np.complex64)


def _stands_out(power: RealArray, peak: int, beside: int) -> bool:
    """The higher side counts, since a signal that begins there raises only one."""
    sides = power[max(peak - beside, 0) : peak + 1], power[peak : peak + beside]
    floor = max(*(float(np.median(side)) for side in sides), 1e-9)
    return bool(
        power[peak] > _MIN_PEAK_OVER_MEDIAN * floor and power[peak] >= max(map(np.max, sides))
    )


def _refined(
    waveform: Waveform, sent: ComplexArray, echo: ComplexArray, lag: int, margin: int
) -> float | None:
    rate = waveform.sample_rate
    margin = min(margin, waveform.frame_samples // 2)
    estimator = Estimator(waveform, 2 * margin / rate, 0, false_alarm_rate=1e-6)
    shift, history = lag - margin, estimator.history
    begin = max(-shift, 0)
    begin += int(np.argmax(sent[begin:] != 0))
    count = min(
        _FRAMES_FITTED * waveform.frame_samples, len(sent) - begin, len(echo) - begin - shift
    )
    if count < 1:
        return None
    targets = estimator.estimate(
        excerpt(sent, begin - history, 2 * history + count),
        excerpt(echo, begin + shift, count),
        history,
    )
    near = [t.delay * rate for t in targets if abs(t.delay * rate - margin) < margin / 4]
    return shift + near[0] if near else None
