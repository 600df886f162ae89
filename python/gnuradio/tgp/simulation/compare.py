"""The best goodput of air format 2 and of the OFDM rival, over a grid of Dopplers and SNRs."""

import itertools
import math
import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gnuradio.tgp import checks
from gnuradio.tgp.channel.emulator import Emulator
from gnuradio.tgp.channel.models import ChannelModel, channel_model
from gnuradio.tgp.coding.qam import MODULATION_NAMES
from gnuradio.tgp.files.json_lines import plain
from gnuradio.tgp.files.sweep_results import Record, SweepResults
from gnuradio.tgp.modem.plan import Plan, parameters_of
from gnuradio.tgp.modem.planning.design import Request
from gnuradio.tgp.modem.planning.plan_file import to_document
from gnuradio.tgp.simulation.best_mode import BestMode, best_mode, measuring_seeds
from gnuradio.tgp.simulation.modem_trial import ModemTrial
from gnuradio.tgp.simulation.ofdm.link import OfdmProblem
from gnuradio.tgp.simulation.ofdm.search import best_ofdm
from gnuradio.tgp.simulation.workers import Advance, WorkerPool

#: Each link, and what it is given and must pay for.
GRANTS = {
    "zak-otfs": "Zak-OTFS knows only its plan. It finds the timing, carrier, noise and channel "
    "itself, and pays for its pilot, preamble and header as in a long transfer.",
    "ofdm": "OFDM has the same LDPC code, bandwidth and block duration, and picks its subcarrier "
    "spacing, prefix and pilots anew at each point. It is granted timing, carrier, the largest "
    "Doppler and the power of noise and interference, and sends no preamble or header. It has a "
    "Wiener channel estimate and a one-tap equaliser.",
}
_MAX_POINTS = 10_000
# A mode that needs this much more than the mean SNR delivers in too few fades to be the best.
_MODE_MARGIN_DB = 1.0


class ComparedPoint(NamedTuple):
    link: str
    max_doppler: float
    snr_db: float


