"""A doubly dispersive channel on a stream of samples."""

import dataclasses
import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ArrayLike, ComplexArray, RealArray
from gnuradio.tgp.channel.interpolation import filter_length
from gnuradio.tgp.channel.models import Fading, channel_model
from gnuradio.tgp.channel.noise import NoiseStream, generators
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sample_buffer import SampleBuffer

MAX_DELAY_SAMPLES = 1 << 22


class Emulator:
    """Delays, Doppler shifts and noise, for any signal. It adds no delay of its own.

    paths: a list of (gain, delay in s, Doppler in Hz), or
    profile: a name such as "veh-a", of mean power 1, with Dopplers up to `max_doppler` Hz.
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
        profile: str | None = None,
        max_doppler: float = 0,
        noise_power: float = 0,
        seed: int = 0,
        *,
        fading: str = "continuous",
        k_factor: float = 0,
        delay_spread: float | None = None,
        bandwidth: float | None = None,
    ) -> None:
        self._rate = checks.positive("sample_rate", sample_rate)
        self._model = channel_model(paths, profile, max_doppler, fading, k_factor, delay_spread)
        self._seed = checks.whole("seed", seed, 0)
        self.noise_power = noise_power
        if bandwidth is not None:
            checks.within("bandwidth", bandwidth, 0, self._rate)
        checks.within("max_doppler", max_doppler, 0, self._rate / 2)
        checks.within(
            "the longest delay of the paths, in seconds,",
            self._model.longest_delay,
            0,
            MAX_DELAY_SAMPLES / self._rate,
        )
        self._filter_length = filter_length(bandwidth, self._rate)
        self._fading_rng, noise_rng = generators(self._seed, 2)
        self._noise = NoiseStream(noise_rng)

        self._input = SampleBuffer()
        self._given = 0  # output samples so far
        self._earlier = 0  # samples in earlier streams
        self._frame_starts: deque[int] = deque()
        self._adopt(self._model.draw(self._fading_rng))
        fastest = np.abs(self._paths.dopplers).max(initial=0)
        checks.within("the largest doppler of the paths", fastest, 0, self._rate / 2)

    @property
    def noise_power(self) -> float:
        return self._noise_power

    @noise_power.setter
    def noise_power(self, power: float) -> None:
        self._noise_power = checks.within("noise_power", power, 0, 1e30)

    @property
    def paths(self) -> Paths:
        """The `gains`, `delays` and `dopplers` now, on a clock that starts at the next output."""
        return self._paths_at(self._given)

    def set_max_doppler(self, max_doppler: float) -> None:
        """Change a profile's speed from the next sample on, with no jump in the fading."""
        max_doppler = checks.within("max_doppler", max_doppler, 0, self._rate / 2)
        if not isinstance(self._model, Fading):
            raise ValueError("max_doppler applies only to a fading profile, such as 'veh-a'")
        before, now = self._model.max_doppler, self.paths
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
        paths, self._earlier = self.paths, self._earlier + self._given
        self._input, self._given = SampleBuffer(), 0
        self._frame_starts.clear()
        self._adopt(paths)

    def _look_ahead(self) -> int:
        if not self._model.per_frame and not (self._taps.filters % 1).any():
            return 0
        return self._filter_length // 2 - 1

    def _run_to(self, end: int) -> tuple[ComplexArray, list[tuple[int, Paths]]]:
        parts, truths = [], []
        while self._frame_starts and self._frame_starts[0] < end:
            start = max(self._frame_starts.popleft(), self._given)
            if start > self._given:
                parts.append(self._propagate_to(start))
            if self._model.per_frame and start > self._epoch:
                time = (self._earlier + start) / self._rate
                self._adopt(self._model.draw(self._fading_rng, time))
            truths.append((start, self._paths_at(start)))
        parts.append(self._propagate_to(max(end, self._given)))

        memory = math.ceil(self._model.longest_delay * self._rate) + self._filter_length
        self._input.discard_before(self._given - memory)
        output = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return self._noise.add_to(output, self._noise_power), truths

    def _propagate_to(self, end: int) -> ComplexArray:
        origin, begin = self._input.start, self._given
        self._given = end
        return native.propagate(
            *self._taps, self._input.samples, origin - self._epoch, begin - self._epoch, end - begin
        )

    def _adopt(self, paths: Paths) -> None:
        """Use `paths`, whose clock starts at the next output sample."""
        self._paths, self._epoch = paths, self._given
        self._taps = paths.taps(self._rate, self._filter_length)

    def _paths_at(self, sample: int) -> Paths:
        return self._paths.advanced((sample - self._epoch) / self._rate)


def restart_stream(emulator: Emulator) -> None:
    """Forget the input, and count samples from 0 again. The fading continues.

    It is a function so that it is no part of the public class.
    """
    emulator._restart()
