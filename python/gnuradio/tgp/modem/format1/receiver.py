"""A stream of samples to bursts, with no tags and no knowledge of the channel."""

import functools
import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.format1 import header as air
from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.frame_reader import read_frame
from gnuradio.tgp.modem.format1.header_modem import HEAD_BINS, OFFSET_TRIALS, HeaderModem
from gnuradio.tgp.modem.format1.limits import check_pulse
from gnuradio.tgp.modem.format1.payload import PayloadFormat
from gnuradio.tgp.modem.format1.preamble import (
    CERTAIN,
    LIKELY,
    PREAMBLE_BINS,
    Detection,
    PreambleSearch,
)
from gnuradio.tgp.modem.front_end.adjacent import FADE_SYMBOLS
from gnuradio.tgp.modem.front_end.spans import Passband
from gnuradio.tgp.modem.front_end.stream import FrontEnd
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform, lattice_of, waveform_on

_FORMATS_KEPT = 16
# Indices searched at once. The minimum, with the front end's latency, is less than any burst has
# after its preamble.
_MIN_INDICES, _MAX_INDICES = 128, 4096
# Search indices either side of a burst's end that are searched first for the next burst.
_SLACK = 8
_PAST_PEAK = 3
# The stream may begin this many indices into a preamble, which leaves half of it.
_BEFORE_START = 56
# Under lasting interference the search lags by this share of the lattice's duration, so that it
# still finds the last burst of a stream.
_SEARCH_LATENCY = 0.75
# Cleaning starts this many bins into a burst, after the step with which a sender's own leak begins.
_CLEANED_FROM = 4
# A head is too short to show a weak carrier, so this many symbols before it are searched too.
_HEAD_HISTORY = 960
# A preamble gives the carrier to within this share of the lattice's bandwidth.
_CARRIER_ERROR = 0.02

# Yields the length that the stream must reach before it can continue.
_Waiting = Generator[int, None, None]


class Receiver:
    """Needs only the lattice and sample rate of `waveform`, and its pulse if that is a user's own.

    `frequency_offset`, in Hz, is the middle of the carrier offsets that are searched. What it finds
    does not depend on how the stream is cut into chunks.
    """

    def __init__(self, waveform: Waveform, frequency_offset: float = 0.0) -> None:
        self._waveform = checked_waveform(waveform)
        self._header_modem = HeaderModem(waveform.sample_rate, waveform.bandwidth)
        self._search = PreambleSearch(self._header_modem.samples_per_bin)
        self._formats = functools.lru_cache(_FORMATS_KEPT)(
            functools.partial(_payload_format, waveform)
        )
        self._front_end = FrontEnd(
            waveform.sample_rate,
            self._search.band,
            round(_SEARCH_LATENCY * waveform.duration * waveform.sample_rate),
            frequency_offset,
        )
        self._input = self._front_end.raw
        self._search_index = -_BEFORE_START  # where the search continues
        self._last_failure = -math.inf
        self._bursts: list[Burst] = []
        self._steps = self._run()
        self._needed = next(self._steps)

    def process(self, samples: ArrayLike) -> list[Burst]:
        """Take the stream's next samples, and give the bursts that they complete."""
        self._front_end.append(samples)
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
        self._front_end.discard_before(self._search.first_sample(self._search_index))
        bursts, self._bursts = self._bursts, []
        for burst in bursts:
            burst.frequency_offset += self._front_end.frequency_offset
        return bursts

    def _run(self) -> _Waiting:
        search, front_end = self._search, self._front_end
        while True:
            first = self._search_index
            yield search.samples_for(first + _MIN_INDICES)
            indices = search.indices_within(front_end.ready(search.first_sample(first))) - first
            stop = first + min(max(indices, _MIN_INDICES), _MAX_INDICES)
            found = yield from self._find(first, stop)
            self._search_index = stop if found is None else found.search_index
            resume = self._search_index + _PAST_PEAK
            while found is not None:
                end = yield from self._receive(found)
                if end is None:
                    self._search_index = max(self._search_index, resume)
                    break
                found = yield from self._next_in_line(end)

    def _next_in_line(self, end: int) -> Generator[int, None, Detection | None]:
        """A burst that follows directly on one that ends at search index `end`.

        If there is one, the frame before it is not searched. Otherwise it is, since the next burst
        starts inside it if samples were dropped.
        """
        search, first, stop = self._search, end - _SLACK, end + _SLACK
        yield search.samples_for(stop)
        found = search.find(self._input.samples, self._input.start, first, stop)
        if found is not None and found.score > CERTAIN:
            return found
        return (yield from self._find(first, stop))

    def _find(self, first: int, stop: int) -> Generator[int, None, Detection | None]:
        """The earliest preamble at these search indices, behind the front end."""
        search, front_end = self._search, self._front_end
        start, end = search.first_sample(first), search.samples_for(stop)
        yield from front_end.wait_for(end)
        if (found := search.find(front_end.read(start, end), start, first, stop)) is None:
            return None
        preamble_end = round(found.start + 2 * PREAMBLE_BINS * search.step)
        return found._replace(is_interfered=front_end.has_cleaned(round(found.start), preamble_end))

    def _receive(self, found: Detection) -> Generator[int, None, int | None]:
        """Report the burst, and return the search index of its end if it is valid."""
        head, rate = self._header_modem, self._waveform.sample_rate
        burst = Burst(found.start, found.offset * rate)
        frame_start = round(found.start) + head.samples
        start = max(round(found.start + _CLEANED_FROM * head.samples_per_bin), 0)
        band = Passband(
            self._search.band.width, found.offset, _CARRIER_ERROR / head.samples_per_bin
        )
        head_end = frame_start + band.samples_in(FADE_SYMBOLS)
        yield head_end
        if found.is_interfered:
            yield from self._front_end.wait_for(frame_start)
        try:
            read = self._front_end.read if found.is_interfered else self._input.read
            packed = self._read_header(found, read(start, frame_start), start)
            if not air.is_intact(packed) and (found.is_interfered or found.score > LIKELY):
                history = band.samples_in(_HEAD_HISTORY)
                burst.cleaned = self._front_end.span_cleaner(start, head_end, band, history)
                if burst.interference.is_present:
                    packed = self._read_header(found, burst.cleaned().samples, start)
            burst.header = air.unpack(packed)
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
        band = band._replace(
            width=payload.bandwidth / rate, pilot_energy=2 * burst.header.guard + 1
        )
        burst.cleaned = self._front_end.span_cleaner(start, end, band)
        samples = self._input.read(start, min(end, self._input.end))
        read_frame(burst, packed, samples, head.samples - start)
        if burst.data is None:
            burst.error = (
                "the frame is cut off" if end > self._input.end else "the frame is damaged"
            )
        self._bursts.append(burst)
        self._search_index = found.search_index + HEAD_BINS
        return (
            None if burst.error else round((frame_start + payload.sent_samples) / self._search.step)
        )

    def _read_header(self, found: Detection, samples: ComplexArray, origin: int) -> bytes:
        for trial in OFFSET_TRIALS[: None if found.score > LIKELY else 1]:
            packed = self._header_modem.demodulate(samples, origin, found, trial)
            if air.is_intact(packed):
                break
        return packed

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
