"""A new pulse on a running flowgraph: the request, and the tag by which other blocks follow."""

import contextlib
import itertools
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pmt
from gnuradio.tgp.blocks.runtime.messages import from_message, to_message
from gnuradio.tgp.blocks.runtime.stream import Tag
from gnuradio.tgp.blocks.runtime.tags import last_with
from gnuradio.tgp.waveform.pulses import PULSES, Pulse, pulse_from_settings, pulse_settings
from gnuradio.tgp.waveform.waveform import Waveform, lattice_of, waveform_on

#: On each frame once the pulse has been changed: the dict of `Waveform.settings`.
WAVEFORM = pmt.intern("waveform")


class _Recent:
    """A small cache of the latest values, so that the blocks of one process share them."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._things: OrderedDict[Any, Any] = OrderedDict()
        self._lock = threading.Lock()

    def keep(self, key: Any, thing: Any) -> None:
        with self._lock:
            self._things[key] = thing
            self._things.move_to_end(key)
            if len(self._things) > self._size:
                self._things.popitem(last=False)

    def get(self, key: Any) -> Any:
        return self._things.get(key)


_waveforms = _Recent(32)
# A user's own pulse has no settings to put in a tag, so the tag names it by a number.
_own_pulses = _Recent(4096)
_own_numbers = itertools.count()


def from_request(message: Any) -> dict[str, Any]:
    """A dict, or the one (name . value) pair that GNU Radio's widgets send."""
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        message = pmt.dict_add(pmt.make_dict(), pmt.car(message), pmt.cdr(message))
    return from_message(message)


def requested_pulse(message: Any, current: Pulse) -> Pulse:
    """The pulse that a message asks for: a dict, or one (name . value) pair, of its parameters.

    `pulse` names another kind. Parameters that are left out keep their values.
    """
    request, now = from_request(message), pulse_settings(current)
    if request.get("pulse", now["pulse"]) == now["pulse"]:
        request = now | request
    pulse = pulse_from_settings(request)
    if unknown := request.keys() - pulse_settings(pulse).keys():
        raise ValueError(f"the pulse {request['pulse']} has no parameter {min(unknown)}")
    return pulse


def retuned(waveform: Waveform, pulse: Pulse, warn: Callable[[str], None]) -> Waveform | None:
    """`waveform` with `pulse`; or None, after a warning, if that does not fit."""
    try:
        return waveform if pulse is waveform.pulse else waveform.with_pulse(pulse)
    except ValueError as error:
        warn(f"refused {pulse!r} and kept {waveform.pulse!r}: {error}")
        return None


def waveform_tag(waveform: Waveform) -> Tag:
    settings = waveform.settings()
    if type(waveform.pulse) not in PULSES.values():
        settings["own"] = next(_own_numbers)
        _own_pulses.keep(settings["own"], waveform.pulse)
    _waveforms.keep(_key(settings), waveform)
    return Tag(0, WAVEFORM, to_message(settings))


class WaveformFollower:
    """Tells each frame's waveform from its tags. A tag that does not describe one is ignored."""

    def __init__(self, waveform: Waveform) -> None:
        self.waveform = waveform
        self._latest = pmt.PMT_NIL

    def new_tag(self, tags: Iterable[Tag]) -> Tag | None:
        """The `waveform` tag among `tags`, unless it is the one that was last followed."""
        tag = last_with(WAVEFORM, tags)
        return None if tag is None or pmt.eq(tag.value, self._latest) else tag

    def follow(self, tags: Iterable[Tag]) -> Waveform:
        if tag := self.new_tag(tags):
            self._latest = tag.value
            with contextlib.suppress(ValueError, TypeError, KeyError):
                self.waveform = self._described(from_message(tag.value))
        return self.waveform

    def _described(self, settings: Mapping[str, Any]) -> Waveform:
        lattice = lattice_of(self.waveform)
        if not lattice.settings().items() <= settings.items():
            raise ValueError("the tag is for another lattice")
        waveform = _waveforms.get(_key(settings))
        if waveform is None:
            pulse = _own_pulses.get(settings.get("own")) or pulse_from_settings(settings)
            waveform = waveform_on(replace(lattice, frame_samples=settings["frame_samples"]), pulse)
            _waveforms.keep(_key(settings), waveform)
        return self.waveform if waveform == self.waveform else waveform


def _key(settings: Mapping[str, Any]) -> Any:
    return frozenset(settings.items())
