"""Time per symbol on larger lattices: modulator, Veh-A, demodulator and equaliser, on arrays.

The lattice grows in Doppler bins, so that the channel spans the same delay bins throughout.
"""

from collections.abc import Iterator

from gnuradio.tgp.bench.timing import Result, calls_per_cpu_second
from gnuradio.tgp.channel.models import channel_model
from gnuradio.tgp.simulation.link_trial import LinkTrial
from gnuradio.tgp.waveform.waveform import Waveform


def measure(scale: float) -> Iterator[Result]:
    usual = _symbols_per_microsecond(Waveform(), scale)
    lattices = {
        "32 x 480": (Waveform(doppler_bins=480), 0.5),
        "16,384 x 32": (
            Waveform(delay_bins=16384, doppler_bins=32, doppler_period=480e3 / 16384),
            None,
        ),
    }
    for name, (waveform, goal) in lattices.items():
        rate = _symbols_per_microsecond(waveform, scale)
        yield Result(f"Link, {name}", "M symbols per CPU second", rate, "32 x 48", usual, goal)


def _symbols_per_microsecond(waveform: Waveform, scale: float) -> float:
    trial = LinkTrial(waveform, channel_model(None, "veh-a", 815, "per-frame"))
    frames = max(1, 30_000 // waveform.symbols_per_frame)
    calls = calls_per_cpu_second(lambda: trial.run(15, frames, 0), scale)
    return calls * frames * waveform.symbols_per_frame / 1e6
