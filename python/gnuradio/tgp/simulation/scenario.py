"""The channel that a sweep averages over, as a small value that travels to workers."""

import functools
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.models import ChannelModel, Fading, FixedPaths, channel_model
from gnuradio.tgp.channel.noise import generators
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.channel.profiles import Profile

_MAX_REALISATIONS = 100_000


@dataclass(frozen=True)
class ChannelScenario:
    """A profile drawn `realisations` times. Every pulse meets the same draws.

    `channel` is a profile's name or a `ChannelFile`. `paths`, rows of (gain, delay, Doppler), take
    its place. `rms_delay` (s) stretches any profile, where `delay_spread` is the emulator's
    argument of that name.
    """

    channel: str | None
    max_doppler: float = 0.0
    delay_spread: float | None = None
    realisations: int = 1
    seed: int = 0
    k_factor: float = 0.0
    paths: tuple[tuple[complex, float, float], ...] | None = None
    rms_delay: float | None = None

    def __post_init__(self) -> None:
        checks.whole("realisations", self.realisations, 1, _MAX_REALISATIONS)
        model = self.model()
        if isinstance(model, FixedPaths) and model.paths.doppler_rates is not None:
            raise ValueError(
                "each trial begins anew, so its paths cannot drift; leave out the Doppler rates"
            )

    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def model(self) -> ChannelModel:
        if self.paths is not None:
            return channel_model(
                self.paths,
                self.channel,
                self.max_doppler,
                "continuous",
                self.k_factor,
                self.delay_spread,
            )
        model = channel_model(
            None, self.channel, self.max_doppler, "per-frame", self.k_factor, self.delay_spread
        )
        if self.rms_delay is None:
            return model
        if not isinstance(model, Fading) or not _rms_delay(model.profile):
            raise ValueError(
                f"{self.channel} has one path or fixed ones, so it has no delay spread to vary"
            )
        stretch = checks.within("delay spread", self.rms_delay, 0) / _rms_delay(model.profile)
        return replace(model, profile=replace(model.profile, delays=model.profile.delays * stretch))

    def draws(self) -> list[Paths]:
        """The realisations; just one of a channel that does not fade."""
        return _draws(self)

    def draw_array(self) -> ComplexArray:
        """The same as an array (draws, paths, 3) of gain, delay and Doppler."""
        rows = [(paths.gains, paths.delays, paths.dopplers) for paths in self.draws()]
        return np.array(rows).swapaxes(1, 2)


@functools.lru_cache(maxsize=64)
def _draws(scenario: ChannelScenario) -> list[Paths]:
    model, (rng,) = scenario.model(), generators(scenario.seed, 1)
    return [model.draw(rng) for _ in range(scenario.realisations if model.per_frame else 1)]


def _rms_delay(profile: Profile) -> float:
    if profile.is_uniform:
        return float(profile.delays.max() / np.sqrt(12))
    # The direct ray comes first, and the powers sum to one with it.
    delays = profile.delays - profile.delays.min()
    mean, mean_square = profile.powers @ delays, profile.powers @ delays**2
    return float(np.sqrt(mean_square - mean**2))
