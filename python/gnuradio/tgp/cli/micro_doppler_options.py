"""The micro-Doppler picture of `tgp radar` and `tgp rx`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import refuse_given
from gnuradio.tgp.cli.options import check_picture, stack
from gnuradio.tgp.cli.output import save_plot
from gnuradio.tgp.cli.quantities import NUMBER, Count

if TYPE_CHECKING:
    from gnuradio.tgp.sensing.pairing import Pair
    from gnuradio.tgp.sensing.responses import AlignedEcho, ResponseMeter

# A longer run has its columns averaged, down to between half of this and all.
_COLUMNS = 2048

micro_doppler_options = stack(
    click.option(
        "--micro-doppler",
        type=click.Path(dir_okay=False, path_type=Path),
        callback=check_picture,
        help="Draw Doppler against time, --at-range or on a --track: .png, .pdf or .svg.",
    ),
    click.option(
        "--at-range", type=NUMBER, metavar="M", help="The range at which --micro-doppler looks."
    ),
    click.option(
        "--track",
        type=Count(min=0),
        metavar="ID",
        help="The track that --micro-doppler follows, in place of --at-range. 0 is the oldest.",
    ),
    click.option(
        "--window",
        type=NUMBER,
        metavar="S",
        help="The signal time in each column of --micro-doppler.  [default: 32 / --max-doppler]",
    ),
)


class MicroDopplerPlot:
    """Made before the run, so that a wrong option costs no time."""

    def __init__(
        self,
        path: Path,
        meter: "ResponseMeter",
        carrier: float | None,
        *,
        at_range: float | None,
        track: int | None,
        window: float | None,
    ) -> None:
        from gnuradio.tgp.sensing.micro_doppler import MicroDoppler, RangeGate

        gate = RangeGate(at_range, track)
        if track is not None and carrier is None:
            raise ValueError("--track needs the carrier; give --frequency")
        self.path, self._meter = path, meter
        self._spectra = MicroDoppler(gate, window, _COLUMNS, shrink=True)
        self._spectra.check(meter.axes())

    @classmethod
    def if_asked(
        cls, meter: "ResponseMeter", carrier: float | None, micro_doppler: Path | None, **gate: Any
    ) -> "MicroDopplerPlot | None":
        """From the values of `micro_doppler_options`."""
        if micro_doppler is None:
            refuse_given("without --micro-doppler", *gate)
            return None
        return cls(micro_doppler, meter, carrier, **gate)

    def follow(self, tracks: Sequence[Mapping[str, Any]]) -> None:
        if tracks:
            self._spectra.gate.follow({key: [each[key] for each in tracks] for key in tracks[0]})

    def add(self, echo: "AlignedEcho") -> None:
        if record := self._meter.record(echo):
            self._spectra.add(record)

    def passing(self, pairs: Iterable["Pair"]) -> Iterator["Pair"]:
        """Adds each pair on its way to the radar."""
        from gnuradio.tgp.sensing.responses import aligned_echo

        for pair in pairs:
            self.add(aligned_echo(pair))
            yield pair

    def save(self) -> None:
        from gnuradio.tgp.plots.micro_doppler import micro_doppler

        gate = self._spectra.gate
        if gate.range is None:
            raise RuntimeError(
                f"there is no micro-Doppler picture: --track {gate.track} never began"
            )
        if (picture := self._spectra.picture()) is None:
            raise RuntimeError("there is no micro-Doppler picture: the signal fills no --window")
        figure = micro_doppler(picture, gate.title, self._meter.is_bistatic)
        save_plot(figure, self.path, "micro-doppler")
