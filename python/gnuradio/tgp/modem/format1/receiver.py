"""A stream of samples to bursts, with no tags and no knowledge of the channel."""

import functools
import math
from collections.abc import Generator

import numpy as np
from numpy.typing import ArrayLike

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.format1 import header as air
from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.frame_reader import read_frame
from gnuradio.tgp.modem.format1.header_modem import HEAD_BINS, OFFSET_TRIALS, Head
from gnuradio.tgp.modem.format1.limits import check_pulse
from gnuradio.tgp.modem.format1.payload import PayloadFormat
from gnuradio.tgp.modem.format1.preamble import CERTAIN, LIKELY, Detection, PreambleSearch
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform

_FORMATS_KEPT = 16
# Places searched at once. The fewest is less than any burst has after its preamble.
_FEWEST_PLACES, _MOST_PLACES = 256, 4096
# Places either side of a burst's end in which the next is looked for first.
_SLACK = 8
_PAST_PEAK = 3

# Yields the length that the stream must reach before it can go on.
_Waiting = Generator[int, None, None]


class Receiver:
    """Needs only the lattice and sample rate of `waveform`, and its pulse if that is a user's own.

    What it finds does not depend on how the stream is cut into chunks.
    """

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = checked_waveform(waveform)
        self._head = Head(waveform.sample_rate, waveform.bandwidth)
        self._search = PreambleSearch(self._head.samples_per_bin)
        self._formats = functools.lru_cache(_FORMATS_KEPT)(
            functools.partial(_payload_format, waveform)
        )
        self._samples: ComplexArray = np.zeros(0, np.complex64)
        self._origin = self._taken = 0  # the first of `_samples`, and the stream's length
        self._fresh: list[ComplexArray] = []
        self._place = 0  # where the search goes on
        self._last_failure = -math.inf
        self._bursts: list[Burst] = []
        self._steps = self._run()
        self._needed = next(self._steps)

    def process(self, samples: ArrayLike) -> list[Burst]:
        """Take the stream's next samples, and give the bursts that they complete."""
        fresh = np.asarray(samples, np.complex64).ravel()
        self._taken += len(fresh)
        self._fresh.append(fresh.copy() if self._needed > self._taken else fresh)
        return self._advance(is_end=False) if self._needed <= self._taken else []

    def flush(self) -> list[Burst]:
        """The stream has ended: give what is left, such as a burst that was cut off."""
        return self._advance(is_end=True)

    def _advance(self, is_end: bool) -> list[Burst]:
        self._samples, self._fresh = np.concatenate([self._samples, *self._fresh]), []
        with np.errstate(all="ignore"):
            while self._needed <= self._taken or (
                is_end and self._place * self._search.step < self._taken
            ):
                self._needed = next(self._steps)
        used = min(max(self._search.first_sample(self._place), self._origin), self._taken)
        self._samples, self._origin = self._samples[used - self._origin :], used
        bursts, self._bursts = self._bursts, []
        return bursts

    def _run(self) -> _Waiting:
        search = self._search
        while True:
            yield search.samples_for(self._place + _FEWEST_PLACES)
            places = search.places_within(self._taken) - self._place
            stop = self._place + min(max(places, _FEWEST_PLACES), _MOST_PLACES)
            found = search.find(self._samples, self._origin, self._place, stop)
            self._place = stop if found is None else found.place
            resume = self._place + _PAST_PEAK
            while found is not None:
                end = yield from self._receive(found)
                if end is None:
                    self._place = max(self._place, resume)
                    break
                # Back to back, no frame need be searched. Otherwise it is, since the next burst
                # lies within it if samples were dropped.
                yield search.samples_for(end + _SLACK)
                found = search.find(self._samples, self._origin, end - _SLACK, end + _SLACK)

    def _receive(self, found: Detection) -> Generator[int, None, int | None]:
        """Report the burst, and return the place of its end if it is sound."""
        burst = Burst(found.start, found.offset * self._waveform.sample_rate)
        frame_start = round(found.start) + self._head.samples
        yield frame_start
        try:
            packed, burst.header = self._read_header(found)
            burst.payload = payload = self._payload_for(burst.header)
        except ValueError as error:
            burst.header, burst.error = None, str(error)
            is_burst = found.score > CERTAIN or not isinstance(error, air.NotAHeader)
            if is_burst and found.place > self._last_failure + HEAD_BINS:
                self._last_failure = found.place
                self._bursts.append(burst)
            return None

        end = frame_start + payload.heard
        yield end
        heard = self._samples[: end - self._origin]
        read_frame(burst, packed, heard, self._head.samples - self._origin)
        if burst.data is None:
            burst.error = "the frame is cut off" if end > self._taken else "the frame is damaged"
        self._bursts.append(burst)
        self._place = found.place + HEAD_BINS
        return None if burst.error else round((frame_start + payload.sent) / self._search.step)

    def _read_header(self, found: Detection) -> tuple[bytes, air.Header]:
        for trial in OFFSET_TRIALS[: None if found.score > LIKELY else 1]:
            packed = self._head.demodulate(self._samples, self._origin, found, trial)
            if air.is_intact(packed):
                break
        return packed, air.unpack(packed)

    def _payload_for(self, header: air.Header) -> PayloadFormat:
        payload = self._formats(*header[:5])
        if isinstance(payload, str):
            raise ValueError(f"the burst's waveform cannot be used: {payload}")
        if header.length > payload.capacity:
            raise ValueError("the burst holds more than this lattice can; it is for another")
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
            lattice = ours.delay_bins, ours.doppler_bins, ours.doppler_period, ours.sample_rate
            waveform = Waveform(pulse, *lattice, length)
        return PayloadFormat(waveform, air.MODULATIONS[modulation], air.CODES[code], guard)
    except ValueError as error:
        return str(error)
