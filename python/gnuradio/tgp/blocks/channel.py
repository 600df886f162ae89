"""The channel emulator as a block."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp import checks
from gnuradio.tgp.blocks.impairments import TaggedRadios
from gnuradio.tgp.blocks.runtime.check_samples import CheckWriter
from gnuradio.tgp.blocks.runtime.path_requests import channel_request
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import (
    CHANNEL,
    PACKET_LEN,
    PARTIAL,
    Truth,
    last_with,
    length_in,
    without,
)
from gnuradio.tgp.channel.emulator import Emulator, given_paths, restart_stream, schedule_paths
from gnuradio.tgp.channel.impairments import Impairments
from gnuradio.tgp.channel.paths import Paths


class dd_channel(StreamBlock):
    """A doubly dispersive channel for any signal. The arguments are those of `Emulator`.

    Tags stay on their samples. The stream's first sample and each frame's get a `channel` tag
    with the true paths, in place of any that was there. A frame begins at a `packet_len` tag, or
    every `frame_samples` samples if that is given.

    impairments: of the radios at both ends. The `channel` tag does not describe them.

    Port `paths` changes the channel while it runs. It takes a list of paths; or a dict, or a
    widget's (name . value) pair, of `gain`, `gain_db`, `delay`, `doppler` and `doppler_rate`, as
    lists or for one path as in `delay0`; and `noise_power` and `max_doppler`.
    """

    def __init__(
        self,
        sample_rate: float,
        paths: Any = None,
        profile: Any = None,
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
        self._frame_end = 0  # of the latest frame that has begun
        self._lock = threading.Lock()
        self._add_input_port("paths", self._on_paths, is_control=True)

    def _begin(self) -> None:
        self._rewind()
        self._waiting_tags: list[Tag] = []
        self._next = self._propagated = 0  # samples into the emulator, and out of it
        self._has_changed = True
        self._follows_a_channel = False
        self._checks = CheckWriter(self._frame_samples)
        with self._lock:
            self._frame_end = 0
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

    def set_paths(self, paths: Any) -> None:
        """As on `Emulator`, but once the current frame has ended, so that its tag stays true."""
        with self._lock:
            schedule_paths(self._emulator, paths, self._frame_end)

    def set_doppler_rate(self, doppler_rate: float) -> None:
        """Change the drift that all paths share, in Hz/s, with no jump in phase or in Doppler."""
        with self._lock:
            self._emulator.set_doppler_rate(doppler_rate)
            self._has_changed = True

    def set_impairments(self, impairments: Impairments | None) -> None:
        """From the next sample on, with no jump in phase or in time."""
        with self._lock:
            self._radios.set_impairments(impairments)

    def _on_paths(self, message: Any) -> None:
        with self._lock:
            paths, settings = channel_request(message, given_paths(self._emulator))
        if paths is not None:
            self.set_paths(paths)
        for name, value in settings.items():
            getattr(self, f"set_{name}")(value)

    def _wants(self, port: int) -> int:
        return self._chunk

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        first, self._next = self._next, self._next + len(items)
        starts = {tag.offset: length_in(tag.value) for tag in tags if tag.key is PACKET_LEN}
        if length := self._frame_samples:
            starts = dict.fromkeys(range(first + -first % length, self._next, length), length)
        with self._lock:
            if starts:
                self._frame_end = sum(max(starts.items()))
            truths = []
            if self._has_changed and self._propagated not in starts:
                truths.append((self._propagated, self._emulator.paths_at(self._propagated)))
            output, at_frames = self._emulator.process(self._radios.transmit(items), sorted(starts))
            self._has_changed &= not len(output)
            noise_power = self._emulator.noise_power

        if not self._follows_a_channel and (earlier := Truth.of(last_with(CHANNEL, tags))):
            self._follows_a_channel = not _passes_all(earlier.paths)
        mismatch = PARTIAL if self._follows_a_channel else None
        waiting = self._waiting_tags + without([CHANNEL], tags)
        end = self._propagated = self._propagated + len(output)
        self._waiting_tags = [tag for tag in waiting if tag.offset >= end]
        due = waiting + [
            Truth(paths, noise_power, mismatch=mismatch).tag(start)
            for start, paths in dict(truths + at_frames).items()
        ]
        due = sorted((tag for tag in due if tag.offset < end), key=lambda tag: tag.offset)
        with self._lock:
            output, due = self._radios.receive_tagged(output, due)
        self._emit(output, due if self._follows_a_channel else self._checks.add_to(output, due))


def _passes_all(paths: Paths) -> bool:
    """Whether `paths` leave a signal as it is."""
    is_still = not (paths.delays.any() or paths.dopplers.any() or paths.rates().any())
    return is_still and paths.gains.sum() == 1
