"""`tgp tune --plan`: measure the pulses that a plan can carry."""

import functools
from typing import Any

import click

from gnuradio.tgp.cli.given import refuse_given, was_given
from gnuradio.tgp.cli.output import print_json, print_table, progress
from gnuradio.tgp.cli.plan_options import take_plan
from gnuradio.tgp.cli.sweep_options import take_scenario
from gnuradio.tgp.cli.table_writing import TABLE_AXES, write_table

# The default axes. The spreads are shares of the plan's; Veh-A's RMS is a seventh of its length.
_DELAY_SHARES, _DOPPLER_SHARES, _SNRS_DB = (1 / 7,), (1,), (5, 15, 30)
_PULSE_COLUMNS = {
    "gamma": "Gamma",
    "beta": "Beta",
    "goodput": "Goodput, bit/s",
    "goodput_error": "±",
    "delay_crlb": "Delay CRLB, s²",
    "doppler_crlb": "Doppler CRLB, Hz²",
}


def tune_plan(options: dict[str, Any], as_json: bool) -> None:
    from gnuradio.tgp import checks
    from gnuradio.tgp.design.plan_table import best_record, make_plan_table, measure_pulses
    from gnuradio.tgp.tuning.plan_pulses import PlanPulses

    refuse_given(
        "with --plan, whose pulses are measured on a running link within its bandwidth",
        *("max_bandwidth", "max_duration", "chirp", "realisations"),
    )
    plan = take_plan(options)
    PlanPulses(plan)  # refuses another pulse before any work starts
    share, frames = checks.within("min_capacity", options["min_capacity"], 0, 1), options["frames"]
    if options["max_doppler"] and not was_given("max_doppler"):
        options["max_doppler"] = plan.max_doppler
    if options["table"]:
        refuse_given("to a plan's table, which has its own axes", "snr", "max_doppler", "objective")
        defaults = (
            [each * plan.max_delay for each in _DELAY_SHARES],
            [each * plan.max_doppler for each in _DOPPLER_SHARES],
            _SNRS_DB,
        )
        axes = zip(TABLE_AXES, defaults, strict=True)
        options |= {name: values for name, values in axes if not was_given(name)}
        table = write_table(options, functools.partial(make_plan_table, plan, share, frames))
        if as_json:
            for entry in table.entries:
                print_json(entry)
        return
    cell = take_scenario(options), checks.within("snr", options["snr"], -100, 100)
    with progress("Measuring", None):
        records = measure_pulses(plan, cell, frames)
    best = best_record(records, options["objective"], share)
    if as_json:
        print_json(best | {"snr_db": cell[1], "min_capacity": share, "pulses": records})
        return
    rows = [
        ("The plan's own" if each["is_planned"] else f"{each['power_gain_db']:+.1f} dB",
         *(each[key] for key in _PULSE_COLUMNS))
        for each in records
    ]  # fmt: skip
    print_table("The plan's pulses, at one peak level", ["Power", *_PULSE_COLUMNS.values()], rows)
    flags = " ".join(f"--{name} {best[name]:g}" for name in ("gamma", "alpha", "beta"))
    click.echo(f"Best for {best['objective']}: {flags}")
