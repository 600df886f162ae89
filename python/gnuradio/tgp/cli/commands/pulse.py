"""`tgp pulse`: one pulse's shape, ambiguity, spectrum, peaks and bounds."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from gnuradio.tgp.cli.options import json_option, plot_option, seed_option, waveform_options
from gnuradio.tgp.cli.output import print_json, print_table, save_plot
from gnuradio.tgp.cli.quantities import NUMBER

if TYPE_CHECKING:
    from gnuradio.tgp.waveform.waveform import Waveform

_ROWS = {
    "occupied_bandwidth": "Occupied bandwidth, Hz",
    "occupied_duration": "Occupied duration, s",
    "frame_samples": "Samples per frame",
    "filter_samples": "Filter length, samples",
    "out_of_band_db": "Power beyond 1.25 occupied bandwidths, dB",
    "papr_db": "PAPR, median frame, dB",
    "papr_99_db": "PAPR, one frame in 100, dB",
    "delay_resolution": "Main lobe in delay at -3 dB, s",
    "doppler_resolution": "Main lobe in Doppler at -3 dB, Hz",
    "delay_sidelobe_db": "Highest sidelobe in delay, dB",
    "doppler_sidelobe_db": "Highest sidelobe in Doppler, dB",
    "frame_snr_db": "Frame SNR of the bounds, dB",
    "delay_crlb": "Delay CRLB, s²",
    "doppler_crlb": "Doppler CRLB, Hz²",
}


@click.command()
@waveform_options
@click.option(
    "--frame-snr",
    type=NUMBER,
    default=25.0,
    metavar="DB",
    help="The SNR in dB per frame at which the bounds are given.",
)
@plot_option
@seed_option
@json_option
def command(
    waveform: "Waveform", frame_snr: float, plot: Path | None, seed: int, as_json: bool
) -> None:
    """Show one pulse as a waveform.

    Prints its occupancy, PAPR, resolution and bounds, and draws its shape, ambiguity function,
    spectrum and envelope.
    """
    from gnuradio.tgp.design.survey import FLOOR_DB, Survey

    survey = Survey.of(waveform, seed)
    summary = survey.summary(frame_snr)
    if as_json:
        print_json(summary)
    else:
        faint = {key for key in _ROWS if key.endswith("_db") and summary[key] is None}
        shown = summary | dict.fromkeys(faint, f"under {FLOOR_DB:g}")
        rows = [(label, shown[key]) for key, label in _ROWS.items()]
        print_table(f"{waveform.pulse}, simulated", ["", ""], rows)
    if plot or not as_json:
        from gnuradio.tgp.plots.pulse import pulse_page

        save_plot(pulse_page(survey), plot, "pulse")
