"""From delay and Doppler to range and radial velocity."""

from gnuradio.tgp import checks

SPEED_OF_LIGHT = 299_792_458.0
#: Metres of range per second of round-trip delay.
RANGE_PER_DELAY = SPEED_OF_LIGHT / 2
#: Begins the name of a range or a velocity that is measured against a direct path.
BISTATIC = "bistatic_"


def velocity_per_hz(carrier_frequency: float) -> float:
    """The speed of approach, in m/s, that shifts an echo by 1 Hz."""
    return RANGE_PER_DELAY / checks.within("carrier_frequency", carrier_frequency, 1, 1e16)


def range_axis(is_bistatic: bool) -> tuple[str, float]:
    """The name of a range, and its metres per second of delay.

    A bistatic range is how much longer an echo's whole path is than the direct one.
    """
    return (f"{BISTATIC}range", SPEED_OF_LIGHT) if is_bistatic else ("range", RANGE_PER_DELAY)


def metric_axes(carrier_frequency: float | None, is_bistatic: bool) -> dict[str, tuple[str, float]]:
    """The axes in m and m/s, each with the axis in s or Hz that it scales, and the factor."""
    if carrier_frequency is None:
        return {}
    name, metres = range_axis(is_bistatic)
    per_hz = velocity_per_hz(carrier_frequency) * metres / RANGE_PER_DELAY
    return {name: ("delay", metres), name.replace("range", "velocity"): ("doppler", per_hz)}
