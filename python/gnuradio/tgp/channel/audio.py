"""Complex samples to and from real audio on a carrier, for sound cards and SSB radios."""

import math

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import AnyArray, ArrayLike, ComplexArray
from gnuradio.tgp.channel.impairments import rotated
from gnuradio.tgp.channel.resampling import Resampler

USUAL_AUDIO_RATE = 48_000
# The room for the filter that parts the band from its mirror image, as a share of the bandwidth on
# each side. Less would allow a lower carrier, with a longer filter.
_GUARD = 0.025
# Where there is room, this share of the filter's width is flat, so that a carrier offset passes.
_FLAT_SHARE = 0.8
# I and Q of up to 1 each then stay within full scale.
_LEVEL = math.sqrt(0.5)


def widest_band(carrier: float, audio_rate: float) -> float:
    """The largest bandwidth that fits around `carrier`, in Hz."""
    audio_rate = checks.positive("`audio_rate`", audio_rate)
    carrier = checks.positive("`audio_carrier`", carrier)
    if carrier >= audio_rate / 2:
        raise ValueError(
            f"`audio_carrier` {carrier:.6g} must be under half the audio's rate of {audio_rate:.9g}"
        )
    return min(carrier, audio_rate / 2 - carrier) / (0.5 + _GUARD)


def _filter_edges(
    sample_rate: float, bandwidth: float, carrier: float, audio_rate: float
) -> tuple[float, float]:
    """Hz from the carrier up to which the filter is flat, and from which it stops all."""
    sample_rate = checks.positive("sample_rate", sample_rate)
    bandwidth = checks.positive("bandwidth", bandwidth)
    audio_rate = checks.positive("`audio_rate`", audio_rate)
    carrier = checks.finite("`audio_carrier`", carrier)
    least = (0.5 + _GUARD) * bandwidth
    if 2 * least > sample_rate * (1 + 1e-9):
        raise ValueError(f"a band of {bandwidth:.6g} Hz needs a `sample_rate` of {2 * least:.6g}")
    room = min(carrier, audio_rate / 2 - carrier, sample_rate / 2)
    if room * (1 + 1e-9) < least:
        advice = f"give an `audio_carrier` from {math.ceil(least)} to {audio_rate / 2 - least:.0f}"
        if audio_rate < 4 * least:
            advice = f"no carrier fits; the audio needs a rate of at least {math.ceil(4 * least)}"
        raise ValueError(
            f"a band of {bandwidth:.6g} Hz around {carrier:.6g} Hz does not fit into audio at "
            f"{audio_rate:.9g} samples per second: {advice}"
        )
    flat = max(bandwidth / 2, _FLAT_SHARE * room)
    return flat, 2 * room - flat


class Carrier:
    """An oscillator whose phase comes from each sample's index, so that chunking changes no bit."""

    def __init__(self, cycles_per_sample: float) -> None:
        self._step, self._next = cycles_per_sample, 0

    def mix(self, samples: AnyArray) -> ComplexArray:
        first, self._next = self._next, self._next + len(samples)
        return rotated(samples, self._step * np.arange(first, self._next))


class ToAudio(Resampler):
    """Complex samples z to the real audio Re(z exp(j 2 pi carrier t)) / sqrt(2), with no delay.

    sample_rate: of the complex samples.
    bandwidth: the Hz that they occupy around zero, such as a plan's `bandwidth`.
    audio_carrier: in Hz. The band must fit between 0 and half of `audio_rate`.
    """

    def __init__(
        self,
        sample_rate: float,
        bandwidth: float,
        audio_carrier: float,
        audio_rate: float = USUAL_AUDIO_RATE,
    ) -> None:
        edges = _filter_edges(sample_rate, bandwidth, audio_carrier, audio_rate)
        super().__init__(sample_rate, audio_rate, edges)
        self._carrier = Carrier(audio_carrier / audio_rate)

    def process(self, samples: ArrayLike) -> AnyArray:
        """The stream's next samples to float32 audio, as far as they determine it."""
        return self._on_carrier(super().process(np.asarray(samples, np.complex64)))

    def flush(self) -> AnyArray:
        """The rest of the audio, as if silence followed."""
        return self._on_carrier(super().flush())

    def _on_carrier(self, samples: ComplexArray) -> AnyArray:
        return self._carrier.mix(samples).real * np.float32(_LEVEL)


class FromAudio(Resampler):
    """The inverse of `ToAudio`, with the same arguments. Sound outside the band is filtered out."""

    def __init__(
        self,
        sample_rate: float,
        bandwidth: float,
        audio_carrier: float,
        audio_rate: float = USUAL_AUDIO_RATE,
    ) -> None:
        edges = _filter_edges(sample_rate, bandwidth, audio_carrier, audio_rate)
        super().__init__(audio_rate, sample_rate, edges)
        self._carrier = Carrier(-audio_carrier / audio_rate)

    def process(self, samples: ArrayLike) -> ComplexArray:
        """The stream's next real audio to complex samples, as far as it determines them."""
        audio = np.atleast_1d(samples)
        if np.iscomplexobj(audio) or sum(size > 1 for size in audio.shape) > 1:
            raise ValueError(f"audio must be real and mono, not {audio.dtype} {list(audio.shape)}")
        scaled = audio.astype(np.float32).ravel() * np.float32(2 / _LEVEL)
        return super().process(self._carrier.mix(scaled))

    def flush(self) -> ComplexArray:
        """The rest of the samples, as if silence followed."""
        return super().flush()
