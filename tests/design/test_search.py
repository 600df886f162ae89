"""The search for the best pulse, against trying every pulse of a grid."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio.tgp import TunableGaussian, crlb
from gnuradio.tgp.design.occupancy import (
    CHIRPED,
    UNCHIRPED,
    LimitsNotMet,
    Occupancy,
    filling_waveform,
)
from gnuradio.tgp.design.search import Demand, best_pulses
from gnuradio.tgp.design.waveform_model import carries_few_symbols, quiet_waveform, waveform_figures
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.waveform.lattice import Lattice

LATTICE = Lattice(12, 12, 40e3)
CHANNEL = ChannelScenario("veh-a", 3000, realisations=4)
LIMITS = Occupancy(1.5e6, 1e-3)
CAPACITY = "capacity_bits_per_frame"
COSTS = {
    "capacity": lambda pulse: 1 / pulse[CAPACITY],
    "rate": lambda pulse: pulse["occupied_duration"] / pulse[CAPACITY],
    "delay": lambda pulse: pulse["delay_crlb"],
    "doppler": lambda pulse: pulse["doppler_crlb"],
    "joint": lambda pulse: pulse["delay_crlb"] * pulse["doppler_crlb"],
}


@pytest.fixture(scope="module")
def found():
    return {r["objective"]: r for r in best_pulses(Demand(LATTICE, LIMITS, 0.95), CHANNEL, 15)}


@pytest.fixture(scope="module")
def rivals(found):
    figures = []
    for gamma in np.geomspace(0.7, 3, 8):
        for beta in [*range(-14, -6), 8, 10, 12, 14]:
            waveform = quiet_waveform(LATTICE, TunableGaussian(gamma, 0, beta))
            occupancy = Occupancy(waveform.occupied_bandwidth, waveform.occupied_duration)
            if occupancy.within(LIMITS) == occupancy and not carries_few_symbols(waveform):
                figures += waveform_figures(waveform, CHANNEL, [found["delay"]["frame_snr_db"]])
    return figures


@pytest.mark.parametrize("objective", COSTS)
def test_no_pulse_of_a_grid_does_better(found, rivals, objective):
    best, least = found[objective], 0.95 * found["capacity"][CAPACITY]
    assert best[CAPACITY] >= least
    assert best["occupied_bandwidth"] <= LIMITS.bandwidth
    assert best["occupied_duration"] <= LIMITS.duration
    costs = [COSTS[objective](rival) for rival in rivals if rival[CAPACITY] >= least]
    assert len(costs) > 5
    assert COSTS[objective](best) <= 1.005 * min(costs)


def test_the_objectives_pull_apart_and_the_printed_pulse_achieves_its_figures(found):
    assert found["delay"]["delay_crlb"] < 0.7 * found["doppler"]["delay_crlb"]
    assert found["doppler"]["doppler_crlb"] < found["delay"]["doppler_crlb"]
    best = found["joint"]
    waveform = quiet_waveform(LATTICE, TunableGaussian(best["gamma"], best["alpha"], best["beta"]))
    assert crlb(waveform, best["frame_snr_db"])[1] == pytest.approx(best["doppler_crlb"])


def test_a_chirp_is_taken_where_it_carries_more(found):
    (chirped,) = best_pulses(Demand(LATTICE, LIMITS, 1, chirp=True), CHANNEL, 15, ("capacity",))
    assert chirped["alpha"] > 0
    assert chirped[CAPACITY] > found["capacity"][CAPACITY]


@settings(max_examples=25)
@given(st.floats(1.1e6, 1.8e6), st.floats(6e-4, 9e-4), st.sampled_from(UNCHIRPED + CHIRPED[:4]))
def test_a_pulse_fills_its_footprint_and_never_exceeds_it(bandwidth, duration, family):
    waveform = filling_waveform(LATTICE, Occupancy(bandwidth, duration), family)
    assert 0.995 < waveform.occupied_bandwidth / bandwidth <= 1
    assert 0.995 < waveform.occupied_duration / duration <= 1


@pytest.mark.parametrize("limits", [(1e3, 1e-6), (2e5, 2e-4), (1e3, 1.0), (1e9, 1e-9)])
def test_the_nearest_limits_can_be_met_and_tighter_ones_cannot(limits):
    def tune(bandwidth, duration):
        demand = Demand(LATTICE, Occupancy(bandwidth, duration), 0.9)
        return best_pulses(demand, ChannelScenario("awgn"), 15, ("joint",))[0]

    with pytest.raises(LimitsNotMet) as error:
        tune(*limits)
    named = re.search(r"`max_bandwidth` (\S+) `max_duration` (\S+);", str(error.value))
    bandwidth, duration = map(float, named.groups())
    assert tune(bandwidth, duration)["occupied_bandwidth"] <= bandwidth
    with pytest.raises(LimitsNotMet):
        tune(0.8 * bandwidth, 0.8 * duration)


def test_a_fixed_frame_limits_the_duration():
    lattice = Lattice(12, 12, 40e3, frame_samples=900)
    (best,) = best_pulses(Demand(lattice, LIMITS, 0), ChannelScenario("awgn"), 15, ("doppler",))
    assert 850 < best["occupied_duration"] * lattice.sample_rate < 900


def test_a_sample_rate_that_holds_nothing_is_bad_input():
    with pytest.raises(ValueError, match="sample rate of 10000"):
        best_pulses(Demand(Lattice(12, 12, 40e3, 1e4), LIMITS, 0.9), CHANNEL, 15)