@dataclass(frozen=True)
class Comparison:
    """A plan and a channel. It travels to the workers, so it must pickle and stay small.

    `profile`, `k_factor`, `delay_spread` and `paths` are as for `channel_model`. Each point is
    measured over `draws` independent draws of the channel, each `frames` frames long. Both links
    meet the same draws. With `replan`, the plan is designed anew for each Doppler.
    """

    plan: Plan
    draws: int
    frames: int
    seed: int = 0
    profile: str | None = None
    k_factor: float = 0.0
    delay_spread: float | None = None
    paths: tuple[tuple[complex, float, float], ...] | None = None
    replan: bool = False

    def __post_init__(self) -> None:
        measuring_seeds(self.draws, self.seed)
        checks.whole("frames", self.frames, 1)

    @property
    def pulse(self) -> str:
        return Request.behind(parameters_of(self.plan)).pulse

    def points(
        self, max_dopplers: Sequence[float], snrs_db: Sequence[float]
    ) -> list[ComparedPoint]:
        """Both links at every combination, each once, with the link changing fastest."""
        limit = self.plan.occupied_bandwidth / 2
        dopplers = dict.fromkeys(checks.within("max_doppler", hz, 0, limit) for hz in max_dopplers)
        snrs = dict.fromkeys(checks.within("SNR", db, -100, 100) for db in snrs_db)
        if (count := len(dopplers) * len(snrs)) > _MAX_POINTS:
            raise ValueError(f"the comparison has {count:,} points; the limit is {_MAX_POINTS:,}")
        # A channel or a plan that cannot be made is refused now, before anything is written.
        self._ofdm_problem(self.channel(0), 0).paths(0)
        if self.replan:
            for doppler in dopplers:
                self._replanned(doppler)
        grid = itertools.product(dopplers, snrs, GRANTS)
        return [ComparedPoint(link, doppler, snr) for doppler, snr, link in grid]

    def beyond_plan(self, max_dopplers: Sequence[float]) -> list[str]:
        """A sentence for each spread of the channel that is larger than the plan's."""
        plan, model = self.plan, self.channel(0)
        delay = model.longest_delay - min((path[1] for path in self.paths or ()), default=0)
        doppler = 0 if self.replan else max(max_dopplers)
        if self.paths:  # a common shift is only a carrier offset
            shifts = [path[2] for path in self.paths]
            doppler = (max(shifts) - min(shifts)) / 2
        spreads = [
            ("delay spread", delay, plan.max_delay, "s"),
            ("largest Doppler", doppler, plan.max_doppler, "Hz"),
        ]
        return [
            f"The channel's {name} reaches {found:,.6g} {unit}, "
            f"beyond the plan's {planned:,.6g} {unit}."
            for name, found, planned, unit in spreads
            if found > planned * (1 + 1e-9)
        ]

    def settings(self) -> dict[str, Any]:
        """All that the results depend on, beside the point."""
        checksum = to_document(parameters_of(self.plan))["checksum"]
        plan = f"{self.plan!r} with checksum {checksum}"
        return {"model": "compare", **vars(self), "plan": plan}

    def channel(self, max_doppler: float) -> ChannelModel:
        """Fixed paths have their own Dopplers, so for them `max_doppler` is only a label."""
        max_doppler = 0 if self.paths else max_doppler
        return channel_model(
            self.paths, self.profile, max_doppler, "continuous", self.k_factor, self.delay_spread
        )

    def evaluate(self, point: ComparedPoint) -> Record:
        if self.replan:
            return self._replanned(point.max_doppler).evaluate(point)
        measure = self._ofdm if point.link == "ofdm" else self._zak_otfs
        best, settings = measure(self.channel(point.max_doppler), point.snr_db)
        figures = {
            "goodput": best.goodput,
            "standard_error": best.standard_error,
            "peak_rate": best.peak_rate,
            "bits_per_s_per_hz": best.goodput / self.plan.occupied_bandwidth,
        }
        return plain({**point._asdict(), **figures, **settings})

    def _replanned(self, max_doppler: float) -> "Comparison":
        old = Request.behind(parameters_of(self.plan))
        plan = Plan(*old[:2], max_doppler, pulse=old.pulse, sample_rate=old.sample_rate)
        return replace(self, plan=plan, replan=False)

    def _zak_otfs(self, channel: ChannelModel, snr_db: float) -> tuple[BestMode[Any], Record]:
        plan = self.plan

        def emulator(noise_power: float, seed: int) -> Emulator:
            rate, band = plan.sample_rate, plan.bandwidth
            return Emulator(rate, channel, noise_power=noise_power, seed=seed, bandwidth=band)

        trial = ModemTrial(plan, emulator, snr_db, self.frames)
        reach = math.inf if self.paths else snr_db + _MODE_MARGIN_DB
        rates = {
            mode: rate
            for mode, rate in trial.peak_rates.items()
            if mode == 0 or plan.modes[mode].snr_db <= reach
        }
        best = best_mode(rates, trial.deliver, self.draws, self.seed)
        mode = plan.modes[best.mode]
        return best, {"mode": mode.mode, "modulation": mode.modulation, "code_rate": mode.code_rate}

    def _ofdm_problem(self, channel: ChannelModel, snr_db: float) -> OfdmProblem:
        link = self.plan.occupied_bandwidth, self.plan.max_delay, self.plan.frame_period
        return OfdmProblem(*link, channel, snr_db, self.frames)

    def _ofdm(self, channel: ChannelModel, snr_db: float) -> tuple[BestMode[Any], Record]:
        best = best_ofdm(self._ofdm_problem(channel, snr_db), self.draws, self.seed)
        link, code = best.mode.link, best.mode.code
        return best, {
            "modulation": MODULATION_NAMES[code.bits_per_symbol],
            "code_rate": code.rate,
            **link.settings(),
        }


def compare(
    comparison: Comparison,
    points: Sequence[ComparedPoint],
    workers: WorkerPool,
    path: str | os.PathLike[str] | None = None,
    advance: Advance = lambda steps: None,
) -> list[Record]:
    """A record for each point, in that order.

    With `path`, points are stored there as they finish, and those already there are reused.
    """
    with ExitStack() as stack:
        results = stack.enter_context(SweepResults(path, comparison.settings())) if path else None
        stored = results.records if results else []
        known = {tuple(record[key] for key in ComparedPoint._fields): record for record in stored}
        missing = [point for point in points if point not in known]
        advance(len(points) - len(missing))
        for point, record in workers.run(comparison.evaluate, missing):
            if results:
                results.append([record])
            known[point] = record
            advance(1)
    return [known[point] for point in points]
