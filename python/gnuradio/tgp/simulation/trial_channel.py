"""What lies between modulator and matched filter in a trial: the radios, a channel and noise."""

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.impairments import Impairments
from gnuradio.tgp.channel.interpolation import filter_length
from gnuradio.tgp.channel.models import ChannelModel
from gnuradio.tgp.channel.noise import add_noise
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.channel.radios import FrameRadios
from gnuradio.tgp.waveform.waveform import Waveform, signal_bandwidth


class TrialChannel:
    def __init__(
        self, waveform: Waveform, channel: ChannelModel, impairments: Impairments | None
    ) -> None:
        self._radios = FrameRadios(waveform, impairments)
        self._channel = channel
        self._rate = waveform.sample_rate
        self._filter_length = filter_length(signal_bandwidth(waveform), self._rate)

    def apply(
        self,
        frame: ComplexArray,
        noise_power: float,
        fading_rng: np.random.Generator,
        noise_rng: np.random.Generator,
        radio_rng: np.random.Generator,
    ) -> tuple[ComplexArray, Paths]:
        """One frame's samples as they are received, and the new draw of paths that they took."""
        paths = self._channel.draw(fading_rng)
        faded = paths.apply(self._radios.transmit(frame), self._rate, self._filter_length)
        return self._radios.receive(add_noise(faded, noise_power, noise_rng), radio_rng), paths
