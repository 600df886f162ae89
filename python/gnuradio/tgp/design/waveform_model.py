"""The simulated TGP waveform, as a model for sweeps."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from gnuradio.tgp.channel.noise import noise_power_at
from gnuradio.tgp.design.short_frame import ShortFrame, is_short
from gnuradio.tgp.design.sweep import TgpParameters, capacity_figures
from gnuradio.tgp.files.sweep_results import Record
from gnuradio.tgp.link.equalizer import Equalizer
from gnuradio.tgp.sensing.bounds import crlb
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.waveform import fit
from gnuradio.tgp.waveform.lattice import Lattice
from gnuradio.tgp.waveform.pulses import Pulse, TunableGaussian
from gnuradio.tgp.waveform.waveform import FEW_SYMBOLS, Waveform, tables_of, waveform_on

_FIGURES = (
    "capacity_bits_per_frame",
    "capacity_standard_error",
    "capacity_bits_per_s_per_hz",
    "delay_crlb",
    "doppler_crlb",
    "occupied_bandwidth",
    "occupied_duration",
    "few_symbols",
)


@dataclass(frozen=True)
class WaveformModel:
    """Capacity, bounds and occupancy of real frames. A pulse that does not fit is `refused`."""

    scenario: ChannelScenario
    lattice: Lattice

    def settings(self) -> dict[str, Any]:
        return {"model": "air", **asdict(self.lattice), **self.scenario.settings()}

    def evaluate(self, parameters: TgpParameters, frame_snrs_db: Sequence[float]) -> list[Record]:
        try:
            waveform = quiet_waveform(self.lattice, TunableGaussian(*parameters))
        except fit.PulseDoesNotFit as reason:
            return [{**dict.fromkeys(_FIGURES), "refused": str(reason)} for _ in frame_snrs_db]
        figures = waveform_figures(waveform, self.scenario, frame_snrs_db)
        return [{**record, "refused": None} for record in figures]


def quiet_waveform(lattice: Lattice, pulse: Pulse) -> Waveform:
    """Without the warning about few symbols: a sweep reports that in each record instead."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fit.FewSymbolsWarning)
        return waveform_on(lattice, pulse)


def carries_few_symbols(waveform: Waveform) -> bool:
    return tables_of(waveform).shaper.independent_share() < FEW_SYMBOLS


def waveform_figures(
    waveform: Waveform, scenario: ChannelScenario, frame_snrs_db: Sequence[float]
) -> list[Record]:
    """What any waveform achieves, a record for each SNR."""
    receiver = ShortFrame(waveform) if is_short(waveform) else Equalizer(waveform)
    delay_crlb, doppler_crlb = crlb(waveform, 0)
    area = waveform.occupied_bandwidth * waveform.occupied_duration
    records = []
    for db in frame_snrs_db:
        noise_power = noise_power_at("frame SNR", db, waveform.symbols_per_frame)
        capacity = capacity_figures([receiver.capacity(p, noise_power) for p in scenario.draws()])
        records.append(
            {
                **capacity,
                "capacity_bits_per_s_per_hz": capacity["capacity_bits_per_frame"] / area,
                "delay_crlb": delay_crlb / 10 ** (db / 10),
                "doppler_crlb": doppler_crlb / 10 ** (db / 10),
                "occupied_bandwidth": waveform.occupied_bandwidth,
                "occupied_duration": waveform.occupied_duration,
                "few_symbols": carries_few_symbols(waveform),
            }
        )
    return records
