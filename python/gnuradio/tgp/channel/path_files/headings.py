"""What a column holds, and in which unit, from its heading."""

import math
import re
import unicodedata
from typing import NamedTuple

#: A delay in RMS delay spreads, as in 3GPP TR 38.901.
SPREADS = "spreads"
DECIBELS = ("db", "dbm", "dbw", "dbc", "dbr", "dbfs")
_LINEAR = dict.fromkeys(("lin", "linear", "ratio"), 1.0)
_IN_DB = dict.fromkeys(DECIBELS, 1.0)


def _seconds(symbol: str, name: str, size: float) -> dict[str, float]:
    spellings = symbol + "s", symbol + "sec", name + "second", name + "seconds"
    return dict.fromkeys(spellings, size)


#: By quantity: each unit's size in s, Hz, Hz/s or radians.
UNITS: dict[str, dict[str, float]] = {
    "delay": _seconds("", "", 1)
    | _seconds("m", "milli", 1e-3)
    | _seconds("u", "micro", 1e-6)
    | _seconds("n", "nano", 1e-9)
    | _seconds("p", "pico", 1e-12)
    | {SPREADS: 1},
    "doppler_rate": {"hz_s": 1, "khz_s": 1e3},
    "doppler": {"hz": 1, "khz": 1e3},
    "real": _LINEAR,
    "imaginary": _LINEAR,
    "power": _IN_DB | _LINEAR | {"w": 1, "mw": 1},
    "gain": _IN_DB | _LINEAR,
    "loss": {"db": 1},
    "phase": dict.fromkeys(("deg", "degree", "degrees"), math.pi / 180)
    | dict.fromkeys(("rad", "radian", "radians"), 1.0),
}
#: Each of these gives a path's strength.
STRENGTHS = ("power", "gain", "loss", "real")

_GAIN = "gain|amplitude|amp|magnitude|mag|coefficient|coeff|a|h"
_NAMES = {
    "delay": "delay|tau|time_?delay|time|toa",
    "doppler_rate": "doppler_?rate|doppler_?drift|drift",
    "doppler": "doppler_?shift|doppler_?frequency|doppler_?freq|doppler|nu|f_?d|frequency_?shift",
    "real": f"(?:(?:{_GAIN})s?_?)?(?:real_?part|real|re)(?:_(?:{_GAIN}))?",
    "imaginary": f"(?:(?:{_GAIN})s?_?)?(?:imaginary_?part|imaginary|imag|im)(?:_(?:{_GAIN}))?",
    "power": "power|pwr|pdp|level",
    "gain": _GAIN,
    "loss": "loss|attenuation",
    "phase": "phase|phi",
}
_ADJECTIVES = "path|tap|cluster|channel|relative|rel|excess|average|avg|mean|complex|normali[sz]ed"
_PATTERNS = {
    quantity: re.compile(rf"((?:(?:{_ADJECTIVES})_?)*)(?:{names})s?(_?)(?:in_)?(.*)")
    for quantity, names in _NAMES.items()
}
# After a quantity's name, these make it another quantity, and are no unit.
_OTHER_QUANTITY = re.compile("spread|spectrum|profile|type|model|offset")
# MATLAB's channel objects fix these units.
_MATLAB = {"pathdelays": ("delay", "s"), "averagepathgains": ("power", "db")}
# Greek mu, tau, nu and phi, and the degree sign.
_SYMBOLS = {0x3BC: "u", 0x3C4: "tau", 0x3BD: "nu", 0x3C6: "phi", 0xB0: " deg"}


class Heading(NamedTuple):
    quantity: str
    unit: str  # empty if none is stated; it may be one that `UNITS` lacks


def plain(text: str) -> str:
    """Lower-case words joined by underscores: "Doppler rate (Hz/s)" is doppler_rate_hz_s."""
    text = unicodedata.normalize("NFKC", text).lower().translate(_SYMBOLS)
    words = "_".join(re.findall(r"[^\W_]+|%", text))
    return re.sub(r"hz_?(?:per_?)?s(?:ec|econd)?$", "hz_s", words)


def heading_of(text: str) -> Heading | None:
    """None for a column of anything else."""
    words = plain(text)
    if words in _MATLAB:
        return Heading(*_MATLAB[words])
    for quantity, pattern in _PATTERNS.items():
        if not (match := pattern.fullmatch(words)):
            continue
        adjectives, gap, unit = match.groups()
        if "normali" in adjectives and not unit and quantity in ("delay", "doppler"):
            unit = SPREADS if quantity == "delay" else "normalised"
        elif unit and unit not in UNITS[quantity] and (not gap or _OTHER_QUANTITY.match(unit)):
            continue
        return Heading(quantity, unit)
    return None


def describes_a_channel(texts: list[str]) -> bool:
    """Whether these headings have a delay and a strength."""
    found = {heading.quantity for text in texts if (heading := heading_of(text))}
    return "delay" in found and not found.isdisjoint(STRENGTHS)
