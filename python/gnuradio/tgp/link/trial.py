"""An uncoded link on arrays, with the channel drawn anew for each frame and known."""

from collections.abc import Sequence

from gnuradio.tgp import checks
from gnuradio.tgp.channel.impairments import Impairments
from gnuradio.tgp.channel.interpolation import filter_length
from gnuradio.tgp.channel.models import ChannelModel
from gnuradio.tgp.channel.noise import add_noise, generators, noise_power_at
from gnuradio.tgp.channel.radios import FrameRadios
from gnuradio.tgp.link.equalizer import Equalizer
from gnuradio.tgp.link.modulation import Modulation
from gnuradio.tgp.link.quality import LinkTally
from gnuradio.tgp.waveform.waveform import Waveform, signal_bandwidth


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
        self._radios = FrameRadios(waveform, impairments)
        self._waveform = waveform
        self._channel = channel
        self._modulation = Modulation(modulation)
        self._equalizer = Equalizer(waveform, unbiased=self._modulation.bits > 2)
        self._filter_length = filter_length(signal_bandwidth(waveform), waveform.sample_rate)

    def run(self, snr_db: float, frames: int, seed: int | Sequence[int]) -> LinkTally:
        """`snr_db` is a symbol's mean energy over the noise's variance a sample."""
        waveform, noise_power = self._waveform, noise_power_at("snr", snr_db)
        data_rng, fading_rng, noise_rng, radio_rng = generators(seed, 4)
        tally = LinkTally()
        for _ in range(checks.whole("frames", frames, 0)):
            sent = self._modulation.random(data_rng, waveform.symbols_per_frame)
            paths = self._channel.draw(fading_rng)
            samples = self._radios.transmit(waveform.modulate(sent))
            faded = paths.apply(samples, waveform.sample_rate, self._filter_length)
            heard = self._radios.receive(add_noise(faded, noise_power, noise_rng), radio_rng)
            grid = waveform.demodulate(heard)
            estimates, capacity = self._equalizer.equalize(grid, paths, noise_power)
            tally += LinkTally.of_frame(self._modulation, sent, estimates, capacity)
        return tally
