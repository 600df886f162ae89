"""A doubly dispersive channel on a stream of samples."""

import dataclasses
import functools
import math
import warnings
from collections import deque
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ArrayLike, ComplexArray, RealArray
from gnuradio.tgp.channel.drift import Drift, steady_groups
from gnuradio.tgp.channel.interpolation import filter_length
from gnuradio.tgp.channel.models import (
    ChangedPaths,
    ChannelModel,
    Fading,
    FixedPaths,
    channel_model,
)
from gnuradio.tgp.channel.noise import NoiseStream, generators
from gnuradio.tgp.channel.paths import Paths, checked_doppler_rate
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sample_buffer import SampleBuffer

MAX_DELAY_SAMPLES = 1 << 22
# Input that is kept beyond the longest delay, so that a delay can grow without a gap. More would
# allow a larger step, and cost memory and copies.
_SPARE_SAMPLES = 1 << 16
# How many changes and draws `paths_at` can look back over.
_EPOCHS_KEPT = 256


class Epoch(NamedTuple):
    """The channel from sample `start` on: `paths` and then `drift`, with t = 0 there."""

    start: int
    paths: Paths
    drift: Drift


class Emulator:
    """Delays, Doppler shifts and noise, for any signal. It adds no delay of its own.

    paths: a list of (gain, delay in s, Doppler in Hz), each with its drift in Hz/s as a fourth
        value if it has one; or a CSV or JSON file of them. Or:
    profile: a name such as "veh-a", or a file of delays and powers. It has a mean power of 1, and
        Dopplers up to `max_doppler` Hz.
    doppler_rate: Hz/s by which the Doppler of all paths drifts.
    noise_power: the variance of the noise per sample.
    fading: "continuous" has the Jakes spectrum; "per-frame" draws a new channel for each frame.
    k_factor: a direct ray's power over the first tap's scattered power, as a ratio. 0 is Rayleigh.
    delay_spread: in seconds; the RMS spread of a TDL profile, or the longest delay of "uniform".
    bandwidth: Hz over which fractional delays must be accurate, if over 0.7 of the sample rate.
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
        fading: str = "continuous",
        k_factor: float = 0,
        delay_spread: float | None = None,
        bandwidth: float | None = None,
        doppler_rate: float = 0,
    ) -> None:
        self._rate = checks.positive("sample_rate", sample_rate)
        self._model = channel_model(paths, profile, max_doppler, fading, k_factor, delay_spread)
        self._seed = checks.whole("seed", seed, 0)
        self.noise_power = noise_power
        if bandwidth is not None:
            checks.within("bandwidth", bandwidth, 0, self._rate)
        checks.within("max_doppler", max_doppler, 0, self._rate / 2)
        self._check_delay(self._model)
        drift = Drift(checked_doppler_rate("doppler_rate", doppler_rate))
        self._filter_length = filter_length(bandwidth, self._rate)
        self._fading_rng, noise_rng = generators(self._seed, 2)
        self._noise = NoiseStream(noise_rng)

        self._input = SampleBuffer()
        self._given = 0  # output samples so far
        self._earlier = 0  # samples in earlier streams
        self._frame_starts: deque[int] = deque()
        self._epochs: deque[Epoch] = deque(maxlen=_EPOCHS_KEPT)
        self._pending: tuple[int, ChannelModel] | None = None  # and the sample where it is due
        self._was_read_early = False
        self._adopt(self._checked_dopplers(self._model.draw(self._fading_rng)), drift)

    @property
    def noise_power(self) -> float:
        return self._noise_power

    @noise_power.setter
    def noise_power(self, power: float) -> None:
        self._noise_power = checks.within("noise_power", power, 0, 1e30)

    @property
    def paths(self) -> Paths:
        """The `gains`, `delays` and `dopplers` now, on a clock that starts at the next output.

        So read it before `process`. If it is first read afterwards it warns; see `paths_at`.
        """
        paths = self.paths_at(self._given)
        self._was_read_early |= not self._given
        is_changing = self._model.per_frame or paths.dopplers.any() or paths.rates().any()
        if is_changing and not self._was_read_early:
            warnings.warn(
                f"`paths` describes the channel from sample {self._given:,} on, not the samples "
                "that `process` has given; for those use `paths_at(0)`, or a frame's first sample",
                stacklevel=2,
            )
        return paths

    def paths_at(self, sample: int) -> Paths:
        """The paths on a clock that starts at that sample of the stream, as `Equalizer` takes them.

        It may be called before or after `process`, but cannot foresee a change or a new draw.
        """
        sample = checks.whole("sample", sample, 0)
        for start, paths, drift in reversed(self._epochs):
            if start <= sample:
                return drift.added_to(paths).advanced((sample - start) / self._rate)
        raise ValueError(
            f"the paths before sample {start:,} are forgotten; "
            "`process` gives those of each frame in its `frame_starts`"
        )

    def set_paths(self, paths: Any) -> None:
        """Use other `paths` from the next output sample on.

        Path i continues the old path i: it keeps the phase and the drift that time has given it,
        so that only a new phase of its gain makes a jump.
        """
        self._schedule(paths, self._given)
        self._change_paths()

    def set_doppler_rate(self, doppler_rate: float) -> None:
        """Change the drift that all paths share, in Hz/s, with no jump in phase or in Doppler."""
        rate = checked_doppler_rate("doppler_rate", doppler_rate)
        _, paths, drift = self._now()
        self._adopt(paths, drift._replace(rate=rate))

    def set_max_doppler(self, max_doppler: float) -> None:
        """Change a profile's speed from the next sample on, with no jump in the fading."""
        max_doppler = checks.within("max_doppler", max_doppler, 0, self._rate / 2)
        if not isinstance(self._model, Fading):
            raise ValueError("max_doppler applies only to a fading profile, such as 'veh-a'")
        before, now = self._model.max_doppler, self._now().paths
        self._model = dataclasses.replace(self._model, max_doppler=max_doppler)
        dopplers: RealArray
        if before:
            dopplers = now.dopplers * (max_doppler / before)
        else:  # with no Doppler the rays have no direction, so take those of the first draw
            dopplers = self._model.draw(generators(self._seed, 1)[0]).dopplers
        turn = np.exp(2j * np.pi * (dopplers - now.dopplers) * now.delays)
        self._adopt(Paths(now.gains * turn, now.delays, dopplers))

    def process(
        self, samples: ArrayLike, frame_starts: Iterable[int] = ()
    ) -> tuple[ComplexArray, list[tuple[int, Paths]]]:
        """Take the stream's next samples, and give the output as far as they determine it.

        `frame_starts` are those among them that begin a frame, counted from the stream's start.
        Also gives (start, paths) for each frame that begins in the output, with the paths on a
        clock that starts there. Fractional delays look ahead, so the output runs up to 7 samples
        behind the input, or 31 with the widest `bandwidth`; `flush` gives those.
        """
        self._input.append(np.asarray(samples, np.complex64))
        self._frame_starts.extend(frame_starts)
        return self._run_to(self._input.end - self._look_ahead())

    def flush(self) -> ComplexArray:
        """The rest of the output, as if silence followed the input."""
        return self._run_to(self._input.end)[0]

    def _restart(self) -> None:
        self._change_paths()
        (_, paths, drift), self._earlier = self._now(), self._earlier + self._given
        self._input, self._given = SampleBuffer(), 0
        self._frame_starts.clear()
        self._epochs.clear()
        self._adopt(paths, drift)

    def _check_delay(self, model: ChannelModel) -> None:
        name = "the longest delay of the paths, in seconds,"
        checks.within(name, model.longest_delay, 0, MAX_DELAY_SAMPLES / self._rate)

    def _checked_dopplers(self, paths: Paths) -> Paths:
        fastest = np.abs(paths.dopplers).max(initial=0)
        checks.within("the largest doppler of the paths", fastest, 0, self._rate / 2)
        return paths

    def _schedule(self, paths: Any, latest: int) -> None:
        if isinstance(self._model, Fading):
            raise ValueError("paths cannot be set on a fading profile; begin with paths")
        if paths is None:
            raise ValueError("paths must be a list of (gain, delay, doppler), not None")
        model = channel_model(paths)
        self._check_delay(model)
        self._checked_dopplers(model.draw(generators(self._seed, 1)[0]))
        self._pending = latest, model

    def _change_paths(self) -> None:
        """Take up the pending paths, if there are any."""
        if self._pending is None:
            return
        (_, model), self._pending = self._pending, None
        time = (self._earlier + self._given) / self._rate
        if isinstance(model, FixedPaths) and isinstance(self._model, FixedPaths):
            model = ChangedPaths.after(self._model, model.paths, time)
        self._model = model
        self._adopt(paths := model.draw(self._fading_rng, time))
        oldest = self._given - math.ceil(paths.delays.max(initial=0) * self._rate)
        if (lacking := self._input.start - max(oldest, 0)) > 0:
            warnings.warn(
                f"a delay grew by over {_SPARE_SAMPLES:,} samples at once, so its path is silent "
                f"for {lacking:,}; begin with a path of gain 0 at the longest delay",
                stacklevel=3,
            )

    def _look_ahead(self) -> int:
        is_whole = not any((taps.filters % 1).any() for taps, _ in self._groups)
        if is_whole and not self._model.per_frame and self._pending is None:
            return 0
        return self._filter_length // 2 - 1

    def _next_event(self, end: int) -> int:
        """The first sample before `end` at which a frame begins or paths are due, or `end`."""
        frame = self._frame_starts[0] if self._frame_starts else end
        due = end if self._pending is None else max(self._pending[0], self._given)
        return min(frame, due, end)

    def _run_to(self, end: int) -> tuple[ComplexArray, list[tuple[int, Paths]]]:
        parts, truths = [], []
        while (event := self._next_event(end)) < end:
            if self._frame_starts and self._frame_starts[0] == event:
                self._frame_starts.popleft()
            start = max(event, self._given)
            # A channel that stays as it is runs through all the frames in one call.
            if start > self._given and (self._model.per_frame or self._pending is not None):
                parts.append(self._propagate_to(start))
            self._change_paths()
            if self._model.per_frame and start > self._epochs[-1].start:
                time = (self._earlier + start) / self._rate
                self._adopt(self._model.draw(self._fading_rng, time))
            truths.append((start, self.paths_at(start)))
        parts.append(self._propagate_to(max(end, self._given)))

        memory = math.ceil(self._model.longest_delay * self._rate) + self._filter_length
        memory += 0 if isinstance(self._model, Fading) else _SPARE_SAMPLES
        self._input.discard_before(self._given - memory)
        output = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return self._noise.add_to(output, self._noise_power), truths

    def _propagate_to(self, end: int) -> ComplexArray:
        epoch, count = self._epochs[-1], end - self._given
        origin, first = self._input.start - epoch.start, self._given - epoch.start
        self._given = end
        parts = (
            drift.apply(
                native.propagate(*taps, self._input.samples, origin, first, count),
                first,
                self._rate,
            )
            for taps, drift in self._groups
        )
        return epoch.drift.apply(functools.reduce(np.add, parts), first, self._rate)

    def _now(self) -> Epoch:
        start, paths, drift = self._epochs[-1]
        seconds = (self._given - start) / self._rate
        return Epoch(self._given, paths.advanced(seconds), drift.advanced(seconds))

    def _adopt(self, paths: Paths, drift: Drift | None = None) -> None:
        """Use `paths`, whose clock starts at the next output sample. None continues the drift."""
        if drift is None:
            start, _, drift = self._epochs[-1]
            drift = drift.advanced((self._given - start) / self._rate)
        self._epochs.append(Epoch(self._given, paths, drift))
        self._groups = [
            (steady.taps(self._rate, self._filter_length), own)
            for steady, own in steady_groups(paths)
        ]


# These are functions so that they are no part of the public class.


def restart_stream(emulator: Emulator) -> None:
    """Forget the input, and count samples from 0 again. The fading continues."""
    emulator._restart()


def schedule_paths(emulator: Emulator, paths: Any, latest: int) -> None:
    """`set_paths` at the next frame's start, or at sample `latest` if that comes first.

    `process` then reports that sample as it does a frame's start.
    """
    emulator._schedule(paths, latest)


def given_paths(emulator: Emulator) -> Paths | None:
    """The list of paths as it was last given; None for a profile or a scene."""
    model = emulator._model if emulator._pending is None else emulator._pending[1]
    return model.paths if isinstance(model, FixedPaths) else None
