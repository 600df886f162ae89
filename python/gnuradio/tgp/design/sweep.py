"""Evaluate a model at every point of a grid of pulses and SNRs."""

import functools
import itertools
import math
import os
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple, Protocol

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.design.pareto import pareto_front
from gnuradio.tgp.files.json_lines import plain
from gnuradio.tgp.files.sweep_results import Record, SweepResults
from gnuradio.tgp.simulation.workers import Advance, WorkerPool

_MAX_POINTS = 1_000_000


class TgpParameters(NamedTuple):
    """The three parameters of a TGP."""

    gamma: float
    alpha: float
    beta: float


class Model(Protocol):
    """What a sweep evaluates. It travels to the workers, so it must pickle and stay small."""

    def settings(self) -> dict[str, Any]:
        """All that the results depend on, beside pulse and SNR. The key `model` names it."""

    def evaluate(self, parameters: TgpParameters, frame_snrs_db: Sequence[float]) -> list[Record]:
        """One record for each SNR, none of which depends on what other SNRs are asked for."""


def pulse_grid(
    gammas: Sequence[float], alphas: Sequence[float], betas: Sequence[float]
) -> list[TgpParameters]:
    """Every combination, each once, with beta changing fastest."""
    for gamma in gammas:
        checks.positive("gamma", gamma)
    _check_size(math.prod(map(len, (gammas, alphas, betas))))
    combinations = itertools.product(*(map(float, axis) for axis in (gammas, alphas, betas)))
    return list(dict.fromkeys(itertools.starmap(TgpParameters, combinations)))


def sweep(
    model: Model,
    pulses: Sequence[TgpParameters],
    frame_snrs_db: Sequence[float],
    workers: WorkerPool,
    path: str | os.PathLike[str] | None = None,
    advance: Advance = lambda steps: None,
) -> list[Record]:
    """A record for each pulse and SNR, in that order. `advance` counts pulses.

    With `path`, points are stored there as they finish, and those already there are reused.
    """
    snrs = list(dict.fromkeys(checks.within("frame SNR", db, -100, 100) for db in frame_snrs_db))
    _check_size(len(pulses) * len(snrs))
    with ExitStack() as stack:
        results = stack.enter_context(SweepResults(path, model.settings())) if path else None
        known = {_point_of(record): record for record in (results.records if results else [])}
        missing = (
            (parameters, [db for db in snrs if (*parameters, db) not in known])
            for parameters in pulses
        )
        tasks = [task for task in missing if task[1]]
        advance(len(pulses) - len(tasks))
        for _, records in workers.run(functools.partial(_evaluate, model), tasks):
            if results:
                results.append(records)
            known.update((_point_of(record), record) for record in records)
            advance(1)
    return [known[(*parameters, db)] for parameters in pulses for db in snrs]


def mark_pareto_front(records: Sequence[Record]) -> None:
    """Set `pareto`: whether no pulse at that SNR is better in capacity and both bounds."""
    usable: dict[float, list[Record]] = {}
    for record in records:
        record["pareto"] = False
        if record["capacity_bits_per_frame"] is not None:
            usable.setdefault(record["frame_snr_db"], []).append(record)
    for rivals in usable.values():
        costs = [
            (-r["capacity_bits_per_frame"], r["delay_crlb"], r["doppler_crlb"]) for r in rivals
        ]
        for record, on_front in zip(rivals, pareto_front(costs), strict=True):
            record["pareto"] = bool(on_front)


def capacity_figures(bits_by_draw: Any) -> Record:
    """The mean capacity of the draws, and its standard error where there are several."""
    bits = np.ascontiguousarray(bits_by_draw, dtype=float)
    return {
        "capacity_bits_per_frame": bits.mean(),
        "capacity_standard_error": bits.std(ddof=1) / np.sqrt(bits.size) if bits.size > 1 else None,
    }


def _evaluate(model: Model, task: tuple[TgpParameters, list[float]]) -> list[Record]:
    parameters, snrs = task
    label = {"model": model.settings()["model"], **parameters._asdict()}
    return [
        plain({**label, "frame_snr_db": db, **figures})
        for db, figures in zip(snrs, model.evaluate(parameters, snrs), strict=True)
    ]


def _point_of(record: Record) -> tuple[float, ...]:
    return record["gamma"], record["alpha"], record["beta"], record["frame_snr_db"]


def _check_size(points: int) -> None:
    if points > _MAX_POINTS:
        raise ValueError(f"the sweep has {points:,} points; the limit is {_MAX_POINTS:,}")
