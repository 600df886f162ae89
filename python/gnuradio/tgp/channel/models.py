"""Where a channel's paths come from: a fixed list, or a fading profile."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.channel.path_files.reader import ChannelFile, is_table, read_table
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.channel.profiles import PROFILE_NAMES, Profile, named_profile

FADING = ("continuous", "per-frame")
# More rays follow Rayleigh and Bessel further out, and cost time in proportion.
RAYS_PER_TAP = 24
# The direct ray's share of the largest Doppler, as in 3GPP TR 38.901.
_DIRECT_DOPPLER = 0.7


class ChannelModel(ABC):
    """A source of paths. If `per_frame`, the emulator draws again at each frame's start."""

    per_frame: bool

    @property
    @abstractmethod
    def longest_delay(self) -> float:
        """Seconds, over every draw."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, time: float = 0.0) -> Paths:
        """The paths that hold from `time` seconds into the stream, on a clock that starts then."""


@dataclass(frozen=True)
class FixedPaths(ChannelModel):
    paths: Paths
    per_frame = False

    @property
    def longest_delay(self) -> float:
        return float(self.paths.delays.max(initial=0))

    def draw(self, rng: np.random.Generator, time: float = 0.0) -> Paths:
        return self.paths.advanced(time)


@dataclass(frozen=True)
class ChangedPaths(FixedPaths):
    """Fixed `paths` that took the place of others, `since` seconds into the stream.

    `motion` is their state at that time, for gains of 1.
    """

    motion: Paths
    since: float

    @classmethod
    def after(cls, old: FixedPaths, paths: Paths, time: float) -> "ChangedPaths":
        """Path i continues the old path i, and keeps the phase and the drift that it has gained."""
        was = replace(old.paths, gains=np.ones(len(old.paths), complex)).advanced(time)
        if isinstance(old, ChangedPaths):
            was = old.motion.advanced(time - old.since)
        both = slice(min(len(was), len(paths)))
        gains, dopplers = np.ones(len(paths), complex), paths.dopplers.copy()
        dopplers[both] += (was.dopplers - old.paths.dopplers)[both]
        motion = Paths(gains, paths.delays, dopplers, paths.doppler_rates)
        gains[both] = (was.gains * _delay_phasors(was))[both] / _delay_phasors(motion)[both]
        return cls(paths, motion, time)

    def draw(self, rng: np.random.Generator, time: float = 0.0) -> Paths:
        motion = self.motion.advanced(time - self.since)
        return replace(motion, gains=motion.gains * self.paths.gains)


def _delay_phasors(paths: Paths) -> ComplexArray:
    """What each path's delay and Doppler add to its gain's phase at t = 0."""
    return np.exp(2j * np.pi * paths.delays * (paths.rates() * paths.delays / 2 - paths.dopplers))


@dataclass(frozen=True)
class Fading(ChannelModel):
    """A fading profile of mean power 1: many equal rays per tap, or a Rayleigh ray per frame."""

    profile: Profile
    max_doppler: float
    per_frame: bool

    @property
    def longest_delay(self) -> float:
        return float(self.profile.delays.max())

    def draw(self, rng: np.random.Generator, time: float = 0.0) -> Paths:
        profile = self.profile
        gains, directions = self._one_ray(rng) if self.per_frame else self._many_rays(rng)
        gains = gains * np.sqrt(profile.powers)[:, None]
        delays = profile.delays * (rng.random(len(gains)) if profile.is_uniform else 1)
        shifts = 2 * directions - 1 if profile.is_uniform else np.cos(np.pi * directions)
        paths = gains.ravel(), np.repeat(delays, gains.shape[1]), self.max_doppler * shifts.ravel()
        if profile.direct_power:
            gain = np.sqrt(profile.direct_power) * np.exp(2j * np.pi * rng.random())
            direct = gain, delays.min(), _DIRECT_DOPPLER * self.max_doppler
            return Paths(*(np.append(one, rest) for one, rest in zip(direct, paths, strict=True)))
        return Paths(*paths)

    def _one_ray(self, rng: np.random.Generator) -> tuple[ComplexArray, RealArray]:
        """Gains of mean power 1, and directions from 0 (ahead) to 1 (behind): both [tap, 1]."""
        taps = len(self.profile.delays)
        return rng.normal(0, np.sqrt(0.5), (taps, 2)).view(complex), rng.random((taps, 1))

    def _many_rays(self, rng: np.random.Generator) -> tuple[ComplexArray, RealArray]:
        taps = len(self.profile.delays)
        gains = np.exp(2j * np.pi * rng.random((taps, RAYS_PER_TAP))) / np.sqrt(RAYS_PER_TAP)
        # Evenly spaced angles, which sum to the Bessel function. The rotation keeps rays from
        # mirroring each other, and so sharing a Doppler, and makes each tap's differ.
        turn = rng.uniform(0.125, 0.375, (taps, 1))
        return gains, 1 - np.abs(2 * (np.arange(RAYS_PER_TAP) + turn) / RAYS_PER_TAP - 1)


def channel_model(
    paths: Any = None,
    profile: Any = None,
    max_doppler: float = 0,
    fading: str = "continuous",
    k_factor: float = 0,
    delay_spread: float | None = None,
) -> ChannelModel:
    """The model that `Emulator`'s arguments of the same names describe."""
    max_doppler = checks.within("max_doppler", max_doppler, 0)
    k_factor = checks.within("k_factor", k_factor, 0)
    per_frame = checks.one_of("fading", fading, FADING) == "per-frame"
    if paths is not None and profile is not None:
        raise ValueError("give paths or profile, not both")
    if delay_spread is not None:
        checks.within("delay_spread", delay_spread, 0)
    if isinstance(profile, ChannelFile) and profile.table.is_fixed:
        paths, profile, per_frame = profile.table.paths(), None, False
    elif is_table(paths):
        paths = read_table(paths).paths()
    if isinstance(profile, ChannelFile) or is_table(profile):
        table = profile.table if isinstance(profile, ChannelFile) else read_table(profile)
        return Fading(table.profile(k_factor, delay_spread), max_doppler, per_frame)
    name = "awgn" if profile is None else checks.one_of("profile", profile, PROFILE_NAMES)
    if name != "awgn":
        return Fading(named_profile(name, k_factor, delay_spread), max_doppler, per_frame)

    unused = {"k_factor": k_factor, "delay_spread": delay_spread}
    if profile is None:
        unused |= {"max_doppler": max_doppler, "fading": per_frame}
    for argument, value in unused.items():
        if value:
            raise ValueError(f"{argument} applies only to a fading profile, such as 'veh-a'")
    if isinstance(paths, ChannelModel):
        return paths
    fixed = Paths.of([(1, 0, 0)] if paths is None else paths)
    checks.within("the shortest delay of the paths", fixed.delays.min(initial=0), 0)
    return FixedPaths(fixed)
