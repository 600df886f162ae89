"""Power delay profiles: ITU-R M.1225, 3GPP TS 36.104 annex B, and 3GPP TR 38.901 clause 7.7.2."""

from dataclasses import dataclass, replace

import numpy as np

from gnuradio.tgp.arrays import RealArray

# fmt: off
# Delays in ns, and powers in dB.
_FIXED: dict[str, tuple[list[float], list[float]]] = {
    "flat": ([0], [0]),
    "veh-a": ([0, 310, 710, 1090, 1730, 2510], [0, -1, -9, -10, -15, -20]),
    "epa": ([0, 30, 70, 90, 110, 190, 410], [0, -1, -2, -3, -8, -17.2, -20.8]),
    "eva": ([0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
            [0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]),
    "etu": ([0, 50, 120, 200, 230, 500, 1600, 2300, 5000], [-1, -1, -1, 0, 0, 0, -3, -5, -7]),
}
# Delays in RMS delay spreads, and powers in dB.
_SCALED: dict[str, tuple[list[float], list[float]]] = {
    "tdl-a": (
        [0, 0.3819, 0.4025, 0.5868, 0.4610, 0.5375, 0.6708, 0.5750, 0.7618, 1.5375, 1.8978, 2.2242,
         2.1718, 2.4942, 2.5119, 3.0582, 4.0810, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586],
        [-13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7,
         -12.4, -15.2, -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7]),
    "tdl-b": (
        [0, 0.1072, 0.2155, 0.2095, 0.2870, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.5700, 0.5283,
         1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.2790, 4.7834],
        [0, -2.2, -4, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3, -8.9, -9,
         -4.8, -5.7, -7.5, -1.9, -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3]),
    "tdl-c": (
        [0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.6560, 0.6584, 0.7935, 0.8213, 0.9336,
         1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427,
         8.6523],
        [-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1,
         -5.1, -6.8, -8.7, -13.2, -13.9, -13.9, -15.8, -17.1, -16, -15.7, -21.6, -22.8]),
    "tdl-d": (
        [0, 0.035, 0.612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424, 9.708, 12.525],
        [-13.5, -18.8, -21, -22.8, -17.9, -20.1, -21.9, -22.9, -27.8, -23.6, -24.8, -30, -27.7]),
    "tdl-e": (
        [0, 0.5133, 0.5440, 0.5630, 0.5440, 0.7112, 1.9092, 1.9293, 1.9589, 2.6426, 3.7136, 5.4524,
         12.0034, 20.6519],
        [-22.03, -15.8, -18.1, -19.8, -22.9, -22.4, -18.6, -20.8, -22.6, -22.3, -25.6, -20.2,
         -29.8, -29.2]),
}
# fmt: on
_K_FACTORS_DB = {"tdl-d": 13.3, "tdl-e": 22.0}
TDL_SPREAD = 100e-9
_UNIFORM_PATHS = 8
_UNIFORM_SPREAD = 10e-6

PROFILE_NAMES = ("awgn", *_FIXED, *_SCALED, "uniform")


@dataclass(frozen=True, eq=False)
class Profile:
    """Tap delays (s) and scattered powers. With a direct ray's, the powers sum to 1.

    If `is_uniform`, each delay is uniform up to the one given, and so is each Doppler.
    """

    delays: RealArray
    powers: RealArray
    direct_power: float = 0.0
    is_uniform: bool = False


def named_profile(name: str, k_factor: float = 0, delay_spread: float | None = None) -> Profile:
    if name in _FIXED:
        if delay_spread is not None:
            raise ValueError(f"delay_spread applies to the TDL and uniform profiles, not to {name}")
        (delays, decibels), unit = _FIXED[name], 1e-9
    elif name in _SCALED:
        (delays, decibels), unit = _SCALED[name], _or(delay_spread, TDL_SPREAD)
    else:
        delays, decibels = [1] * _UNIFORM_PATHS, [0] * _UNIFORM_PATHS
        unit = _or(delay_spread, _UNIFORM_SPREAD)

    powers, direct = 10 ** (np.array(decibels) / 10), 0.0
    if name in _K_FACTORS_DB:
        if k_factor:
            raise ValueError(f"k_factor cannot be set for {name}, which has its own direct ray")
        direct = powers[0] * 10 ** (_K_FACTORS_DB[name] / 10)
    profile = normalised_profile(unit * np.array(delays), powers, k_factor, direct)
    return replace(profile, is_uniform=name == "uniform")


def normalised_profile(
    delays: RealArray, powers: RealArray, k_factor: float, direct: float
) -> Profile:
    """With a direct ray of power `direct`, or one that `k_factor` takes from the first tap."""
    if k_factor:
        powers = np.r_[powers[0] / (1 + k_factor), powers[1:]]
        direct = powers[0] * k_factor
    total = powers.sum() + direct
    return Profile(delays, powers / total, direct / total)


def _or(given: float | None, default: float) -> float:
    return default if given is None else given
