"""Shows whether samples reached the demodulator as they left the emulator.

No statistic of a frame shows a shift by one symbol. So the emulator copies a few of its output
samples into the `channel` tag, and the demodulator compares them with those that it got.
"""

import functools
from typing import Any

import numpy as np

import pmt
from gnuradio.tgp.arrays import ComplexArray, IntArray, as_list, energy
from gnuradio.tgp.blocks.runtime.stream import Tag
from gnuradio.tgp.blocks.runtime.tags import (
    CHANNEL,
    MISMATCH,
    PACKET_LEN,
    Mismatch,
    length_in,
    length_tag,
    with_value,
)
from gnuradio.tgp.kernels import native

_SPAN, _SAMPLES = pmt.intern("check_span"), pmt.intern("check_samples")
# More samples would tell added noise from a wrong channel more finely, and cost time per frame.
_PER_FRAME = 32
# Where the frame's length is unknown: six per octave, so that a first frame of any size has some.
_OPEN_ENDED = np.round(2 ** np.arange(4, 20, 1 / 6)).astype(np.int64)


@functools.lru_cache(maxsize=64)
def _offsets(span: int) -> IntArray:
    """The samples to compare, counted from the tag. A `span` of 0 is an unknown frame length."""
    if not span:
        return _OPEN_ENDED
    count = min(span, _PER_FRAME)
    return (2 * np.arange(count) + 1) * span // (2 * count)


@functools.lru_cache(maxsize=64)
def _between(span: int, start: int, stop: int) -> tuple[slice, IntArray]:
    """Which of `_offsets` lie from `start` to `stop`, and where, counted from `start`."""
    places = _offsets(span)
    chosen = slice(*as_list(places.searchsorted([start, stop])))
    return chosen, places[chosen] - start


class CheckWriter:
    """Adds the samples to each `channel` tag of a stream.

    A tag leaves with its frame's first sample, so later ones are NaN at first. Each is written
    into the tag's vector before the sample itself is output, and so before a block can ask for it.
    """

    def __init__(self, frame_samples: int | None) -> None:
        self._frame_samples = frame_samples
        self._vector: Any = None  # of the latest tag, while it lacks samples
        self._span = self._passed = 0  # its span, and the samples from it to the next chunk

    def add_to(self, samples: ComplexArray, tags: list[Tag]) -> list[Tag]:
        """The next chunk's `tags`, whose offsets count from its start, with the samples added."""
        ours = [index for index, tag in enumerate(tags) if tag.key is CHANNEL]
        ends = [tags[index].offset for index in ours] + [len(samples)]
        if self._vector is not None:
            self._complete(samples[: ends[0]])
        lengths = {tag.offset: tag.value for tag in tags if tag.key is PACKET_LEN}
        tags = list(tags)
        for index, end in zip(ours, ends[1:], strict=True):
            tag = tags[index]
            span = self._frame_samples or length_in(lengths.get(tag.offset, pmt.PMT_NIL))
            value = pmt.dict_add(tag.value, _SPAN, length_tag(span).value)
            vector = self._begin(samples[tag.offset : end], span)
            tags[index] = with_value(tag, pmt.dict_add(value, _SAMPLES, vector))
        return tags

    def _begin(self, samples: ComplexArray, span: int) -> Any:
        known = as_list(samples[_between(span, 0, len(samples))[1]])
        missing = len(_offsets(span)) - len(known)
        vector = pmt.init_c64vector(len(known) + missing, known + [complex(np.nan)] * missing)
        self._vector, self._span, self._passed = vector if missing else None, span, len(samples)
        return vector

    def _complete(self, samples: ComplexArray) -> None:
        chosen, places = _between(self._span, self._passed, self._passed + len(samples))
        for index, value in enumerate(as_list(samples[places]), chosen.start):
            pmt.c64vector_set(self._vector, index, value)
        self._passed += len(samples)
        if chosen.stop == len(_offsets(self._span)):
            self._vector = None


class CheckReader:
    """Compares frames with the samples in their tag. Frames that share a tag share the sums."""

    def __init__(self) -> None:
        self._source: Tag | None = None
        self._count, self._error, self._energy = 0, 0.0, 0.0

    def marked(self, tag: Tag, source: Tag, samples: ComplexArray) -> Tag:
        """`tag`, with `mismatch` in place of the check samples.

        `tag` is on the first of `samples`, and `source` is the emulator's tag that it came from.
        """
        if not pmt.is_dict(source.value):
            return tag
        try:
            vector = pmt.dict_ref(source.value, _SAMPLES, pmt.PMT_NIL)
            span = length_in(pmt.dict_ref(source.value, _SPAN, pmt.PMT_NIL))
        except (ValueError, TypeError, RuntimeError):  # any pair passes for a dict
            return tag
        if not pmt.is_c64vector(vector) or pmt.length(vector) != len(_offsets(span)):
            return tag
        if source is not self._source:
            self._source, self._count, self._error, self._energy = source, 0, 0.0, 0.0
        lead = tag.offset - source.offset
        chosen, places = _between(span, lead, lead + len(samples))
        if len(places):
            self._compare(samples[places], pmt.c64vector_elements(vector)[chosen])
        count = max(self._count, 1)
        mismatch = Mismatch(self._error / count, self._energy / count, self._count)
        value = pmt.dict_delete(pmt.dict_delete(tag.value, _SAMPLES), _SPAN)
        value = pmt.dict_add(value, MISMATCH, pmt.init_f64vector(3, list(mismatch)))
        return with_value(tag, value, mismatch)

    def _compare(self, found: ComplexArray, listed: list[complex]) -> None:
        expected = found
        if found.tolist() != listed:
            expected = np.array(listed)
            is_known = np.isfinite(expected) & np.isfinite(found)
            found, expected = found[is_known], expected[is_known]
            self._error += energy(found - expected)
        self._count += len(expected)
        self._energy += native.energy(expected)
