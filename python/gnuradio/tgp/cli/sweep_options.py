"""Options of the commands that sweep, search, or spread their work over Dask workers."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import refuse_given
from gnuradio.tgp.cli.options import channel_options, seed_option, stack
from gnuradio.tgp.cli.quantities import MAX_VALUES, NUMBER, Count, Number, Numbers, parse

if TYPE_CHECKING:
    from gnuradio.tgp.simulation.scenario import ChannelScenario


class Axis(Numbers):
    """As `Numbers`, and also `lin:START:STOP:COUNT` and `log:START:STOP:COUNT`."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, list):
            return value
        numbers = []
        for part in str(value).split(","):
            scale, *fields = part.strip().split(":")
            if scale not in ("lin", "log"):
                numbers += super().convert(part, param, ctx)
                continue
            if len(fields) != 3:
                self.fail(f"{part} is not {scale}:START:STOP:COUNT", param, ctx)
            start, stop = (NUMBER.convert(field, param, ctx) for field in fields[:2])
            count = Count(2, MAX_VALUES).convert(fields[2], param, ctx)
            if scale == "log" and min(start, stop) <= 0:
                self.fail(f"both ends of {part} must be above 0", param, ctx)
            there, back = (math.log, math.exp) if scale == "log" else (float, float)
            shares = (index / (count - 1) for index in range(count))
            values = (back(there(start) * (1 - share) + there(stop) * share) for share in shares)
            numbers += [float(f"{each:.12g}") for each in values]
        return numbers


class PathType(click.ParamType):
    """(gain, delay, Doppler) from `0.5-0.1j,2e-6,300`."""

    name = "gain,s,hz"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            text, delay, doppler = value.split(",")
            gain = _gain(text.strip())
        except (ValueError, OverflowError):
            self.fail(f"{value} is not GAIN,DELAY,DOPPLER, as in 0.5-0.1j,2us,300Hz", param, ctx)
        return (
            gain,
            Number("S").convert(delay, param, ctx),
            Number("HZ").convert(doppler, param, ctx),
        )


def _gain(text: str) -> complex:
    """An amplitude: complex, with an SI prefix, or in dB."""
    if text.lower().endswith("db"):
        return 10 ** (float(parse(text, "DB")) / 20)
    try:
        return complex(re.sub("i$", "j", text))
    except ValueError:
        return float(parse(text, None))


AXIS = Axis()

path_option = click.option(
    "--path",
    "paths",
    type=PathType(),
    multiple=True,
    help="A fixed path in place of --channel: gain, delay, Doppler. Repeat it for more.",
)
results_option = click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keep the points in this file as they finish. Run again to resume.",
)
worker_options = stack(
    click.option(
        "--workers",
        type=Count(),
        metavar="N",
        help="The number of local processes.  [default: one per core, if the work is long enough]",
    ),
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="The address of a Dask cluster to use in place of local processes.",
    ),
)


def scenario_options(realisations: int) -> Any:
    """The options that `take_scenario` reads."""
    return stack(
        channel_options,
        path_option,
        click.option(
            "--realisations",
            type=Count(min=1),
            default=realisations,
            help="Channel draws that capacity is averaged over.",
        ),
        seed_option,
    )


def take_scenario(options: dict[str, Any]) -> "ChannelScenario":
    from gnuradio.tgp.simulation.scenario import ChannelScenario

    if options["paths"]:
        refuse_given("with --path", "profile", "max_doppler", "k_factor", "delay_spread")
        return ChannelScenario(None, paths=options["paths"])
    names = ("max_doppler", "delay_spread", "realisations", "seed", "k_factor")
    return ChannelScenario(options["profile"], **{name: options[name] for name in names})
