"""From delay and Doppler to range and speed."""

from gnuradio.tgp import checks

SPEED_OF_LIGHT = 299_792_458.0
#: Range for each second of the round trip.
METRES_A_SECOND = SPEED_OF_LIGHT / 2


def velocity_a_hertz(carrier_frequency: float) -> float:
    """The speed of approach, in m/s, that shifts an echo by 1 Hz."""
    return METRES_A_SECOND / checks.within("carrier_frequency", carrier_frequency, 1, 1e16)
