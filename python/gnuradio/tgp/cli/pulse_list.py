"""--pulse as a list in which each pulse has its own parameters."""

import functools
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from gnuradio.tgp.cli.choice_lists import NamedChoice, named_choices
from gnuradio.tgp.cli.options import (
    PULSE_NAMES,
    Command,
    drop_lattice_options,
    lattice_options,
    stack,
    take_lattice,
)
from gnuradio.tgp.cli.plan_options import take_plan
from gnuradio.tgp.cli.quantities import NUMBER

if TYPE_CHECKING:
    from gnuradio.tgp.modem.plan import Plan
    from gnuradio.tgp.waveform.pulses import Pulse
    from gnuradio.tgp.waveform.waveform import Waveform

_TGP_DEFAULTS = {"gamma": 1, "alpha": 0, "beta": 8}


class ListedPulse(NamedTuple):
    waveform: "Waveform"
    plan: "Plan | None"  # with --plan: as designed for this kind of pulse


def pulse_list_options(command: Command) -> Command:
    """Add the pulse and lattice options, and pass the command `pulses` in their place."""

    @functools.wraps(command)
    def with_pulses(pulse: tuple[str, ...], **arguments: Any) -> Any:
        return command(pulses=_take_pulses(named_choices("--pulse", pulse), arguments), **arguments)

    pulse = click.option(
        "--pulse",
        multiple=True,
        default=["tgp"],
        metavar="LIST",
        help=f"One or more of {','.join(PULSE_NAMES)}, each with its own parameters if you like: "
        "tgp:beta=9:gamma=2,rrc:delay_rolloff=0.2.",
    )
    shared = (
        click.option(
            f"--{name}", type=NUMBER, help=f"For each TGP that has none.  [default: {default}]"
        )
        for name, default in _TGP_DEFAULTS.items()
    )
    return stack(pulse, *shared, lattice_options)(with_pulses)


def _take_pulses(choices: list[NamedChoice], arguments: dict[str, Any]) -> list[ListedPulse]:
    """From the options that this removes from `arguments`."""
    from gnuradio.tgp.modem.plan import frame_waveform, parameters_of
    from gnuradio.tgp.waveform.pulses import pulse_from_settings
    from gnuradio.tgp.waveform.waveform import waveform_on

    shared = {name: value for name in _TGP_DEFAULTS if (value := arguments.pop(name)) is not None}
    pulses = []
    if arguments["plan_name"] is None:
        lattice = take_lattice(arguments)
        for choice in choices:
            pulse = _tuned(pulse_from_settings({"pulse": choice.name}), choice, shared)
            pulses.append(ListedPulse(waveform_on(lattice, pulse), None))
    else:
        for choice in choices:
            air = parameters_of(plan := take_plan(arguments, choice.name))
            pulses.append(ListedPulse(frame_waveform(air, _tuned(air.pulse, choice, shared)), plan))
        drop_lattice_options(arguments)
    names = [each.waveform.settings()["pulse"] for each in pulses]
    tgps = [choice for choice, name in zip(choices, names, strict=True) if name == "tgp"]
    for name in shared:
        if not tgps:
            raise ValueError(f"--{name} tunes the TGP, not --pulse {','.join(names)}")
        if all(name in choice.parameters for choice in tgps):
            raise ValueError(f"--{name} does not apply, since each TGP of --pulse has its own")
    return pulses


def _tuned(pulse: "Pulse", choice: NamedChoice, shared: dict[str, float]) -> Any:
    from gnuradio.tgp.simulation.stage_choice import with_parameters
    from gnuradio.tgp.waveform.pulses import TunableGaussian

    parameters = (shared if isinstance(pulse, TunableGaussian) else {}) | choice.parameters
    return with_parameters(pulse, parameters, f"--pulse {choice.text}")
