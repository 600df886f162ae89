"""Tries at a burst's frame: a quick one, then more careful ones only while the check sum fails."""

import math

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.interpolation import filter_length
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.kernels import native
from gnuradio.tgp.modem.burst import Burst
from gnuradio.tgp.modem.payload import PayloadFormat
from gnuradio.tgp.waveform.waveform import signal_bandwidth

# Timing in delay bins from the paths' mean, and rounds of feedback. The lattice samples the matched
# filter too sparsely to hold all of it, so another timing may lack the null that this one has.
# With more tries than these, a stream of nothing but bad frames would outrun one core.
_LATER_TRIES = ((0.0, 3), (0.3, 1), (-0.3, 1))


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
    centre = burst.start + rate * footprint.delay(reading.delays, reading.delay_energies)[0]
    frequency = burst.frequency_offset
    frequency += footprint.doppler(reading.dopplers, reading.doppler_energies)[0]
    for timing, rounds in _LATER_TRIES:
        start = centre + timing * footprint.bin_delay * rate
        attempt = payload.demodulate(
            _cut(payload, samples, start + shift, frequency), header, length, rounds
        )
        if attempt.data is not None:
            burst.start, burst.frequency_offset, burst.attempt = start, frequency, attempt
            return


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
