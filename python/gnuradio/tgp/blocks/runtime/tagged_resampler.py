"""Resamples a tagged stream between a flowgraph's rate and a radio's."""

import numpy as np

import pmt
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.blocks.runtime.pdus import TX_EOB, is_time, time_after
from gnuradio.tgp.blocks.runtime.stream import Tag
from gnuradio.tgp.blocks.runtime.tags import PACKET_LEN, RX_TIME
from gnuradio.tgp.channel.resampling import Resampler

_RX_RATE = pmt.intern("rx_rate")

Chunk = tuple[ComplexArray, list[Tag]]  # tag offsets count from the chunk's first sample


class TaggedResampler:
    """Tags move to the nearest sample, and lengths, times and rates in them stay true.

    A burst, which ends at a `tx_eob` tag, is resampled by itself, so none of it is held back.
    """

    def __init__(
        self, from_rate: float, to_rate: float, resampler: Resampler | None = None
    ) -> None:
        self._from_rate, self._to_rate = from_rate, to_rate
        if resampler is None and from_rate != to_rate:
            resampler = Resampler(from_rate, to_rate)
        self._resampler = resampler
        self._waiting: list[Tag] = []  # at output offsets from the start of the burst or stream
        self._taken = self._given = 0

    def process(self, samples: ComplexArray, tags: list[Tag]) -> list[Chunk]:
        if self._resampler is None:
            return [(samples, tags)]
        chunks, start = [], 0
        ends = sorted({tag.offset + 1 for tag in tags if pmt.eq(tag.key, TX_EOB)})
        for index, stop in enumerate([*ends, len(samples)]):
            inside = (tag for tag in tags if start <= tag.offset < stop)
            self._waiting += [self._moved(tag, self._taken + tag.offset - start) for tag in inside]
            self._taken += stop - start
            chunks.append(self._with_due_tags(self._resampler.process(samples[start:stop])))
            if index < len(ends):
                chunks.append(self.flush())
            start = stop
        return chunks

    def flush(self) -> Chunk:
        """The rest of the output. The next input starts a new stream."""
        if self._resampler is None:
            return np.zeros(0, np.complex64), []
        rest = self._resampler.flush()
        last = self._given + len(rest) - 1
        self._waiting = [tag._replace(offset=min(tag.offset, last)) for tag in self._waiting]
        chunk = self._with_due_tags(rest)
        self._resampler.restart()
        self._taken = self._given = 0
        return chunk

    def _moved(self, tag: Tag, index: int) -> Tag:
        assert self._resampler is not None
        offset, value = round(index * self._to_rate / self._from_rate), tag.value
        if pmt.eq(tag.key, TX_EOB):
            offset = self._resampler.output_length(index + 1) - 1
        elif pmt.eq(tag.key, PACKET_LEN) and pmt.is_integer(value):
            value = pmt.from_long(self._resampler.output_length(pmt.to_long(value)))
        elif pmt.eq(tag.key, RX_TIME) and is_time(value):
            later = time_after(value, offset / self._to_rate - index / self._from_rate)
            value = value if later is None else later
        elif pmt.eq(tag.key, _RX_RATE):
            value = pmt.from_double(self._to_rate)
        return tag._replace(offset=offset, value=value)

    def _with_due_tags(self, output: ComplexArray) -> Chunk:
        first, self._given = self._given, self._given + len(output)
        due = [tag for tag in self._waiting if tag.offset < self._given]
        self._waiting = [tag for tag in self._waiting if tag.offset >= self._given]
        due.sort(key=lambda tag: tag.offset)
        return output, [tag._replace(offset=tag.offset - first) for tag in due]
