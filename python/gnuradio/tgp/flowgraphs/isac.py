"""Link and radar on the same frames."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

from gnuradio import analog, blocks, digital, gr
from gnuradio.tgp.blocks.channel import dd_channel
from gnuradio.tgp.blocks.demodulator import zak_demodulator
from gnuradio.tgp.blocks.equalizer import dd_equalizer
from gnuradio.tgp.blocks.estimator import dd_estimator
from gnuradio.tgp.blocks.logger import metrics_logger
from gnuradio.tgp.blocks.metrics import isac_metrics
from gnuradio.tgp.blocks.modulator import zak_modulator
from gnuradio.tgp.channel.noise import noise_power_at
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.simulation.sensing_trial import search_limits
from gnuradio.tgp.waveform.waveform import Waveform, signal_bandwidth

# Samples between two blocks. Nobody waits on this graph's latency, and with more frames in each
# call, less of the time goes on Python.
_BUFFER = 1 << 20


@dataclass(frozen=True)
class IsacSettings:
    """The link's channel, and the radar's one target. SNRs in dB, the rest in s and Hz."""

    frames: int = 1000
    modulation: str = "qpsk"
    profile: str = "veh-a"
    max_doppler: float = 815.0
    k_factor: float = 0.0
    delay_spread: float | None = None
    snr_db: float = 15.0
    delay: float = 10.3e-6
    doppler: float = 700.0
    frame_snr_db: float = 25.0
    seed: int = 0


class IsacGraph(gr.top_block):
    """Random symbols, shaped once; through a fading channel to a receiver, and off a target."""

    def __init__(self, waveform: Waveform, scenario: IsacSettings) -> None:
        super().__init__("isac")
        self._scenario = scenario
        rate, size = waveform.sample_rate, waveform.symbols_per_frame
        modulation = Modulation(scenario.modulation)
        limits = search_limits(waveform, scenario.delay, scenario.doppler)
        bandwidth = signal_bandwidth(waveform)

        symbols = random_symbols(self, modulation, scenario.frames * size, scenario.seed)
        modulator = zak_modulator(waveform)
        self.metrics = isac_metrics(waveform, modulation.name)
        self.connect(symbols, modulator)
        self.connect(symbols, (self.metrics, 0))

        fading = dd_channel(
            rate,
            profile=scenario.profile,
            k_factor=scenario.k_factor,
            delay_spread=scenario.delay_spread,
            max_doppler=scenario.max_doppler,
            noise_power=noise_power_at("snr", scenario.snr_db),
            seed=2 * scenario.seed,
            bandwidth=bandwidth,
        )
        equalizer = dd_equalizer(waveform, unbiased=modulation.bits > 2)
        demodulator = zak_demodulator(waveform)
        self.connect(modulator, fading, demodulator, equalizer, (self.metrics, 1))

        target = dd_channel(
            rate,
            paths=[(1, scenario.delay, scenario.doppler)],
            noise_power=noise_power_at("frame_snr", scenario.frame_snr_db, size),
            seed=2 * scenario.seed + 1,
            bandwidth=bandwidth,
        )
        estimator = dd_estimator(waveform, *limits)
        self.connect(modulator, (estimator, 0))
        self.connect(modulator, target, (estimator, 1))
        self.msg_connect(estimator, "targets", self.metrics, "targets")
        for block in (modulator, fading, target):
            block.set_min_output_buffer(0, _BUFFER)

    def log_to(self, path: Path) -> None:
        logger = metrics_logger(path, {"scenario": dataclasses.asdict(self._scenario)})
        self.msg_connect(self.metrics, "metrics", logger, "metrics")


def random_symbols(
    graph: gr.top_block, modulation: Modulation, count: int, seed: int
) -> gr.basic_block:
    """Add stock blocks that give `count` symbols to `graph`, and return the last of them."""
    # GNU Radio reads a seed of 0 as "take the time".
    labels = analog.random_uniform_source_b(0, len(modulation.points), 1 + seed % (2**31 - 1))
    symbols = digital.chunks_to_symbols_bc(modulation.points.tolist())
    graph.connect(labels, blocks.head(gr.sizeof_char, count), symbols)
    return symbols
