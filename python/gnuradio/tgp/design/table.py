"""Fill the look-up table: one search for each channel and SNR."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import asdict, replace

from gnuradio.tgp import checks
from gnuradio.tgp.design.search import Demand, best_pulses
from gnuradio.tgp.files.pulse_table import PulseTable
from gnuradio.tgp.files.sweep_results import Record
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.simulation.workers import Advance, WorkerPool

_MAX_CELLS = 20_000


def table_cells(
    scenario: ChannelScenario,
    delay_spreads: Sequence[float],
    doppler_spreads: Sequence[float],
    snrs_db: Sequence[float],
) -> list[tuple[ChannelScenario, float]]:
    """The scenario's profile at each RMS delay spread (s) and largest Doppler (Hz), by each SNR."""
    axes = [sorted(set(axis)) for axis in (delay_spreads, doppler_spreads, snrs_db)]
    cells = len(axes[0]) * len(axes[1]) * len(axes[2])
    checks.within("the number of channels and SNRs in the table", cells, 1, _MAX_CELLS)
    return [
        (
            replace(scenario, rms_delay=delay, max_doppler=doppler),
            checks.within("snr", db, -100, 100),
        )
        for delay, doppler, db in itertools.product(*axes)
    ]


def make_table(
    demand: Demand,
    cells: Sequence[tuple[ChannelScenario, float]],
    workers: WorkerPool,
    advance: Advance = lambda steps: None,
) -> PulseTable:
    found, demand = {}, replace(demand, measurable=True)
    for cell, entries in workers.run(functools.partial(_entries, demand), cells):
        found[cell] = entries
        advance(1)
    channel = cells[0][0].settings()
    settings = {
        **asdict(demand.lattice),
        "max_bandwidth": demand.limits.bandwidth,
        "max_duration": demand.limits.duration,
        "min_capacity": demand.min_capacity,
        "chirp": demand.chirp,
        **{name: channel[name] for name in ("channel", "k_factor", "realisations", "seed")},
    }
    return PulseTable(settings, [entry for cell in cells for entry in found[cell]])


def place_of(cell: tuple[ChannelScenario, float]) -> Record:
    """Its values on the table's axes."""
    scenario, snr_db = cell
    return {
        "delay_spread": scenario.rms_delay,
        "doppler_spread": scenario.max_doppler,
        "snr_db": snr_db,
    }


def _entries(demand: Demand, cell: tuple[ChannelScenario, float]) -> list[Record]:
    return [place_of(cell) | record for record in best_pulses(demand, *cell)]
