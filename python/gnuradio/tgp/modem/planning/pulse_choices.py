"""For each kind of pulse, the parameters and the spacing of frames that deliver the most."""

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
    pitch: float  # the frame period, over the lattice's N delay periods
    tail: float  # symbols of guard for the pulse's tails, beyond the delay spread


def tgp_like(in_delay: float, in_time: float) -> Pulse:
    """The TGP whose symbol pulse is exp(-`in_delay` x^2), x in symbols, and whose window is
    exp(-`in_time` y^2), y in units of the lattice's length."""
    span = TunableGaussian().span
    beta = 1 + math.sqrt(1 + 8 * math.sqrt(in_delay / in_time) / span**2)
    gamma = math.pi * (1 - 2 / beta) / math.sqrt(in_delay * in_time)
    return tuned_pulse(TunableGaussian(), tuning_of(TunableGaussian(gamma, 0, beta)))


# A steep window lets frames follow each other with no loss. A Gaussian one overlaps its neighbours,
# so its frames are further apart: at these pitches, a frame that fails does not fail the next.
PULSE_CHOICES = {
    "tgp": PulseChoice(tgp_like(1.8, 5.0), 1.0, 1.5),
    "gaussian": PulseChoice(Gaussian(1.9), 1.0, 1.5),
    "gaussian-sinc": PulseChoice(GaussianSinc(0.02, 1e-5), 1.0, 2.0),
    "rrc": PulseChoice(RootRaisedCosine(0.1, 0.002), 1.0, 2.5),
    "sinc": PulseChoice(Sinc(), 1.0, 3.0),
}
