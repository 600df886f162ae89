"""The channel emulator as a block."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pmt
from gnuradio.tgp import checks
from gnuradio.tgp.blocks.impairments import TaggedRadios
from gnuradio.tgp.blocks.runtime.check_samples import CheckWriter
from gnuradio.tgp.blocks.runtime.stream import CHUNK, StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import CHANNEL, PACKET_LEN, Truth, without
from gnuradio.tgp.channel.emulator import Emulator, restart_stream
from gnuradio.tgp.channel.impairments import Impairments


class dd_channel(StreamBlock):
    """A doubly dispersive channel for any signal. The arguments are those of `Emulator`.

    Tags stay on their samples. The stream's first sample and each frame's get a `channel` tag
    with the true paths, in place of any that was there. A frame begins at a `packet_len` tag, or
    every `frame_samples` samples if that is given.

    impairments: of the radios at both ends. The `channel` tag does not describe them.
    """

    def __init__(
        self,
        sample_rate: float,
        paths: Any = None,
        profile: str | None = None,
        max_doppler: float = 0,
        noise_power: float = 0,
        seed: int = 0,
        *,
        frame_samples: int | None = None,
        impairments: Impairments | None = None,
        **options: Any,
    ) -> None:
        self._emulator = Emulator(
            sample_rate, paths, profile, max_doppler, noise_power, seed, **options
        )
        self._radios = TaggedRadios(sample_rate, impairments, seed)
        if frame_samples is not None:
            frame_samples = checks.whole("frame_samples", frame_samples, 1)
        super().__init__("dd_channel", [np.complex64], np.complex64)
        self._frame_samples = frame_samples
        self._lock = threading.Lock()

    def _begin(self) -> None:
        self._rewind()
        self._waiting_tags: list[Tag] = []
        self._next = self._propagated = 0  # samples into the emulator, and out of it
        self._has_changed = True
        self._checks = CheckWriter(self._frame_samples)
        with self._lock:
            restart_stream(self._emulator)
            self._radios.restart()

    def set_noise_power(self, noise_power: float) -> None:
        with self._lock:
            self._emulator.noise_power = noise_power
            self._has_changed = True

    def set_max_doppler(self, max_doppler: float) -> None:
        """Change a profile's speed, with no jump in the fading."""
        with self._lock:
            self._emulator.set_max_doppler(max_doppler)
            self._has_changed = True

    def set_impairments(self, impairments: Impairments | None) -> None:
        """From the next sample on, with no jump in phase or in time."""
        with self._lock:
            self._radios.set_impairments(impairments)

    def _wants(self, port: int) -> int:
        return CHUNK

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        first, self._next = self._next, self._next + len(items)
        starts = {tag.offset for tag in tags if pmt.eq(tag.key, PACKET_LEN)}
        if self._frame_samples:
            starts = set(
                range(first + -first % self._frame_samples, self._next, self._frame_samples)
            )
        with self._lock:
            truths = []
            if self._has_changed and self._propagated not in starts:
                truths.append((self._propagated, self._emulator.paths))
            output, at_frames = self._emulator.process(self._radios.transmit(items), sorted(starts))
            self._has_changed &= not len(output)
            noise_power = self._emulator.noise_power

        waiting = self._waiting_tags + without([CHANNEL], tags)
        end = self._propagated = self._propagated + len(output)
        self._waiting_tags = [tag for tag in waiting if tag.offset >= end]
        due = waiting + [
            Truth(paths, noise_power).tag(start)
            for start, paths in dict(truths + at_frames).items()
        ]
        due = sorted((tag for tag in due if tag.offset < end), key=lambda tag: tag.offset)
        with self._lock:
            output, due = self._radios.receive_tagged(output, due)
        self._emit(output, self._checks.add_to(output, due))
