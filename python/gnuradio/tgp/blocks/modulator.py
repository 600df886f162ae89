"""Symbols to shaped frames."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.blocks.runtime.framing import ItemQueue
from gnuradio.tgp.blocks.runtime.retuning import WAVEFORM, requested_pulse, retuned, waveform_tag
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import PACKET_LEN, length_tag, without
from gnuradio.tgp.waveform.pulses import Pulse
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform


class zak_modulator(StreamBlock):
    """Complex symbols in, samples out: the inverse Zak transform, then the pulse.

    Each `symbols_per_frame` symbols become `frame_samples` samples. The first is tagged
    `packet_len`, and gets the tags of the frame's symbols.

    Port `pulse` takes a dict of new parameters, as {"beta": 9}, or one (name . value) pair. After
    a change each frame is also tagged `waveform`, which the other blocks follow.
    """

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = checked_waveform(waveform)
        super().__init__("zak_modulator", [np.complex64], np.complex64)
        self._announcement: list[Tag] = []
        self._lock = threading.Lock()
        self._add_input_port("pulse", self._on_pulse)

    def set_pulse(self, pulse: Pulse) -> bool:
        """Use `pulse` from the next frame on. If it does not fit: warn, keep the old one, False."""
        waveform = retuned(self._waveform, pulse, self._warn)
        if waveform is not None and waveform != self._waveform:
            with self._lock:
                self._waveform, self._announcement = waveform, [waveform_tag(waveform)]
        return waveform is not None

    def _begin(self) -> None:
        self._rewind()
        self._symbols = ItemQueue()
        self._next = 0

    def _on_pulse(self, message: Any) -> None:
        self.set_pulse(requested_pulse(message, self._waveform.pulse))

    def _wants(self, port: int) -> int:
        frames = max(1, self._chunk // self._waveform.frame_samples)
        return self._next + frames * self._waveform.symbols_per_frame - self._symbols.end

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        with self._lock:
            waveform, announcement = self._waveform, self._announcement
        symbols = self._symbols
        symbols.push(items, tags)
        size = waveform.symbols_per_frame
        frames = (symbols.end - self._next) // size
        samples = waveform.modulate(symbols.read(self._next, self._next + frames * size))
        frame_tags = []
        for offset in range(0, len(samples), waveform.frame_samples):
            self._next += size
            frame_tags.append(length_tag(waveform.frame_samples, offset))
            passed = announcement + without([PACKET_LEN, WAVEFORM], symbols.pop_tags(self._next))
            frame_tags += [tag.at(offset) for tag in passed]
        symbols.discard_before(self._next)
        self._emit(samples, frame_tags)
