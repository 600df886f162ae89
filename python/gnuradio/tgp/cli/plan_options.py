"""The --plan option, and how it combines with the options for a pulse and a lattice."""

import math
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import refuse_given, was_given
from gnuradio.tgp.modem.planning.named_plans import PURPOSES, built_in_path

if TYPE_CHECKING:
    from gnuradio.tgp.modem.plan import Plan
    from gnuradio.tgp.waveform.waveform import Waveform

#: Of the commands that always need a plan.
DEFAULT_PLAN = "narrow"
_PLAN = "gnuradio.tgp.plan"

plan_option = click.option(
    "--plan",
    "plan_name",
    metavar="FILE|NAME",
    help=f"Air format 2: a file from `tgp plan`, or one of {', '.join(PURPOSES)}.",
)


def load_plan(name: "str | Plan", pulse: str | None = None, rate: float | None = None) -> "Plan":
    """The plan for --plan. A built-in one is designed anew for another `pulse` or sample `rate`."""
    from gnuradio.tgp.modem.plan import Plan, parameters_of
    from gnuradio.tgp.modem.planning.design import Request

    plan = name if isinstance(name, Plan) else Plan.load(name)
    own = Request.behind(parameters_of(plan))
    pulse, rate = pulse or own.pulse, own.sample_rate if rate is None else rate
    if (pulse, rate) == (own.pulse, own.sample_rate):
        return plan
    if built_in_path(name) is None:
        raise ValueError(
            f"the plan is for --pulse {own.pulse} at --sample-rate {own.sample_rate:.9g}; "
            "leave those options out, or make another plan with `tgp plan`"
        )
    return Plan(*own[:3], pulse=pulse, sample_rate=rate)


def take_plan(arguments: dict[str, Any], pulse: str | None = None) -> "Plan":
    """The plan that the options in `arguments` give. `given_plan` returns it from then on."""
    refuse_given("with --plan, which sets the lattice", "grid", "doppler_period", "frame_samples")
    rate = arguments["sample_rate"] if was_given("sample_rate") else None
    plan = load_plan(arguments["plan_name"], pulse if was_given("pulse") else None, rate)
    click.get_current_context().meta[_PLAN] = plan
    return plan


def given_plan() -> "Plan | None":
    plan: Plan | None = click.get_current_context().meta.get(_PLAN)
    return plan


def stored_plan(reader: Any) -> "Plan | None":
    """The plan in a recording's metadata, if it has one."""
    from gnuradio.tgp.modem.plan import plan_with
    from gnuradio.tgp.modem.planning.plan_file import from_document

    if "plan" not in reader.settings:
        return None
    document = reader.settings["plan"]
    name = f"the tgp:plan of {reader.name}"
    return plan_with(from_document(name, document if isinstance(document, dict) else None))


def symbol_snr_offset(waveform: "Waveform | None" = None) -> float:
    """dB from the SNR that the user gives to the SNR per symbol. With a plan, the user's is in
    band: for `waveform`, or else for the plan's own."""
    if (plan := given_plan()) is None:
        return 0.0
    waveform = waveform or plan.waveform
    area = waveform.occupied_bandwidth * waveform.occupied_duration
    return 10 * math.log10(area / waveform.symbols_per_frame)
