"""Sensing in `tgp rx`: its options, the file of targets and the picture."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from gnuradio.tgp.cli.given import refuse_given
from gnuradio.tgp.cli.micro_doppler_options import MicroDopplerPlot, micro_doppler_options
from gnuradio.tgp.cli.options import stack
from gnuradio.tgp.cli.output import note
from gnuradio.tgp.cli.quantities import NUMBER

if TYPE_CHECKING:
    from gnuradio.tgp.arrays import ComplexArray
    from gnuradio.tgp.modem.format2.file_receiver import TrainFileReceiver
    from gnuradio.tgp.modem.plan import Plan
    from gnuradio.tgp.sensing.bistatic import BistaticEstimate

bistatic_options = stack(
    click.option(
        "--targets",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Sense with the decoded frames, and write each frame's targets as a line of JSON.",
    ),
    click.option(
        "--max-delay",
        type=NUMBER,
        metavar="S",
        help="The longest delay to search, after the direct path.  [default: 32 delay bins or "
        "more]",
    ),
    click.option(
        "--max-doppler",
        type=NUMBER,
        metavar="HZ",
        help="The largest Doppler shift to search, from the direct path's.  [default: twice the "
        "plan's or more]",
    ),
    click.option("--false-alarm-rate", type=NUMBER, default=1e-3, help="False targets per frame."),
    micro_doppler_options,
)


class BistaticRun:
    """The arguments after `carrier`, which is in Hz, are the values of `bistatic_options`."""

    def __init__(
        self,
        plan: "Plan",
        carrier: float | None,
        *,
        targets: Path | None,
        max_delay: float | None,
        max_doppler: float | None,
        false_alarm_rate: float,
        **picture: Any,
    ) -> None:
        from gnuradio.tgp.sensing.bistatic import BistaticOptions, BistaticRadar
        from gnuradio.tgp.sensing.track_report import TrackReport
        from gnuradio.tgp.sensing.tracking import KalmanTracker

        options = BistaticOptions(max_delay, max_doppler, false_alarm_rate, carrier)
        self._radar = BistaticRadar(plan, options)
        self._plot = MicroDopplerPlot.if_asked(self._radar.meter, carrier, **picture)
        self._tracks = None if carrier is None else TrackReport(KalmanTracker())
        self._path, self._lines = targets, 0
        self._closing = ExitStack()
        self._file: TextIO | None = None

    @classmethod
    def if_asked(
        cls, plan: "Plan | None", carrier: float | None, **options: Any
    ) -> "BistaticRun | None":
        if options["targets"] is None and options["micro_doppler"] is None:
            refuse_given("without --targets or --micro-doppler", *options)
            return None
        if plan is None:
            refuse_given("to air format 1; sensing at the receiver needs a plan", *options)
            return None
        return cls(plan, carrier, **options)

    def check_names(self, source: str, **outputs: str | Path | None) -> None:
        """Refuse a file of ours that is also `source`, or one of the command's other `outputs`."""
        from gnuradio.tgp.files.atomic import check_folder
        from gnuradio.tgp.files.in_use import check_different, check_not_open
        from gnuradio.tgp.files.recordings import check_distinct

        picture = self._plot.path if self._plot else None
        check_different(targets=self._path, micro_doppler=picture, **outputs)
        if self._path is not None:
            check_distinct(source, self._path)
            check_not_open(self._path)
            check_folder(self._path)

    @contextmanager
    def listening_to(self, receiver: "TrainFileReceiver") -> Iterator[None]:
        """An older file is replaced only by the first line, so a run with no frame leaves it."""
        receiver.on_frame, self._pacer = self._radar.add, receiver.pacer
        with self._closing:
            yield
            self._write(self._radar.estimates(has_ended=True))

    def process(self, samples: "ComplexArray") -> None:
        """After the receiver has had them. A live receiver that is behind has no time to sense."""
        self._radar.append(samples)
        self._write(self._radar.estimates(skip=self._pacer.is_behind))

    def report(self) -> None:
        if self._lines:
            note(f"Wrote the targets of {self._lines:,} frame(s) to {self._path}")
        if self._plot is not None:
            self._plot.save()

    def _write(self, estimates: Iterable["BistaticEstimate"]) -> None:
        from gnuradio.tgp.sensing.radar import rows_of

        for record, _, echo in estimates:
            line = {key: value for key, value in record.items() if not isinstance(value, list)}
            line["targets"] = rows_of(record)
            if self._tracks is not None:
                line["tracks"] = rows_of(self._tracks.record(record))
            self._write_line(line)
            if self._plot is not None and echo is not None:
                self._plot.follow(line.get("tracks", []))
                self._plot.add(echo)

    def _write_line(self, line: dict[str, Any]) -> None:
        from gnuradio.tgp.files.json_lines import to_json

        if self._path is None:
            return
        if self._file is None:
            self._file = self._closing.enter_context(self._path.open("w", encoding="utf-8"))
        print(to_json(line), file=self._file, flush=True)
        self._lines += 1
