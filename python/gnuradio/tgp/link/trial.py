"""An uncoded link on arrays, with the channel drawn anew for each frame and known."""

from collections.abc import Sequence

from gnuradio.tgp import checks
from gnuradio.tgp.channel.interpolation import filter_length
from gnuradio.tgp.channel.models import ChannelModel
from gnuradio.tgp.channel.noise import add_noise, generators, noise_power_at
from gnuradio.tgp.link.equalizer import Equalizer
from gnuradio.tgp.link.modulation import Modulation
from gnuradio.tgp.link.quality import LinkTally
from gnuradio.tgp.waveform.waveform import Waveform, signal_bandwidth


class LinkTrial:
    """Set up once; `run` at any SNR. One seed gives every pulse and SNR the same channels."""

    def __init__(self, waveform: Waveform, channel: ChannelModel, modulation: str = "qpsk") -> None:
        self._waveform = waveform
        self._channel = channel
        self._modulation = Modulation(modulation)
        self._equalizer = Equalizer(waveform, unbiased=self._modulation.bits > 2)
        self._filter_length = filter_length(signal_bandwidth(waveform), waveform.sample_rate)

    def run(self, snr_db: float, frames: int, seed: int | Sequence[int]) -> LinkTally:
        """`snr_db` is a symbol's mean energy over the noise's variance a sample."""
        waveform, noise_power = self._waveform, noise_power_at("snr", snr_db)
        data_rng, fading_rng, noise_rng = generators(seed, 3)
        tally = LinkTally()
        for _ in range(checks.whole("frames", frames, 0)):
            sent = self._modulation.random(data_rng, waveform.symbols_per_frame)
            paths = self._channel.draw(fading_rng)
            faded = paths.apply(waveform.modulate(sent), waveform.sample_rate, self._filter_length)
            grid = waveform.demodulate(add_noise(faded, noise_power, noise_rng))
            estimates, capacity = self._equalizer.equalize(grid, paths, noise_power)
            tally += LinkTally.of_frame(self._modulation, sent, estimates, capacity)
        return tally
