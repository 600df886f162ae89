"""The paper's claims, each beside what this model gives."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp import theory
from gnuradio.tgp.paper.study import FRAME_SNRS_DB, Study

# How far a figure may lie from the paper's and agree, by how the paper came to it.
_EXACT = 0.003  # a formula, printed to three figures
_SAMPLED = 0.02  # a Monte Carlo mean, the paper's or ours
_ROUGH = 0.15  # read off a plot, or printed as "about"

_CAPACITY = "capacity_bits_per_frame"
_THINNED = "The thinned sweep may miss the pulse that decides this: run with `full`."
_CHANCE = "The conventions match, so this is sampling error: try another `seed`."
_RRC_TOO_WIDE = (
    "The printed RRC is a whole frame wide in delay. The paper's figure needs one that is about "
    "a bin of the 256-point grid wide."
)
_UNDERSAMPLED = (
    "The 256-point grid under-samples the phase at beta = 10, so the least bound, and the pulse "
    "that has it, depend on the derivative rule and the twist's sign. The paper gives no rule, "
    "and does not name its pulse."
)


@dataclass(frozen=True)
class Claim:
    name: str
    about: str
    #: None where the paper makes the claim in words alone.
    paper: float | None
    ours: float
    agrees: bool
    #: Why the two differ; None where they agree.
    reason: str | None


def claims(study: Study) -> list[Claim]:
    return [*_table_i(study), *_closed_forms(study), *_table_ii(study), *_derivations()]


def _near(
    name: str, about: str, paper: float, ours: float, tolerance: float, reason: str = _CHANCE
) -> Claim:
    """A printed figure. The tolerance is relative, or absolute where the figure is zero."""
    agrees = abs(ours - paper) <= tolerance * (abs(paper) or 1)
    return _holds(name, about, ours, agrees, reason, paper)


def _holds(
    name: str,
    about: str,
    ours: float,
    holds: bool,
    reason: str = _CHANCE,
    paper: float | None = None,
) -> Claim:
    return Claim(name, about, paper, float(ours), bool(holds), None if holds else reason)


def _table_i(study: Study) -> Iterator[Claim]:
    sgp, chirp, shear, both = study.conditioning
    bound, condition = "jensen_bits_per_frame", "condition_number"
    yield _near("jensen_sgp", "Jensen bound, SGP (bits)", 11.6, sgp[bound], _SAMPLED)
    yield _near("condition_sgp", "Condition number, SGP", 1.5e8, sgp[condition], _ROUGH)
    yield _holds(
        "jensen_alpha_5",
        "Jensen bound, alpha = 5, is between those (bits)",
        chirp[bound],
        sgp[bound] < chirp[bound] < shear[bound],
    )
    yield _near("jensen_beta_5", "Jensen bound, beta = 5 (bits)", 37.3, shear[bound], _SAMPLED)
    yield _near("condition_beta_5", "Condition number, beta = 5", 1.02, shear[condition], _EXACT)
    gain = both[bound] / shear[bound] - 1
    yield _near("chirp_on_shear", "Gain of alpha = 5 on top of beta = 5", 0, gain, _EXACT)
    power_change = both["received_power"] / sgp["received_power"] - 1
    yield _near("power_invariance", "Change in power with alpha and beta", 0, power_change, 1e-9)
    yield _near(
        "ipr_beta_5",
        "IPR, beta = 5",
        0.015,
        shear["ipr"],
        _ROUGH,
        "Ours is the exact integral. A covariance from random draws has a floor of its own "
        f"({shear['monte_carlo_ipr']:.1g} from 1,000 here), which may be what the paper saw.",
    )
    for name, label, row in (("sgp", "SGP", sgp), ("beta_5", "beta = 5", shear)):
        mean = row["monte_carlo_bits_per_frame"]
        gap = row[bound] / mean - 1
        reason = (
            f"Eight Rayleigh paths average {mean:.1f} bits against the bound's {row[bound]:.2f}: "
            "H H^H strays far from its mean, and the bound is tight only if it does not."
        )
        about = f"Jensen over Monte Carlo, {label}, at most"
        yield _holds(f"jensen_gap_{name}", about, gap, gap < 0.01, reason, paper=0.01)


def _closed_forms(study: Study) -> Iterator[Claim]:
    rows, grid = study.crlb_vs_beta, theory.Grid()
    for key, label, end, figure, worst_beta in (
        ("delay_crlb", "delay CRLB", rows[0], 1e-10, 2),
        ("doppler_crlb", "Doppler CRLB", rows[-1], 5e4, -2),
    ):
        unit = "s^2" if key == "delay_crlb" else "Hz^2"
        about = f"Closed-form {label}, beta = {end['beta']:g} ({unit})"
        yield _near(f"{key}_best_beta", about, figure, end[key], _ROUGH)
        peak = rows[int(np.argmax([row[key] for row in rows]))]["beta"]
        yield _near(f"{key}_peak", f"Beta of the worst {label}", worst_beta, peak, _EXACT)
    uncoupled = (theory.TGP(3, 0, 5), theory.TGP(3, 20, -2))
    rho = max(abs(theory.fisher(pulse, grid).correlation) for pulse in uncoupled)
    yield _near("decoupling", "Correlation at alpha = 0 or beta = -2", 0, rho, 1e-9)
    yield _near(
        "nyquist_beta",
        "Nyquist limit of beta",
        1.028,
        theory.aliasing_limit(grid),
        _EXACT,
        "The paper's own formula gives 2 x 16 / 31.36.",
    )


def _table_ii(study: Study) -> Iterator[Claim]:
    top = study.at_top_snr
    sinc, rrc, sgp, plain = top("sinc"), top("RRC"), top("SGP"), top("TGP (1, 0, 10)")
    widest, sharpest = top("TGP best capacity"), top("TGP best delay")
    swept = _CHANCE if study.full else _THINNED

    for name, row, figure in (("sinc", sinc, 117.96), ("RRC", rrc, 47.6), ("SGP", sgp, 19.5)):
        about = f"Capacity at 20 dB, {name} (bits)"
        yield _near(f"capacity_{name.lower()}", about, figure, row[_CAPACITY], _SAMPLED)
    most, mean, least = widest[_CAPACITY], top("TGP mean")[_CAPACITY], top("TGP min")[_CAPACITY]
    yield _near("capacity_best_tgp", "Capacity, best TGP (bits)", 114.83, most, _SAMPLED, swept)
    about = "Capacity, TGP (1, 0, 10), is under the best (bits)"
    yield _holds("capacity_tgp_1_0_10", about, plain[_CAPACITY], plain[_CAPACITY] <= most, swept)
    about = "Capacity, mean TGP, is over the RRC's (bits)"
    yield _holds("capacity_mean_tgp", about, mean, mean > rrc[_CAPACITY], swept)
    about = "Capacity, worst TGP, is near the SGP's (bits)"
    yield _holds(
        "capacity_worst_tgp", about, least, abs(least / sgp[_CAPACITY] - 1) < _ROUGH, swept
    )

    delay, sharp = "delay_crlb", sharpest["delay_crlb"]
    yield _near("delay_crlb_sinc", "Delay CRLB at 20 dB, sinc (s^2)", 1.98e-12, sinc[delay], _EXACT)
    about = "Delay CRLB, SGP, is over the best TGP's (s^2)"
    yield _holds("delay_crlb_sgp", about, sgp[delay], sgp[delay] > sharp, swept)
    about = "Delay CRLB, RRC (s^2)"
    yield _near("delay_crlb_rrc", about, 1.76e-13, rrc[delay], _EXACT, _RRC_TOO_WIDE)
    ratio = sinc["doppler_crlb"] / rrc["doppler_crlb"]
    reason = "The printed RRC is not the one that made the paper's bounds, as in delay."
    yield _near(
        "doppler_crlb_sinc_over_rrc", "Doppler CRLB, sinc over RRC", 11.2, ratio, _ROUGH, reason
    )
    about = "Delay CRLB, best TGP (s^2)"
    yield _near("delay_crlb_best_tgp", about, 2.14e-13, sharp, _EXACT, _UNDERSAMPLED)
    yield from _trade_off(study)


def _trade_off(study: Study) -> Iterator[Claim]:
    widest, sharpest = study.at_top_snr("TGP best capacity"), study.at_top_snr("TGP best delay")
    rivals = [point for point in study.points if point["frame_snr_db"] == FRAME_SNRS_DB[-1]]

    def delay_bounds(share: float) -> list[float]:
        return [p["delay_crlb"] for p in rivals if p[_CAPACITY] >= share * widest[_CAPACITY]]

    yield _near(
        "capacity_share_best_delay",
        "Share of the best capacity at the best delay CRLB",
        0.901,
        sharpest[_CAPACITY] / widest[_CAPACITY],
        _SAMPLED,
        f"Our least bound is at ({sharpest['gamma']:g}, {sharpest['alpha']:g}, "
        f"{sharpest['beta']:g}), and the paper does not name its pulse. The trade itself is there: "
        f"pulses that keep 90% of the capacity reach {min(delay_bounds(0.9)):.2g} s^2.",
    )
    tied = delay_bounds(0.99)
    yield _near(
        "delay_crlb_best_capacity",
        "Delay CRLB at the best capacity (s^2)",
        44 * 1.76e-13,
        widest["delay_crlb"],
        _ROUGH,
        f"The maximum is flat, so small things pick the winner: {len(tied)} pulses are within 1% "
        f"of it, with bounds from {min(tied):.2g} to {max(tied):.2g} s^2.",
    )


def _derivations() -> Iterator[Claim]:
    grid = theory.Grid()
    delays = np.linspace(-3, 3, 601) * grid.duration
    weights = np.abs(theory.SGP(delays, np.zeros(1), grid)) ** 2
    yield _near(
        "appendix_variance",
        "Delay variance of the pulse, in gamma T^2",
        1 / (4 * np.pi),
        float(np.average((delays / grid.duration) ** 2, weights=weights)),
        _EXACT,
        "Both variances are half those printed. The appendix's extra factor 1/2 cancels the error, "
        "so the closed-form FIM is exact.",
    )
    yield _near(
        "echo_phase",
        "Beta of least delay information, by twisted convolution",
        2,
        _least_informative_beta(grid),
        _EXACT,
        "The paper's echo phase is not the twisted convolution of its footnote. In a real "
        "waveform the FIM has beta and beta - 2 where the paper has beta - 2 and beta + 2.",
    )
    one_path = theory.channel_matrix(theory.SGP, theory.Grid(8, 8), [(1, 0, grid.bandwidth / 8)])
    yield _near(
        "covariance_twist",
        "Term 2/N in the appendix's B_nu, N = 8",
        2 / 8,
        round(abs(np.angle(np.vdot(one_path[0], one_path[1]))) / np.pi, 12),
        _EXACT,
        "That term needs a twist in the output index. H has it in the input index, where it "
        "cancels in H H^H. Our coefficients are derived from H.",
    )


def _least_informative_beta(grid: theory.Grid) -> float:
    """Where a delay changes the pulse least, when the channel acts by twisted convolution.

    A path without Doppler then only shifts the pulse: it brings no phase in Doppler.
    """
    delays, dopplers = theory.Grid(64, 64, 3 * grid.duration, 3 * grid.bandwidth).axes()
    betas, shift = np.arange(-16, 17) / 4, grid.duration * 1e-6
    changes = [
        np.linalg.norm(pulse(delays - shift, dopplers, grid) - pulse(delays, dopplers, grid))
        for pulse in (theory.TGP(1, 0, beta) for beta in betas)
    ]
    return float(betas[np.argmin(changes)])
