"""The stream tags that the blocks write and read."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

import pmt
from gnuradio.tgp.blocks.runtime.messages import from_message, to_message
from gnuradio.tgp.blocks.runtime.stream import Tag
from gnuradio.tgp.channel.paths import MAX_PATHS, Paths

#: On a frame's first item: its length, as a long.
PACKET_LEN = pmt.intern("packet_len")
#: From the emulator: a dict of `gain`, `delay`, `doppler` and `noise_power`, from this sample on.
CHANNEL = pmt.intern("channel")
#: From the equaliser: the frame's capacity in bits, as a double.
CAPACITY = pmt.intern("capacity")
#: From the packet transmitter, where a burst of air format 2 begins: its frames, as a long.
TRAIN = pmt.intern("train")
#: From the packet transmitter, where a frame of a train begins: its period in samples, as a long.
TRAIN_FRAME = pmt.intern("train_frame")
RX_TIME = pmt.intern("rx_time")


def length_tag(length: int, offset: int = 0) -> Tag:
    return Tag(offset, PACKET_LEN, pmt.from_long(length))


def last_with(key: Any, tags: Iterable[Tag]) -> Tag | None:
    found = [tag for tag in tags if pmt.eq(tag.key, key)]
    return found[-1] if found else None


def without(keys: Iterable[Any], tags: Iterable[Tag]) -> list[Tag]:
    keys = list(keys)
    return [tag for tag in tags if not any(pmt.eq(tag.key, key) for key in keys)]


@dataclass(frozen=True)
class Truth:
    """What a `channel` tag holds."""

    paths: Paths
    noise_power: float

    def tag(self, offset: int = 0) -> Tag:
        record = {
            "gain": self.paths.gains.astype(complex),
            "delay": self.paths.delays,
            "doppler": self.paths.dopplers,
            "noise_power": self.noise_power,
        }
        return Tag(offset, CHANNEL, to_message(record))

    @classmethod
    def of(cls, tag: Tag | None) -> "Truth | None":
        """None also for another block's tag of the same name."""
        if tag is None:
            return None
        try:
            record = from_message(tag.value)
            table = np.array([record["gain"], record["delay"], record["doppler"]], complex)
            noise_power = float(record["noise_power"])
        except (ValueError, TypeError, KeyError):
            return None
        is_valid = table.ndim == 2 and table.shape[1] <= MAX_PATHS and np.isfinite(table).all()
        if not (is_valid and 0 <= noise_power < np.inf):
            return None
        return cls(Paths(table[0], table[1].real, table[2].real), noise_power)


class TruthFollower:
    """Gives each frame a `channel` tag, also where the emulator knew of no frame there."""

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._latest: Tag | None = None

    def tag_at(self, start: int, tags: Iterable[Tag]) -> Tag | None:
        """The tag for sample `start`, given the tags since the last call."""
        found = [tag for tag in tags if pmt.eq(tag.key, CHANNEL)]
        current = ([self._latest] + [tag for tag in found if tag.offset <= start])[-1]
        if found:
            self._latest = found[-1]
        if current is None or current.offset == start:
            return current
        truth = Truth.of(current)
        if truth is None:
            return None
        paths = truth.paths.advanced((start - current.offset) / self._sample_rate)
        return Truth(paths, truth.noise_power).tag(start)
