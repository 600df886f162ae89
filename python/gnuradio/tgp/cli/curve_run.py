"""Running the curves of `tgp link` and `tgp sense`."""

from collections.abc import Sequence
from typing import Any

from gnuradio.tgp.cli.output import print_json, progress
from gnuradio.tgp.simulation.curves import run_curves
from gnuradio.tgp.simulation.workers import WorkerPool


def measure_curves(
    description: str,
    experiments: Sequence[Any],
    snrs_db: list[float],
    frames: int,
    seed: int,
    pool: WorkerPool,
    as_json: bool,
) -> list[dict[str, Any]]:
    """A record for each experiment and SNR. With `as_json`, each is printed as it comes."""
    records = []
    with pool, progress(description, len(experiments) * len(snrs_db) * frames) as advance:
        for record in run_curves(experiments, snrs_db, frames, seed, pool, advance):
            records.append(record)
            if as_json:
                print_json(record)
    return records
