"""The TGPs that are worth trying within a plan.

A plan fixes the symbol rate and the bandwidth, and its own pulse fills that bandwidth. What is left
to choose is the window's length. A longer one sends more energy at the same peak level, and
overlaps the neighbouring frames more.
"""

import functools
import itertools
import math

from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.transmitter import pulse_to_send
from gnuradio.tgp.modem.plan import Plan, parameters_of
from gnuradio.tgp.modem.planning.pulse_choices import tgp_like
from gnuradio.tgp.waveform.pulses import Pulse, TunableGaussian, pulse_settings
from gnuradio.tgp.waveform.separable import SeparablePulse

# As `tgp_like` takes them; a plan's own has 5. Below 3.03 a window is too long for a plan.
_WINDOWS = (3.1, 3.9, 6.4)
# The search for the sharpest symbol pulse starts above any that fits, and goes down in these steps.
_SHARPEST, _SHARPNESS_STEP = 1.7, 0.01


class PlanPulses:
    """Raises ValueError for a plan whose pulse is not the TGP."""

    def __init__(self, plan: Plan) -> None:
        #: The plan's own.
        self.planned = parameters_of(plan).pulse
        if not isinstance(self.planned, TunableGaussian):
            name = pulse_settings(self.planned)["pulse"]
            raise ValueError(f"only the TGP can be retuned, and this plan's pulse is {name}")
        self._air = AirInterface(parameters_of(plan))

    @functools.cached_property
    def candidates(self) -> list[Pulse]:
        """From the longest window to the shortest. None is wider than the plan's own."""
        pulses = [self.planned, *map(self._sharpest, _WINDOWS)]
        return sorted(pulses, key=self.power_gain_db, reverse=True)

    def check(self, pulse: Pulse) -> None:
        """Raises ValueError if the plan cannot carry `pulse`."""
        pulse_to_send(self._air, pulse, lambda rounding: None)

    def power_gain_db(self, pulse: Pulse) -> float:
        """The mean power of a train of `pulse` over that of the plan's own, at one peak level."""
        ours, planned = self._air.shape(pulse).layout, self._air.planned.layout
        return 10 * math.log10(ours.mean_power / planned.mean_power)

    def _sharpest(self, window: float) -> Pulse:
        grid, widest = self._air.parameters.frame, self._air.planned.pulse.occupied_bandwidth()
        pulses = (tgp_like(each, window) for each in itertools.count(_SHARPEST, -_SHARPNESS_STEP))
        return next(
            pulse
            for pulse in pulses
            if SeparablePulse(pulse, grid.delay_bins, grid.doppler_bins).occupied_bandwidth()
            <= widest
        )
