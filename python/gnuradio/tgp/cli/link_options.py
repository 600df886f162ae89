"""The options of `tgp link` that choose its curves, and the experiments that they give."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.choice_lists import NamedChoice, named_choices
from gnuradio.tgp.cli.given import refuse_given, was_given
from gnuradio.tgp.cli.options import stack
from gnuradio.tgp.cli.plan_options import symbol_snr_offset
from gnuradio.tgp.cli.pulse_list import ListedPulse
from gnuradio.tgp.cli.quantities import NUMBER, Number

if TYPE_CHECKING:
    from gnuradio.tgp.channel.models import ChannelModel
    from gnuradio.tgp.simulation.link_experiments import LinkExperiment, PilotChoice

_CSI = "perfect", "estimated", "pilot"
# Limits that differ by less than this share are the same, but for rounding.
_ROUNDING = 1e-9


class RateType(Number):
    """A code rate, as 0.75 or 3/4."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from gnuradio.tgp.coding.transport import MAX_RATE

        top, slash, bottom = str(value).partition("/")
        whole = super().convert(bottom, param, ctx) if slash else 1
        rate = super().convert(top, param, ctx) / whole if whole else 0
        if not 0 < rate <= MAX_RATE:
            self.fail(f"{value} is not above 0 and at most {MAX_RATE}", param, ctx)
        return rate


curve_options = stack(
    click.option(
        "--detector",
        multiple=True,
        default=["lmmse"],
        metavar="LIST",
        help="lmmse, ep, or your own as FILE.py:CLASS or MODULE:CLASS.",
    ),
    click.option(
        "--pilot",
        multiple=True,
        default=["none"],
        metavar="LIST",
        help="none (the channel is known), strip, spread, or your own. Parameters are as for "
        "--pulse: spread:power_db=-5.",
    ),
    click.option(
        "--csi",
        multiple=True,
        metavar="LIST",
        help="With a --pilot, the channel is estimated from it (the default) or known: estimated, "
        "perfect, or both. `pilot` is air format 1's pilot and receiver.",
    ),
    click.option(
        "--pilot-power-db",
        type=NUMBER,
        default=0.0,
        metavar="DB",
        help="With --csi pilot: added to the modem's ratio of pilot to data power. The frame "
        "keeps its energy.",
    ),
    click.option(
        "--code-rate",
        type=RateType(),
        metavar="RATE",
        help="One LDPC transport block per frame, as 0.5 or 3/4.  [default: no code]",
    ),
    click.option("--ofdm", is_flag=True, help="Add OFDM in the first pulse's bandwidth and time."),
)


def take_experiments(
    base: "LinkExperiment", pulses: Sequence[ListedPulse], options: dict[str, Any]
) -> list[Any]:
    """A copy of `base` for each pulse, pilot, kind of channel knowledge and detector; then OFDM."""
    from gnuradio.tgp.simulation.stage_choice import StageChoice

    pilots, detectors = (_distinct(f"--{kind}", options[kind]) for kind in ("pilot", "detector"))
    kinds = _checked_csi(options["csi"], pilots, detectors)
    stages = [StageChoice.named(each.name, each.parameters, each.text) for each in detectors]
    links = []
    for pulse in pulses:
        link = replace(base, waveform=pulse.waveform)
        link = replace(link, snr_offset_db=symbol_snr_offset(pulse.waveform))
        frames = _frames(link, pulse, pilots, kinds, options["pilot_power_db"])
        links += [
            replace(each, detector=stage) for each, stage in itertools.product(frames, stages)
        ]
    if pulses[0].plan and any(link.estimated for link in links):
        _warn_beyond_plan(base.scenario.model(), pulses[0])
    return [*links, *_ofdm(links, pulses[0])] if options["ofdm"] else links


def _distinct(flag: str, values: Sequence[str]) -> list[NamedChoice]:
    choices = named_choices(flag, values)
    for index, choice in enumerate(choices):
        if any(choice[1:] == earlier[1:] for earlier in choices[:index]):
            raise ValueError(f"{flag} has {choice.text} twice")
    return choices


