"""For each kind of pulse, the parameters that deliver the most on Veh-A."""

import math
from typing import NamedTuple

from gnuradio.tgp.modem.format2.header import tuned_pulse, tuning_of
from gnuradio.tgp.waveform.pulses import (
    Gaussian,
    GaussianSinc,
    Pulse,
    RootRaisedCosine,
    Sinc,
    TunableGaussian,
)


class PulseChoice(NamedTuple):
    pulse: Pulse
    tail: float  # symbols of guard for the pulse's tails, beyond the delay spread


def tgp_like(in_delay: float, in_time: float) -> Pulse:
    """The TGP whose symbol pulse is exp(-`in_delay` x^2), x in symbols, and whose window is
    exp(-`in_time` y^2), y in units of the lattice's length."""
    span = TunableGaussian().span
    beta = 1 + math.sqrt(1 + 8 * math.sqrt(in_delay / in_time) / span**2)
    gamma = math.pi * (1 - 2 / beta) / math.sqrt(in_delay * in_time)
    return tuned_pulse(TunableGaussian(), tuning_of(TunableGaussian(gamma, 0, beta)))


# Frames follow each other every N delay periods. A steep window lets them do so with no loss. A
# Gaussian one overlaps its neighbours, which then interfere, or else leaves time unused.
PULSE_CHOICES = {
    "tgp": PulseChoice(tgp_like(1.65, 5.0), 1.2),
    "gaussian": PulseChoice(Gaussian(1.8), 1.2),
    "gaussian-sinc": PulseChoice(GaussianSinc(0.02, 1e-5), 1.1),
    "rrc": PulseChoice(RootRaisedCosine(0.1, 0.002), 2.0),
    "sinc": PulseChoice(Sinc(), 3.0),
}
