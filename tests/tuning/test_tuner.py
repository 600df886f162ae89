import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.files.pulse_table import PulseTable
from gnuradio.tgp.modem.format1.transmitter import Transmitter
from gnuradio.tgp.tuning.demand import NEEDS, best_entry, weights_of
from gnuradio.tgp.tuning.tuner import DEFAULT_TABLE, LinkMeasurement, Tuner

TABLE = PulseTable.read(DEFAULT_TABLE)
CELLS = list(itertools.product(TABLE.delay_spreads, TABLE.doppler_spreads, TABLE.snrs_db))


def entries_of(cell):
    return [TABLE.entry(*cell, objective) for objective in TABLE.objectives]


def rate_of(entry):
    return entry["capacity_bits_per_frame"] / entry["occupied_duration"]


def changes(tuner, channel, frames, seed=0):
    """{frame: pulse}, for measurements that scatter as those of a fading channel do."""
    delay, doppler, snr_db = channel
    scatter = np.random.default_rng(seed).gamma(3, 1 / 3, (frames, 3))
    measurements = (
        LinkMeasurement(snr_db + 10 * np.log10(a), 0.85 * delay * b**0.5, doppler * (c / 2) ** 0.5)
        for a, b, c in scatter
    )
    return {frame: p for frame, each in enumerate(measurements) if (p := tuner.observe(each))}


@settings(max_examples=25)
@given(st.sampled_from(CELLS), st.sampled_from(CELLS))
def test_it_settles_on_the_tables_pulse_within_50_frames_and_stays(before, after):
    tuner = Tuner(tgp.Waveform(), TABLE, "data")
    found = changes(tuner, before, 60) | {60 + k: p for k, p in changes(tuner, after, 150).items()}
    assert max(found) < 60 + 50
    assert len(found) <= 2
    objective = best_entry(entries_of(after), weights_of("data"))["objective"]
    assert found[max(found)] == TABLE.pulse(*after, objective)


def test_it_holds_still_on_the_edge_of_a_cell():
    edge = np.sqrt(100e-9 * 370e-9), np.sqrt(200 * 815), 20
    assert len(changes(Tuner(tgp.Waveform(), TABLE, "data"), edge, 2000)) == 1


def test_a_demand_acts_at_once_and_hold_does_nothing():
    tuner = Tuner(tgp.Waveform(), TABLE, "hold")
    assert not changes(tuner, (1e-6, 815, 15), 60)
    assert tuner.conditions == pytest.approx((1e-6, 815, 15), rel=0.2)
    assert tuner.set_demand("range") == TABLE.pulse(1e-6, 815, 15, "delay")
    assert tuner.set_demand({"range": 5}) is None
    assert tuner.set_demand("hold") is None
    assert tuner.set_demand("range") == TABLE.pulse(1e-6, 815, 15, "delay")


def test_slow_fading_shows_in_the_frequency_offset_and_one_false_lock_does_not():
    tuner = Tuner(tgp.Waveform(), TABLE, "data")
    for offset in [*np.tile([-50, 50], 20), 40e3]:
        tuner.observe(LinkMeasurement(15, 0, 0, 7e3 + offset))
    assert tuner.conditions.doppler_spread == pytest.approx(50 * np.sqrt(2), rel=0.01)


def test_on_another_lattice_spreads_count_in_bins():
    tuner = Tuner(tgp.Waveform(doppler_period=150e3, sample_rate=19.2e6), TABLE, "data")
    assert not tuner.is_on_its_lattice
    assert [*changes(tuner, (100e-9, 2000, 15), 30).values()] == [
        TABLE.pulse(1e-6, 200, 15, "rate")
    ]


@pytest.mark.parametrize("cell", CELLS)
def test_each_demand_gets_the_best_of_its_figure(cell):
    entries = entries_of(cell)
    data, delay, doppler = (best_entry(entries, weights_of(need)) for need in NEEDS)
    assert rate_of(data) > 0.97 * max(map(rate_of, entries))
    assert delay["delay_crlb"] < 1.1 * min(entry["delay_crlb"] for entry in entries)
    assert doppler["doppler_crlb"] < 1.2 * min(entry["doppler_crlb"] for entry in entries)


def test_weights_find_the_pulse_between():
    both = best_entry(entries_of((1e-6, 815, 15)), weights_of({"range": 1, "speed": 1}))
    assert both["objective"] == "joint"


def test_the_transmitter_takes_the_extremes_of_the_default_table():
    transmitter = Transmitter(tgp.Waveform(), "16qam", "3/4", warn=lambda message: None)
    for key, pick in itertools.product(["gamma", "beta", "occupied_duration"], [min, max]):
        entry = pick(TABLE.entries, key=lambda entry: entry[key])
        transmitter.set_pulse(tgp.TunableGaussian(entry["gamma"], entry["alpha"], entry["beta"]))
        assert transmitter.waveform.occupied_bandwidth == pytest.approx(
            entry["occupied_bandwidth"], rel=2e-3
        )


@pytest.mark.parametrize(
    "demand", ["fast", 1, None, {}, {"data": 0}, {"data": -1}, {"data": np.nan}, {"rnage": 1}]
)
def test_a_bad_demand_is_refused(demand):
    with pytest.raises(ValueError, match=r"demand|weight"):
        weights_of(demand)


def test_a_table_without_figures_is_refused():
    entry = {key: value for key, value in TABLE.entries[0].items() if key != "delay_crlb"}
    with pytest.raises(ValueError, match="delay_crlb"):
        Tuner(tgp.Waveform(), PulseTable(TABLE.settings, [entry]), "data")
