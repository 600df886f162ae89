"""The paper's experiments, each as a table with one dict per row."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnuradio.tgp import theory
from gnuradio.tgp.design.sweep import TgpParameters, mark_pareto_front, pulse_grid, sweep
from gnuradio.tgp.files.sweep_results import Record
from gnuradio.tgp.paper.model import PaperModel
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.simulation.workers import Advance, WorkerPool
from gnuradio.tgp.theory.pulses import Pulse

Table = list[Record]

# The paper's Table I.
SCATTERING_GRID = theory.Grid(8, 8)
SCATTERING_SPREADS = (5 * SCATTERING_GRID.delay_step, 2 * SCATTERING_GRID.doppler_step)
_SCATTERING_SNR_DB = 15.0
_SCATTERING_DRAWS = 1000
_WARPINGS = {
    "SGP": theory.SGP,
    "chirp": theory.TGP(1, 5, 0),
    "shear": theory.TGP(1, 0, 5),
    "both": theory.TGP(1, 5, 5),
}

# The paper's Table II.
FRAME_SNRS_DB = (0.0, 4.0, 8.0, 12.0, 16.0, 20.0)
REALISATIONS = 160
_AXES = (np.geomspace(0.01, 100, 20), np.linspace(0, 50, 20), np.linspace(0, 10, 20))
_BENCHMARKS: dict[str, Pulse] = {
    "sinc": theory.Sinc(),
    "RRC": theory.RRC(0.6),
    "SGP": theory.SGP,
    "TGP (1, 0, 10)": theory.TGP(1, 0, 10),
}
# Values kept on each axis by default. They are among the paper's, so a full sweep reuses them.
_THINNED = (7, 5, 7)

MEASURES = ("capacity_bits_per_frame", "delay_crlb", "doppler_crlb")


@dataclass(frozen=True)
class Study:
    """Everything that the paper's figures and claims are made from."""

    full: bool
    #: A row for each of Table I's four pulses.
    conditioning: Table
    crlb_vs_beta: Table
    #: A row for each curve and SNR: the benchmarks, the TGP's envelope and its best pulses.
    curves: Table
    #: A row for each pulse and SNR of the sweep.
    points: Table

    @property
    def pulses(self) -> int:
        return len(self.points) // len(FRAME_SNRS_DB)

    def at_top_snr(self, curve: str) -> Record:
        return [row for row in self.curves if row["curve"] == curve][-1]


def swept_pulses(full: bool) -> list[TgpParameters]:
    """The paper's 8,000 pulses, or an even selection that keeps the ends of each axis."""
    axes = [
        axis if full else axis[np.linspace(0, axis.size - 1, kept).round().astype(int)]
        for axis, kept in zip(_AXES, _THINNED, strict=True)
    ]
    # Rounded, so that a results file resumes whatever the last bit of another machine's pow.
    return pulse_grid(*([float(f"{value:.12g}") for value in axis] for axis in axes))


def table_ii_model(seed: int = 0) -> PaperModel:
    return PaperModel(
        ChannelScenario("veh-a", max_doppler=815.0, realisations=REALISATIONS, seed=seed)
    )


def run_study(
    full: bool,
    seed: int,
    workers: WorkerPool,
    path: str | os.PathLike[str] | None = None,
    advance: Advance = lambda steps: None,
) -> Study:
    model = table_ii_model(seed)
    points = sweep(model, swept_pulses(full), FRAME_SNRS_DB, workers, path, advance)
    return study_of(points, model, full)


def study_of(points: Table, model: PaperModel, full: bool) -> Study:
    """Add the experiments that need no sweep to the `points` of one."""
    mark_pareto_front(points)
    curves = [*_benchmark_curves(model), *_envelope_curves(points), *_best_pulse_curves(points)]
    return Study(full, _conditioning(model.scenario.seed), _crlb_vs_beta(), curves, points)


