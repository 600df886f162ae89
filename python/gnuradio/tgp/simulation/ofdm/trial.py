"""The rival as a curve of error rates: one modulation and code, on the draws of a `LinkTrial`."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gnuradio.tgp import checks
from gnuradio.tgp.channel.noise import generators
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.link.quality import LinkTally
from gnuradio.tgp.simulation.ofdm.link import Layout, OfdmLink, OfdmProblem, synchronised
from gnuradio.tgp.simulation.payloads import payload_of


class OfdmTrial:
    """One layout at one SNR. The middle of its block meets each draw at `middle` seconds."""

    def __init__(
        self,
        problem: OfdmProblem,
        layout: Layout,
        modulation: str,
        code_rate: float | None,
        middle: float,
    ) -> None:
        self._channel = problem.channel
        self.link = OfdmLink(problem, layout)
        self.payload = payload_of(Modulation(modulation), self.link.data_symbols, code_rate)
        self._start = middle - float(self.link.numerology.times.mean())

    def run(self, frames: int, seed: int | Sequence[int]) -> LinkTally:
        """It has no capacity, and no EVM: that of a one-tap equaliser in fading has no mean."""
        data_rng, fading_rng, noise_rng = generators(seed, 3)
        tally = LinkTally()
        for _ in range(checks.whole("frames", frames, 0)):
            sent = self.payload.draw(data_rng)
            paths = synchronised(self._channel.draw(fading_rng).advanced(self._start))
            noise_seed = int(noise_rng.integers(1 << 62))
            estimates, variances = self.link.through(sent.symbols, paths, noise_seed)
            tally += self.payload.tally(sent, estimates, math.nan, variances)
        return replace(tally, symbol_energy=0.0, error_energy=0.0)
