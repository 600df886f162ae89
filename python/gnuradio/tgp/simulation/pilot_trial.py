"""A link on arrays with air format 1's pilot and receiver, and a new channel for each frame."""

from collections.abc import Sequence

from gnuradio.tgp import checks
from gnuradio.tgp.channel.impairments import Impairments
from gnuradio.tgp.channel.models import ChannelModel
from gnuradio.tgp.channel.noise import generators, noise_power_at
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.link.column_pilot import guard_for
from gnuradio.tgp.link.effective import EffectiveChannel
from gnuradio.tgp.link.pilot_equalizer import PilotEqualizer
from gnuradio.tgp.link.point_spread import PointSpread
from gnuradio.tgp.link.quality import LinkTally
from gnuradio.tgp.link.weighted_pilot import WeightedPilot
from gnuradio.tgp.simulation.payloads import payload_of
from gnuradio.tgp.simulation.trial_channel import TrialChannel
from gnuradio.tgp.waveform.waveform import Waveform, tables_of


class PilotTrial:
    """As `LinkTrial`, with the same channels, noise and frame energy for the same seed.

    The guard is sized for the model's longest delay. Capacity is that of the estimate.
    `pilot_power_db` is the pilot's share of that energy against the data's, over the usual share.
    """

    def __init__(
        self,
        waveform: Waveform,
        channel: ChannelModel,
        modulation: str = "qpsk",
        impairments: Impairments | None = None,
        pilot_power_db: float = 0,
        code_rate: float | None = None,
    ) -> None:
        self._channel = TrialChannel(waveform, channel, impairments)
        self._waveform = waveform
        constellation = Modulation(modulation)
        point_spread = PointSpread(waveform)
        guard = guard_for(waveform, point_spread, channel.longest_delay, constellation.bits)
        self._pilot = WeightedPilot(waveform, guard, pilot_power_db)
        self.payload = payload_of(constellation, self._pilot.data_symbols, code_rate)
        self._equalizer = PilotEqualizer(waveform, self._pilot, EffectiveChannel(waveform).colour)

    def run(self, snr_db: float, frames: int, seed: int | Sequence[int]) -> LinkTally:
        """`snr_db` is a data symbol's mean energy over the noise's variance per sample."""
        waveform, noise_power = self._waveform, noise_power_at("snr", snr_db)
        data_rng, *channel_rngs = generators(seed, 4)
        tally = LinkTally()
        for _ in range(checks.whole("frames", frames, 0)):
            sent = self.payload.draw(data_rng)
            samples = waveform.modulate(self._pilot.embed(sent.symbols))
            received, _ = self._channel.apply(samples, noise_power, *channel_rngs)
            lattice = tables_of(waveform).shaper.match(received[None])[0]
            estimate = self._pilot.estimate_channel(lattice)
            estimates = self._equalizer.equalize(lattice, estimate, self.payload.needs_scale)
            capacity = self._equalizer.capacity(estimate)
            tally += self.payload.tally(sent, estimates, capacity)
        return tally
