"""The channel's scattering function, learned from frame to frame: the next estimate's prior."""

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.link.stream.gain_modes import GainPrior
from gnuradio.tgp.link.stream.grid_responses import GridResponses

# The least weight of the newest frame. Less is steadier, and follows a new channel more slowly.
_LEAST_GAIN = 0.1
# The least shares of the prior that stay as planned, so that a new path is still seen.
_PLANNED_IN_DELAY, _PLANNED_IN_DOPPLER = 0.03, 0.05


class Scattering:
    """It starts from the planned powers `in_delay` [delay] and `in_doppler` [Doppler]."""

    def __init__(
        self, responses: GridResponses, in_delay: RealArray, in_doppler: RealArray
    ) -> None:
        self._responses = responses
        covariance: ComplexArray = np.diag(in_delay / in_delay.sum() + 0j)
        self._planned = GainPrior(covariance, in_doppler / float(in_doppler.sum()))
        self.forget()

    def forget(self) -> None:
        self._learned, self.frames = self._planned, 0

    def learn(self, gains: ComplexArray) -> None:
        self._learned, self.frames = self._with(gains), self.frames + 1

    def expected(self, latest: ComplexArray | None) -> GainPrior:
        """Of power 1. `latest` are gains of the present frame, which is not yet learned."""
        return self._learned if latest is None else self._with(latest)

    def prior(self, expected: GainPrior, has_latest: bool, power: float) -> GainPrior:
        """What `expected` gave, with room for paths that have not been seen."""
        planned, doubt = self._planned, 0.7 / (1 + self.frames + has_latest)
        in_delay, in_doppler = max(doubt, _PLANNED_IN_DELAY), max(doubt, _PLANNED_IN_DOPPLER)
        covariance: ComplexArray = expected.in_delay * (1 - in_delay) + planned.in_delay * in_delay
        return GainPrior(
            covariance * power,
            (1 - in_doppler) * expected.in_doppler + in_doppler * planned.in_doppler,
        )

    def _with(self, gains: ComplexArray) -> GainPrior:
        responses, learned = self._responses, self._learned
        in_delay = gains @ responses.doppler_overlaps.T @ gains.conj().T
        in_doppler = (gains.conj() * (responses.delay_overlaps @ gains)).sum(axis=0).real
        power = np.trace(responses.delay_overlaps @ in_delay).real
        if not power > 0:
            return learned
        gain = max(1 / (self.frames + 1), _LEAST_GAIN)
        return GainPrior(
            learned.in_delay + gain * (in_delay / power - learned.in_delay),
            learned.in_doppler + gain * (in_doppler / in_doppler.sum() - learned.in_doppler),
        )