def _checked_csi(
    values: Sequence[str], pilots: list[NamedChoice], detectors: list[NamedChoice]
) -> list[str]:
    from gnuradio.tgp import checks

    has_pilot = any(pilot.name != "none" for pilot in pilots)
    kinds = [checks.one_of("--csi", each.text, _CSI) for each in _distinct("--csi", values)]
    if "pilot" not in kinds:
        refuse_given("without --csi pilot; write it as --pilot strip:power_db=-8", "pilot_power_db")
    elif was_given("pilot"):
        raise ValueError(
            "--csi pilot is air format 1's own pilot, so --pilot does not apply; "
            "for an estimate from that --pilot, use --csi estimated"
        )
    elif [each.text for each in detectors] != ["lmmse"]:
        raise ValueError(
            "--csi pilot has air format 1's own LMMSE receiver, so --detector does not apply; "
            "use --pilot strip"
        )
    if "estimated" in kinds and not has_pilot:
        raise ValueError("--csi estimated needs a pilot in the frame, such as --pilot strip")
    if any(pilot.name == "none" and pilot.parameters for pilot in pilots):
        raise ValueError("--pilot none has no parameters")
    return kinds or ["estimated" if has_pilot else "perfect"]


def _frames(
    link: "LinkExperiment",
    pulse: ListedPulse,
    pilots: list[NamedChoice],
    kinds: list[str],
    pilot_power_db: float,
) -> Iterator["LinkExperiment"]:
    if "pilot" in kinds:
        yield from (
            replace(link, pilot_power_db=pilot_power_db) if kind == "pilot" else link
            for kind in kinds
        )
        return
    for pilot in pilots:
        if pilot.name == "none":
            yield link
            continue
        choice = _pilot_choice(pilot, pulse, link.scenario.model())
        yield from (replace(link, pilot=choice, estimated=kind == "estimated") for kind in kinds)


def _pilot_choice(pilot: NamedChoice, pulse: ListedPulse, model: "ChannelModel") -> "PilotChoice":
    """Sized for the plan's limits, or else for the channel's."""
    from gnuradio.tgp.modem.plan import parameters_of
    from gnuradio.tgp.simulation.link_experiments import PilotChoice
    from gnuradio.tgp.simulation.stage_choice import StageChoice

    if pulse.plan is None:
        stage = StageChoice.named(pilot.name, pilot.parameters, pilot.text)
        return PilotChoice(stage, *_limits(model))
    layout = parameters_of(pulse.plan).frame
    planned: dict[str, float] = {"columns": layout.pilot_bins} if pilot.name == "strip" else {}
    stage = StageChoice.named(pilot.name, planned | pilot.parameters, pilot.text)
    return PilotChoice(stage, pulse.plan.max_delay, pulse.plan.max_doppler, layout.guard)


def _limits(model: "ChannelModel") -> tuple[float, float]:
    """The longest delay and the largest Doppler."""
    from gnuradio.tgp.channel.models import Fading, FixedPaths

    if isinstance(model, FixedPaths):
        return model.longest_delay, float(abs(model.paths.dopplers).max(initial=0))
    assert isinstance(model, Fading)
    return model.longest_delay, model.max_doppler


def _warn_beyond_plan(model: "ChannelModel", pulse: ListedPulse) -> None:
    assert pulse.plan is not None
    planned = pulse.plan.max_delay, pulse.plan.max_doppler
    for name, unit, found, limit in zip(
        ("delay", "Doppler"), ("s", "Hz"), _limits(model), planned, strict=True
    ):
        if found > limit * (1 + _ROUNDING):
            warnings.warn(
                f"the channel's {name} reaches {found:.6g} {unit}, and the plan's pilot and "
                f"estimate are made for {limit:.6g} {unit}",
                stacklevel=2,
            )


def _ofdm(links: list["LinkExperiment"], first: ListedPulse) -> list[Any]:
    """One curve for each kind of channel knowledge among the `links`."""
    from gnuradio.tgp.simulation.link_experiments import OfdmExperiment

    if impairments := links[0].impairments.settings():
        flag = f"--{next(iter(impairments)).replace('_', '-')}"
        raise ValueError(f"{flag} does not apply with --ofdm, which is modelled with ideal radios")
    max_delay = max(
        links[0].scenario.model().longest_delay, first.plan.max_delay if first.plan else 0
    )
    kinds = dict.fromkeys(link.knows_channel for link in links)
    return [OfdmExperiment(links[0], known, max_delay, first.plan is not None) for known in kinds]
