"""What `tgp tune --table` does with or without a plan: check the file, fill it and write it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from gnuradio.tgp.cli.given import refuse_given
from gnuradio.tgp.cli.output import note, progress
from gnuradio.tgp.cli.sweep_options import take_scenario

if TYPE_CHECKING:
    from gnuradio.tgp.files.pulse_table import PulseTable

TABLE_AXES = ("table_delay_spreads", "table_doppler_spreads", "table_snrs")


def write_table(options: dict[str, Any], make: Callable[..., "PulseTable"]) -> "PulseTable":
    """`make` takes the cells, the workers and what advances the progress bar."""
    from gnuradio.tgp.design.table import table_cells
    from gnuradio.tgp.files.atomic import check_folder
    from gnuradio.tgp.files.pulse_table import PulseTable
    from gnuradio.tgp.simulation.workers import WorkerPool

    refuse_given("to a table, which stretches a profile", "paths")
    path = options["table"]
    check_folder(path)
    if path.is_file() and path.stat().st_size:
        PulseTable.read(path)
        if not options["force"]:
            raise ValueError(f"{path} already holds a table; --force replaces it")
    cells = table_cells(take_scenario(options), *(options[axis] for axis in TABLE_AXES))
    with (
        WorkerPool(options["workers"], options["scheduler"]) as workers,
        progress("Filling the table", len(cells)) as advance,
    ):
        table = make(cells, workers, advance)
    table.write(path)
    note(f"Wrote {len(table.entries)} entries to {path}")
    return table
