"""What each impairment, and the pilot's power, cost each pulse. Part of `impairments.py`."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from gnuradio import tgp
from gnuradio.tgp.arrays import energy
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.link.column_pilot import guard_for
from gnuradio.tgp.link.point_spread import PointSpread
from gnuradio.tgp.link.weighted_pilot import WeightedPilot
from gnuradio.tgp.simulation.curves import SensingExperiment, run_curves
from gnuradio.tgp.simulation.link_experiments import LinkExperiment
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.simulation.workers import WorkerPool

PULSES = {
    **{f"TGP {beta}": tgp.TunableGaussian(beta=beta) for beta in (7, 8, 12, 16)},
    "Gaussian": tgp.Gaussian(),
    "Gaussian-sinc": tgp.GaussianSinc(),
    "RRC": tgp.RootRaisedCosine(),
    "Sinc": tgp.Sinc(),
}
CHANNEL, SNR_DB = ChannelScenario("veh-a", 815), 15
TARGET, FRAME_SNR_DB = (10.3e-6, 700), 45
LINK_FRAMES, RADAR_FRAMES = 200, 100
PILOT_POWERS_DB = (-20, -15, -10, -6, -3, 0, 3, 6, 10)


class Axis(NamedTuple):
    """One impairment, at levels from mild to harsh."""

    fields: Callable[[float], dict[str, float]]
    link_levels: tuple[float, ...]
    radar_levels: tuple[float, ...] | None = None
    is_log: bool = True

    def levels(self, side: str) -> tuple[float, ...]:
        return (side == "radar" and self.radar_levels) or self.link_levels


AXES = {
    "Carrier offset, Hz": Axis(
        lambda hz: {"carrier_offset": hz}, (100, 1e3, 3e3, 6e3, 12e3), (0.1, 0.3, 1, 3, 10)
    ),
    "Clock offset, ppm": Axis(
        lambda ppm: {"clock_offset_ppm": ppm},
        (30, 100, 300, 1e3, 3e3, 1e4),
        (10, 30, 100, 300, 1e3),
    ),
    "Jitter, ns": Axis(lambda ns: {"jitter": 1e-9 * ns}, (30, 60, 90, 130)),
    "Linewidth, Hz": Axis(
        lambda hz: {"linewidth": hz}, (10, 30, 100, 300, 1e3), (0.001, 0.003, 0.01, 0.03, 0.1, 0.3)
    ),
    "IQ imbalance, dB": Axis(
        lambda db: {"iq_gain_db": db, "iq_phase_deg": 5 * db}, (0.5, 1, 2, 4, 8)
    ),
    "DC, dB": Axis(
        lambda db: {"dc_db": db}, (-30, -24, -18, -12, -6), (-30, -20, -15, -10, -5), False
    ),
    "Back-off, dB": Axis(lambda db: {"backoff_db": db}, (12, 9, 6, 3, 0, -3), is_log=False),
    "ADC, bits": Axis(lambda bits: {"adc_bits": bits}, (6, 5, 4, 3, 2), is_log=False),
}


def measure(pulse: tgp.Pulse, workers: WorkerPool) -> dict[str, Any]:
    """Each loss is a ratio to the same frames, channels and noise through perfect radios."""
    waveform = tgp.Waveform(pulse)

    def error_rates(cases: list[tuple[dict[str, float], float | None]]) -> np.ndarray:
        links = [
            LinkExperiment(waveform, CHANNEL, "qpsk", None, tgp.Impairments(**fields), pilot_db)
            for fields, pilot_db in cases
        ]
        return np.array(
            [each["ber"] for each in run_curves(links, [SNR_DB], LINK_FRAMES, 0, workers)]
        )

    def squared_errors(cases: list[dict[str, float]]) -> np.ndarray:
        radars = [SensingExperiment(waveform, *TARGET, None, tgp.Impairments(**f)) for f in cases]
        records = run_curves(radars, [FRAME_SNR_DB], RADAR_FRAMES, 0, workers)
        return np.array([[each["delay_mse"], each["doppler_mse"]] for each in records], float)

    known, *by_pilot = error_rates([({}, db) for db in (None, *PILOT_POWERS_DB)])
    ber, mse = by_pilot[PILOT_POWERS_DB.index(0)], squared_errors([{}])
    link, radar = {}, {}
    for name, axis in AXES.items():
        link[name] = error_rates([(axis.fields(level), 0) for level in axis.link_levels]) / ber
        cases = [axis.fields(level) for level in axis.levels("radar")]
        radar[name] = (squared_errors(cases) / mse).max(axis=1)
    return {
        "waveform": waveform,
        "ber": ber,
        "known_ber": known,
        "rms_errors": np.sqrt(mse[0]),
        "link": link,
        "radar": radar,
        "ber_by_pilot": np.array(by_pilot),
        "bound_by_pilot": _bounds_by_pilot(waveform),
    }


def doubling_level(axis: Axis, side: str, losses: np.ndarray) -> str:
    """Where the loss first reaches 2, between the levels that were tried."""
    levels, is_log = axis.levels(side), axis.is_log
    harsh = np.flatnonzero(losses >= 2)
    is_rising = levels[-1] > levels[0]
    if not len(harsh):
        return f"{'over' if is_rising else 'under'} {levels[-1]:g}"
    if not harsh[0]:
        return f"{'under' if is_rising else 'over'} {levels[0]:g}"
    pair = slice(harsh[0] - 1, harsh[0] + 1)
    places = np.log(levels[pair]) if is_log else levels[pair]
    place = np.interp(math.log(2), np.log(losses[pair]), places)
    return f"{float(f'{math.exp(place):.2g}'):,g}" if is_log else f"{place:.1f}"


def tolerated_beta_error(waveform: tgp.Waveform) -> float:
    """How far the sender's beta may be from the receiver's, for an error 20 dB down."""
    symbols = Modulation("qpsk").random(np.random.default_rng(0), waveform.symbols_per_frame)
    meant = waveform.demodulate(waveform.modulate(symbols))

    def excess(error: float) -> float:
        pulse = tgp.TunableGaussian(beta=waveform.pulse.beta + error)
        sender = tgp.Waveform(pulse, frame_samples=waveform.frame_samples)
        return energy(waveform.demodulate(sender.modulate(symbols)) - meant) / energy(meant) - 0.01

    return brentq(excess, 1e-5, 0.1, rtol=1e-3)


def _bounds_by_pilot(waveform: tgp.Waveform) -> np.ndarray:
    """The worse of the two bounds, over that of frames full of data."""
    guard = guard_for(waveform, PointSpread(waveform), CHANNEL.model().longest_delay, 2)
    rng, qpsk, bounds = np.random.default_rng(0), Modulation("qpsk"), []
    for db in PILOT_POWERS_DB:
        pilot = WeightedPilot(waveform, guard, db)
        grids = (pilot.embed(qpsk.random(rng, pilot.data_symbols)) for _ in range(40))
        bounds.append(np.mean([tgp.crlb(waveform, 0, waveform.modulate(g)) for g in grids], axis=0))
    return (np.array(bounds) / tgp.crlb(waveform, 0)).max(axis=1)
