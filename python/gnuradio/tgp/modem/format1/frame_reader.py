"""Decodes a frame. If a fast attempt fails, it retries without interference, then with feedback."""

import math

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.interpolation import filter_length
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.kernels import native
from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.payload import PayloadFormat
from gnuradio.tgp.waveform.waveform import signal_bandwidth

# Rounds of decision feedback. With many more, one core could not keep up with only bad frames.
_ROUNDS = 4


def read_frame(burst: Burst, header: bytes, samples: ComplexArray, shift: int) -> None:
    """Fill in `burst.attempt`. The frame begins at samples[burst.start + shift].

    `burst.cleaned` must give the same span as `samples`.
    """
    payload = burst.payload
    assert payload is not None and burst.header is not None
    length, rate, point_spread = (
        burst.header.length,
        payload.waveform.sample_rate,
        payload.point_spread,
    )

    burst.start = round(burst.start)
    frame = _extract(payload, samples, burst.start + shift, burst.frequency_offset)
    burst.attempt = payload.demodulate(frame, header, length)
    if burst.attempt.data is None and burst.cleaned and burst.interference.is_present:
        samples = burst.cleaned().samples
        frame = _extract(payload, samples, burst.start + shift, burst.frequency_offset)
        burst.attempt = payload.demodulate(frame, header, length)
    if burst.attempt.data is not None:
        return
    estimate = burst.attempt.channel
    start = burst.start + rate * point_spread.delay(estimate.delays, estimate.delay_energies)[0]
    frequency = burst.frequency_offset
    frequency += point_spread.doppler(estimate.dopplers, estimate.doppler_energies)[0]
    frame = _extract(payload, samples, start + shift, frequency)
    attempt = payload.demodulate(frame, header, length, _ROUNDS, burst.interference.is_present)
    if attempt.data is not None:
        burst.start, burst.frequency_offset, burst.attempt = start, frequency, attempt


def _extract(
    payload: PayloadFormat, samples: ComplexArray, start: float, frequency: float
) -> ComplexArray:
    """The frame from the fractional sample `start`, with DC and `frequency` Hz removed."""
    waveform, whole = payload.waveform, math.ceil(start)
    frame = native.centre(samples, whole, waveform.frame_samples, frequency / waveform.sample_rate)
    if whole == start:
        return frame
    length = filter_length(signal_bandwidth(waveform), waveform.sample_rate)
    return Paths.of([(1, whole - start, 0)]).apply(frame, 1.0, length)
