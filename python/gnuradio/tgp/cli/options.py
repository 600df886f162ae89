"""Options that several commands share."""

import dataclasses
import functools
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import refuse_given
from gnuradio.tgp.cli.plan_options import plan_option, take_plan
from gnuradio.tgp.cli.quantities import NUMBER, Count

if TYPE_CHECKING:
    from gnuradio.tgp.modem.plan import Plan
    from gnuradio.tgp.waveform.lattice import Lattice
    from gnuradio.tgp.waveform.waveform import Waveform

Command = Callable[..., Any]

PULSE_NAMES = ("tgp", "gaussian", "gaussian-sinc", "rrc", "sinc")
#: The names under which a command gets the values of `lattice_options`.
LATTICE_ARGUMENTS = ("plan_name", "grid", "doppler_period", "sample_rate", "frame_samples")
_TGP_PARAMETERS = ("gamma", "alpha", "beta")
# Samples per delay bin beyond which the Doppler period was surely meant in kHz.
_MAX_OVERSAMPLING = 1000


class GridType(click.ParamType):
    """(delay bins, Doppler bins) from `32x48`."""

    name = "MxN"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, tuple):
            return value
        match = re.fullmatch(r"\s*(\d+)\s*[xX*\u00d7]\s*(\d+)\s*", value)
        if not match:
            self.fail(f"{value} is not delay bins x Doppler bins, as in 32x48", param, ctx)
        return int(match[1]), int(match[2])


class ChannelType(click.ParamType):
    """A profile's name in lower case, or a `ChannelFile`."""

    name = "channel"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from gnuradio.tgp.channel.path_files.reader import ChannelFile, is_table, read_table
        from gnuradio.tgp.channel.profiles import PROFILE_NAMES

        if isinstance(value, ChannelFile):
            return value
        if value.lower() in PROFILE_NAMES or not (is_table(value) or Path(value).is_file()):
            return value.lower()
        return ChannelFile(read_table(value))


def fixed_paths_in(profile: Any) -> tuple[Any, ...]:
    """The rows of the value of --channel, if that is a file of fixed paths."""
    table = getattr(profile, "table", None)
    return table.rows if table is not None and table.is_fixed else ()


def _without_fading_for_fixed_paths(command: Command) -> Command:
    @functools.wraps(command)
    def checked(**arguments: Any) -> Any:
        if fixed_paths_in(arguments["profile"]):
            when = f"to {arguments['profile'].table.name}, which has fixed paths"
            refuse_given(when, "max_doppler", "k_factor", "delay_spread", "replan")
            arguments["max_doppler"] = 0.0
        return command(**arguments)

    return checked


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON Lines for scripts.")
seed_option = click.option(
    "--seed", type=Count(min=0), default=0, help="The seed of all random numbers."
)


