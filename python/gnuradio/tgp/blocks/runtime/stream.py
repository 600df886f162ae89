"""A block that takes samples as they come and queues its output, so frames may be any size."""

import operator
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnuradio import gr
from gnuradio.tgp.arrays import AnyArray, copy_into
from gnuradio.tgp.blocks.runtime.base import Block

# Items per call. Each call into Python costs tens of microseconds, and larger buffers add latency.
CHUNK = 1 << 16
# For a block that takes all that its input holds, if a user has made that buffer larger.
LARGEST_CHUNK = 1 << 20
WORK_DONE = -1
# glibc gives freed memory back to the system, and faults it in again for the next call, unless it
# has seen a larger block freed. This one is never touched.
np.empty(16 << 20, np.uint8)


class Tag(NamedTuple):
    """A symbol has one Python object for as long as that is kept, so `is` compares keys."""

    offset: int
    key: Any
    value: Any
    srcid: Any = None

    def at(self, offset: int) -> "Tag":
        return tuple.__new__(Tag, (offset, self.key, self.value, self.srcid))


OFFSET = operator.attrgetter("offset")


class StreamBlock(Block):
    """Any number of inputs, and at most one output. Subclasses write `_take` and call `_emit`."""

    def __init__(self, name: str, in_sig: Any, out_type: Any = None, chunk: int = CHUNK) -> None:
        super().__init__(name, in_sig, None if out_type is None else [out_type])
        self._is_sink = out_type is None
        self._queue: deque[NDArray[Any]] = deque()
        self._queued_tags: deque[tuple[int, Any, Any, Any]] = deque()
        self._emitted = self._written = 0
        self._chunk = chunk  # items per call; `set_min_output_buffer` can raise it
        self._peeked: dict[int, int] = {}
        self._took_input = False  # in the present call, for `_proceed`
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._ask_for_large_buffers()

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        """New input; copy what is kept. Tag offsets count from the first item ever taken."""
        raise NotImplementedError

    def _wants(self, port: int) -> int:
        """The most items to take now. The block ends when an input that it wants has ended."""
        return 2 * self._chunk

    def _is_busy(self) -> bool:
        """Whether `_proceed` has something to do that needs no more input."""
        return False

    def _proceed(self) -> None:
        """Called when the inputs have been taken and the output is not backed up."""

    def _emit(self, items: NDArray[Any], tags: Iterable[Tag] = ()) -> None:
        """Queue output. Tag offsets count from the first of `items`, in rising order."""
        first = self._emitted
        self._queued_tags += [(first + at, key, value, source) for at, key, value, source in tags]
        self._emitted += len(items)
        if len(items):
            self._queue.append(items)

    def _relative(self, port: int, items: NDArray[Any], tags: list[Tag]) -> list[Tag]:
        """The tags of a call to `_take`, with offsets from the first of its `items`."""
        first = self.run_state.items_read[port] - len(items)
        return [tag._replace(offset=tag.offset - first) for tag in tags]

    def _rewind(self) -> None:
        """Drop queued output, and count offsets from 0 again. For `_begin`.

        A restart loses what was in the buffers, more of it on one branch than on another. Blocks
        that also drop their partial frames are aligned again.
        """
        self._queue.clear()
        self._queued_tags.clear()
        self.run_state.items_read.clear()
        self._emitted = self._written = 0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        if self._queue or self.failure is not None or self._is_busy():
            return [0] * ninputs
        return [self._peeked.get(p, 0) + 1 if self._wants(p) else 0 for p in range(ninputs)]

    def general_work(self, inputs: Sequence[AnyArray], outputs: Sequence[AnyArray]) -> int:
        if self.failure is not None:
            return WORK_DONE
        try:
            if not self._queue:
                self._took_input = False
                for port, items in enumerate(inputs):
                    self._read(port, items)
                self._proceed()
                self._flush()
            return self._write(outputs[0]) if outputs else 0
        except Exception as error:
            self._fail(error)
            return WORK_DONE

    def _read(self, port: int, items: NDArray[Any]) -> None:
        seen = self._peeked.get(port, 0)
        end = min(len(items), seen + self._wants(port))
        if end <= seen:
            return
        # The scheduler's count starts again when a flowgraph restarts; ours continues.
        taken = self.run_state.items_read[port]
        shift = taken - seen - self.gateway.nitems_read(port)
        tags = [
            tuple.__new__(Tag, (tag.offset + shift, tag.key, tag.value, tag.srcid))
            for tag in self.gateway.get_tags_in_window(port, seen, end)
        ]
        tags.sort(key=OFFSET)
        self.run_state.items_read[port] = taken + end - seen
        self._took_input = True
        self._take(port, items[seen:end], tags)
        # A sink is ended as soon as any input is empty and done, whatever the others still hold.
        self._peeked[port] = int(self._is_sink)
        self.gateway.consume(port, end - self._peeked[port])

    def _write(self, output: NDArray[Any]) -> int:
        count = 0
        while self._queue and count < len(output):
            items = self._queue.popleft()
            fits = min(len(items), len(output) - count)
            copy_into(output[count : count + fits], items[:fits])
            count += fits
            if fits < len(items):
                self._queue.appendleft(items[fits:])
        shift = self.gateway.nitems_written(0) - self._written
        self._written += count
        add_tag, alias = self.gateway.add_item_tag, self.gateway.alias_pmt()
        while self._queued_tags and self._queued_tags[0][0] < self._written:
            offset, key, value, source = self._queued_tags.popleft()
            add_tag(0, offset + shift, key, value, alias if source is None else source)
        return count

    def _ask_for_large_buffers(self) -> None:
        # The scheduler sizes the buffers on both sides from these two. A block may still write
        # fewer items than the multiple, so no tail is lost.
        if self._is_sink:
            self.gateway.set_relative_rate(1, self._chunk)
            self.gateway.set_max_noutput_items(1)
        else:
            self.gateway.set_output_multiple(CHUNK)

    def set_max_noutput_items(self, count: int) -> None:
        self._allow(count)
        self.gateway.set_max_noutput_items(count)

    def set_max_output_buffer(self, *port_and_count: int) -> None:
        self._allow(port_and_count[-1] // 2)
        self.gateway.set_max_output_buffer(*port_and_count)

    def set_min_output_buffer(self, *port_and_count: int) -> None:
        """With a larger buffer the block also takes more at a time, which is quicker."""
        self._chunk = max(CHUNK, port_and_count[-1] // 2)
        self.gateway.set_min_output_buffer(*port_and_count)

    def _allow(self, count: int) -> None:
        """A user's limit under the output multiple would stall the block."""
        self.gateway.set_output_multiple(int(np.clip(count, 1, self.gateway.output_multiple())))

    def start(self) -> bool:
        if self._is_sink:
            self.gateway.set_relative_rate(1, 1)
        self._peeked.clear()  # the buffers start empty, also after lock and unlock
        return super().start()

    def stop(self) -> bool:
        if self._is_sink:
            self._ask_for_large_buffers()
        return super().stop()
