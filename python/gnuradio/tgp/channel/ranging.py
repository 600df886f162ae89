"""From delay and Doppler to range and radial velocity."""

from gnuradio.tgp import checks

SPEED_OF_LIGHT = 299_792_458.0
#: Metres of range per second of round-trip delay.
RANGE_PER_DELAY = SPEED_OF_LIGHT / 2


def velocity_per_hz(carrier_frequency: float) -> float:
    """The speed of approach, in m/s, that shifts an echo by 1 Hz."""
    return RANGE_PER_DELAY / checks.within("carrier_frequency", carrier_frequency, 1, 1e16)
