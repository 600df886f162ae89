"""`tgp sense`: one target's estimation error beside the Cramér-Rao bound."""

from pathlib import Path
from typing import TYPE_CHECKING

import click
from gnuradio.tgp.cli.options import (
    NUMBERS,
    json_option,
    plot_option,
    seed_option,
    target_options,
    waveforms_options,
)
from gnuradio.tgp.cli.output import print_json, print_table, progress

if TYPE_CHECKING:
    from gnuradio.tgp.waveform.waveform import Waveform

_FRAMES_AT_ONCE = 50
_COLUMNS = {
    "pulse": "Pulse",
    "frame_snr_db": "Frame SNR, dB",
    "frames": "Frames",
    "delay_mse": "Delay MSE, s²",
    "delay_crlb": "CRLB",
    "delay_mse_over_crlb": "Ratio",
    "doppler_mse": "Doppler MSE, Hz²",
    "doppler_crlb": "CRLB",
    "doppler_mse_over_crlb": "Ratio",
}


@click.command()
@target_options
@click.option("--frame-snr", type=NUMBERS, default="25", help="dB a frame: 25, 20,30 or 10:50:5.")
@click.option("--frames", type=click.IntRange(min=1), default=500, help="Frames for each point.")
@waveforms_options
@plot_option
@seed_option
@json_option
def command(
    waveforms: "list[Waveform]",
    delay: float,
    doppler: float,
    frame_snr: list[float],
    frames: int,
    plot: Path | None,
    seed: int,
    as_json: bool,
) -> None:
    """Measure one target's error against the Cramér-Rao bound.

    Each frame carries new data. Lists of frame SNRs and of pulses give curves.
    """
    from gnuradio.tgp.sensing.quality import SensingTally
    from gnuradio.tgp.sensing.trial import SensingTrial

    records = []
    with progress("Sensing", len(waveforms) * len(frame_snr) * frames) as advance:
        for waveform in waveforms:
            trial = SensingTrial(waveform, delay, doppler)
            for snr_db in frame_snr:
                tally = SensingTally()
                for first in range(0, frames, _FRAMES_AT_ONCE):
                    count = min(_FRAMES_AT_ONCE, frames - first)
                    tally += trial.run(snr_db, count, (seed, first))
                    advance(count)
                records.append({**waveform.settings(), "frame_snr_db": snr_db, **tally.summary()})
                if as_json:
                    print_json(records[-1])
    if not as_json:
        rows = [[record[key] for key in _COLUMNS] for record in records]
        print_table(f"A target at {delay:g} s and {doppler:g} Hz", [*_COLUMNS.values()], rows)
    if plot or (len(frame_snr) > 1 and not as_json):
        from gnuradio.tgp.cli.output import save_plot
        from gnuradio.tgp.plots.curves import sensing_curves

        save_plot(sensing_curves(records), plot, "sense")
