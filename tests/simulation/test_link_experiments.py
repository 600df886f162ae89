"""The curves of `tgp link` against theory, and what the stages must gain or may cost."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from gnuradio import tgp
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.simulation import intervals, payloads
from gnuradio.tgp.simulation.curves import run_curves
from gnuradio.tgp.simulation.link_experiments import LinkExperiment, OfdmExperiment, PilotChoice
from gnuradio.tgp.simulation.ofdm.link import OfdmLink
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.simulation.stage_choice import StageChoice
from gnuradio.tgp.simulation.trial_channel import TrialChannel
from gnuradio.tgp.simulation.workers import WorkerPool

ORTHOGONAL = tgp.Waveform(tgp.RootRaisedCosine(), 16, 32, 30e3, 0.96e6)
AWGN, VEH_A = ChannelScenario("awgn"), ChannelScenario("veh-a", 815)
EP = StageChoice.named("ep")


def point(experiment, level_db, frames):
    return next(run_curves([experiment], [level_db], frames, 0, WorkerPool(1)))


def pilot(name):
    return PilotChoice(StageChoice.named(name), 2.6e-6, 815)


def gaussian_tail(x):
    return special.ndtr(-x)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("is_ofdm", [False, True])
def test_the_error_rate_in_white_noise_is_that_of_theory(modulation, is_ofdm):
    link = LinkExperiment(ORTHOGONAL, AWGN, modulation, per_bit=True)
    record = point(OfdmExperiment(link, True, 0) if is_ofdm else link, 4, 150)
    # OFDM's transmit filter weakens the outer subcarriers.
    loss_db = 4 - 10 * math.log10(special.ndtri(record["ber"]) ** 2 / 2)
    assert -0.1 < loss_db < (0.3 if is_ofdm else 0.1)


def test_a_block_of_independent_bits_fails_as_theory_says():
    record = point(LinkExperiment(ORTHOGONAL, AWGN, per_bit=True), 7, 200)
    expected = 1 - (1 - gaussian_tail(math.sqrt(2 * 10**0.7))) ** 1024
    assert record["bler_low"] < expected < record["bler_high"] < record["bler_low"] + 0.15
    assert record["delivered_bits_per_frame"] == pytest.approx(1024 * (1 - record["bler"]))


def test_a_pilot_costs_its_energy_per_bit():
    """-7 dB of pilot over the data leaves the data 1 / 1.2 of the energy."""
    link = LinkExperiment(ORTHOGONAL, AWGN, per_bit=True, pilot=pilot("spread"))
    expected = gaussian_tail(math.sqrt(2 * 10**0.4 / (1 + 10**-0.7)))
    assert point(link, 4, 100)["ber"] == pytest.approx(expected, rel=0.07)


def test_ofdm_in_flat_rayleigh_fading_has_the_error_rate_of_theory():
    link = LinkExperiment(ORTHOGONAL, ChannelScenario("flat"), per_bit=True)
    record = point(OfdmExperiment(link, True, 0), 5, 1000)
    expected = (1 - (1 + 10**-0.5) ** -0.5) / 2
    assert record["ber_low"] < expected < record["ber_high"] < 1.25 * expected


def test_ofdm_meets_the_same_fades():
    """In flat fading both are the same link, so their errors agree far within their intervals."""
    link = LinkExperiment(ORTHOGONAL, ChannelScenario("flat"))
    for seed in range(4):
        both = link, OfdmExperiment(link, True, 0)
        ours, ofdm = run_curves(both, [3], 8, seed, WorkerPool(1))
        assert ofdm["ber"] == pytest.approx(ours["ber"], abs=0.01)


LINKS = {
    "plain": {},
    "strip": {"pilot": pilot("strip"), "code_rate": 0.5, "snr_offset_db": 2.0},
    "spread": {"pilot": pilot("spread"), "modulation": "16qam"},
    "format 1": {"pilot_power_db": 3.0, "code_rate": 0.75},
}


@pytest.mark.parametrize("fields", LINKS.values(), ids=LINKS)
def test_eb_n0_is_the_energy_that_was_sent_per_payload_bit(monkeypatch, fields):
    ratios, apply = [], TrialChannel.apply

    def measured(self, frame, noise_power, *rngs):
        ratios.append(np.vdot(frame, frame).real / noise_power)
        return apply(self, frame, noise_power, *rngs)

    monkeypatch.setattr(TrialChannel, "apply", measured)
    link = LinkExperiment(tgp.Waveform(), VEH_A, per_bit=True, **fields)
    record = point(link, 9, 8)
    assert 10 * np.log10(np.mean(ratios) / (record["bits"] / 8)) == pytest.approx(9, abs=0.1)
    again = point(replace(link, per_bit=False), record["snr_db"], 8)
    assert again == pytest.approx(record)


@pytest.mark.parametrize("in_band", [False, True])
def test_ofdm_pays_for_its_prefix_and_pilots(monkeypatch, in_band):
    link = LinkExperiment(ORTHOGONAL, VEH_A, per_bit=True, code_rate=0.5)
    trial = (ofdm := OfdmExperiment(link, False, 2.6e-6, in_band)).trial()
    trial.run(20, 0, (0, 0))
    ratios, received = [], OfdmLink._received

    def measured(self, samples, paths, noise_power, seed):
        block = self.numerology.duration * self.numerology.sample_rate
        ratios.append(np.mean(np.abs(samples) ** 2) * block / noise_power)
        return received(self, samples, paths, noise_power, seed)

    monkeypatch.setattr(OfdmLink, "_received", measured)
    record = ofdm.record(20, trial.run(20, 10, (0, 0)))
    assert record["prefix"] > 0 and record["pilot_fraction"] > 0
    assert 10 * np.log10(np.mean(ratios) / (record["bits"] / 10)) == pytest.approx(20, abs=0.1)
    area = ORTHOGONAL.occupied_bandwidth * record["occupied_duration"]
    assert record["occupied_duration"] == pytest.approx(ORTHOGONAL.occupied_duration, rel=0.05)
    if in_band:
        assert 10 * np.log10(np.mean(ratios) / area) == pytest.approx(record["snr_db"], abs=0.1)


@pytest.mark.parametrize(
    ("modulation", "shannon_db"), [("bpsk", 0.19), ("qpsk", 0.19), ("64qam", 4.4)]
)
def test_the_code_works_near_the_limit_of_its_constellation(modulation, shannon_db):
    """The limits are Eb/N0 at rate 1/2. The margin above is for a short block and its check."""
    link = LinkExperiment(ORTHOGONAL, AWGN, modulation, per_bit=True, code_rate=0.5)
    below, above = (point(link, shannon_db + margin, 20) for margin in (-0.3, 2.8))
    assert below["bler"] == 1 and 0.02 < below["ber"] < 0.3
    assert above["bler"] == above["ber"] == 0
    # One failed block would have many wrong bits, so none in 20 frames shows little.
    assert above["ber_high"] > 0.01


@pytest.mark.parametrize(
    ("modulation", "variance"), [("qpsk", 2.0), ("16qam", 0.2), ("64qam", 0.03)]
)
def test_soft_bits_from_symbols_alone_are_as_good_as_with_the_true_variance(modulation, variance):
    rng = np.random.default_rng(0)
    rate = {"qpsk": 0.23, "16qam": 0.52, "64qam": 0.7}[modulation]
    payload, blind, told = payloads.CodedPayload(Modulation(modulation), 1000, rate), 0, 0
    for _ in range(30):
        sent = payload.draw(rng)
        noise = rng.normal(0, math.sqrt(variance / 2), 2000).astype(np.float32).view(np.complex64)
        estimates = sent.symbols + noise
        blind += payload.tally(sent, estimates, 0).block_errors
        told += payload.tally(sent, estimates, 0, np.full(1000, variance, np.float32)).block_errors
    assert blind <= told + 2 < 25


def test_estimates_that_are_nan_are_a_block_error():
    payload = payloads.CodedPayload(Modulation("qpsk"), 500, 0.5)
    sent = payload.draw(np.random.default_rng(0))
    tally = payload.tally(sent, np.full(500, np.nan, np.complex64), 0)
    assert tally.block_errors == 1 and 0.4 < tally.bit_errors / tally.bits < 0.6


@given(st.integers(1, 2000), st.floats(0, 1))
def test_the_interval_on_block_errors_is_the_exact_binomial_one(frames, share):
    errors = round(share * frames)
    expected = stats.binomtest(errors, frames).proportion_ci()
    assert intervals.share_interval(frames, errors) == pytest.approx(tuple(expected), abs=1e-9)


def test_ep_gains_one_and_a_half_decibels_near_a_ber_of_1e_3():
    link = LinkExperiment(tgp.Waveform(), VEH_A)
    linear = point(link, 21.5, 150)
    assert 5e-4 < linear["ber"] < 3e-3
    assert point(replace(link, detector=EP), 20, 150)["ber"] < linear["ber"]


def test_the_estimate_costs_under_one_and_a_half_decibels_near_a_ber_of_1e_2():
    plan = tgp.Plan.load("narrow")
    bare = LinkExperiment(plan.waveform, VEH_A)
    layout = plan.frame_format()
    strip = StageChoice.named("strip", {"columns": layout.pilot.columns})
    known = replace(bare, pilot=PilotChoice(strip, plan.max_delay, plan.max_doppler, layout.guard))
    estimated = point(replace(known, estimated=True), 17, 50)
    assert 5e-3 < estimated["ber"] < 2e-2
    assert estimated["ber"] < min(point(link, 15.5, 50)["ber"] for link in (bare, known))
    capacity = point(known, 17, 50)["capacity_bits_per_frame"]
    assert estimated["capacity_bits_per_frame"] == pytest.approx(capacity, rel=0.05)


def test_a_batch_does_not_depend_on_the_batches_before_it():
    link = LinkExperiment(ORTHOGONAL, VEH_A, pilot=pilot("strip"), estimated=True)
    used = link.trial()
    used.run(30, 3, (1, 0))
    assert used.run(10, 3, (0, 0)) == link.trial().run(10, 3, (0, 0))


def test_the_channel_of_a_chirped_pulse_is_estimated_as_well():
    waveform = tgp.Waveform(tgp.TunableGaussian(alpha=50))
    link = LinkExperiment(waveform, VEH_A, "16qam", pilot=pilot("strip"))
    known, estimated = (point(replace(link, estimated=each), 25, 4) for each in (False, True))
    assert estimated["evm"] < 1.1 * known["evm"]
    capacity = known["capacity_bits_per_frame"]
    assert estimated["capacity_bits_per_frame"] == pytest.approx(capacity, rel=0.05)


def test_a_spread_pilot_gives_a_rough_capacity_where_decisions_are_useless():
    """With the noise left at its first guess, it was over three times too high."""
    link = LinkExperiment(tgp.Waveform(), VEH_A, pilot=pilot("spread"))
    known, estimated = (point(replace(link, estimated=each), 0, 20) for each in (False, True))
    assert 0.8 < estimated["capacity_bits_per_frame"] / known["capacity_bits_per_frame"] < 1.4


def test_a_frame_whose_pilot_is_not_found_has_no_capacity():
    link = LinkExperiment(ORTHOGONAL, AWGN, pilot=pilot("strip"), estimated=True, code_rate=0.5)
    record = point(link, -40, 3)
    assert (record["capacity_bits_per_frame"], record["bler"]) == (0, 1)