def stack(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Several option decorators as one, listed in the help in the order given."""
    return lambda command: functools.reduce(lambda c, add: add(c), reversed(options), command)


def check_picture(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise click.BadParameter(f"{path} must end in .png, .pdf or .svg")
    if path is not None and not path.parent.is_dir():
        raise click.BadParameter(f"the folder {path.parent} does not exist")
    return path


plot_option = click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=check_picture,
    help="Where to put the picture: .png, .pdf or .svg.",
)
plan_pulse_option = click.option(
    "--pulse",
    type=click.Choice(PULSE_NAMES, case_sensitive=False),
    help="Design a built-in plan again, for this pulse.",
)
modulation_option = click.option(
    "--modulation",
    type=click.Choice(["bpsk", "qpsk", "16qam", "64qam"], case_sensitive=False),
    default="qpsk",
    help="The constellation of the data.",
)
# These have the names of `channel_model`'s arguments.
profile_options = stack(
    click.option(
        "--channel",
        "profile",
        type=ChannelType(),
        default="veh-a",
        metavar="NAME|FILE",
        help="awgn, flat, veh-a, epa, eva, etu, tdl-a to tdl-e or uniform; or a CSV or JSON file "
        "of a profile or of fixed paths.",
    ),
    click.option(
        "--k-factor",
        type=NUMBER,
        default=0.0,
        help="The Rician K-factor, as a ratio. 0 is Rayleigh fading.",
    ),
    click.option(
        "--delay-spread",
        type=NUMBER,
        metavar="S",
        help="The RMS delay spread of a TDL channel (default 100e-9), or the longest delay of the"
        " uniform channel (default 10e-6).",
    ),
    _without_fading_for_fixed_paths,
)
channel_options = stack(
    profile_options,
    click.option(
        "--max-doppler",
        type=NUMBER,
        default=815.0,
        metavar="HZ",
        help="The channel's largest Doppler shift.",
    ),
)
target_options = stack(
    click.option(
        "--delay", type=NUMBER, default=10.3e-6, metavar="S", help="The target's round-trip delay."
    ),
    click.option(
        "--doppler",
        type=NUMBER,
        default=700.0,
        metavar="HZ",
        help="The target's Doppler shift. It is positive when the target approaches.",
    ),
)
lattice_options = stack(
    plan_option,
    click.option("--grid", type=GridType(), default="32x48", help="Delay bins x Doppler bins."),
    click.option(
        "--doppler-period",
        type=NUMBER,
        default=15e3,
        metavar="HZ",
        help="The Doppler period of the lattice. The bandwidth is this times the delay bins.",
    ),
    click.option(
        "--sample-rate", type=NUMBER, default=1.92e6, metavar="HZ", help="Samples per second."
    ),
    click.option(
        "--frame-samples",
        type=Count(),
        metavar="SAMPLES",
        help="Samples per frame.  [default: what the pulse needs]",
    ),
)
_tgp_options = stack(
    click.option("--gamma", type=NUMBER, help="The TGP's aspect ratio.  [default: 1]"),
    click.option("--alpha", type=NUMBER, help="The TGP's chirp rate.  [default: 0]"),
    click.option("--beta", type=NUMBER, help="The TGP's phase coupling.  [default: 8]"),
)


def waveform_options(command: Command) -> Command:
    """Add the pulse and lattice options, and pass the command a `waveform` in their place."""

    @functools.wraps(command)
    def with_waveform(pulse: str, **arguments: Any) -> Any:
        return command(waveform=_take_waveforms([pulse], arguments)[0], **arguments)

    choice = click.Choice(PULSE_NAMES, case_sensitive=False)
    pulse = click.option("--pulse", type=choice, default="tgp", help="The pulse shape.")
    return stack(pulse, _tgp_options, lattice_options)(with_waveform)


def waveforms_options(command: Command) -> Command:
    """As `waveform_options`, but --pulse takes a list and the command gets `waveforms`."""

    @functools.wraps(command)
    def with_waveforms(pulse: tuple[str, ...], **arguments: Any) -> Any:
        names = [name.strip().lower() for given in pulse for name in given.split(",")]
        return command(waveforms=_take_waveforms(names, arguments), **arguments)

    pulse = click.option(
        "--pulse",
        multiple=True,
        default=["tgp"],
        metavar="LIST",
        help=f"One or more of {','.join(PULSE_NAMES)}.",
    )
    return stack(pulse, _tgp_options, lattice_options)(with_waveforms)


def take_lattice(arguments: dict[str, Any]) -> "Lattice":
    """From the values of `lattice_options`, which this removes from `arguments`."""
    from gnuradio.tgp.waveform.lattice import Lattice
    from gnuradio.tgp.waveform.waveform import lattice_of

    if arguments["plan_name"] is not None:
        lattice = lattice_of(take_plan(arguments).waveform)
        drop_lattice_options(arguments)
        return lattice
    del arguments["plan_name"]
    rest = (arguments.pop(name) for name in ("doppler_period", "sample_rate", "frame_samples"))
    lattice = Lattice(*arguments.pop("grid"), *rest)
    if lattice.doppler_period < 1e3 and lattice.sample_rate > _MAX_OVERSAMPLING * lattice.bandwidth:
        warnings.warn(
            f"--doppler-period {lattice.doppler_period:g} gives a bandwidth of only "
            f"{lattice.bandwidth:g} Hz; did you mean {lattice.doppler_period:g}kHz?",
            stacklevel=2,
        )
    return lattice


def _take_waveforms(names: list[str], arguments: dict[str, Any]) -> list["Waveform"]:
    """A waveform for each pulse name, from the options that this removes from `arguments`."""
    from gnuradio.tgp.waveform.pulses import pulse_from_settings
    from gnuradio.tgp.waveform.waveform import waveform_on

    given = {parameter: arguments.pop(parameter) for parameter in _TGP_PARAMETERS}
    parameters = {parameter: value for parameter, value in given.items() if value is not None}
    if arguments["plan_name"] is not None:
        waveforms = [_planned_waveform(take_plan(arguments, name), parameters) for name in names]
        names = [waveform.settings()["pulse"] for waveform in waveforms]
        drop_lattice_options(arguments)
    else:
        lattice = take_lattice(arguments)
        pulses = ({"pulse": name, **(parameters if name == "tgp" else {})} for name in names)
        waveforms = [waveform_on(lattice, pulse_from_settings(each)) for each in pulses]
    if parameters and "tgp" not in names:
        raise ValueError(f"--{next(iter(parameters))} tunes the TGP, not --pulse {','.join(names)}")
    return waveforms


def _planned_waveform(plan: "Plan", tuning: dict[str, float]) -> "Waveform":
    """The plan's waveform, with the TGP's parameters in `tuning` changed."""
    from gnuradio.tgp.modem.plan import frame_waveform, parameters_of
    from gnuradio.tgp.waveform.pulses import TunableGaussian

    pulse = parameters_of(plan).pulse
    if isinstance(pulse, TunableGaussian):
        pulse = dataclasses.replace(pulse, **tuning)
    return frame_waveform(parameters_of(plan), pulse)


def drop_lattice_options(arguments: dict[str, Any]) -> None:
    for name in LATTICE_ARGUMENTS:
        del arguments[name]
