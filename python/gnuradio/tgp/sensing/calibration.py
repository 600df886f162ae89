"""The hardware delay, from the direct path between transmitter and receiver, or a loopback."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray, RealArray, energy
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.sensing.estimator import Estimator
from gnuradio.tgp.sensing.leakage_meter import read_leakage
from gnuradio.tgp.sensing.main_lobe import MainLobe
from gnuradio.tgp.sensing.merging import merged
from gnuradio.tgp.sensing.signals import Signals, excerpt
from gnuradio.tgp.sensing.target import Target
from gnuradio.tgp.waveform.waveform import Waveform

NO_LEAKAGE = (
    "the echo has nothing of the sent signal in it at zero Doppler. Calibration needs leakage or "
    "a loopback, at a frame SNR of 20 dB or more, and one oscillator for transmitter and receiver"
)
#: Frames that are tried in turn for one that lost no samples. Radios often lose some as they start.
CALIBRATION_ATTEMPTS = 3
# A correlation peak's power over the median beside it. Noise passes this at one lag in 2^45.
_MIN_PEAK_OVER_MEDIAN = 45
_BINS_BESIDE = 128
# The fine fit covers this many delay bins before and after the peak. Other echoes there would
# bias it, and an earlier one is the direct path. It also covers this many Doppler bins each way.
_BINS_BEFORE, _BINS_AFTER, _DOPPLER_BINS = 32, 12, 24
FRAMES_FITTED = 4
# In Doppler bins, beyond the error of the estimate. More would take slower targets for leakage;
# less would refuse leakage that has phase noise.
_MAX_DOPPLER_BINS = 0.05
# An earlier path is the direct one if it has this fraction of the strongest path's power. Near
# the strongest it needs more, because a radio's filters put weak precursors there.
_MIN_EARLIER_POWER, _MIN_NEAR_POWER, _NEAR_BINS = 1e-3, 0.1, 3
# 18 dB per frame. The ambiguities that a moving echo has at zero Doppler stay under this.
_MIN_SNR = 63
# Static parts within about this many delay bins are one path.
_SAME_PATH_BINS = 0.85
# A path's median gain over the parts of a frame must reach this fraction of its mean gain.
# Leakage gives 1 and a repeated preamble 0; noise moves both.
_PARTS_PER_FRAME, _MIN_MEDIAN_GAIN = 8, 0.5


class StaticPaths(NamedTuple):
    """Delays in samples. The direct path is the earliest, and mostly also the strongest."""

    direct: float
    strongest: float
    deviation: float  # the standard deviation of `strongest`
    gain: float  # the magnitude of the strongest

    def delayed(self, samples: float) -> "StaticPaths":
        return self._replace(direct=self.direct + samples, strongest=self.strongest + samples)


class CorrelationPeak(NamedTuple):
    lag: int
    gain: float  # the magnitude of a path that would give it


def correlation_peak(
    waveform: Waveform, sent: ComplexArray, echo: ComplexArray, lags: range | None = None
) -> CorrelationPeak | None:
    """The highest among `lags`, if it stands out. It may be a sidelobe of a moving target."""
    (sent, sent_scale), (echo, echo_scale) = _normalised(sent), _normalised(echo)
    if not (sent.any() and echo.any()):
        return None
    size = scipy.fft.next_fast_len(len(sent) + len(echo))
    spectrum = scipy.fft.fft(echo, size) * scipy.fft.fft(sent, size).conj()
    power = np.abs(np.roll(scipy.fft.ifft(spectrum, overwrite_x=True), len(sent))) ** 2
    lags = range(1 - len(sent), len(echo)) if lags is None else lags
    lag = lags[int(power[len(sent) + lags.start : len(sent) + lags.stop].argmax())]
    beside = math.ceil(_BINS_BESIDE * waveform.sample_rate / waveform.bandwidth)
    if not _stands_out(power, len(sent) + lag, beside):
        return None
    return CorrelationPeak(lag, math.sqrt(power[len(sent) + lag]) * echo_scale / sent_scale)


def static_paths_near(
    waveform: Waveform, sent: ComplexArray, echo: ComplexArray, lag: int
) -> StaticPaths | None:
    """Fits every echo around `lag`, in delay and Doppler. None if the one at `lag` is moving."""
    rate, bin_samples = waveform.sample_rate, waveform.sample_rate / waveform.bandwidth
    before, after = (
        min(math.ceil(bins * bin_samples), waveform.frame_samples // 2)
        for bins in (_BINS_BEFORE, _BINS_AFTER)
    )
    max_doppler = min(_DOPPLER_BINS / waveform.duration, rate / 2)
    estimator = Estimator(waveform, (before + after) / rate, max_doppler, false_alarm_rate=1e-6)
    (sent, sent_scale), (echo, echo_scale) = _normalised(sent), _normalised(echo)
    shift, history = lag - before, estimator.history
    begin = max(-shift, 0)
    begin += int(np.argmax(sent[begin:] != 0)) if begin < len(sent) else 0
    count = min(
        FRAMES_FITTED * waveform.frame_samples, len(sent) - begin, len(echo) - begin - shift
    )
    if count < 1:
        return None
    signals = Signals(
        excerpt(sent, begin - history, 2 * history + count),
        excerpt(echo, begin + shift, count),
        history,
    )
    targets = estimator.estimate(*signals)
    moving = [target for target in targets if not _is_static(target, waveform)]
    # A radio's filters split a strong path into parts.
    reach = MainLobe(_SAME_PATH_BINS / waveform.bandwidth, max_doppler, 0.0)
    static = merged([each for each in targets if each not in moving], reach, count / 2 / rate)
    at_lag = [target for target in static if abs(target.delay * rate - before) < 3 * bin_samples]
    if not at_lag or any(_may_be_sidelobe(at_lag[0], each, waveform) for each in moving):
        return None
    parts = _PARTS_PER_FRAME * math.ceil(count / waveform.frame_samples)
    strongest, lag = at_lag[0], round(at_lag[0].delay * rate)
    min_snr = _MIN_SNR * max(count / waveform.frame_samples, 1)
    if strongest.snr < min_snr or not _matches_throughout(signals, lag, parts):
        return None
    rest = signals._replace(echo=signals.echo - _echo_of(strongest, signals, waveform))
    earlier = [
        path.delay
        for path in static
        if path.snr >= min_snr
        and _may_be_direct(path, strongest, waveform)
        and _matches_throughout(rest, round(path.delay * rate), parts)
    ]
    direct = min([strongest.delay, *earlier])
    return StaticPaths(
        shift + direct * rate,
        shift + strongest.delay * rate,
        math.sqrt(strongest.delay_crlb) * rate,
        abs(strongest.gain) * echo_scale / sent_scale,
    )


def is_steady(waveform: Waveform, frame: ComplexArray, echo: ComplexArray, lag: int) -> bool:
    """False if the path at `lag` may have lost samples. A fit of such a path is slow and poor."""
    start, stop = max(-lag, 0), max(min(len(frame), len(echo) - lag), 0)
    part = np.ascontiguousarray(frame[start:stop])
    bin_samples = waveform.sample_rate / waveform.bandwidth
    reading = read_leakage(part, excerpt(echo, start + lag, len(part)), bin_samples)
    return reading is None or reading.is_steady


def _is_static(target: Target, waveform: Waveform) -> bool:
    limit = _MAX_DOPPLER_BINS / waveform.duration + 4 * math.sqrt(target.doppler_crlb)
    return abs(target.doppler) < limit


def _echo_of(path: Target, signals: Signals, waveform: Waveform) -> ComplexArray:
    rate, paths = waveform.sample_rate, Paths.of([(path.gain, path.delay, path.doppler)])
    echo = paths.advanced(-signals.history / rate).apply(signals.sent, rate)
    return echo[signals.history :][: len(signals.echo)]


def _may_be_sidelobe(path: Target, moving: Target, waveform: Waveform) -> bool:
    is_near = abs(path.delay - moving.delay) * waveform.bandwidth < _SAME_PATH_BINS
    return is_near and abs(moving.gain) > abs(path.gain)


def _matches_throughout(signals: Signals, lag: int, parts: int) -> bool:
    """A real path has the same gain in every part. A preamble that matches another has not."""
    replica = excerpt(signals.sent, signals.history - lag, len(signals.echo))
    powers, products = np.square(np.abs(replica)), signals.echo * replica.conj()
    cumulative = np.cumsum(powers, dtype=float)
    starts = np.unique(np.searchsorted(cumulative, cumulative[-1] * np.arange(parts) / parts))
    gains = np.add.reduceat(products, starts) / (np.add.reduceat(powers, starts) + 1e-30)
    mean = complex(products.sum()) / (cumulative[-1] + 1e-30)
    return bool(np.median((gains * mean.conjugate()).real) > _MIN_MEDIAN_GAIN * abs(mean) ** 2)


def _may_be_direct(path: Target, strongest: Target, waveform: Waveform) -> bool:
    is_near = (strongest.delay - path.delay) * waveform.bandwidth < _NEAR_BINS
    fraction = _MIN_NEAR_POWER if is_near else _MIN_EARLIER_POWER
    is_strong = abs(path.gain) ** 2 > fraction * abs(strongest.gain) ** 2
    return is_strong and path.delay < strongest.delay


def _normalised(samples: ComplexArray) -> tuple[ComplexArray, float]:
    """Finite, and of unit energy unless silent; and the factor that was taken out."""
    finite = np.where(np.isfinite(samples), samples, 0).astype(complex)
    scale = math.sqrt(energy(finite) or 1)
    return (finite / scale).astype(np.complex64), scale


def _stands_out(power: RealArray, peak: int, beside: int) -> bool:
    """The higher side counts, since a signal that begins there raises only one."""
    sides = power[max(peak - beside, 0) : peak + 1], power[peak : peak + beside]
    floor = max(*(float(np.median(side)) for side in sides), 1e-9)
    is_highest = power[peak] >= max(map(np.max, sides))
    return bool(is_highest and power[peak] > _MIN_PEAK_OVER_MEDIAN * floor)
