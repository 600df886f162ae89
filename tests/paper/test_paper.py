"""The paper's study, against figures from a plain NumPy evaluation of the same conventions."""

import pytest

from gnuradio.tgp.design.sweep import pulse_grid, sweep
from gnuradio.tgp.paper import study as paper_study
from gnuradio.tgp.paper.claims import claims
from gnuradio.tgp.simulation.workers import WorkerPool

EXPECTED = {
    "jensen_sgp": (11.54, 1e-3),
    "condition_sgp": (1.56e8, 0.015),
    "jensen_alpha_5": (17.32, 1e-3),
    "jensen_beta_5": (37.07, 1e-3),
    "condition_beta_5": (1.02, 1e-3),
    "ipr_beta_5": (2e-5, 0.05),
    "jensen_gap_sgp": (11.54 / 11.0 - 1, 0.1),
    "jensen_gap_beta_5": (37.07 / 32.3 - 1, 0.1),
    "delay_crlb_best_beta": (9.02e-11, 1e-3),
    "doppler_crlb_best_beta": (5.64e4, 1e-3),
    "nyquist_beta": (1.020, 1e-3),
    "capacity_sinc": (117.7, 0.01),
    "capacity_rrc": (47.8, 0.01),
    "capacity_sgp": (19.4, 0.01),
    "capacity_tgp_1_0_10": (111.3, 0.01),
    "delay_crlb_sinc": (1.98e-12, 2e-3),
    "delay_crlb_sgp": (4.43e-12, 2e-3),
    "delay_crlb_rrc": (1.04e-9, 5e-3),
    "delay_crlb_best_tgp": (3.2e-13, 5e-3),
}
DISPUTED = {
    *("ipr_beta_5", "jensen_gap_sgp", "jensen_gap_beta_5", "nyquist_beta", "delay_crlb_rrc"),
    *("doppler_crlb_sinc_over_rrc", "delay_crlb_best_tgp", "capacity_share_best_delay"),
    *("appendix_variance", "echo_phase", "covariance_twist"),
}


@pytest.fixture(scope="module")
def study():
    model, pulses = paper_study.table_ii_model(), pulse_grid([0.01, 1, 100], [0], [0, 10])
    points = sweep(model, pulses, paper_study.FRAME_SNRS_DB, WorkerPool(1))
    return paper_study.study_of(points, model, full=False)


@pytest.fixture(scope="module")
def verdicts(study):
    return {claim.name: claim for claim in claims(study)}


@pytest.mark.parametrize("name", EXPECTED)
def test_figure(verdicts, name):
    expected, tolerance = EXPECTED[name]
    assert verdicts[name].ours == pytest.approx(expected, rel=tolerance, abs=0)


def test_every_disagreement_is_one_and_has_its_reason(verdicts):
    disputed = {name for name, claim in verdicts.items() if not claim.agrees}
    # These few pulses are too few to settle which carries most.
    assert disputed - {"delay_crlb_best_capacity", "capacity_best_tgp"} == DISPUTED
    assert all(bool(claim.reason) != claim.agrees for claim in verdicts.values())


def test_the_thinned_sweep_is_part_of_the_papers():
    full, thinned = paper_study.swept_pulses(True), paper_study.swept_pulses(False)
    assert len(full) == 8000
    assert set(thinned) < set(full)
    assert (thinned[0], thinned[-1]) == (full[0], full[-1]) == ((0.01, 0, 0), (100, 50, 10))
