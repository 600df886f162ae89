"""A stream of samples to bursts, with no tags and no knowledge of the channel."""

import functools
import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gnuradio.tgp.modem.format1 import header as air
from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.frame_reader import read_frame
from gnuradio.tgp.modem.format1.header_modem import HEAD_BINS, OFFSET_TRIALS, HeaderModem
from gnuradio.tgp.modem.format1.limits import check_pulse
from gnuradio.tgp.modem.format1.payload import PayloadFormat
from gnuradio.tgp.modem.format1.preamble import CERTAIN, LIKELY, Detection, PreambleSearch
from gnuradio.tgp.sample_buffer import SampleBuffer
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform, lattice_of, waveform_on

_FORMATS_KEPT = 16
# Indices searched at once. The minimum is less than any burst has after its preamble.
_MIN_INDICES, _MAX_INDICES = 256, 4096
# Search indices either side of a burst's end that are searched first for the next burst.
_SLACK = 8
_PAST_PEAK = 3

# Yields the length that the stream must reach before it can continue.
_Waiting = Generator[int, None, None]


class Receiver:
    """Needs only the lattice and sample rate of `waveform`, and its pulse if that is a user's own.

    What it finds does not depend on how the stream is cut into chunks.
    """

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = checked_waveform(waveform)
        self._header_modem = HeaderModem(waveform.sample_rate, waveform.bandwidth)
        self._search = PreambleSearch(self._header_modem.samples_per_bin)
        self._formats = functools.lru_cache(_FORMATS_KEPT)(
            functools.partial(_payload_format, waveform)
        )
        self._input = SampleBuffer()
        self._search_index = 0  # where the search continues
        self._last_failure = -math.inf
        self._bursts: list[Burst] = []
        self._steps = self._run()
        self._needed = next(self._steps)

    def process(self, samples: ArrayLike) -> list[Burst]:
        """Take the stream's next samples, and give the bursts that they complete."""
        self._input.append(np.asarray(samples, np.complex64))
        return self._advance(is_end=False) if self._needed <= self._input.end else []

    def flush(self) -> list[Burst]:
        """The stream has ended: give what is left, such as a burst that was cut off."""
        return self._advance(is_end=True)

    def _advance(self, is_end: bool) -> list[Burst]:
        with np.errstate(all="ignore"):
            while self._needed <= self._input.end or (
                is_end and self._search_index * self._search.step < self._input.end
            ):
                self._needed = next(self._steps)
        self._input.discard_before(self._search.first_sample(self._search_index))
        bursts, self._bursts = self._bursts, []
        return bursts

    def _run(self) -> _Waiting:
        search = self._search
        while True:
            yield search.samples_for(self._search_index + _MIN_INDICES)
            indices = search.indices_within(self._input.end) - self._search_index
            stop = self._search_index + min(max(indices, _MIN_INDICES), _MAX_INDICES)
            found = search.find(self._input.samples, self._input.start, self._search_index, stop)
            self._search_index = stop if found is None else found.search_index
            resume = self._search_index + _PAST_PEAK
            while found is not None:
                end = yield from self._receive(found)
                if end is None:
                    self._search_index = max(self._search_index, resume)
                    break
                # If the next burst follows directly, the frame is not searched. Otherwise it is,
                # since the next burst starts inside it if samples were dropped.
                yield search.samples_for(end + _SLACK)
                found = search.find(
                    self._input.samples, self._input.start, end - _SLACK, end + _SLACK
                )

    def _receive(self, found: Detection) -> Generator[int, None, int | None]:
        """Report the burst, and return the search index of its end if it is valid."""
        burst = Burst(found.start, found.offset * self._waveform.sample_rate)
        frame_start = round(found.start) + self._header_modem.samples
        yield frame_start
        try:
            packed, burst.header = self._read_header(found)
            burst.payload = payload = self._payload_for(burst.header)
        except ValueError as error:
            burst.header, burst.error = None, str(error)
            # Noise passes the header's check once in 65,536 tries, so that proves no burst.
            if found.score > CERTAIN and found.search_index > self._last_failure + HEAD_BINS:
                self._last_failure = found.search_index
                self._bursts.append(burst)
            return None

        end = frame_start + payload.used_samples
        yield end
        samples = self._input.samples[: end - self._input.start]
        read_frame(burst, packed, samples, self._header_modem.samples - self._input.start)
        if burst.data is None:
            burst.error = (
                "the frame is cut off" if end > self._input.end else "the frame is damaged"
            )
        self._bursts.append(burst)
        self._search_index = found.search_index + HEAD_BINS
        return (
            None if burst.error else round((frame_start + payload.sent_samples) / self._search.step)
        )

    def _read_header(self, found: Detection) -> tuple[bytes, air.Header]:
        for trial in OFFSET_TRIALS[: None if found.score > LIKELY else 1]:
            packed = self._header_modem.demodulate(
                self._input.samples, self._input.start, found, trial
            )
            if air.is_intact(packed):
                break
        return packed, air.unpack(packed)

    def _payload_for(self, header: air.Header) -> PayloadFormat:
        payload = self._formats(*header[:5])
        if isinstance(payload, str):
            raise ValueError(f"the burst's waveform cannot be used: {payload}")
        if header.length > payload.capacity:
            raise ValueError(
                "the burst holds more than this lattice can; it is for another lattice"
            )
        return payload


def _payload_format(
    ours: Waveform, pulse_code: int, ticks: int, modulation: int, code: int, guard: int
) -> PayloadFormat | str:
    """The format that a header describes, or why there is none, so that both are cached."""
    try:
        pulse = air.coded_pulse(pulse_code) or ours.pulse
        length = round(ticks * ours.sample_rate / (air.TICKS_PER_BIN * ours.bandwidth))
        check_pulse(ours, pulse, length)
        waveform = ours
        if (pulse, length) != (ours.pulse, ours.frame_samples):
            waveform = waveform_on(replace(lattice_of(ours), frame_samples=length), pulse)
        return PayloadFormat(waveform, air.MODULATIONS[modulation], air.CODES[code], guard)
    except ValueError as error:
        return str(error)
