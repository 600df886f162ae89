"""`tgp link`: error rate and capacity of an uncoded link."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from gnuradio.tgp.cli.options import (
    NUMBERS,
    channel_options,
    json_option,
    modulation_option,
    plot_option,
    seed_option,
    waveforms_options,
)
from gnuradio.tgp.cli.output import print_json, print_table, progress

if TYPE_CHECKING:
    from gnuradio.tgp.waveform.waveform import Waveform

_FRAMES_AT_ONCE = 50
_COLUMNS = {
    "pulse": "Pulse",
    "snr_db": "SNR, dB",
    "frames": "Frames",
    "ber": "BER",
    "evm": "EVM",
    "capacity_bits_per_frame": "Bits a frame",
    "capacity_bits_per_s_per_hz": "Bit/s/Hz",
    "occupied_bandwidth": "Occupied Hz",
    "occupied_duration": "Occupied s",
}


@click.command()
@channel_options
@click.option("--snr", type=NUMBERS, default="15", help="dB a symbol: 15, 5,10 or 0:20:5.")
@click.option("--frames", type=click.IntRange(min=1), default=200, help="Frames for each point.")
@click.option(
    "--csi",
    type=click.Choice(["perfect", "pilot"]),
    default="perfect",
    help="Whether the receiver knows the channel, or reads it off a pilot in the frame.",
)
@modulation_option
@waveforms_options
@plot_option
@seed_option
@json_option
def command(
    waveforms: "list[Waveform]",
    snr: list[float],
    frames: int,
    csi: str,
    modulation: str,
    plot: Path | None,
    seed: int,
    as_json: bool,
    **channel: Any,
) -> None:
    """Measure error rate and capacity of an uncoded link.

    The channel is drawn anew for each frame. Lists of SNRs and of pulses give curves.
    """
    from gnuradio.tgp.channel.models import channel_model
    from gnuradio.tgp.link.quality import LinkTally
    from gnuradio.tgp.link.trial import LinkTrial

    model = channel_model(fading="per-frame", **channel)
    make_trial: Any = LinkTrial
    if csi == "pilot":
        from gnuradio.tgp.link.pilot_trial import PilotTrial

        make_trial = PilotTrial
    records = []
    with progress("Link", len(waveforms) * len(snr) * frames) as advance:
        for waveform in waveforms:
            trial = make_trial(waveform, model, modulation)
            for snr_db in snr:
                tally = LinkTally()
                for first in range(0, frames, _FRAMES_AT_ONCE):
                    count = min(_FRAMES_AT_ONCE, frames - first)
                    tally += trial.run(snr_db, count, (seed, first))
                    advance(count)
                records.append({**waveform.settings(), "snr_db": snr_db, **tally.summary(waveform)})
                if as_json:
                    print_json(records[-1])
    if not as_json:
        rows = [[record[key] for key in _COLUMNS] for record in records]
        print_table(f"{modulation.upper()} over {channel['profile']}", [*_COLUMNS.values()], rows)
    if plot or (len(snr) > 1 and not as_json):
        from gnuradio.tgp.cli.output import save_plot
        from gnuradio.tgp.plots.curves import link_curves

        save_plot(link_curves(records), plot, "link")
