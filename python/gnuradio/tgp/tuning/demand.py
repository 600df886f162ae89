"""What the application wants of the pulse, and which entry of a table gives it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.files.pulse_table import Entry

NEEDS = ("data", "range", "speed")
#: The demand that leaves the pulse alone.
HOLD = "hold"

# Figures that differ by less than this ratio are as good as each other.
_LEAST_SPAN = 1.05

Weights = tuple[float, ...]


def weights_of(demand: object) -> Weights | None:
    """A weight for each of `NEEDS`, from a name or a dict of weights. None for `HOLD`."""
    if not isinstance(demand, Mapping):
        name = checks.one_of("demand", demand, (*NEEDS, HOLD))
        return None if name == HOLD else tuple(float(need == name) for need in NEEDS)
    for need in demand:
        if need not in NEEDS:
            raise ValueError(f"a demand weighs {', '.join(NEEDS)}, not {need!r}")
    weights = [checks.within(f"the weight of {need}", demand.get(need, 0), 0) for need in NEEDS]
    if not any(weights):
        raise ValueError("a demand needs a weight above 0")
    return tuple(weight / max(weights) for weight in weights)


def assured_goodput(entry: Entry) -> float:
    """Less its error, so that no pulse displaces a plan's own through luck in the measurement."""
    goodput, error = (
        checks.within(f"{name} of each entry", entry.get(name, 0), 0)
        for name in ("goodput", "goodput_error")
    )
    return max(goodput - error, 0)


def merits(entry: Entry) -> list[float]:
    """For each of `NEEDS`, the log of a figure that is better when larger."""

    def log_of(name: str) -> float:
        return math.log(checks.positive(f"{name} of each entry", entry.get(name)))

    if "goodput" in entry:  # as measured for a plan; it is 0 where the link never came up
        rate = math.log1p(assured_goodput(entry))
    else:
        rate = log_of("capacity_bits_per_frame") - log_of("occupied_duration")
    return [rate, -log_of("delay_crlb"), -log_of("doppler_crlb")]


def best_entry(entries: Sequence[Entry], weights: Weights) -> Entry:
    """Each merit runs from 0 at the worst entry to 1 at the best, so that weights compare."""
    table = np.array([merits(entry) for entry in entries])
    scaled = (table - table.min(axis=0)) / np.maximum(np.ptp(table, axis=0), np.log(_LEAST_SPAN))
    # What has no weight still decides between entries that are otherwise alike.
    return entries[int(np.argmax(scaled @ (np.array(weights) + 0.05)))]
