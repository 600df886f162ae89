"""The stream tags that the blocks write and read."""

import cmath
import functools
import math
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

import pmt
from gnuradio.tgp.arrays import as_list
from gnuradio.tgp.blocks.runtime.messages import from_message, to_message
from gnuradio.tgp.blocks.runtime.stream import Tag
from gnuradio.tgp.channel.paths import MAX_KNOWN_PATHS, Paths

#: On a frame's first item: its length, as a long.
PACKET_LEN = pmt.intern("packet_len")
#: From the emulator: a dict of `gain`, `delay`, `doppler` and `noise_power`, from this sample on.
CHANNEL = pmt.intern("channel")
#: In a `channel` dict, from the demodulator: the fields of `Mismatch`.
MISMATCH = pmt.intern("mismatch")
#: From the equaliser: the frame's capacity in bits, as a double.
CAPACITY = pmt.intern("capacity")
#: From the packet transmitter, where a burst of air format 2 begins: its frames, as a long.
TRAIN = pmt.intern("train")
#: From the packet transmitter, where a frame of a train begins: its period in samples, as a long.
TRAIN_FRAME = pmt.intern("train_frame")
RX_TIME = pmt.intern("rx_time")
_LONGEST_FRAME = 1 << 40
# A `channel` tag that this process wrote is kept with its `Truth`, so that its first reader need
# not parse it. More tags, or larger ones, would cost memory where nothing reads them.
_TAGS_KEPT, _MOST_PATHS_KEPT = 512, 256
_truths: "OrderedDict[int, tuple[Any, Truth]]" = OrderedDict()  # by the id of the value, kept alive


def length_tag(length: int, offset: int = 0) -> Tag:
    return Tag(offset, PACKET_LEN, _long(length))


_long = functools.lru_cache(maxsize=64)(pmt.from_long)


@functools.lru_cache(maxsize=64)
def length_in(value: Any) -> int:
    """The value of a `packet_len` tag, or 0 if it is no length."""
    length = pmt.to_long(value) if pmt.is_integer(value) else 0
    return length if 0 < length < _LONGEST_FRAME else 0


def last_with(key: Any, tags: Iterable[Tag]) -> Tag | None:
    found = None
    for tag in tags:
        if tag.key is key:
            found = tag
    return found


def without(keys: Iterable[Any], tags: Iterable[Tag]) -> list[Tag]:
    unwanted = set(map(id, keys))
    return [tag for tag in tags if id(tag.key) not in unwanted]


class Mismatch(NamedTuple):
    """How the demodulator's samples differ from the emulator's: means over so many `samples`."""

    error_power: float
    signal_power: float
    samples: float


#: Of a second emulator in a row, whose tag lacks the first one's channel.
PARTIAL = Mismatch(math.inf, 0, 0)


@dataclass(frozen=True)
class Truth:
    """What a `channel` tag holds. A delay may be negative, as after a synchroniser.

    error_power: of an estimate; the power of the channel that `paths` leave out.
    mismatch: None unless the emulator wrote the tag and the demodulator has checked it.
    """

    paths: Paths
    noise_power: float
    error_power: float = 0.0
    mismatch: Mismatch | None = None

    def tag(self, offset: int = 0) -> Tag:
        gains = as_list(self.paths.gains)
        delays, dopplers = map(_real_vector, self.paths.geometry())
        record: dict[str, Any] = {
            "gain": pmt.init_c64vector(len(gains), gains),
            "delay": delays.vector,
            "doppler": dopplers.vector,
            "noise_power": self.noise_power,
        }
        if self.paths.doppler_rates is not None:
            record["doppler_rate"] = self.paths.doppler_rates
        if self.error_power:
            record["error_power"] = float(self.error_power)
        if self.mismatch is not None:
            record["mismatch"] = list(self.mismatch)
        value = to_message(record)
        is_plain = self.paths.doppler_rates is None and not self.error_power
        is_plain = is_plain and len(gains) <= _MOST_PATHS_KEPT
        is_valid = delays.is_finite and dopplers.is_finite and cmath.isfinite(sum(gains))
        if is_plain and is_valid and 0 <= self.noise_power < math.inf:
            _keep(value, self)
        return Tag(offset, CHANNEL, value)

    @classmethod
    def of(cls, tag: Tag | None) -> "Truth | None":
        """None also for another block's tag of the same name."""
        if tag is None:
            return None
        if kept := _truths.pop(id(tag.value), None):
            return kept[1]
        try:
            record = from_message(tag.value)
            keys = ["gain", "delay", "doppler"] + ["doppler_rate"] * ("doppler_rate" in record)
            table = np.array([record[key] for key in keys], complex)
            noise_power = float(record["noise_power"])
            error_power = float(record.get("error_power", 0))
            mismatch = Mismatch(*map(float, record["mismatch"])) if "mismatch" in record else None
        except (ValueError, TypeError, KeyError):
            return None
        is_valid = (
            table.ndim == 2 and table.shape[1] <= MAX_KNOWN_PATHS and np.isfinite(table).all()
        )
        if not (is_valid and 0 <= noise_power < np.inf and 0 <= error_power < np.inf):
            return None
        return cls(Paths(table[0], *table[1:].real), noise_power, error_power, mismatch)


class _RealVector(NamedTuple):
    vector: Any
    is_finite: bool


@functools.lru_cache(maxsize=8)
def _real_vector(doubles: bytes) -> _RealVector:
    """Under steady fading, every tag can share the delays and the Dopplers."""
    values = as_list(np.frombuffer(doubles))
    return _RealVector(pmt.init_f64vector(len(values), values), math.isfinite(sum(values)))


def _keep(value: Any, truth: Truth) -> None:
    _truths[id(value)] = value, truth
    if len(_truths) > _TAGS_KEPT:
        _truths.popitem(last=False)


def with_value(tag: Tag, value: Any, mismatch: Mismatch | None = None) -> Tag:
    """A `channel` tag with a new dict, which differs in no field of `Truth` but the `mismatch`."""
    if kept := _truths.pop(id(tag.value), None):
        old = kept[1]
        _keep(
            value, Truth(old.paths, old.noise_power, old.error_power, mismatch) if mismatch else old
        )
    return Tag(tag.offset, tag.key, value, tag.srcid)


class TruthFollower:
    """Gives each frame a `channel` tag, also where the emulator knew of no frame there."""

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._latest: Tag | None = None
        #: The stream's tag from which the last one given was made.
        self.source: Tag | None = None

    def tag_at(self, start: int, tags: Iterable[Tag]) -> Tag | None:
        """The tag for sample `start`, given the tags since the last call."""
        found = [tag for tag in tags if tag.key is CHANNEL]
        current = self.source = ([self._latest] + [tag for tag in found if tag.offset <= start])[-1]
        if found:
            self._latest = found[-1]
        if current is None or current.offset == start:
            return current
        truth = Truth.of(current)
        if truth is None:
            return None
        paths = truth.paths.advanced((start - current.offset) / self._sample_rate)
        return replace(truth, paths=paths).tag(start)
