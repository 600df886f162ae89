"""`tgp radar`: the targets in a pair of recordings."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import was_given
from gnuradio.tgp.cli.micro_doppler_options import MicroDopplerPlot, micro_doppler_options
from gnuradio.tgp.cli.options import LATTICE_ARGUMENTS, json_option, plot_option, waveform_options
from gnuradio.tgp.cli.output import note, print_json, progress, save_plot
from gnuradio.tgp.cli.plan_options import given_plan, stored_plan
from gnuradio.tgp.cli.quantities import NUMBER, Count, parse

if TYPE_CHECKING:
    from gnuradio.tgp.waveform.waveform import Waveform

_WAVEFORM_OPTIONS = ("pulse", "gamma", "alpha", "beta", *LATTICE_ARGUMENTS)


@click.command()
@click.argument("sent")
@click.argument("echo")
@click.option(
    "--max-delay",
    type=NUMBER,
    metavar="S",
    help="The longest delay to search.  [default: one delay period]",
)
@click.option(
    "--max-doppler",
    type=NUMBER,
    metavar="HZ",
    help="The largest Doppler shift to search.  [default: half a Doppler period]",
)
@click.option("--false-alarm-rate", type=NUMBER, default=1e-3, help="False alarms per frame.")
@click.option("--remove-clutter", is_flag=True, help="Remove leakage and all static echoes.")
@click.option("--integrate", type=Count(), default=1, metavar="N", help="Frames per estimate.")
@click.option(
    "--frequency",
    type=NUMBER,
    metavar="HZ",
    help="The carrier, for velocities and tracks.  [default: what a SigMF recording says]",
)
@click.option(
    "--calibration",
    metavar="auto|FILE|S",
    help="The hardware delay: auto takes it from the direct path or a loopback. It is then "
    "followed through lost samples.",
)
@click.option(
    "--save-calibration",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keep the delay in this file. Alone, it implies --calibration auto.",
)
@click.option("--sent-format", metavar="TYPE", help="cf32, cs16, cs8 or cu8, if SENT does not say.")
@click.option("--echo-format", metavar="TYPE", help="cf32, cs16, cs8 or cu8, if ECHO does not say.")
@click.option("--conjugate", is_flag=True, help="Mirror the echo's spectrum: I and Q were swapped.")
@waveform_options
@plot_option
@micro_doppler_options
@json_option
def command(
    sent: str,
    echo: str,
    waveform: "Waveform",
    max_delay: float | None,
    max_doppler: float | None,
    false_alarm_rate: float,
    remove_clutter: bool,
    integrate: int,
    frequency: float | None,
    calibration: str | None,
    save_calibration: Path | None,
    sent_format: str | None,
    echo_format: str | None,
    conjugate: bool,
    plot: Path | None,
    as_json: bool,
    **picture: Any,
) -> int:
    """Find the targets in a recording of an echo.

    SENT holds bursts or trains from `tgp tx`, or frames back to back. ECHO is what came back, taken
    to start at the same instant unless --calibration says otherwise. Each is SigMF, raw, WAV or -
    for a pipe. Without waveform options, the waveform is the one that SENT's metadata names.
    """
    from gnuradio.tgp.cli.flags import with_flags
    from gnuradio.tgp.cli.radar_tables import print_tables
    from gnuradio.tgp.files import calibration as calibration_file
    from gnuradio.tgp.files.recordings import open_samples
    from gnuradio.tgp.sensing.ambiguity import checked_limits
    from gnuradio.tgp.sensing.calibration import NO_LEAKAGE
    from gnuradio.tgp.sensing.diagnosis import detection_warning
    from gnuradio.tgp.sensing.estimator import Estimator
    from gnuradio.tgp.sensing.radar import Radar
    from gnuradio.tgp.sensing.recorded import Recordings, set_common_rate
    from gnuradio.tgp.sensing.responses import ResponseMeter
    from gnuradio.tgp.sensing.summary import RunSummary

    def warn(message: str) -> None:
        note(f"Warning: {with_flags(message)}")

    if sent == echo == "-":
        raise ValueError("only one of SENT and ECHO can be standard input")
    if save_calibration:
        calibration_file.check_replaceable(save_calibration)
    with (
        open_samples(sent, sample_format=sent_format) as sent_samples,
        open_samples(echo, sample_format=echo_format, conjugate=conjugate) as echo_samples,
    ):
        if sent_samples.settings and not any(map(was_given, _WAVEFORM_OPTIONS)):
            waveform = waveform.from_settings(sent_samples.settings)
        plan = given_plan() or stored_plan(sent_samples)
        rate = waveform.sample_rate
        set_common_rate(sent_samples, echo_samples, rate)
        if frequency is None:
            frequency = echo_samples.frequency or sent_samples.frequency or None
        limits = checked_limits(waveform, max_delay, max_doppler)
        estimator = Estimator(
            waveform, *limits, false_alarm_rate=false_alarm_rate, remove_clutter=remove_clutter
        )
        radar = Radar(waveform, estimator, integrate, frequency)
        spectra = MicroDopplerPlot.if_asked(ResponseMeter(waveform, limits), frequency, **picture)
        if calibration is None and save_calibration:
            calibration = calibration_file.AUTO
        delay = calibration_file.hardware_delay(_number_or_text(calibration), rate)

        period = None if plan is None else round(plan.frame_period * rate)
        dropouts = sent_samples.dropouts, echo_samples.dropouts
        recordings = Recordings(
            waveform, sent_samples, echo_samples, estimator.history, warn, dropouts, period
        )
        static = recordings.static_paths()
        start_from = static if delay is None else delay
        pairs = recordings.pairs(limits, None if calibration is None else start_from)
        if delay is None:
            if static is None:
                raise RuntimeError(f"cannot calibrate: {NO_LEAKAGE}")
            delay = static.direct / rate
            note(f"The hardware delay is {delay:.6g} s, or {static.direct:.2f} samples")
        if save_calibration:
            calibration_file.write_calibration(save_calibration, delay, rate)
            note(f"Wrote {save_calibration}")

        summary, done = RunSummary(), 0
        with progress("Sensing", sent_samples.samples) as advance:
            pairs = spectra.passing(pairs) if spectra else pairs
            for record, power_map in radar.records(pairs, plot is not None):
                if spectra:
                    spectra.follow(record.get("tracks", []))
                summary.add(record, power_map)
                if as_json:
                    print_json(record)
                advance(round(record["time"] * rate) - done)
                done = round(record["time"] * rate)

    if not summary.estimates:
        short = echo if recordings.is_echo_short or static is not None else sent
        raise RuntimeError(f"{short} is too short: it holds less than half a frame")
    if not as_json:
        print_tables(summary, f"{summary.detection_count:,} detections in {echo}")
    if plot:
        from gnuradio.tgp.plots.radar import range_doppler

        save_plot(range_doppler(summary.mean_map(), summary.detections, frequency), plot, "radar")
    if spectra:
        spectra.save()
    if recordings.is_echo_short:
        note(f"{echo} ends before {sent} does; the frames that it lacks were left out")
    if summary.spoiled:
        warn(f"lost, NaN or infinite samples spoiled {summary.spoiled:,} frame(s)")
    static = static and static.delayed(-delay * rate)
    if warning := detection_warning(summary, waveform, limits, false_alarm_rate, static):
        warn(warning)
    return 0


def _number_or_text(text: str | None) -> float | str | None:
    with contextlib.suppress(ValueError):
        return text and float(parse(text, "S"))
    return text