def _conditioning(seed: int) -> Table:
    max_delay, max_doppler = SCATTERING_SPREADS
    draws = ChannelScenario("uniform", max_doppler, max_delay, _SCATTERING_DRAWS, seed).draw_array()
    return [{"pulse": name, **_conditioning_of(pulse, draws)} for name, pulse in _WARPINGS.items()]


def _conditioning_of(pulse: theory.TGP, draws: Any) -> Record:
    covariance = theory.wssus_covariance(pulse, SCATTERING_GRID, *SCATTERING_SPREADS)
    power = covariance[0, 0].real
    sample_covariance, bits, energies = np.zeros_like(covariance), [], []
    for paths in draws:
        matrix = theory.channel_matrix(pulse, SCATTERING_GRID, paths) / np.sqrt(power)
        sample_covariance += matrix @ matrix.conj().T
        bits.append(float(theory.capacity(matrix, _SCATTERING_SNR_DB)))
        energies.append(np.linalg.norm(matrix) ** 2)
    # The mean energy is known, so taking the trend to it removes most of the sampling error.
    mean_bits = np.polyval(np.polyfit(energies, bits, 1), SCATTERING_GRID.size)
    return {
        "alpha": pulse.alpha,
        "beta": pulse.beta,
        "received_power": power,
        "ipr": theory.interference_ratio(covariance),
        "monte_carlo_ipr": theory.interference_ratio(sample_covariance),
        "condition_number": theory.condition_number(covariance),
        "jensen_bits_per_frame": float(
            theory.jensen_capacity(covariance / power, _SCATTERING_SNR_DB)
        ),
        "monte_carlo_bits_per_frame": float(mean_bits),
    }


def _crlb_vs_beta() -> Table:
    betas = np.arange(-200, 201) / 50
    bounds = [theory.fisher(theory.TGP(1, 0, beta), theory.Grid()) for beta in betas]
    return [
        {"beta": beta, "delay_crlb": bound.delay_crlb, "doppler_crlb": bound.doppler_crlb}
        for beta, bound in zip(betas.tolist(), bounds, strict=True)
    ]


def _benchmark_curves(model: PaperModel) -> Table:
    return [
        _row(name, {"frame_snr_db": db, **figures})
        for name, pulse in _BENCHMARKS.items()
        for db, figures in zip(
            FRAME_SNRS_DB, model.evaluate_pulse(pulse, FRAME_SNRS_DB), strict=True
        )
    ]


def _envelope_curves(points: Table) -> Table:
    """Each measure's least, mean and greatest over the sweep: not those of any one pulse."""
    rows = []
    for name, summarise in (("TGP min", np.min), ("TGP mean", np.mean), ("TGP max", np.max)):
        for db in FRAME_SNRS_DB:
            rivals = [point for point in points if point["frame_snr_db"] == db]
            figures = {key: float(summarise([point[key] for point in rivals])) for key in MEASURES}
            rows.append(_row(name, {"frame_snr_db": db, **figures}))
    return rows


def _best_pulse_curves(points: Table) -> Table:
    """The pulse that is best in each measure at the top SNR, followed over all SNRs."""
    rivals = [point for point in points if point["frame_snr_db"] == FRAME_SNRS_DB[-1]]
    best = {
        "TGP best capacity": max(rivals, key=lambda point: point["capacity_bits_per_frame"]),
        "TGP best delay": min(rivals, key=lambda point: point["delay_crlb"]),
        "TGP best Doppler": min(rivals, key=lambda point: point["doppler_crlb"]),
    }
    return [
        _row(name, point)
        for name, winner in best.items()
        for point in points
        if all(point[parameter] == winner[parameter] for parameter in TgpParameters._fields)
    ]


def _row(curve: str, figures: Record) -> Record:
    columns: Sequence[str] = (*TgpParameters._fields, "frame_snr_db", *MEASURES)
    return {"curve": curve, **{column: figures.get(column) for column in columns}}
