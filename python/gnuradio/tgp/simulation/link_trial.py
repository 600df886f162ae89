"""An uncoded link on arrays, with the channel drawn again for each frame and known."""

from collections.abc import Sequence

from gnuradio.tgp import checks
from gnuradio.tgp.channel.impairments import Impairments
from gnuradio.tgp.channel.models import ChannelModel
from gnuradio.tgp.channel.noise import generators, noise_power_at
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.link.equalizer import Equalizer
from gnuradio.tgp.link.quality import LinkTally
from gnuradio.tgp.simulation.trial_channel import TrialChannel
from gnuradio.tgp.waveform.waveform import Waveform


class LinkTrial:
    """Set up once; `run` at any SNR. One seed gives every pulse and SNR the same channels.

    The receiver knows the paths, and nothing of the `impairments`.
    """

    def __init__(
        self,
        waveform: Waveform,
        channel: ChannelModel,
        modulation: str = "qpsk",
        impairments: Impairments | None = None,
    ) -> None:
        self._channel = TrialChannel(waveform, channel, impairments)
        self._waveform = waveform
        self._modulation = Modulation(modulation)
        self._equalizer = Equalizer(waveform, unbiased=self._modulation.bits > 2)

    def run(self, snr_db: float, frames: int, seed: int | Sequence[int]) -> LinkTally:
        """`snr_db` is a symbol's mean energy over the noise's variance per sample."""
        waveform, noise_power = self._waveform, noise_power_at("snr", snr_db)
        data_rng, *channel_rngs = generators(seed, 4)
        tally = LinkTally()
        for _ in range(checks.whole("frames", frames, 0)):
            sent = self._modulation.random(data_rng, waveform.symbols_per_frame)
            samples = waveform.modulate(sent)
            received, paths = self._channel.apply(samples, noise_power, *channel_rngs)
            grid = waveform.demodulate(received)
            estimates, capacity = self._equalizer.equalize(grid, paths, noise_power)
            tally += LinkTally.of_frame(self._modulation, sent, estimates, capacity)
        return tally
