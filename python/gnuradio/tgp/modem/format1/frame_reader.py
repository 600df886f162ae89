"""A quick try at a frame; if that fails, one centred on the pilot, with feedback."""

import math

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.interpolation import filter_length
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.kernels import native
from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.payload import PayloadFormat
from gnuradio.tgp.waveform.waveform import signal_bandwidth

# Rounds of feedback. With many more, a stream of nothing but bad frames would outrun one core.
_ROUNDS = 4


def read_frame(burst: Burst, header: bytes, samples: ComplexArray, shift: int) -> None:
    """Fill in `burst.attempt`. The frame begins at samples[burst.start + shift]."""
    payload = burst.payload
    assert payload is not None and burst.header is not None
    length, rate, footprint = burst.header.length, payload.waveform.sample_rate, payload.footprint

    burst.start = round(burst.start)
    frame = _cut(payload, samples, burst.start + shift, burst.frequency_offset)
    burst.attempt = payload.demodulate(frame, header, length)
    if burst.attempt.data is not None:
        return
    reading = burst.attempt.reading
    start = burst.start + rate * footprint.delay(reading.delays, reading.delay_energies)[0]
    frequency = burst.frequency_offset
    frequency += footprint.doppler(reading.dopplers, reading.doppler_energies)[0]
    frame = _cut(payload, samples, start + shift, frequency)
    attempt = payload.demodulate(frame, header, length, _ROUNDS)
    if attempt.data is not None:
        burst.start, burst.frequency_offset, burst.attempt = start, frequency, attempt


def _cut(
    payload: PayloadFormat, samples: ComplexArray, start: float, frequency: float
) -> ComplexArray:
    """A frame from sample `start`, whole or not, less DC and an offset of `frequency` Hz."""
    waveform, whole = payload.waveform, math.ceil(start)
    frame = native.centre(samples, whole, waveform.frame_samples, frequency / waveform.sample_rate)
    if whole == start:
        return frame
    length = filter_length(signal_bandwidth(waveform), waveform.sample_rate)
    return Paths.of([(1, whole - start, 0)]).apply(frame, 1.0, length)
