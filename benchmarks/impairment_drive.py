"""The tuner against the best fixed pulse on the scripted drive. Part of `impairments.py`."""

import functools
import itertools
from collections import Counter
from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator

from gnuradio import tgp
from gnuradio.tgp.design.occupancy import UNCHIRPED, Family, Occupancy, filling_waveform
from gnuradio.tgp.design.waveform_model import waveform_figures
from gnuradio.tgp.files.pulse_table import PulseTable
from gnuradio.tgp.flowgraphs.drive import DriveGraph
from gnuradio.tgp.flowgraphs.running import run
from gnuradio.tgp.simulation.drive import LEGS, Drive, Leg
from gnuradio.tgp.tuning.tuner import DEFAULT_TABLE
from gnuradio.tgp.waveform.lattice import Lattice

LEG_SECONDS = 2
TABLE = PulseTable.read(DEFAULT_TABLE)
LIMITS = Occupancy(TABLE.settings["max_bandwidth"], TABLE.settings["max_duration"])
# Other draws than those that the table was made from.
_DRAWS, _SEED = 100, 1
_SMALLEST = Occupancy(0.5e6, 2.2e-3)

Figures = dict[str, float]


def driven(pulse: tgp.Pulse, demand: str | None) -> list[dict[str, Any]]:
    """Each burst's record, from the flowgraph of `tgp drive`."""
    graph = DriveGraph(tgp.Waveform(), Drive(LEG_SECONDS, 0), demand, None, 0)
    graph.transmitter.set_pulse(pulse)
    run(graph)
    return graph.records


@functools.cache
def figures_of(pulse: tgp.Pulse, leg: Leg) -> Figures:
    """With the channel known, and the same energy per frame for every pulse."""
    waveform = tgp.Waveform(pulse)
    frame_snr_db = leg.snr_db + 10 * np.log10(waveform.symbols_per_frame)
    (found,) = waveform_figures(waveform, leg.scenario(_DRAWS, _SEED), [frame_snr_db])
    bits, duration = found["capacity_bits_per_frame"], found["occupied_duration"]
    return {
        "bits": bits,
        "bandwidth": found["occupied_bandwidth"],
        "duration": duration,
        "data": bits / duration,
        "range": found["delay_crlb"] ** -0.5,
        "speed": found["doppler_crlb"] ** -0.5,
    }


def as_driven(records: list[dict[str, Any]]) -> dict[Leg, Figures]:
    """Means over each leg's time, of the pulses that were in use, so settling counts against it."""
    drive, seconds = Drive(LEG_SECONDS, 0), {leg: Counter() for leg in LEGS}
    for record, after in itertools.pairwise(each for each in records if "beta" in each):
        pulse = tgp.TunableGaussian(record["gamma"], record["alpha"], record["beta"])
        seconds[drive.leg_at(record["time"])][pulse] += after["time"] - record["time"]
    return {
        leg: {
            key: np.average([figures_of(p, leg)[key] for p in spent], weights=[*spent.values()])
            for key in figures_of(tgp.TunableGaussian(), leg)
        }
        for leg, spent in seconds.items()
    }


def held(pulse: tgp.Pulse) -> dict[Leg, Figures]:
    return {leg: figures_of(pulse, leg) for leg in LEGS}


def mean_of(legs: dict[Leg, Figures], key: str | None) -> float:
    """The geometric mean over the legs of one figure; or, for None, of each leg's demand."""
    return float(np.exp(np.mean([np.log(each[key or leg.demand]) for leg, each in legs.items()])))


def best_fixed(demand: str | None, least_bits: float) -> tgp.Pulse:
    """With hindsight, within the table's limits, of those that carry `least_bits` a frame.

    The figures are smooth in the occupancy, so they are interpolated, and the best is measured.
    """
    fine, found = _footprints(200, 300), []
    for family in UNCHIRPED:
        tried = [(each, pulse) for each in _footprints(6, 7) for pulse in _filling(each, family)]
        figures = [[mean_of(held(pulse), key) for key in ("bits", demand)] for _, pulse in tried]
        surface = RBFInterpolator(
            np.log([each for each, _ in tried]), np.log(figures), kernel="cubic"
        )
        bits, merit = np.exp(surface(np.log(fine))).T
        if (bits >= least_bits).any():
            found += _filling(fine[np.argmax(merit * (bits >= least_bits))], family)
    return max(found, key=lambda pulse: mean_of(held(pulse), demand))


def best_of_footprint(legs: dict[Leg, Figures]) -> tgp.Pulse:
    """The better of the two that occupy the mean bandwidth and duration of `legs`."""
    occupancy = Occupancy(mean_of(legs, "bandwidth"), mean_of(legs, "duration"))
    return max(_filling(occupancy, *UNCHIRPED), key=lambda pulse: mean_of(held(pulse), "bits"))


def _footprints(*counts: int) -> list[Occupancy]:
    axes = map(np.geomspace, _SMALLEST, LIMITS, counts)
    return [Occupancy(*each) for each in itertools.product(*axes)]


@functools.cache
def _filling(occupancy: Occupancy, *families: Family) -> list[tgp.Pulse]:
    waveforms = (filling_waveform(Lattice(), occupancy, family) for family in families)
    return [waveform.pulse for waveform in waveforms if waveform]
